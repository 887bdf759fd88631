"""Dask frames, partition by partition, with each row's columns kept together.

Columns are either named, and taken from the same partition, or given apart, and computed in one
graph that is not optimised and in which the steps that they share run once.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array
from .._support.checks import same_length
from ..containers import is_lazy, is_lazy_frame, is_rearranged
from ..containers.lazy import check_pairable, delayed_partitions
from ..containers.parquet import dtypes_of, is_from_parquet
from .pieces import Piece, is_name, piece_of

T = TypeVar("T")

#: How many results one task merges. More would mean fewer merges, and more memory in each.
FAN_IN = 4


def _check_frame(X: object) -> None:
    if not is_lazy_frame(X):
        raise TypeError("of Dask's collections only DataFrames fit; use X.to_dask_dataframe()")


def empty_like(frame: object) -> Any:
    """Return a pandas object with a Dask frame's columns and types, and no rows.

    Where Dask does not know a column's categories it has none, in place of Dask's stand-in.
    """
    import pandas as pd
    from dask.dataframe.utils import UNKNOWN_CATEGORIES, make_meta

    empty = make_meta(frame)
    for name, dtype in dtypes_of(empty).items():
        if UNKNOWN_CATEGORIES in getattr(dtype, "categories", ()):
            unknown = pd.CategoricalDtype(pd.Index([], object), dtype.ordered)
            empty = empty.astype({name: unknown} if empty.ndim == 2 else unknown)
    return empty


def map_rows(frame: Foreign, task: Callable[[Any], Array]) -> Any:
    """Return a lazy array of ``task(partition)``, with a block for each partition of the frame."""
    _check_frame(frame)
    from .lazy_predictions import LazyPredictions  # which imports Dask

    return LazyPredictions.of(frame, task, task(empty_like(frame)))


def _empty_column(column: Foreign) -> Any:
    if is_lazy_frame(column):
        return empty_like(column)
    is_array = hasattr(column, "dtype")
    return np.empty((0, *column.shape[1:]), column.dtype) if is_array else []


def _delayed_parts(column: Foreign, parts: list[Any]) -> list[Any]:
    """List the partitions of a column that goes with these ``parts`` of a frame."""
    if is_lazy_frame(column):
        return delayed_partitions(column, alone=False)
    if not hasattr(column, "rechunk"):  # a bag
        return column.to_delayed(optimize_graph=False)
    if is_from_parquet(column):
        column = _cut_like(parts, column)
    return column.to_delayed(optimize_graph=False).ravel().tolist()


def _cut_like(parts: list[Any], array: Foreign) -> Any:
    """Rechunk an array as a frame is partitioned. Fusing files may cut ``y.values`` elsewhere."""
    import dask

    lengths = dask.compute(*map(dask.delayed(len), parts))
    array = array.copy().compute_chunk_sizes()
    same_length(sum(lengths), len(array), "X", "the Dask array beside it")
    return array.rechunk((lengths, *array.shape[1:]))


class Partitions:
    """A Dask frame, and columns that go with it: names of its own, or Dask collections."""

    def __init__(self, frame: Foreign, **columns: Any) -> None:
        _check_frame(frame)
        given = {argument: column for argument, column in columns.items() if column is not None}
        names = getattr(frame, "columns", None) if frame.ndim == 2 else None
        self._frame = frame
        self._named = {k: column for k, column in given.items() if is_name(column, names)}
        self._apart = {k: column for k, column in given.items() if k not in self._named}
        for argument, column in self._apart.items():
            if not is_lazy(column) or not hasattr(column, "to_delayed"):
                raise _unpaired(argument)
        check_pairable([frame, *self._apart.values()])
        empty = {argument: _empty_column(column) for argument, column in self._apart.items()}
        #: The layout that Dask declares, with no rows.
        self.schema = piece_of(empty_like(frame), self._named | empty)

    def map(self, read: Callable[[Piece], Any]) -> list[Any]:
        """Return a delayed ``read(piece)`` for each partition."""
        from dask import delayed

        frames = delayed_partitions(self._frame, alone=not self._apart)
        others = [_delayed_parts(column, frames) for column in self._apart.values()]
        for argument, parts in zip(self._apart, others, strict=True):
            if len(parts) != len(frames):
                raise _unpaired(argument)
        task = delayed(partial(_read_partition, read, self._named, list(self._apart)))
        return [task(k, *parts) for k, parts in enumerate(zip(frames, *others, strict=True))]

    def reduce(self, read: Callable[[Piece], T], merge: Callable[[list[T]], T]) -> T:
        """Read each partition on a worker, and merge the results."""
        return merged(self.map(read), merge)


def merged(tasks: list[Any], merge: Callable[[list[T]], T]) -> T:
    """Compute delayed results and merge them in a tree, so that few are held at once."""
    from dask import delayed

    step = delayed(merge)
    while len(tasks) > 1:
        tasks = [step(tasks[k : k + FAN_IN]) for k in range(0, len(tasks), FAN_IN)]
    return tasks[0].compute()


def _unpaired(argument: str) -> ValueError:
    return ValueError(
        f"with a Dask X, {argument} must be the name of one of its columns, or a Dask Series with"
        " the same partitions, such as a column of the same DataFrame"
    )


def _index_of(part: object) -> Any:
    """Return the index of a partition, or ``None`` for one of an array or a bag."""
    import pandas as pd

    if isinstance(part, (pd.Series, pd.DataFrame)):
        return part.index
    return part if isinstance(part, pd.Index) else None


def _read_partition(
    read: Callable[[Piece], T],
    named: dict[str, Any],
    arguments: Iterable[str],
    number: int,
    table: Foreign,
    *others: Any,
) -> T:
    apart = dict(zip(arguments, others, strict=True))
    try:
        for argument, column in apart.items():
            index = _index_of(column)
            if index is not None and is_rearranged(_index_of(table), index):
                raise ValueError(
                    f"X and {argument} hold their rows in different orders; keep them in one Dask"
                    f" DataFrame, and give {argument} as a column's name"
                )
        return read(piece_of(table, named | apart, number))
    except (TypeError, ValueError) as error:
        if len(error.args) == 1:
            error.args = (f"in partition {number}: {error}",)
        raise
