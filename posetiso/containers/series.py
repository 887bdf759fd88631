"""One column from pandas, Polars or Arrow as cells, through Narwhals.

Narwhals is passed over in two places. It guesses the type of a pandas column of objects from the
first rows, which would let one row decide how others are read. And it has no view of a
categorical's codes.
"""

import sys
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .cells import Cells, objects
from .frames import is_arrow, is_from, is_pandas, narwhals_for
from .numbering import number_arrow_strings
from .zones import zone_of_column


def _as_series(column: Foreign) -> Any:
    """Return any library's column as a Narwhals Series, or ``None`` if this is no such column."""
    if (nw := narwhals_for(column)) is None:
        return None
    if pandas := sys.modules.get("pandas"):
        if isinstance(column, pandas.MultiIndex):
            column = column.to_flat_index()
        if isinstance(column, (pandas.Index, pandas.api.extensions.ExtensionArray)):
            column = pandas.Series(column, dtype=column.dtype, copy=False)
        if isinstance(column, pandas.Series) and isinstance(column.dtype, pandas.ArrowDtype):
            column = sys.modules["pyarrow"].array(column.array)  # pandas fails on far dates
    if is_arrow(column, "Array"):
        column = sys.modules["pyarrow"].chunked_array([column])
    if not nw.dependencies.is_into_series(column):
        return None
    if is_from("polars", column):  # whose methods would take a name such as "*" for a pattern
        column = column.alias("")
        if hasattr(column.dtype, "ext_storage"):  # such as JSON, which Polars lists unchecked
            column = column.ext.storage()
    return nw.from_native(column, series_only=True)


def read_series(column: object) -> Cells | None:
    """Read a column from any of the libraries, or return ``None`` if this is no such column."""
    if (series := _as_series(column)) is None:
        return None
    name = getattr(column, "name", None)
    return replace(_read(series), name=None if isinstance(name, str) and not name else name)


def _read(series: Foreign) -> Cells:
    import narwhals.stable.v2 as nw

    native = series.to_native()
    if is_pandas(native) and isinstance(native.dtype, np.dtype):
        return Cells.of_array(native.to_numpy())
    dtype = series.dtype
    if dtype in (nw.Categorical, nw.Enum):
        return _read_categorical(series)
    if dtype in (nw.Date, nw.Datetime, nw.Duration):
        zone = zone_of_column(native) if getattr(dtype, "time_zone", None) else None
        return replace(Cells.of_array(series.to_numpy()), zone=zone)
    if dtype == nw.Boolean or (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)):
        # Left in, one missing value would turn all the other integers into rounded floats.
        filled = series.fill_null(False if dtype == nw.Boolean else 0)
        return Cells.of_array(filled.to_numpy(), series.is_null().to_numpy())
    if dtype.is_float():
        with np.errstate(all="ignore"):
            return Cells.of_array(series.to_numpy())
    if dtype == nw.String:
        return _read_text(series, None)
    if is_arrow(native, "ChunkedArray") and native.type == "date64":
        return Cells.of_array(native.to_numpy())
    if series.implementation.is_polars() and dtype.is_nested() and find_spec("pyarrow"):
        series = _as_series(native.to_arrow())  # Polars panics at a far date inside a tuple
    items = _listed(series)
    if dtype == nw.Struct:
        items = [item and tuple(item.values()) for item in items]
    return Cells(objects(items))


def _listed(series: Foreign) -> list[Any]:
    """List a column, with ``None`` for what Python cannot hold, such as a year past 9999."""
    try:
        return series.to_list()
    except (ValueError, OverflowError):
        half = len(series) // 2
        return _listed(series[:half]) + _listed(series[half:]) if half else [None]


def native_items(column: object) -> list[Any] | None:
    """List a column in its library's own types, or return ``None`` for a list or an array."""
    series = _as_series(column)
    return None if series is None else _listed(series)


def _read_categorical(series: Foreign) -> Cells:
    import narwhals.stable.v2 as nw

    native = series.to_native()
    if is_pandas(native):
        codes, categories = native.array.codes, native.array.categories
        cells = Cells.of_codes(codes, _read_categories(categories), bool(native.dtype.ordered))
        # pandas finds unordered categories in the rows, so their type is no part of the layout.
        return cells if cells.ordered else replace(cells, kind=None)
    if series.implementation.is_pyarrow():
        return _read_dictionary(native)
    if series.dtype == nw.Enum:
        return _read_enum(native, True)
    return _read_text(series.cast(nw.String), False)  # Polars pools all columns' categories


def _read_categories(categories: object) -> Cells:
    """Read a categorical's categories. Dates stay objects, to keep their types and time zones."""
    series = _as_series(categories)
    cells = _read(series)
    if cells.zoned or (cells.kind in ("date", "duration") and is_pandas(series.to_native())):
        return Cells(objects(_listed(series)), cells.kind)
    return cells


def _read_enum(column: Foreign, ordered: bool | None) -> Cells:
    codes = column.to_physical().cast(int).fill_null(-1).to_numpy()
    return Cells.of_codes(codes, Cells(column.dtype.categories.to_numpy(), "text"), ordered)


def _read_text(series: Foreign, ordered: bool | None) -> Cells:
    """Let the library find the distinct strings, which spares making each row a Python object."""
    native = series.to_native()
    if series.implementation.is_polars() and sys.modules.get("pyarrow"):
        native = native.to_arrow()
    elif series.implementation.is_polars():
        distinct = sys.modules["polars"].Enum(native.drop_nulls().unique())
        return _read_enum(native.cast(distinct), ordered)
    if is_pandas(native) and getattr(native.dtype, "storage", "").startswith("pyarrow"):
        native = sys.modules["pyarrow"].array(native.array)
    if not is_arrow(native, "Array", "ChunkedArray"):
        return Cells(objects(series.to_list()), "text")
    codes, strings = number_arrow_strings(native)
    return Cells.of_codes(codes, Cells(_decoded(strings), "text"), ordered)


def _decoded(strings: Foreign) -> Array:
    """Make Python's strings of Arrow's, which no reader of files is bound to have checked.

    A byte that is not UTF-8 becomes a lone surrogate, so distinct cells stay distinct.
    """
    try:
        return strings.to_numpy(zero_copy_only=False)
    except (UnicodeDecodeError, sys.modules["pyarrow"].ArrowException):
        cells = strings.cast("large_binary").to_pylist()
        return objects([cell.decode(errors="surrogateescape") for cell in cells])


def _read_dictionary(chunks: Foreign) -> Cells:
    """Read an Arrow dictionary. It declares an order only if all its chunks declare the same."""
    arrow = sys.modules["pyarrow"]
    dictionaries: list[Any] = []
    codes, offset = [np.empty(0, np.int64)], 0
    for chunk in chunks.chunks:
        if not dictionaries or not chunk.dictionary.equals(dictionaries[-1]):
            offset += len(dictionaries[-1]) if dictionaries else 0
            dictionaries.append(chunk.dictionary)
        own = chunk.indices.cast("int64").fill_null(-1).to_numpy()
        codes.append(np.where(own < 0, -1, own + offset))
    categories = _read_categories(arrow.chunked_array(dictionaries, chunks.type.value_type))
    ordered = chunks.type.ordered and len(dictionaries) <= 1
    return Cells.of_codes(np.concatenate(codes), categories, ordered)
