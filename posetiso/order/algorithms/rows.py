"""The product order on the distinct rows of a table, as a componentwise order of points.

Two rows compare only within a *slice*: they must agree in every free column, and be blank in the
same columns. Slices are laid along an antidiagonal, so that one cloud of points holds them all.

A narrow DAG becomes an axis for each of its chains. A wide one would need too many. Its rows are
parted further into *groups*, one for each chain, and a question about a row is asked once in every
group that the row's element reaches. If a DAG is the only ordered column, none of this is needed:
each slice gets a copy of the graph.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._support.arrays import Array, distinct_rows, inverse_permutation, offsets, search, sort_rows
from ..._support.checks import within_limit
from . import kdtree
from .chain_cover import ChainCover, Reach
from .cloud import MAX_COVERS, Cloud
from .covers import edges_among
from .dag import Dag
from .factors import Factor, Graph

#: A DAG of more chains than this is wide. Each axis slows the searches of a k-d tree.
MOST_CHAIN_AXES = 6
#: Questions about wide DAGs are asked about this many at a time, which bounds their memory.
QUESTIONS_AT_ONCE = 2**20
#: Copies of a graph cost less than the questions would, up to this many nodes for each point.
COPIED_NODES_PER_POINT = 16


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

    # A graph alone

    @cached_property
    def _copies(self) -> Dag | None:
        """A copy of the only ordered column's graph for each slice, unless they are too large."""
        factor = self.factors[self.ordered[0]] if len(self.ordered) == 1 else None
        if not isinstance(factor, Graph):
            return None
        slices = len(self.known_keys)
        is_large = slices * factor.dag.size > COPIED_NODES_PER_POINT * len(self)
        return None if slices > 1 and is_large else factor.dag.copies(slices)

    @property
    def is_copied(self) -> bool:
        """Whether ``edges`` come from copies of a graph, and so cost less than ``cloud``."""
        return self._copies is not None

    def _copied_nodes(self, copies: Dag, slices: Array, rows: Array) -> Array:
        return slices * (copies.size // len(self.known_keys)) + _nodes(rows[:, self.ordered[0]])

    def _max_on_copies(self, copies: Dag, values: Array, rows: Array, upward: bool) -> Array:
        by_node = np.full(copies.size, -np.inf)
        by_node[self._copied_nodes(copies, self.slices, self.points)] = values
        slices = self.slice_of(rows)
        nodes = self._copied_nodes(copies, np.maximum(slices, 0), rows)
        best = -copies.min_above(-by_node) if upward else copies.max_below(by_node)
        return np.where(slices >= 0, best[nodes], -np.inf)

    def _edges_on_copies(self, copies: Dag) -> tuple[Array, Array]:
        point = np.full(copies.size, -1)
        point[self._copied_nodes(copies, self.slices, self.points)] = np.arange(len(self))
        lower, upper = edges_among(copies, point >= 0)
        return point[lower], point[upper]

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
            earlier = search(marks, along)
            rank = 2 * earlier + (marks.take(earlier, mode="clip") == along)  # a mark's is odd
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
    def place(self) -> Array:
        """The point of the cloud for each row."""
        return inverse_permutation(self.source)

    @cached_property
    def _group_starts(self) -> Array:
        return np.array([0, len(self)]) if self.is_plain else offsets(np.bincount(self._groups[1]))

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
        return self._max_toward(values, rows, upward=False)

    def min_above(self, values: Array, rows: Array) -> Array:
        """Return the smallest value at or above each row, or infinity."""
        return -self._max_toward(-values, rows, upward=True)

    def _max_toward(self, values: Array, rows: Array, upward: bool) -> Array:
        if self._copies is not None:
            return self._max_on_copies(self._copies, values, rows, upward)
        if self.is_embedded:
            return self._max_in_groups(values, rows, upward)
        distinct, number = distinct_rows(blanks_last(rows))  # one row may ask thousands of times
        return self._max_in_groups(values, with_blanks(distinct), upward)[number]

    def _max_in_groups(self, values: Array, rows: Array, upward: bool) -> Array:
        out, values, cloud = np.full(len(rows), -np.inf), values[self.source], self.cloud
        for asker, _, places in self._questions(rows, upward):
            found = -cloud.min_above(-values, places) if upward else cloud.max_below(values, places)
            np.maximum.at(out, asker, found)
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
        askers, points, pairs = [np.empty(0, np.int64)], [np.empty(0, np.int64)], 0
        for asker, groups, places in self._questions(rows, upward):
            skipped = self.place[asker] if strictly else np.full(len(asker), -1)
            for found, counts in self._nearest(groups, places, skipped, upward):
                answered, asker = np.split(asker, [len(counts)])
                askers.append(np.repeat(answered, counts))
                points.append(self.source[found])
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
        batches = self._nearest(groups, beyond, np.full(len(groups), -1), not upward)
        return self.source[np.concatenate([found for found, _ in batches])]

    @cached_property
    def _trees(self) -> dict[bool, kdtree.Tree]:
        return {}

    def _nearest(
        self, groups: Array, places: Array, skipped: Array, upward: bool
    ) -> Iterator[tuple[Array, Array]]:
        """Yield batches of the cloud's nearest points on one side of each place, and counts."""
        if upward not in self._trees:
            self._trees[upward] = kdtree.build(self.cloud.ranks_toward(upward), self._group_starts)
        queries = self.cloud.query_ranks(places, upward)
        return kdtree.minimal_above(self._trees[upward], groups, queries, skipped)

    def edges(self) -> tuple[Array, Array]:
        """Return pairs of points that generate the order, found from the side that has fewer."""
        if self._copies is not None:
            return self._edges_on_copies(self._copies)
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
