"""Computing several of Dask's collections with their rows still paired."""

from typing import Any

from .._support.aliases import Foreign
from .frames import is_lazy, is_lazy_frame
from .parquet import dtypes_of, is_long_integer, with_exact_integers

#: Tasks of the shuffles whose rows arrive in any order: on disk, and between a cluster's workers.
#: Dask has no public way to tell; a test fails if these names change.
_SHUFFLES = ("zpartd", "shuffle-transfer", "hash-join-transfer")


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


def delayed_partitions(frame: Foreign, alone: bool) -> list[Any]:
    """List a frame's partitions. Only one that is computed ``alone`` may be optimised.

    Dask optimises each collection on its own. Two columns of one frame might then be cut into
    different partitions, or go through two shuffles that leave the rows in different orders.
    """
    return with_exact_integers(frame, alone).to_delayed(optimize_graph=alone)


def compute_paired(columns: tuple[Any, ...]) -> tuple[Any, ...]:
    """Compute the columns that are Dask collections, in one graph where they are frames."""
    import dask

    lazy = {k: column for k, column in enumerate(columns) if is_lazy(column)}
    check_pairable(list(lazy.values()))
    frames = [k for k, column in lazy.items() if is_lazy_frame(column)]
    partitions = [delayed_partitions(lazy[k], alone=len(frames) == 1) for k in frames]
    computed = dict(zip(frames, map(_joined, dask.compute(*partitions)), strict=True))
    computed |= {k: column.compute() for k, column in lazy.items() if k not in frames}
    return tuple(computed.get(k, column) for k, column in enumerate(columns))


def _joined(partitions: list[Foreign]) -> Any:
    import pandas as pd

    first, *others = partitions
    if isinstance(first, pd.Index):
        return first.append(others)
    # Joined to one partition's floats, the long integers of the others would be rounded.
    dtypes = list(map(dtypes_of, partitions))
    for name in dtypes[0]:
        found = {own.get(name) for own in dtypes}
        if len(found) > 1 and any(map(is_long_integer, found)):
            partitions = [part.astype({name: object}) for part in partitions]
    return pd.concat(partitions)
