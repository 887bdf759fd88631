"""The training table of an estimator that is not private, in memory or on Dask."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .._support import checks
from .._support.aliases import Directions, Numbers, Rows
from .._support.arrays import Array
from ..containers import Cells, read_numbers
from ..data.columns import Column, check_table, read_table
from ..data.entries import Weighted, merge_weighted, tame_weights, weighted
from ..data.pieces import Piece
from ..data.rows import absent_rows, read_labels
from ..order.domains.points import directions
from ..smoothing.directions import infer_signs
from ._arguments import name_of, open_table, training_table


@dataclass(frozen=True)
class Training:
    """Entries sorted by point. Each column of ``points`` is multiplied by its sign."""

    columns: list[Column]
    signs: Array
    #: Whether the columns' names are the user's.
    named: bool
    y_name: Hashable
    points: Array
    labels: Array
    weight: Array | None
    #: The least and the greatest label of any row with weight, before rows were pooled.
    label_range: tuple[float, float]


class _Chunk(NamedTuple):
    """What some rows amount to. Each chunk infers its own columns: Dask may not know them."""

    columns: list[Column]
    entries: Weighted
    least: float
    greatest: float


def read_training(
    estimator: object,
    X: Rows,
    y: Numbers | str,
    sample_weight: Numbers | str | None,
    increasing: Directions | Literal["auto"],
    pooled: bool,
) -> Training:
    """Read the arguments of ``fit``. If ``pooled``, the rows at one point become their mean."""
    source, layout = open_table(estimator, X, y, sample_weight=sample_weight)
    names, cells, named = training_table(layout.table)
    automatic = isinstance(increasing, str) and increasing == "auto"
    signs = directions(True if automatic else increasing, names)
    pools_at_once = pooled and not automatic  # directions are inferred from the labels' ranks
    if isinstance(source, Piece):
        chunk = _summarise(names, cells, source, signs, pools_at_once, whole=True)
    else:
        read = partial(_summarise_partition, signs, pools_at_once)
        chunk = source.reduce(read, partial(_merge, pools_at_once))

    points, labels, weight = chunk.entries
    assert points is not None
    if automatic:
        signs = infer_signs(points, labels, weight)
        points, labels, weight = weighted(points * signs, labels, weight, pooled)
        assert points is not None
    y_name, label_range = name_of(layout.columns["y"]), (chunk.least, chunk.greatest)
    return Training(chunk.columns, signs, named, y_name, points, labels, weight, label_range)


def _summarise_partition(signs: Array, pooled: bool, piece: Piece) -> _Chunk:
    names, cells, _ = training_table(piece.table)
    return _summarise(names, cells, piece, signs, pooled, whole=False)


def _summarise(
    names: list[Hashable], cells: list[Cells], piece: Piece, signs: Array, pooled: bool, whole: bool
) -> _Chunk:
    """Read some rows. Only the ``whole`` table may have its weights rescaled."""
    has_rows = whole or len(cells[0]) > 0  # an empty partition's types may be anything
    columns = list(map(Column.infer, names, cells) if has_rows else map(Column, names))
    table = read_table(columns, cells)
    y, sample_weight = read_numbers(piece.columns["y"], "y"), piece.columns.get("sample_weight")
    checks.same_length(len(table), len(y), "X", "y")
    if not np.isfinite(table).all():
        check_table(columns, cells, table, spared=absent_rows(y, sample_weight))
    labels, weight, _ = read_labels(y, sample_weight)
    counted = labels if weight is None else labels[weight > 0]
    if weight is not None and whole:
        weight = tame_weights(weight)
    entries = weighted(table if signs.min() > 0 else table * signs, labels, weight, pooled)
    least, greatest = np.min(counted, initial=math.inf), np.max(counted, initial=-math.inf)
    return _Chunk(columns, entries, float(least), float(greatest))


def _merge(pooled: bool, chunks: list[_Chunk]) -> _Chunk:
    filled = [chunk for chunk in chunks if len(chunk.entries.y)] or chunks[:1]
    columns = filled[0].columns
    for chunk in filled[1:]:
        for ours, theirs in zip(columns, chunk.columns, strict=True):
            if not ours.reads_like(theirs):
                raise ValueError(
                    f"column {ours.name!r} has different types or categories in different"
                    " partitions; state them, as with astype(pd.CategoricalDtype([...],"
                    " ordered=True))"
                )
        columns = list(map(Column.widened, columns, chunk.columns))
    entries = merge_weighted([chunk.entries for chunk in filled], pooled)
    least = min(chunk.least for chunk in filled)
    return _Chunk(columns, entries, least, max(chunk.greatest for chunk in filled))
