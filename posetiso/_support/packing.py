"""Arrays of numbers in a saved file: plain lists if they are small, and otherwise packed.

Packing loses nothing. It borrows from columnar formats such as Parquet: each column is stored in
the narrowest type that holds it: as a dictionary if it repeats itself, as integers if it has few
decimals, and as differences if those are sorted. Its bytes are split into planes, then compressed.
"""

import base64
import math
import zlib

import numpy as np

from .aliases import Json
from .arrays import Array

#: An array with no more entries than this stays a list, which anyone can read.
MAX_PLAIN = 1000
#: A table with more columns than this is packed as one column, since each has some overhead.
_MAX_COLUMNS = 64
#: A dictionary pays once each value comes about this often.
_MIN_REPEATS = 2
#: The most decimals that are tried, and how many entries are tried before the whole column is.
_MAX_DECIMALS, _SAMPLE = 9, 64
#: zlib's level. Higher ones save a few percent, in several times the time.
_EFFORT = 3
_INTEGERS = ("|u1", "|i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8")
_DTYPES = ("|b1", *_INTEGERS, "<f4", "<f8")


def encode_array(array: Array) -> Json:
    """Return booleans, integers or floats of any shape as JSON, with NaN and infinities too."""
    if array.size <= MAX_PLAIN and np.isfinite(array).all():
        return array.tolist()
    is_table = array.ndim == 2 and array.shape[1] <= _MAX_COLUMNS
    columns = array.T if is_table else [array.ravel()]
    return {
        "dtype": array.dtype.newbyteorder("<").str,
        "shape": list(array.shape),
        "columns": [_encode_column(np.ascontiguousarray(column)) for column in columns],
    }


def decode_array(item: Json) -> Array:
    """Undo ``encode_array``, and raise if the packing is damaged.

    A list gets the type that NumPy gives it, so an empty one comes back as floats of one dimension.
    """
    if isinstance(item, list):
        return np.array(item)
    shape, columns = item["shape"], item["columns"]
    if not columns or not all(type(length) is int and length >= 0 for length in shape):
        raise ValueError("a packed array has no shape")
    length = math.prod(shape) // len(columns)
    dtype = _dtype(item["dtype"])
    decoded = [_decode_column(column, length).astype(dtype, copy=False) for column in columns]
    return np.column_stack(decoded).reshape(shape)


def _encode_column(column: Array) -> Json:
    if column.dtype.kind != "f":
        return _encode_integers(column)
    column = column.astype(np.float64, copy=False)
    bits, codes = np.unique(column.view(np.int64), return_inverse=True)  # bits tell -0.0 from 0.0
    if len(bits) * _MIN_REPEATS <= len(column):
        levels = _encode_floats(bits.view(np.float64))
        return {"size": len(bits), "dictionary": levels, "codes": _encode_integers(codes)}
    return _encode_floats(column)


def _encode_floats(column: Array) -> Json:
    for decimals in range(_MAX_DECIMALS + 1):
        if _as_integers(column[:_SAMPLE], decimals) is not None:
            integers = _as_integers(column, decimals)
            if integers is not None:
                return {"decimals": decimals, "integers": _encode_integers(integers)}
    with np.errstate(over="ignore", invalid="ignore"):
        narrow = column.astype(np.float32)
    return _compressed(narrow if np.array_equal(narrow, column, equal_nan=True) else column)


def _as_integers(column: Array, decimals: int) -> Array | None:
    """Move the decimal point, if moving it back restores every bit."""
    if not (np.abs(column) < 2**53 / 10**decimals).all():
        return None
    integers = np.rint(column * 10**decimals).astype(np.int64)
    return integers if (integers / 10**decimals).tobytes() == column.tobytes() else None


def _encode_integers(column: Array) -> Json:
    if column.dtype == np.int64 and column[0] >= 0 and (column[1:] >= column[:-1]).all():
        return {"differences": _compressed(_narrowed(np.diff(column, prepend=0)))}
    return _compressed(_narrowed(column))


def _narrowed(integers: Array) -> Array:
    low, high = int(integers.min()), int(integers.max())
    fitting = (t for t in _INTEGERS if np.iinfo(t).min <= low and high <= np.iinfo(t).max)
    return integers.astype(next(fitting))


def _compressed(column: Array) -> Json:
    column = column.astype(column.dtype.newbyteorder("<"))
    planes = column.view(np.uint8).reshape(len(column), -1).T
    text = base64.b64encode(zlib.compress(planes.tobytes(), _EFFORT)).decode("ascii")
    return {"dtype": column.dtype.str, "bytes": text}


def _decode_column(item: Json, length: int) -> Array:
    if "dictionary" in item:
        codes = _decode_column(item["codes"], length)
        if codes.min(initial=0) < 0 or not 0 < item["size"] <= length:
            raise ValueError("a packed array does not match its dictionary")
        return _decode_column(item["dictionary"], item["size"])[codes]
    if "decimals" in item:
        if item["decimals"] not in range(_MAX_DECIMALS + 1):
            raise ValueError("a packed array has too many decimals")
        return _decode_column(item["integers"], length).astype(np.int64) / 10 ** item["decimals"]
    if "differences" in item:
        return np.cumsum(_decompressed(item["differences"], length), dtype=np.int64)
    return _decompressed(item, length)


def _decompressed(item: Json, length: int) -> Array:
    dtype = _dtype(item["dtype"])
    expected = length * dtype.itemsize
    stream = zlib.decompressobj()
    try:
        planes = stream.decompress(base64.b64decode(item["bytes"], validate=True), expected + 1)
    except zlib.error:
        raise ValueError("a packed array cannot be decompressed") from None
    if len(planes) != expected or not stream.eof:
        raise ValueError("a packed array does not match its shape")
    entries = np.frombuffer(planes, np.uint8).reshape(dtype.itemsize, length).T.copy()
    return entries.view(dtype).ravel()


def _dtype(name: Json) -> np.dtype:
    if name not in _DTYPES:
        raise ValueError(f"a packed array has the type {name!r}")
    return np.dtype(name)
