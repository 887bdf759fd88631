"""The product order on the distinct rows of a table, as a componentwise order of points.

Two rows compare only within a *slice*: they must agree in every free column, and be blank in the
same columns. Slices are laid along an antidiagonal, so that one cloud of points holds them all.

A narrow DAG becomes an axis for each of its chains. A wide one would need too many. Its rows are
parted further into *groups*, one for each chain, and a question about a row is asked once in every
group that the row's element reaches.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._support.arrays import Array, distinct_rows, offsets, search, sort_rows
from ..._support.checks import within_limit
from ..._support.kernels import helper, kernel
from .chain_cover import ChainCover, Reach
from .cloud import MAX_COVERS, Cloud
from .factors import Factor, Graph

#: A DAG of more chains than this is wide. Each axis slows the searches of a k-d tree.
MOST_CHAIN_AXES = 6
#: Questions about wide DAGs are asked about this many at a time, which bounds their memory.
QUESTIONS_AT_ONCE = 2**20


class RowOrder:
    """Distinct points in lexicographic order, with blanks last, under a factor for each column."""

    def __init__(self, points: Array, factors: Sequence[Factor]) -> None:
        self.points, self.factors = points, tuple(factors)
        self.ordered = [k for k, factor in enumerate(factors) if factor.is_ordered]
        self._parting = [k for k, f in enumerate(factors) if f.has_blank or not f.is_ordered]
        #: Whether the order is the componentwise one already: all chains, and no blanks.
        self.is_plain = not self._parting and all(factor.is_numeric for factor in factors)
        #: Whether each slice is a chain of numbers.
        self.is_lines = len(self.ordered) == 1 and factors[self.ordered[0]].is_numeric

    def __len__(self) -> int:
        return len(self.points)

    def __reduce__(self) -> tuple[type["RowOrder"], tuple[Array, tuple[Factor, ...]]]:
        return RowOrder, (self.points, self.factors)

    # Slices

    def slice_keys(self, rows: Array) -> Array:
        """Return what decides each row's slice: its free values, and its blanks as infinity."""
        keys = rows.copy()
        keys[:, self.ordered] = 0
        keys[np.isnan(rows)] = np.inf
        return keys

    @cached_property
    def _slices(self) -> tuple[Cloud, Array]:
        if not self._parting:
            return Cloud(self.slice_keys(self.points[:1])), np.zeros(len(self), np.int64)
        distinct, number = distinct_rows(self.slice_keys(self.points))
        return Cloud(distinct), number

    @property
    def known_keys(self) -> Array:
        """The keys of each slice."""
        return self._slices[0].points

    @property
    def slices(self) -> Array:
        """The slice of each point."""
        return self._slices[1]

    def slice_of(self, rows: Array) -> Array:
        """Return the slice of each row, or -1 if no point is in it."""
        if not self._parting:
            return np.where(np.isnan(rows).any(axis=1), -1, 0)
        return self._slices[0].find(self.slice_keys(rows))

    def ranges_of(self, values: Array) -> tuple[Array, Array]:
        """Given a value for each point, return the least and the greatest in each slice."""
        by_slice, starts = self._by_slice
        grouped = values[by_slice]
        return np.minimum.reduceat(grouped, starts), np.maximum.reduceat(grouped, starts)

    @cached_property
    def _by_slice(self) -> tuple[Array, Array]:
        return np.argsort(self.slices, kind="stable"), offsets(np.bincount(self.slices))[:-1]

    # The cloud

    @cached_property
    def _covers(self) -> dict[int, ChainCover]:
        return {k: ChainCover(f.dag) for k, f in enumerate(self.factors) if isinstance(f, Graph)}

    @cached_property
    def _wide(self) -> dict[int, ChainCover]:
        return {k: cover for k, cover in self._covers.items() if cover.width > MOST_CHAIN_AXES}

    @property
    def is_embedded(self) -> bool:
        """Whether ``cloud`` has the whole order. Otherwise ``edges`` is the way to it."""
        return not self._wide

    def _group_keys(self, slices: Array, rows: Array) -> Array:
        chains = [cover.chain[_nodes(rows[:, k])] for k, cover in self._wide.items()]
        return np.column_stack([slices, *chains])

    @cached_property
    def _groups(self) -> tuple[Cloud, Array]:
        distinct, number = distinct_rows(self._group_keys(self.slices, self.points))
        return Cloud(distinct), number

    def _coordinates(self, rows: Array) -> Array:
        """Return where rows lie within their groups, on two axes or more."""
        axes = []
        for k in self.ordered:
            if k in self._wide:
                axes.append(self._wide[k].height[_nodes(rows[:, k])])
            elif k in self._covers:
                axes.extend(self._covers[k].coordinates[_nodes(rows[:, k])].T)
            else:
                axes.append(np.where(np.isnan(rows[:, k]), 0, rows[:, k]))
        axes += [np.zeros(len(rows))] * (2 - len(axes))
        return np.column_stack(axes).astype(np.float64)

    @cached_property
    def _marks(self) -> list[Array]:
        return [np.unique(axis) for axis in self._coordinates(self.points).T[:2]]

    def _embed(self, groups: Array, rows: Array) -> Array:
        """Shift each group to the right along the first axis, and down along the second."""
        if self.is_plain:
            return rows
        embedded = self._coordinates(rows)
        for axis, (marks, shift) in enumerate(zip(self._marks, (groups, -groups), strict=True)):
            along = np.ascontiguousarray(embedded[:, axis])
            rank = search(marks, along, "left") + search(marks, along, "right")
            embedded[:, axis] = rank + shift * (2 * len(marks) + 1)
        return embedded

    @cached_property
    def _embedding(self) -> tuple[Cloud, Array]:
        if self.is_plain:
            return Cloud(self.points), np.arange(len(self))
        embedded = self._embed(self._groups[1], self.points)
        source, _ = sort_rows(embedded)
        return Cloud(embedded[source]), source

    @property
    def cloud(self) -> Cloud:
        """The points, placed so that two compare exactly if their rows do within a group."""
        return self._embedding[0]

    @property
    def source(self) -> Array:
        """The row of each point of the cloud."""
        return self._embedding[1]

    @cached_property
    def _group_starts(self) -> Array:
        return np.array([0, len(self)]) if self.is_plain else offsets(np.bincount(self._groups[1]))

    @property
    def largest_group(self) -> int:
        """The most points that a search for a row's neighbours scans at once."""
        return int(np.diff(self._group_starts).max())

    # Questions about any rows

    def _reaches(self, upward: bool) -> dict[int, Reach]:
        return {k: cover.above if upward else cover.below for k, cover in self._wide.items()}

    def _question_counts(self, rows: Array, upward: bool) -> Array:
        counts = np.ones(len(rows))
        for k, reach in self._reaches(upward).items():
            counts *= np.where(np.isnan(rows[:, k]), 1, reach.sizes[_nodes(rows[:, k])])
        return counts

    def _questions(self, rows: Array, upward: bool) -> Iterator[tuple[Array, Array, Array]]:
        """Yield batches of the row that asks, the group that it asks in, and its place there."""
        slices = self.slice_of(rows)
        known = np.flatnonzero(slices >= 0)
        if self.is_embedded:
            yield known, slices[known], self._embed(slices[known], rows[known])
            return
        batch = np.cumsum(self._question_counts(rows[known], upward)) // QUESTIONS_AT_ONCE
        for asker in np.split(known, np.flatnonzero(np.diff(batch)) + 1):
            copies = rows[asker]
            for k, reach in self._reaches(upward).items():
                is_blank = np.isnan(copies[:, k])
                filled = np.flatnonzero(~is_blank)
                position, nearest = reach.of(_nodes(copies[filled, k]))
                origin = np.concatenate([filled[position], np.flatnonzero(is_blank)])
                asker, copies = asker[origin], copies[origin]
                copies[: len(nearest), k] = nearest
            groups = self._groups[0].find(self._group_keys(slices[asker], copies))
            found = groups >= 0
            yield asker[found], groups[found], self._embed(groups[found], copies[found])

    def max_below(self, values: Array, rows: Array) -> Array:
        """Return the largest value at or below each row, or minus infinity."""
        out = np.full(len(rows), -np.inf)
        for asker, _, places in self._questions(rows, upward=False):
            np.maximum.at(out, asker, self.cloud.max_below(values[self.source], places))
        return out

    def min_above(self, values: Array, rows: Array) -> Array:
        """Return the smallest value at or above each row, or infinity."""
        out = np.full(len(rows), np.inf)
        for asker, _, places in self._questions(rows, upward=True):
            np.minimum.at(out, asker, self.cloud.min_above(values[self.source], places))
        return out

    def brackets(self, rows: Array) -> tuple[Array, Array, Array]:
        """On lines, return the two points around each row, and its share of the way between them.

        Each row must lie in a known slice. Beyond an end of it, both points are that end.
        """
        slices = self.slice_of(rows)
        line, along = self.cloud.points[:, 0], self._embed(slices, rows)[:, 0]
        first, last = self._group_starts[slices], self._group_starts[slices + 1] - 1
        left = np.clip(search(line, along, "right") - 1, first, last)
        right = np.clip(search(line, along, "left"), first, last)
        left, right = self.source[left], self.source[right]
        # Halves of the numbers have differences that cannot overflow.
        halves, half = self.points[:, self.ordered[0]] / 2, rows[:, self.ordered[0]] / 2
        gap, share = halves[right] - halves[left], np.zeros(len(rows))
        np.divide(half - halves[left], gap, out=share, where=gap > 0)
        return left, right, share

    def interpolate(self, values: Array, rows: Array) -> Array:
        """On lines, join the points' rising values, and return them at rows of known slices."""
        left, right, share = self.brackets(rows)
        half_rise = share * (values[right] / 2 - values[left] / 2)
        return np.minimum(values[left] + half_rise + half_rise, values[right])

    def neighbours(self, rows: Array, upward: bool, strictly: bool = False) -> tuple[Array, Array]:
        """Return pairs of a row and a point, sorted by row: the nearest points on one side of it.

        If ``strictly``, the rows must be the points themselves, and none is its own neighbour.
        """
        askers, points, pairs = [], [], 0
        for asker, groups, places in self._questions(rows, upward):
            skipped = asker if strictly else np.full(len(asker), -1)
            found, counts = self._nearest(groups, places, skipped, upward)
            askers.append(np.repeat(asker, counts))
            points.append(found)
            pairs += len(found)
            if strictly:
                cure = "round the columns of numbers, or drop some"
                within_limit(pairs, MAX_COVERS, "the number of edges among these rows", cure)
        order = np.argsort(np.concatenate(askers), kind="stable")
        return np.concatenate(askers)[order], np.concatenate(points)[order]

    def ends(self, upward: bool) -> Array:
        """Return, in order of their slices, points that include the maximal or the minimal ones."""
        groups = np.arange(len(self._group_starts) - 1)
        beyond = np.full((len(groups), self.cloud.points.shape[1]), np.inf if upward else -np.inf)
        return self._nearest(groups, beyond, np.full(len(groups), -1), not upward)[0]

    def _nearest(
        self, groups: Array, places: Array, skipped: Array, upward: bool
    ) -> tuple[Array, Array]:
        points, source = self.cloud.points, self.source
        first, stop = self._group_starts[groups], self._group_starts[groups + 1]
        if upward:  # turn everything round
            points, source, places = -points[::-1], source[::-1], -places
            first, stop = len(self) - stop, len(self) - first
        arrays = map(np.ascontiguousarray, (points, source, places, first, stop, skipped))
        found, counts = _maximal_below(*arrays)
        return source[found], counts

    def edges(self) -> tuple[Array, Array]:
        """Return pairs of points that generate the order, found from the side that has fewer."""
        going_down, going_up = (
            self._question_counts(self.points, up).sum() for up in (False, True)
        )
        if going_up < going_down:
            return self.neighbours(self.points, upward=True, strictly=True)
        upper, lower = self.neighbours(self.points, upward=False, strictly=True)
        return lower, upper


