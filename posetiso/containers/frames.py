"""Which library a container comes from, and how each names, splits and indexes its frames.

No library is imported before the caller has imported it.
"""

import sys
from collections.abc import Hashable, Sized
from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .._support.checks import warn

#: The libraries whose frames and columns Narwhals is asked about.
_LIBRARIES = ("pandas", "polars", "pyarrow", "duckdb")
#: The methods that bring a query's rows into memory: DuckDB, Spark, Ibis, Arrow, Polars, Dask.
_WAYS_TO_RUN = ("df", "toPandas", "to_pandas", "read_all", "to_table", "collect", "compute")


def is_from(library: str, thing: object) -> bool:
    """Say whether a library defines this object's class or one of its bases."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(thing).__mro__)


def is_pandas(thing: object) -> bool:
    """Say whether this is a Series or a DataFrame, and so has an index."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, (pandas.Series, pandas.DataFrame))


def is_arrow(thing: object, *names: str) -> bool:
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(thing, tuple(getattr(arrow, name) for name in names))


def is_lazy(thing: object) -> bool:
    """Say whether this is one of Dask's collections. xarray and Pint only share their methods."""
    return is_from("dask", thing) and hasattr(thing, "__dask_graph__")


def is_lazy_frame(thing: object) -> bool:
    """Say whether this is a Dask DataFrame, Series or Index, as opposed to an array or a bag."""
    return is_lazy(thing) and hasattr(type(thing), "divisions")


def native(thing: Foreign) -> Any:
    """Return what Narwhals, xarray or Pint wraps, without coordinates or units."""
    if is_from("narwhals", thing) and hasattr(thing, "to_native"):
        return thing.to_native()
    if is_from("xarray", thing) and hasattr(type(thing), "to_numpy"):
        return thing.to_numpy()
    if is_from("xarray", thing) and hasattr(type(thing), "data_vars"):  # a Dataset
        return thing.to_dataframe()[list(thing.data_vars)]
    if is_from("pint", thing) and hasattr(thing, "magnitude"):
        return thing.magnitude
    return thing


def with_index(thing: Foreign) -> Any:
    """Like :func:`native`, but keep the coordinates of a 1-D or 2-D xarray as a pandas index."""
    if not is_from("xarray", thing) or getattr(thing, "ndim", 0) not in (1, 2):
        return native(thing)
    table = thing.to_pandas()
    for axis, dimension in enumerate(thing.dims):
        if dimension not in thing.indexes:
            table = table.rename_axis(None, axis=axis)  # plain row numbers
    return table


def narwhals_for(thing: object) -> Any:
    """Return Narwhals, or ``None`` for what cannot be a frame or a column, to spare the import."""
    if isinstance(thing, (list, tuple, range, np.ndarray)):
        return None
    if not any(sys.modules.get(name) for name in _LIBRARIES):
        return None
    import narwhals.stable.v2

    return narwhals.stable.v2


def frame_names(frame: Foreign) -> list[Hashable] | None:
    """Return the names of a frame's columns or of an array's fields, or else ``None``."""
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names) if frame.dtype.names and frame.ndim == 1 else None
    # Narwhals would refuse names that repeat, which are fine to read by position.
    if is_pandas(frame):
        return list(frame.columns) if frame.ndim == 2 else None
    if is_arrow(frame, "Table", "RecordBatch"):
        return list(frame.schema.names)
    if (nw := narwhals_for(frame)) is None:
        return None
    wrapped = nw.from_native(frame, pass_through=True)
    if isinstance(wrapped, nw.DataFrame):
        return list(wrapped.columns)
    ways = [name for name in _WAYS_TO_RUN if hasattr(type(frame), name)]
    if isinstance(wrapped, nw.LazyFrame) or (ways and not isinstance(frame, Sized)):
        way = ways[0] if ways else "collect"
        raise TypeError(
            f"a lazy {type(frame).__name__} holds no rows yet; run it first, as with {way}()"
        )
    return None


def frame_columns(frame: Foreign) -> list[Any]:
    """Return a frame's columns, each in its own library's type."""
    if isinstance(frame, np.ndarray):
        return [frame[name] for name in frame.dtype.names or ()]
    if is_pandas(frame):
        return [column for _, column in frame.items()]
    if is_arrow(frame, "Table", "RecordBatch"):
        return list(frame.columns)
    if is_from("polars", frame):
        return frame.get_columns()
    return [column.to_native() for column in narwhals_for(frame).from_native(frame).iter_columns()]


def split_off(frame: Foreign, name: Hashable) -> tuple[Any, Any]:
    """Return a frame or an array of records without one column, and that column."""
    if isinstance(frame, np.ndarray):
        others = [other for other in frame.dtype.names or () if other != name]
        return frame[others], frame[str(name)]
    if is_pandas(frame):
        return frame.drop(columns=[name]), frame[name]
    if is_arrow(frame, "Table", "RecordBatch"):
        return frame.drop_columns([name]), frame[name]
    if is_from("polars", frame):  # whose drop() would take a name such as "*" for a pattern
        others = frame.clone()
        return others, others.drop_in_place(name)
    wrapped = narwhals_for(frame).from_native(frame)
    return wrapped.drop(name).to_native(), wrapped[name].to_native()


def take_rows(table: Foreign, rows: Array) -> Any:
    """Return some rows of a table or a column by position, in the same type of container."""
    if isinstance(table, list):
        return [table[row] for row in rows.tolist()]
    if is_pandas(table):
        return table.iloc[rows]
    if is_arrow(table, "Table", "RecordBatch", "Array", "ChunkedArray"):
        return table.take(rows)
    return table[rows]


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
