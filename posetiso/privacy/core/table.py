"""Reading a private table into entries, with each person's rows weighed.

For squared loss the entries are pooled, which keeps memory flat but forgets the labels. So the
table also keeps how the labels are spread, and can be read again to measure them against knots.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...data.counted import UNIT, Counted, Encoded, Scan, counted, merge_counted, regroup, times
from .people import Unit

#: The spread of the labels is kept in buckets of this many fixed-point steps.
BUCKET = 2**7
BUCKETS = UNIT // BUCKET + 1
#: Rows that are kept one by one lie in chunks of this many, so that a pass stays in the cache.
CHUNK_ROWS = 2**16


class _Part(NamedTuple):
    entries: Counted
    by_label: Counted
    n_rows: int


def _summarise(unit: Unit, pooled: bool, rows: Encoded) -> _Part:
    weight = unit.row_weights(rows.rows_of_id)
    entries = counted(rows.codes, rows.labels, pooled, weight)
    by_label = counted(rows.labels[:, None] // BUCKET, rows.labels, True, weight)
    return _Part(entries, by_label, rows.n_rows)


def _merge(pooled: bool, parts: Sequence[_Part]) -> _Part:
    entries, by_label, n_rows = zip(*parts, strict=True)
    return _Part(merge_counted(entries, pooled), merge_counted(by_label, True), sum(n_rows))


def _among_knots(labels: Array, knots: Array) -> tuple[Array, Array]:
    """Return the knot just below each label, and the label's position from it to the next."""
    gap = np.searchsorted(knots[1:-1], labels, side="right")
    position = labels - knots[gap]
    position *= UNIT
    position //= np.diff(knots)[gap]
    return gap, np.clip(position, 0, UNIT, out=position)


def between_knots(codes: Array, labels: Array, weight: Array, knots: Array) -> Counted:
    """Add a last code: the two neighbouring knots that each label lies between.

    The new label is its position from the one to the other. Labels beyond the knots are clamped.
    """
    gap, position = _among_knots(labels, knots)
    return Counted(np.column_stack([codes, gap]), weight, times(weight, position))


def _summarise_by_knots(unit: Unit, knots: Array, rows: Encoded) -> Counted:
    weight = unit.row_weights(rows.rows_of_id)
    gap, position = _among_knots(rows.labels, knots)
    gap_bits = (len(knots) - 2).bit_length()
    if rows.codes.shape[1] > 1 or rows.codes.max(initial=0) >= 2 ** (63 - gap_bits):
        return counted(np.column_stack([rows.codes, gap]), position, True, weight)
    # One column sorts several times faster than two.
    joined = rows.codes << gap_bits
    joined |= gap[:, None]
    entries = counted(joined, position, True, weight)
    columns = np.empty((2, len(entries.codes)), np.int64)  # each is then searched without a copy
    np.right_shift(entries.codes[:, 0], gap_bits, out=columns[0])
    np.bitwise_and(entries.codes[:, 0], 2**gap_bits - 1, out=columns[1])
    return entries._replace(codes=columns.T)


def _with_labels(entries: Counted) -> tuple[Array, Array, Array]:
    """Return codes, labels and weights. A pooled entry stands for rows at the two bounds."""
    codes, weight, total, labels = entries
    if labels is not None:
        return codes, labels, weight
    ends = np.repeat([0, UNIT], len(codes))
    return np.concatenate([codes, codes]), ends, np.concatenate([weight - total, total])


class Chunk(NamedTuple):
    """Some rows, one by one, in as few bytes as will hold them."""

    #: For each axis, the code of each row.
    columns: list[Array]
    labels: Array
    #: ``None`` if every row is whole.
    weight: Array | None


def _chunks(codes: Array, labels: Array, weight: Array | None) -> list[Chunk]:
    chunks = []
    for start in range(0, len(labels), CHUNK_ROWS):
        rows = slice(start, start + CHUNK_ROWS)
        columns = [column.astype(np.min_scalar_type(column.max())) for column in codes[rows].T]
        own_weight = None if weight is None else weight[rows]
        chunks.append(Chunk(columns, labels[rows].astype(np.int32), own_weight))
    return chunks


class _Kept(NamedTuple):
    chunks: list[Chunk]
    n_rows: int


def _keep(unit: Unit, rows: Encoded) -> _Kept:
    weight = unit.row_weights(rows.rows_of_id)
    return _Kept(_chunks(rows.codes, rows.labels, weight), rows.n_rows)


def _join(parts: Sequence[_Kept]) -> _Kept:
    chunks = [chunk for part in parts for chunk in part.chunks]
    return _Kept(chunks, sum(part.n_rows for part in parts))


class Groups(NamedTuple):
    """The rows grouped by element, by label, and on demand by element and pair of knots."""

    entries: Counted
    by_label: Counted
    by_knots: Callable[[Array], Counted]


class Table:
    """Rows that have been read and not yet spent on. Only the core looks inside.

    They are held in one of two forms: grouped into entries, or kept one by one for an additive
    model. Entries can also give the second form, by another reading.
    """

    def __init__(
        self,
        n_rows: int,
        weight: int,
        unit: Unit,
        chunks: Callable[[], list[Chunk]],
        groups: Groups | None = None,
    ) -> None:
        #: Of all the rows, in fixed point.
        self._weight = weight
        self._chunks = chunks
        self._groups = groups
        #: The number of rows where that is public, and otherwise ``None``.
        self.public_count = n_rows if unit.count_is_public else None
        #: Whether each row's own label can be had. That follows from the options alone.
        self.has_labels = True

    @classmethod
    def scanned(cls, scan: Scan, unit: Unit, pooled: bool) -> "Table":
        """Group the rows as they are read."""

        def by_knots(knots: Array) -> Counted:
            summarise = partial(_summarise_by_knots, unit, knots)
            return scan(summarise, partial(merge_counted, pooled=True))

        def chunks() -> list[Chunk]:
            return scan(partial(_keep, unit), _join).chunks

        entries, by_label, n_rows = scan(partial(_summarise, unit, pooled), partial(_merge, pooled))
        groups = Groups(entries, by_label, by_knots)
        return cls(n_rows, int(entries.weight.sum()), unit, chunks, groups)

    @classmethod
    def kept(cls, scan: Scan, unit: Unit) -> "Table":
        """Keep the rows one by one."""
        chunks, n_rows = scan(partial(_keep, unit), _join)
        weights = (
            len(labels) * UNIT if weight is None else int(weight.sum())
            for _, labels, weight in chunks
        )
        return cls(n_rows, sum(weights), unit, lambda: chunks)

    @classmethod
    def summarised(cls, entries: Counted, n_rows: int, unit: Unit, pooled: bool) -> "Table":
        """Take whole rows that are already grouped."""
        assert unit.name == "row", "a summary does not know whose rows it holds"
        codes, labels, weight = _with_labels(entries)

        def by_knots(knots: Array) -> Counted:
            return regroup(between_knots(codes, labels, weight, knots), pooled=True)

        by_label = counted(labels[:, None] // BUCKET, labels, True, weight)
        groups = Groups(regroup(entries, pooled=True) if pooled else entries, by_label, by_knots)
        table = cls(
            n_rows, int(weight.sum()), unit, partial(_chunks, codes, labels, weight), groups
        )
        table.has_labels = entries.labels is not None
        return table
