"""The rows of an estimator that is not private, as distinct points and weighted entries."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import Array, run_numbers, run_starts
from ..columns import Column, NumberColumn
from ..columns.choosing import Order, inferred_column, parse_increasing, parse_missing
from ..containers import read_numbers
from ..data.entries import Weighted, grouped, tame_weights
from ..data.pieces import Piece
from ..data.reversal import sample_of
from ..data.rows import absent_rows, read_labels
from ..order.algorithms.rows import RowOrder, blanks_last, with_blanks
from ..smoothing.directions import infer_signs
from .schema import CellTable, Schema, split_table
from .source import TableSource


@dataclass(frozen=True)
class Training:
    schema: Schema
    #: The distinct rows, as coordinates.
    order: RowOrder
    #: Their labels and weights, by their index in ``order``.
    entries: Weighted
    #: The number of rows with weight, and their least and greatest label, before any were pooled.
    rows: int
    label_range: tuple[float, float]
    #: The numbers and the labels of a few rows, as they came.
    sample: tuple[Array, Array]

    @property
    def tamed(self) -> Weighted:
        """The entries, with weights that no solver overflows on."""
        weight = self.entries.weight
        return (
            self.entries if weight is None else self.entries._replace(weight=tame_weights(weight))
        )


class _Digest(NamedTuple):
    """What some rows amount to. Each digest infers its own columns: Dask may not know them."""

    columns: list[Column]
    #: The coordinates of each entry, with infinity for a blank.
    keys: Array
    y: Array
    weight: Array | None
    rows: int
    least: float
    greatest: float
    sample: Array
    sample_y: Array


def signs_of(columns: Sequence[Column]) -> Array:
    return np.array([column.sign for column in columns])


def order_of(points: Array, columns: Sequence[Column]) -> RowOrder:
    has_blank = [bool(np.isnan(coordinates).any()) for coordinates in points.T]
    return RowOrder(points, [c.factor(blank) for c, blank in zip(columns, has_blank, strict=True)])


def read_training(
    source: TableSource,
    increasing: object,
    missing: object,
    pooled: bool,
    recode: Callable[[Any], Any] | None = None,
) -> Training:
    """Read a table. If ``pooled``, the rows at one point become their mean.

    ``recode`` turns a piece's ``y`` into numbers, if it holds something else.
    """
    source, takes_blanks = source.split(), parse_missing(missing)
    orders = parse_increasing(increasing, source.names)
    is_automatic = orders[0] == "auto"
    pools_at_once = pooled and not is_automatic  # directions are inferred from the labels' ranks
    is_whole = source.partitions is None
    reader = _Reader(source.names, orders, takes_blanks, pools_at_once, is_whole, recode)
    digest = source.reduce(reader.read, partial(_merge, pools_at_once))
    if not len(digest.y):
        raise ValueError("there is nothing to fit: no rows, or every sample_weight is zero")
    if is_automatic:
        digest = _directed(digest, pooled)

    points, entries = points_and_entries(digest.keys, digest.y, digest.weight)
    return Training(
        source.schema(digest.columns),
        order_of(points, digest.columns),
        entries,
        digest.rows,
        (digest.least, digest.greatest),
        (digest.sample, digest.sample_y),
    )


def points_and_entries(keys: Array, y: Array, weight: Array | None) -> tuple[Array, Weighted]:
    """Given sorted keys, return the distinct points, and entries that hold their indices."""
    starts = run_starts(keys)
    if len(starts) == len(y):
        return with_blanks(keys), Weighted(None, y, weight)
    return with_blanks(keys[starts]), Weighted(run_numbers(starts, len(y))[:, None], y, weight)


def _keys(numbers: Array, columns: Sequence[Column]) -> Array:
    signs = signs_of(columns)
    return blanks_last(numbers if signs.min() > 0 else numbers * signs)


@dataclass(frozen=True)
class _Reader:
    names: list[Hashable]
    orders: list[Order]
    takes_blanks: bool
    pooled: bool
    #: Whether a piece is the whole table. Only then may its weights be rescaled.
    is_whole: bool
    recode: Callable[[Any], Any] | None

    def read(self, piece: Piece) -> _Digest:
        table, given = split_table(piece.table), piece.columns["y"]
        labels = read_numbers(given if self.recode is None else self.recode(given), "y")
        checks.same_length(len(table.columns[0]), len(labels), "X", "y")
        sample_weight = piece.columns.get("sample_weight")
        columns = self._columns(table)
        numbers = table.checked(columns, spared=partial(absent_rows, labels, sample_weight))
        y, weight, _ = read_labels(labels, sample_weight)
        if weight is not None and not weight.all():  # such rows must not add a category
            table = CellTable(table.names, [cells.take(weight > 0) for cells in table.columns])
            columns, y, weight = self._columns(table), y[weight > 0], weight[weight > 0]
            numbers = table.numbers(columns)
        if weight is not None and self.is_whole:
            weight = tame_weights(weight)

        least, greatest = np.min(y, initial=math.inf), np.max(y, initial=-math.inf)
        entries = grouped(_keys(numbers, columns), y, weight, self.pooled)
        sample = sample_of(numbers), sample_of(y)
        return _Digest(columns, *entries, len(y), float(least), float(greatest), *sample)

    def _columns(self, table: CellTable) -> list[Column]:
        if not len(table.columns[0]):  # the types of an empty partition may be anything
            return [NumberColumn(name) for name in self.names]
        described = zip(self.names, table.columns, self.orders, strict=True)
        return [inferred_column(*each, self.takes_blanks) for each in described]


def _merge(pooled: bool, digests: list[_Digest]) -> _Digest:
    digests = [digest for digest in digests if len(digest.y)] or digests[:1]
    columns = [_merged_column(digests, k) for k in range(len(digests[0].columns))]

    def renumbered(numbers: Array, own: list[Column]) -> Array:
        parts = zip(own, numbers.T, columns, strict=True)
        return np.column_stack([column.renumbered(part, merged) for column, part, merged in parts])

    keys = np.concatenate([renumbered(digest.keys, digest.columns) for digest in digests])
    y = np.concatenate([digest.y for digest in digests])
    weight = np.concatenate([np.ones(len(c.y)) if c.weight is None else c.weight for c in digests])
    return _Digest(
        columns,
        *grouped(keys, y, weight, pooled),
        sum(digest.rows for digest in digests),
        min(digest.least for digest in digests),
        max(digest.greatest for digest in digests),
        sample_of(
            np.concatenate([renumbered(digest.sample, digest.columns) for digest in digests])
        ),
        sample_of(np.concatenate([digest.sample_y for digest in digests])),
    )


def _merged_column(digests: list[_Digest], k: int) -> Column:
    """Return a column that holds all the digests' values. Blanks alone say nothing of its kind."""
    filled = [digest.columns[k] for digest in digests if np.isfinite(digest.keys[:, k]).any()]
    column, *others = filled or [digests[0].columns[k]]
    for other in others:
        if (merged := column.merged(other)) is None:
            raise ValueError(
                f"column {column.name!r} has different types or categories in different"
                " partitions; state them, as with astype(pd.CategoricalDtype([...], ordered=True))"
            )
        column = merged
    return column


def _directed(digest: _Digest, pooled: bool) -> _Digest:
    """Give each column that is not free the direction in which the labels move with it."""
    numbers = with_blanks(digest.keys)
    is_free = [column.increasing is None for column in digest.columns]
    effects = [
        _category_means(column, digest.y, digest.weight) if free else column
        for column, free in zip(numbers.T, is_free, strict=True)
    ]
    signs = infer_signs(np.column_stack(effects), digest.y, digest.weight).tolist()
    columns = [
        column if free else replace(column, increasing=sign > 0)
        for column, free, sign in zip(digest.columns, is_free, signs, strict=True)
    ]
    keys, y, weight = grouped(_keys(numbers, columns), digest.y, digest.weight, pooled)
    return digest._replace(columns=columns, keys=keys, y=y, weight=weight)


def _category_means(positions: Array, y: Array, weight: Array | None) -> Array:
    """Replace each category by its mean label, so that a regression can hold it fixed."""
    category = np.nan_to_num(positions, nan=-1).astype(np.int64) + 1
    weight = np.ones(len(y)) if weight is None else weight / weight.max()
    share = weight / np.bincount(category, weight)[category]
    return np.bincount(category, share * y)[category]