def blanks_last(rows: Array) -> Array:
    """Return rows that can be sorted and compared, with infinity for each blank."""
    is_blank = np.isnan(rows)
    return np.where(is_blank, np.inf, rows) if is_blank.any() else rows


def with_blanks(keys: Array) -> Array:
    """Undo ``blanks_last``."""
    is_blank = keys == np.inf
    return np.where(is_blank, np.nan, keys) if is_blank.any() else keys


def _nodes(column: Array) -> Array:
    """Read a DAG column. Its blanks lie in slices of their own, so any one node may stand in."""
    return np.where(np.isnan(column), 0, column).astype(np.int64)


@helper
def _at_most(a: Array, i: int, b: Array, j: int) -> bool:
    below = True
    for axis in range(a.shape[1]):
        below &= a[i, axis] <= b[j, axis]
    return below


@kernel(small=200)
def _maximal_below(
    points: Array, source: Array, places: Array, first: Array, stop: Array, skipped: Array
) -> tuple[Array, Array]:
    """List and count the maximal points at or below each place, among ``first:stop``."""
    found = np.empty(len(places) + len(points), np.int32)
    counts = np.zeros(len(places), np.int64)
    end = 0
    for query in range(len(places)):
        if end + len(points) > len(found):
            found = np.concatenate((found, found))
        begin = end
        # Going backward, any point above this one has been met already.
        for point in range(stop[query] - 1, first[query] - 1, -1):
            if _at_most(points, point, places, query) and source[point] != skipped[query]:
                k = end - 1
                while k >= begin and not _at_most(points, point, points, found[k]):
                    k -= 1
                if k < begin:
                    found[end] = point
                    end += 1
        counts[query] = end - begin
    return found[:end], counts
