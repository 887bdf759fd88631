"""A k-d tree (Bentley, 1975) on ranks, for questions about the componentwise order.

The tree is implicit: node 1 is the root, node ``k`` has children ``2k`` and ``2k + 1``, and with
``L`` leaves, leaf ``j`` is node ``L + j`` and holds points ``j * n // L`` to ``(j + 1) * n // L``.
Each column holds distinct ranks, so no point lies below a point of an earlier leaf.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import helper, kernel
from ..._support.threads import over_blocks

#: Points in a leaf. Larger leaves mean fewer boxes to test, and more points to test one by one.
LEAF_SIZE = 8
#: A search's stack holds one node for each level of the tree, and one more.
_MAX_DEPTH = 64
#: Queries are dealt to the threads in this many runs.
_RUNS = 64
#: The search for minimal points returns after this many queries, or about this many answers, so
#: that its caller can check a limit.
_BATCH_QUERIES, _BATCH_ANSWERS = 4096, 2**20
_MAX_RANK = 2**31 - 1
#: Park and Miller's generator of pseudo-random numbers, and any start for it but zero.
_MULTIPLIER, _MODULUS, _SEED = 48271, 2**31 - 1, 12345


class Tree(NamedTuple):
    """One tree, or one for each block of points."""

    points: Array  # in tree order
    source: Array  # the row that each came from
    low: Array  # the corners of each node's box
    high: Array
    starts: Array  # where each block's points begin
    roots: Array  # where its boxes begin


def build(ranks: Array, starts: Array | None = None) -> Tree:
    """Build a tree on all rows, or one on each block ``starts[b]:starts[b + 1]``."""
    starts = np.array([0, len(ranks)]) if starts is None else starts
    leaves_needed = np.maximum(np.diff(starts) / LEAF_SIZE, 1)
    leaves = 2 ** np.ceil(np.log2(leaves_needed)).astype(np.int64)
    roots = np.concatenate([[0], np.cumsum(2 * leaves)])
    low, high = np.empty((2, roots[-1], ranks.shape[1]), np.int32)
    points, source = np.array(ranks, np.int32, order="C"), np.arange(len(ranks))

    def build_blocks(first: int, stop: int) -> None:
        _build(points, source, low, high, starts[first : stop + 1], roots[first : stop + 1])

    over_blocks(build_blocks, starts)
    return Tree(points, source, low, high, starts, roots)


@helper
def _select(points: Array, source: Array, first: int, last: int, middle: int, axis: int) -> None:
    """Hoare's selection: put the smaller points before ``middle``."""
    state = first + _SEED
    while first < last:
        state = state * _MULTIPLIER % _MODULUS  # scattered pivots keep sorted input linear
        pivot = points[first + state % (last - first + 1), axis]
        i, j = first, last
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                source[i], source[j] = source[j], source[i]
                for k in range(points.shape[1]):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i += 1
                j -= 1
        if middle <= j:
            last = j
        elif middle >= i:
            first = i
        else:
            return


@kernel(small=3_000, compile_seconds=0.8)
def _build(
    points: Array, source: Array, low: Array, high: Array, starts: Array, roots: Array
) -> None:
    """Level by level, find each node's box, and halve its points across the box's widest side."""
    for block in range(len(starts) - 1):
        base, size, root = starts[block], starts[block + 1] - starts[block], roots[block]
        leaves = (roots[block + 1] - root) // 2
        width = 1
        while width <= leaves:
            for j in range(width):
                first, stop = base + j * size // width, base + (j + 1) * size // width
                node, axis, widest = root + width + j, 0, -1
                for k in range(points.shape[1]):
                    least, most = _MAX_RANK, -1
                    for i in range(first, stop):
                        least, most = min(least, points[i, k]), max(most, points[i, k])
                    low[node, k], high[node, k] = least, most
                    if most - least > widest:
                        axis, widest = k, most - least
                if width < leaves:
                    middle = base + (2 * j + 1) * size // (2 * width)
                    _select(points, source, first, stop - 1, middle, axis)
            width *= 2


@helper
def _at_most(a: Array, i: int, b: Array, j: int) -> bool:
    below = True
    for k in range(a.shape[1]):
        below &= a[i, k] <= b[j, k]
    return below


