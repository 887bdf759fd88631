"""Columns and frames from pandas, Polars and Arrow, through Narwhals.

Narwhals is passed over in three places. It guesses the type of a pandas column of objects from the
first rows, which would let one row decide how others are read. It has no view of a categorical's
codes. And it refuses a frame whose column names repeat, which is fine to read by position.
"""

import sys
from collections.abc import Hashable
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .._support.checks import warn
from .cells import Cells, objects
from .numbering import number_words
from .string_keys import words_of_arrow
from .wrappers import is_from

_LIBRARIES = ("pandas", "polars", "pyarrow", "duckdb")
#: The methods that bring a query's rows into memory: DuckDB, Spark, Ibis, Arrow, Polars, Dask.
_WAYS_TO_RUN = ("df", "toPandas", "to_pandas", "read_all", "collect", "compute")
#: If an eighth of this many first rows are distinct, a column is taken to be as varied as ids are.
#: That decides only how its equal strings are found.
_SAMPLE_ROWS = 2**14


def _narwhals(thing: object) -> Any:
    """Return Narwhals, or ``None`` for what cannot be a frame or a column, to spare the import."""
    if isinstance(thing, (list, tuple, range, np.ndarray)):
        return None
    if not any(sys.modules.get(name) for name in _LIBRARIES):
        return None
    import narwhals.stable.v2

    return narwhals.stable.v2


def is_pandas(thing: object) -> bool:
    """Say whether this is a Series or a DataFrame, and so has an index."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, (pandas.Series, pandas.DataFrame))


def is_rearranged(index: Foreign, other: Any) -> bool:
    """Say whether two pandas indexes hold the same entries in different orders."""
    if len(index) != len(other) or index.nlevels != other.nlevels or index.equals(other):
        return False
    return bool(index.isin(other).all() and other.isin(index).all())


def warn_if_misaligned(**columns: object) -> None:
    """Rows pair by position. Point out pandas objects whose indexes would pair them otherwise."""
    indexed: list[tuple[str, Any]] = [item for item in columns.items() if is_pandas(item[1])]
    for name, column in indexed[1:]:
        first_name, first = indexed[0]
        if is_rearranged(first.index, column.index):
            warn(
                f"{first_name} and {name} have the same index in different orders, and their rows"
                f" are paired by position; pass {name}.loc[{first_name}.index] to pair them by"
                f" index, or {name}.to_numpy() to keep this"
            )


def _is_arrow(thing: object, *names: str) -> bool:
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(thing, tuple(getattr(arrow, name) for name in names))


def frame_names(frame: Foreign) -> list[Hashable] | None:
    """Return the names of a frame's columns, or ``None`` if this is no frame."""
    if (nw := _narwhals(frame)) is None:
        return None
    if _is_arrow(frame, "Table", "RecordBatch"):
        return list(frame.schema.names)
    if is_pandas(frame):
        return list(frame.columns) if frame.ndim == 2 else None
    wrapped = nw.from_native(frame, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame) or _is_arrow(frame, "RecordBatchReader"):
        way = next((name for name in _WAYS_TO_RUN if hasattr(type(frame), name)), "collect")
        raise TypeError(
            f"a lazy {type(frame).__name__} holds no rows yet; run it first, as with {way}()"
        )
    return list(wrapped.columns) if isinstance(wrapped, nw.DataFrame) else None


def frame_columns(frame: Foreign) -> list[Any]:
    """Return a frame's columns, each in its own library's type."""
    if is_pandas(frame):
        return [column for _, column in frame.items()]
    if _is_arrow(frame, "Table", "RecordBatch"):
        return list(frame.columns)
    if is_from("polars", frame):
        return frame.get_columns()
    return [column.to_native() for column in _narwhals(frame).from_native(frame).iter_columns()]


def split_off(frame: Foreign, name: Hashable) -> tuple[Any, Any]:
    """Return a frame or an array of records without one column, and that column."""
    if isinstance(frame, np.ndarray):
        others = [other for other in frame.dtype.names or () if other != name]
        return frame[others], frame[str(name)]
    if is_pandas(frame):
        return frame.drop(columns=[name]), frame[name]
    if _is_arrow(frame, "Table", "RecordBatch"):
        return frame.drop_columns([name]), frame[name]
    if is_from("polars", frame):  # whose drop() would take a name such as "*" for a pattern
        others = frame.clone()
        return others, others.drop_in_place(name)
    wrapped = _narwhals(frame).from_native(frame)
    return wrapped.drop(name).to_native(), wrapped[name].to_native()


def take_rows(table: Foreign, rows: Array) -> Any:
    """Return some rows of a table or a column by position, in the same type of container."""
    if isinstance(table, list):
        return [table[row] for row in rows.tolist()]
    if is_pandas(table):
        return table.iloc[rows]
    if _is_arrow(table, "Table", "RecordBatch", "Array", "ChunkedArray"):
        return table.take(rows)
    return table[rows]


def _as_series(column: Foreign) -> Any:
    """Return any library's column as a Narwhals Series, or ``None`` if this is no such column."""
    if (nw := _narwhals(column)) is None:
        return None
    if pandas := sys.modules.get("pandas"):
        if isinstance(column, pandas.MultiIndex):
            column = column.to_flat_index()
        if isinstance(column, (pandas.Index, pandas.api.extensions.ExtensionArray)):
            column = pandas.Series(column, dtype=column.dtype, copy=False)
        if isinstance(column, pandas.Series) and isinstance(column.dtype, pandas.ArrowDtype):
            column = sys.modules["pyarrow"].array(column.array)  # pandas fails on far dates
    if _is_arrow(column, "Array"):
        column = sys.modules["pyarrow"].chunked_array([column])
    if not nw.dependencies.is_into_series(column):
        return None
    if is_from("polars", column):  # whose methods would take a name such as "*" for a pattern
        column = column.alias("")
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
        zoned = getattr(dtype, "time_zone", None) is not None
        return replace(Cells.of_array(series.to_numpy()), zoned=zoned)
    if dtype == nw.Boolean or (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)):
        # Left in, one missing value would turn all the other integers into rounded floats.
        filled = series.fill_null(False if dtype == nw.Boolean else 0)
        return Cells.of_array(filled.to_numpy(), series.is_null().to_numpy())
    if dtype.is_float():
        with np.errstate(all="ignore"):
            return Cells.of_array(series.to_numpy())
    if dtype == nw.String:
        return _read_text(series, None)
    if _is_arrow(native, "ChunkedArray") and native.type == "date64":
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
    if not _is_arrow(native, "Array", "ChunkedArray"):
        return Cells(objects(series.to_list()), "text")
    codes, strings = _distinct_strings(native.cast("large_string"))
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


def _distinct_strings(texts: Foreign) -> tuple[Array, Foreign]:
    """Return each row's position among an Arrow column's distinct strings, or -1, and those."""
    if _is_arrow(texts, "ChunkedArray"):
        texts = texts.combine_chunks()
    if len(texts) >= _SAMPLE_ROWS and len(texts[:_SAMPLE_ROWS].unique()) > _SAMPLE_ROWS // 8:
        present = texts.drop_null()
        if (words := words_of_arrow(present)) is not None:
            numbers, firsts = number_words(words)
            codes = np.full(len(texts), -1)
            codes[texts.is_valid().to_numpy(zero_copy_only=False)] = numbers
            return codes, present.take(firsts)
    encoded = texts.dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary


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
