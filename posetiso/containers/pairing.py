"""Keeping the rows of separate columns paired."""

from typing import Any

from .._support.aliases import Foreign
from .._support.checks import warn
from .frames import is_pandas
from .reading import is_lazy, is_lazy_frame

#: Tasks of the shuffles whose rows arrive in any order: on disk, and between a cluster's workers.
#: Dask has no public way to tell; a test fails if these names change.
_SHUFFLES = ("zpartd", "shuffle-transfer", "hash-join-transfer")


def is_rearranged(index: Foreign, other: Any) -> bool:
    """Say whether two pandas indexes hold the same labels in different orders."""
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
                f" label, or {name}.to_numpy() to keep this"
            )


def check_pairable(collections: list[Foreign]) -> None:
    """Refuse a Dask array or bag beside another collection, if rows may come in a random order.

    It has a query of its own, already optimised, and no index by which to notice a mismatch.
    """
    if len(collections) < 2 or all(map(is_lazy_frame, collections)):
        return
    if any(map(_is_shuffled, collections)):
        raise ValueError(
            "after a shuffle, as in set_index or merge, a Dask array or bag may hold its rows in"
            " another order than the other columns; pass the frame's own columns, without .values"
            " or to_dask_array(), or persist() the frame first"
        )


def _is_shuffled(collection: Foreign) -> bool:
    names = {key[0] if isinstance(key, tuple) else key for key in collection.__dask_graph__()}
    return any(step in str(name) for name in names for step in _SHUFFLES)


def computed_together(*columns: Any) -> tuple[Any, ...]:
    """Compute those columns that are Dask collections, keeping their rows paired."""
    lazy = {k: column for k, column in enumerate(columns) if is_lazy(column)}
    if not lazy:
        return columns
    import dask

    check_pairable(list(lazy.values()))
    frames = [k for k, column in lazy.items() if is_lazy_frame(column)]
    partitions = [lazy[k].to_delayed(optimize_graph=len(frames) == 1) for k in frames]
    computed = dict(zip(frames, map(_joined, dask.compute(*partitions)), strict=True))
    computed |= {k: column.compute() for k, column in lazy.items() if k not in frames}
    return tuple(computed.get(k, column) for k, column in enumerate(columns))


def _joined(partitions: list[Foreign]) -> Any:
    import pandas as pd

    first, *others = partitions
    return first.append(others) if isinstance(first, pd.Index) else pd.concat(partitions)