def max_below(tree: Tree, values: Array, queries: Array) -> Array:
    """Return the largest value among the points at or below each query, or -inf."""
    leaves = len(tree.low) // 2
    values = values[tree.source]
    best = np.empty(2 * leaves)  # the largest value in each node's box
    best[leaves:] = np.maximum.reduceat(values, np.arange(leaves) * len(values) // leaves)
    while leaves := leaves // 2:
        best[leaves : 2 * leaves] = best[2 * leaves : 4 * leaves].reshape(-1, 2).max(axis=1)
    out = np.empty(len(queries))
    queries = np.ascontiguousarray(queries, np.int32)
    marks = np.linspace(0, len(queries), _RUNS + 1).astype(np.int64)

    def search_runs(first: int, stop: int) -> None:
        rows = slice(marks[first], marks[stop])
        search(tree.points, tree.low, tree.high, values, best, queries[rows], out[rows])

    over_blocks(search_runs, marks)
    return out


@kernel(small=1_000, compile_seconds=1.2)  # with the building of the tree
def search(
    points: Array, low: Array, high: Array, values: Array, best: Array, queries: Array, out: Array
) -> None:
    """Descend into the more promising child first, and skip each box that cannot do better."""
    size, leaves = len(points), len(low) // 2
    stack = np.empty(_MAX_DEPTH, np.int64)
    for query in range(len(queries)):
        found = -np.inf
        stack[0], top = 1, 1
        while top:
            top -= 1
            node = stack[top]
            if best[node] <= found or not _at_most(low, node, queries, query):
                continue
            if _at_most(high, node, queries, query):
                found = best[node]
            elif node < leaves:
                better = 2 * node + (best[2 * node + 1] >= best[2 * node])
                stack[top], stack[top + 1] = better ^ 1, better
                top += 2
            else:
                leaf = node - leaves
                for i in range(leaf * size // leaves, (leaf + 1) * size // leaves):
                    if values[i] > found and _at_most(points, i, queries, query):
                        found = values[i]
        out[query] = found


@helper
def _hidden(points: Array, found: Array, floors: Array, count: int, corner: Array) -> bool:
    """Say whether one of the points found so far lies at or below the corner.

    As in a Fenwick tree, ``floors[i]`` is the lowest corner of the run of ``i & -i`` points that
    ends with the ``i``-th. Without skipping runs, a query with many answers takes quadratic time.
    """
    while count:
        if not _at_most(floors, count, corner, 0):
            count -= count & -count
        elif count & 1 or _at_most(points, found[count - 1], corner, 0):
            return True
        else:
            count -= 1
    return False


@helper
def _lower_floor(points: Array, point: int, floors: Array, count: int) -> None:
    """Set the floor of the run that ends with this point, the ``count``-th found."""
    for k in range(points.shape[1]):
        floor, shorter = points[point, k], 1
        while shorter < count & -count:
            floor = min(floor, floors[count - shorter, k])
            shorter *= 2
        floors[count, k] = floor


def minimal_above(
    tree: Tree, blocks: Array, queries: Array, skipped: Array
) -> Iterator[tuple[Array, Array]]:
    """Find the minimal rows at or above each query, in its block and without its ``skipped`` row.

    Yield them in batches of queries, with a count for each query. A row that is its own query, and
    is skipped, gets its covers.
    """
    size = len(tree.points)
    found = np.empty(size + min(size * len(queries), _BATCH_ANSWERS), np.int64)
    blocks, skipped = np.ascontiguousarray(blocks), np.ascontiguousarray(skipped)
    queries = np.ascontiguousarray(queries, np.int32)
    done = 0
    while done < len(queries):
        batch = slice(done, done + _BATCH_QUERIES)
        counts = _minimal_above(*tree, blocks[batch], queries[batch], skipped[batch], found)
        yield tree.source[found[: counts.sum()]], counts
        done += len(counts)


@kernel(small=200, compile_seconds=1.2, size_of=lambda points, *_: points.size)
def _minimal_above(
    points: Array,
    source: Array,
    low: Array,
    high: Array,
    starts: Array,
    roots: Array,
    blocks: Array,
    queries: Array,
    skipped: Array,
    found: Array,
) -> Array:
    """List the answers to as many queries as ``found`` has room for, and return their counts."""
    counts = np.zeros(len(queries), np.int64)
    stack = np.empty(_MAX_DEPTH, np.int64)
    corner = np.empty((1, points.shape[1]), np.int32)
    floors = np.empty((len(points) + 1, points.shape[1]), np.int32)
    written = 0
    for query in range(len(queries)):
        block = blocks[query]
        base, size, root = starts[block], starts[block + 1] - starts[block], roots[block]
        if written + size > len(found):
            return counts[:query]
        leaves, own = (roots[block + 1] - root) // 2, found[written:]
        stack[0], top, count = 1, 1, 0
        while top:
            top -= 1
            node = stack[top]
            if not _at_most(queries, query, high, root + node):
                continue
            for k in range(points.shape[1]):  # the lowest place in the box that is above the query
                corner[0, k] = max(low[root + node, k], queries[query, k])
            if _hidden(points, own, floors, count, corner):
                continue
            if node < leaves:
                stack[top], stack[top + 1] = 2 * node + 1, 2 * node
                top += 2
                continue
            leaf = node - leaves
            begin, end = base + leaf * size // leaves, base + (leaf + 1) * size // leaves
            for i in range(begin, end):
                if not _at_most(queries, query, points, i) or source[i] == skipped[query]:
                    continue
                is_minimal = not _hidden(points, own, floors, count, points[i : i + 1])
                for j in range(i + 1, end if is_minimal else 0):  # a leaf's points are in no order
                    if _at_most(points, j, points, i) and source[j] != skipped[query]:
                        is_minimal &= not _at_most(queries, query, points, j)
                if is_minimal:
                    own[count] = i
                    count += 1
                    _lower_floor(points, i, floors, count)
        counts[query] = count
        written += count
    return counts
