"""Keeping long integers exact where Dask reads Parquet.

With NumPy's types, Dask gives a column of integers as floats in each file that holds a null. Beyond
2**53 those round. One row would then change the ids or categories of others, and a person with
rows in two files would count as two. So each such read in a query is replaced by one with pandas'
nullable types. Those are turned back into NumPy's, or into Python's integers if floats would round.

Dask has no public way to edit a query; a test fails if the names used here change.
"""

from typing import Any

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import EXACT_INTEGERS
from .frames import is_lazy_frame

#: How the names of the sources start whose partitions are sure to have the types that they declare.
_SOUND_SOURCES = ("frompandas", "from_pandas", "fromarray", "read-csv")
#: The steps, joins aside, that put blanks among integers while Dask still declares integers.
_BLANKING_STEPS = ("AssignAlign", "Map", "Mask", "MergeAsof", "Replace", "ToNumeric", "Where")


def dtypes_of(table: Foreign) -> dict[Any, Any]:
    """Return the type of each column of a frame or a Series, from pandas or Dask."""
    return table.dtypes.to_dict() if table.ndim == 2 else {table.name: table.dtype}


def is_long_integer(dtype: object) -> bool:
    """Say whether a type has no blank of its own, and holds integers that floats cannot."""
    return isinstance(dtype, np.dtype) and dtype.kind in "iu" and dtype.itemsize == 8


def with_exact_integers(frame: Foreign, alone: bool) -> Any:
    """Return the same Dask frame, Series or Index, with no integer rounded by a Parquet read.

    A frame that is computed ``alone`` is simplified first, so that unused columns stay unread.
    """
    if not any(map(_may_round, frame.expr.walk())):
        return frame
    query = frame.expr.simplify() if alone else frame.expr
    for step in list(filter(_may_round, query.walk())):
        query = query.substitute(step, _exact_read(step))
    return type(frame)(query)


def may_be_rounded(collection: Foreign) -> bool:
    """Say whether a column's long integers may round despite :func:`with_exact_integers`.

    That is so if their source is hidden, or a later step may add blanks. No row is read.
    """
    if not is_lazy_frame(collection):  # an array or a bag, whose query is already a graph of tasks
        is_long = is_long_integer(getattr(collection, "dtype", None))
        return is_long and is_from_parquet(collection)
    if not any(map(is_long_integer, dtypes_of(collection).values())):
        return False
    return any(map(_may_add_blanks, collection.expr.simplify().walk()))


def is_from_parquet(array: Foreign) -> bool:
    """Say whether an array or a bag is read from Parquet, by either of Dask's two readers."""
    return any("readparquet" in str(key).replace("_", "") for key in array.__dask_graph__())


def _may_add_blanks(step: Foreign) -> bool:
    if not step.dependencies():
        return not _reads_parquet(step) and not step._name.startswith(_SOUND_SOURCES)
    if type(step).__name__ != "Merge":
        return type(step).__name__ in _BLANKING_STEPS
    if step.how == "left":  # which leaves blanks only in the columns that it adds
        added = step._meta.drop(columns=step.left.columns, errors="ignore")
        return any(map(is_long_integer, added.dtypes))
    return step.how in ("right", "outer")


def _reads_parquet(step: Foreign) -> bool:
    return type(step).__name__.startswith("ReadParquet")


def _may_round(step: Foreign) -> bool:
    if not _reads_parquet(step):
        return False
    dtypes = [*dtypes_of(step._meta).values(), step._meta.index.dtype]
    return not step.operand("kwargs").get("dtype_backend") and any(map(is_long_integer, dtypes))


def _exact_read(step: Foreign) -> Any:
    from dask.dataframe.dask_expr import new_collection

    keywords = step.operand("kwargs") | {"dtype_backend": "numpy_nullable"}
    nullable = step.substitute_parameters({"kwargs": keywords, "_dataset_info_cache": None})
    declared = dtypes_of(step._meta), step._meta.index.dtype
    read = new_collection(nullable)
    return read.map_partitions(
        _as_declared, *declared, meta=step._meta, enforce_metadata=False
    ).expr


def _as_declared(part: Foreign, dtypes: dict[Any, Any], index_dtype: object) -> Any:
    """Give a partition the types that the later steps of its query expect."""
    part = part.set_axis(_converted(part.index, index_dtype))
    if part.ndim == 1:
        return _converted(part, dtypes[part.name])
    for name in part.columns:
        part[name] = _converted(part[name], dtypes[name])
    return part


def _converted(column: Foreign, declared: Foreign) -> Any:
    if column.dtype == declared or declared == "category":
        return column
    if declared.kind not in "biu" or not column.hasnans:
        return column.astype(declared)
    rounded = column.astype(float)
    is_exact = declared.kind != "b" and not (abs(rounded) >= EXACT_INTEGERS).any()
    return rounded if is_exact else column.astype(object)
