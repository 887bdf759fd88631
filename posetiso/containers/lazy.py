"""Computing several of Dask's collections with their rows still paired."""

from typing import Any

from .._support.aliases import Foreign
from .._support.checks import warn
from .frames import is_lazy, is_lazy_frame
from .parquet import dtypes_of, is_from_parquet, is_long_integer, with_exact_integers

#: Tasks of the shuffles whose rows arrive in any order: on disk, and between a cluster's workers.
#: Dask has no public way to tell; a test fails if these names change.
_SHUFFLES = ("zpartd", "shuffle-transfer", "hash-join-transfer")
#: The classes of the steps that give the same rows, in the same order, however their input is cut.
_ROW_BY_ROW = {"Elemwise", "Filter", "Query", "DropnaFrame", "Repartition", "Concat"}
#: Those whose rows depend on how it is cut. Of the rest, such as map_partitions, we cannot tell.
_REORDERING = {"ApplyConcatApply", "Sample"}


def check_pairable(collections: list[Foreign]) -> None:
    """Refuse a Dask array or bag beside another collection, if their rows may be in other orders.

    It has no index by which to notice a mismatch, and a query of its own. That is already
    optimised, so it may have fused Parquet files that the frame's query reads one by one.
    """
    frames = list(filter(is_lazy_frame, collections))
    arrays = [collection for collection in collections if not is_lazy_frame(collection)]
    if len(collections) < 2 or not arrays:
        return
    may_be_fused = any(map(is_from_parquet, arrays))
    steps = [kinds for frame in frames for kinds in _steps(frame)] if may_be_fused else []
    message = (
        "a Dask array or bag may hold its rows in another order than the other columns; pass the"
        " frame's own columns, without .values or to_dask_array(), or persist() the frame first"
    )
    if any(kinds & _REORDERING for kinds in steps) or any(map(_is_shuffled, collections)):
        raise ValueError(f"after a shuffle, or a step such as set_index or groupby, {message}")
    if not all(kinds & _ROW_BY_ROW for kinds in steps):
        warn(f"unless every step of the frame's query works row by row, {message}")


def _steps(frame: Foreign) -> list[set[str]]:
    """Return the names of the classes of each step that follows the frame's sources."""
    steps = (step for step in frame.expr.walk() if step.dependencies())
    return [{kind.__name__ for kind in type(step).__mro__} for step in steps]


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
