"""Distinct points under the componentwise order, without their comparable pairs."""

from functools import cached_property

import numpy as np

from ..._support.arrays import Array, inverse_permutation, run_starts, search, sort_with_order
from ..._support.checks import within_limit
from ..._support.kernels import kernel
from . import bitsets, kdtree
from .dag import Dag
from .spanned_grid import SpannedGrid, dense_grid

#: The most cover pairs among points. Their arrays take a gigabyte or two on the way.
MAX_COVERS = 30_000_000


class Cloud:
    """Distinct points in lexicographic order, which extends the componentwise order."""

    def __init__(self, points: Array) -> None:
        self.points = points

    def __len__(self) -> int:
        return len(self.points)

    def __reduce__(self) -> tuple[type["Cloud"], tuple[Array]]:
        return Cloud, (self.points,)

    @cached_property
    def _sorted_columns(self) -> list[tuple[Array, Array]]:
        return [sort_with_order(column + 0) for column in self.points.T]  # no -0.0 before 0.0

    @cached_property
    def ranks(self) -> Array:
        """Distinct ranks in each column, with the same order as the points.

        Ties fall back on the lexicographic position. If ``p < q`` then ``p`` comes first, so every
        tie goes its way; and if all ranks of ``p`` are smaller, no coordinate can be larger.
        """
        return np.column_stack([inverse_permutation(order) for order, _ in self._sorted_columns])

    def ranks_toward(self, upward: bool) -> Array:
        """Return the ranks, turned round unless ``upward``."""
        return self.ranks if upward else len(self) - 1 - self.ranks

    def query_ranks(self, queries: Array, upward: bool) -> Array:
        """Return, in each column of ``ranks_toward``, the least rank at or beyond each query."""
        pairs = zip(self._sorted_columns, queries.T, strict=True)
        if upward:
            return np.column_stack([search(column, keys) for (_, column), keys in pairs])
        at_or_below = [search(column, keys, "right") for (_, column), keys in pairs]
        return len(self) - np.column_stack(at_or_below)

    @cached_property
    def grid(self) -> SpannedGrid | None:
        """The grid that the points span, unless it is sparse."""
        axes = [column[run_starts(column)] for _, column in self._sorted_columns]
        return dense_grid(axes, self.points)

    @cached_property
    def _tree(self) -> kdtree.Tree:
        return kdtree.build(self.ranks)

    @cached_property
    def _mirrored_tree(self) -> kdtree.Tree:
        tree, last = self._tree, len(self) - 1
        return tree._replace(points=last - tree.points, low=last - tree.high, high=last - tree.low)

    def max_below(self, values: Array, queries: Array) -> Array:
        """Return the largest value at or below each query, or -inf."""
        if self.grid is not None:
            return self.grid.max_below(values, queries)
        ranks = len(self) - 1 - self.query_ranks(queries, upward=False)
        return self._extreme(values, ranks, mirrored=False)

    def min_above(self, values: Array, queries: Array) -> Array:
        """Return the smallest value at or above each query, or inf."""
        if self.grid is not None:
            return self.grid.min_above(values, queries)
        ranks = len(self) - 1 - self.query_ranks(queries, upward=True)
        return -self._extreme(-values, ranks, mirrored=True)

    def _extreme(self, values: Array, queries: Array, mirrored: bool) -> Array:
        """Find the largest value below each query, in ranks that are turned round if mirrored."""
        out = np.full(len(queries), -np.inf)
        if not len(self):
            return out
        if queries.shape[1] > 2:
            if not kdtree.search.pays(bitsets.search_seconds(self.points, queries)):
                with kdtree.search.renting():
                    return bitsets.max_below(self.ranks_toward(not mirrored), values, queries)
            tree = self._mirrored_tree if mirrored else self._tree
            return kdtree.max_below(tree, values, queries)
        heights = self.ranks[:, -1]
        if mirrored:
            heights, values = len(self) - 1 - heights[::-1], values[::-1]
        order, across = sort_with_order(queries[:, 0])
        heights, values = np.ascontiguousarray(heights), np.ascontiguousarray(values, np.float64)
        out[order] = _sweep(heights, values, across, queries[order, -1])
        return out

    def find(self, rows: Array) -> Array:
        """Return the index of each row, or -1."""
        order = sort_with_order(rows[:, 0])[0]
        out = np.empty(len(rows), np.int64)
        out[order] = _bisect(np.ascontiguousarray(self.points), np.ascontiguousarray(rows[order]))
        return out

    @cached_property
    def dag(self) -> Dag:
        """The cover pairs. Fits and predictions do not need them."""
        size, empty = len(self), np.empty(0, np.int64)
        if size < 2:
            return Dag(size, empty, empty)
        points, source = self._tree.points, self._tree.source
        one_block = np.zeros(size, np.int64)
        batches, total = [], 0
        for covers, counts in kdtree.minimal_above(self._tree, one_block, points, skipped=source):
            batches.append((covers, counts))
            total += len(covers)
            cure = "solver='auto' fits these points without edges; otherwise round them"
            within_limit(total, MAX_COVERS, "the number of edges among these points", cure)
        covers, counts = map(np.concatenate, zip(*batches, strict=True))
        return Dag(size, np.repeat(source, counts), covers)


@kernel(small=3_000)
def _sweep(heights: Array, values: Array, across: Array, up: Array) -> Array:
    """Answer queries from left to right, with a Fenwick tree of maxima over the heights."""
    tree = np.full(len(heights) + 1, -np.inf)
    out = np.empty(len(across))
    added = 0
    for query in range(len(across)):
        while added <= across[query]:
            node = heights[added] + 1
            while node < len(tree) and tree[node] < values[added]:
                tree[node] = values[added]
                node += node & -node
            added += 1
        best, node = -np.inf, up[query] + 1
        while node > 0:
            best = max(best, tree[node])
            node -= node & -node
        out[query] = best
    return out


@kernel(small=6_000)
def _bisect(points: Array, rows: Array) -> Array:
    """Find each row among points in lexicographic order."""
    out = np.full(len(rows), -1)
    width = points.shape[1]
    for row in range(len(rows)):
        first, stop = 0, len(points)
        while first < stop:
            middle, k = (first + stop) // 2, 0
            while k < width and points[middle, k] == rows[row, k]:
                k += 1
            if k == width:
                out[row] = middle
                break
            if points[middle, k] < rows[row, k]:
                first = middle + 1
            else:
                stop = middle
    return out
