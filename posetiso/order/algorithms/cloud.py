"""Distinct points under the componentwise order, without their comparable pairs."""

from functools import cached_property
from typing import Literal

import numpy as np

from ..._support.arrays import Array, inverse_permutation, search, sort_with_order
from ..._support.checks import within_limit
from ..._support.kernels import kernel
from . import bitsets, kdtree
from .dag import Dag

#: The most cover pairs among points. Their arrays take a gigabyte or two on the way.
MAX_COVERS = 30_000_000
#: The search for covers returns after this many points, or this many covers, to check the limit.
_BATCH_POINTS, _BATCH_COVERS = 4096, 2**20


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

    @cached_property
    def _tree(self) -> kdtree.Tree:
        return kdtree.build(self.ranks)

    @cached_property
    def _mirrored_tree(self) -> kdtree.Tree:
        last = len(self) - 1
        points, source, low, high = self._tree
        return kdtree.Tree(last - points, source, last - high, last - low)

    def max_below(self, values: Array, queries: Array) -> Array:
        """Return the largest value at or below each query, or -inf."""
        return self._extreme(values, self._query_ranks(queries, "right") - 1, mirrored=False)

    def min_above(self, values: Array, queries: Array) -> Array:
        """Return the smallest value at or above each query, or inf."""
        ranks = len(self) - 1 - self._query_ranks(queries, "left")
        return -self._extreme(-values, ranks, mirrored=True)

    def _query_ranks(self, queries: Array, side: Literal["left", "right"]) -> Array:
        pairs = zip(self._sorted_columns, queries.T, strict=True)
        return np.column_stack([search(column, keys, side) for (_, column), keys in pairs])

    def _extreme(self, values: Array, queries: Array, mirrored: bool) -> Array:
        """Find the largest value below each query, in ranks that are turned round if mirrored."""
        out = np.full(len(queries), -np.inf)
        if not len(self):
            return out
        if queries.shape[1] > 2:
            if not kdtree.search.pays(bitsets.search_seconds(self.points, queries)):
                with kdtree.search.renting():
                    ranks = len(self) - 1 - self.ranks if mirrored else self.ranks
                    return bitsets.max_below(ranks, values, queries)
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
        points, source, low, high = self._tree
        room = min(size * size, max(size, _BATCH_COVERS))  # enough for any one point
        found = np.empty(size + room, np.int64)
        counts, heads, done, total = [], [], 0, 0
        while done < size:
            stop = min(done + _BATCH_POINTS, size)
            counts.append(kdtree.covers(points, low, high, done, stop, found))
            heads.append(source[found[size : size + counts[-1].sum()]])
            done, total = done + len(counts[-1]), total + len(heads[-1])
            cure = "solver='auto' fits these points without edges; otherwise round them"
            within_limit(total, MAX_COVERS, "the number of edges among these points", cure)
        return Dag(size, np.repeat(source, np.concatenate(counts)), np.concatenate(heads))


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
