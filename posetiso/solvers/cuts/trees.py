"""The best upper set of a forest whose edges point either way, in two passes.

Each tree hangs from an arbitrary root. A node's *surplus* is what its subtree gains if the node is
in the upper set rather than out of it. A child above its parent must follow the parent in, so it
passes on a loss; a child below may only follow it in, so it passes on a gain.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import helper, inlined, kernel, wide
from ...order.algorithms.dag import Dag
from .recursion import Blocks, RowJob, Vector, Worklist, fit_rows, once_per_dag

# Columns of the table for peeling: the edges left, the XOR of their ends, the nodes in the subtree.
DEGREE, ENDS, SUBTREE = range(3)


class TreeLayout(NamedTuple):
    """The elements in preorder. By rank: the parent's rank, or -1, and whether it lies below."""

    order: Array
    parent: Array
    is_above: Array

    @property
    def extent(self) -> int:
        return len(self.order)


class TreeScratch(NamedTuple):
    """For each member of the block in hand: its parent's number there, or -1, and its surplus."""

    parent: Array
    surplus: Array


def new_scratch(size: int) -> TreeScratch:
    return TreeScratch(np.empty(size, np.int32), np.empty(size))


@once_per_dag
def lay_out(dag: Dag) -> TreeLayout | None:
    """Return ``None`` unless the graph is a forest when its directions are ignored."""
    if len(dag.head) >= dag.size:
        return None
    order, parent = np.empty((2, dag.size), np.int32)
    layout = TreeLayout(order, parent, np.empty(dag.size, bool))
    return layout if _root(dag.tail, dag.head, *layout) else None


@kernel(small=10_000)
def _root(tail: Array, head: Array, order: Array, parent: Array, is_above: Array) -> bool:
    """Peel leaves off until nothing is left. Fill in the layout, and say whether that worked."""
    # An end is twice the neighbour, plus 1 if that lies below. A leaf's XOR is its one end.
    size = len(order)
    table = np.zeros((size, 3), np.int32)
    for edge in range(len(tail)):
        low, high = tail[edge], head[edge]
        table[low, DEGREE] += 1
        table[low, ENDS] ^= 2 * high
        table[high, DEGREE] += 1
        table[high, ENDS] ^= 2 * low + 1

    peeled, count = np.empty(size, np.int32), 0
    for start in range(size - 1, -1, -1):
        node = start
        while node >= start and 0 <= table[node, DEGREE] <= 1:
            peeled[count] = node
            count += 1
            is_root = table[node, DEGREE] == 0
            table[node, DEGREE] = -1
            table[node, SUBTREE] += 1
            if is_root:
                table[node, ENDS] = -1
                break
            end = wide(table[node, ENDS])
            table[end // 2, DEGREE] -= 1
            table[end // 2, ENDS] ^= 2 * node + 1 - end % 2
            table[end // 2, SUBTREE] += table[node, SUBTREE]
            node = end // 2
    if count < size:
        return False

    # Parents now come first. A placed node keeps its rank, and the next rank free in its subtree.
    rank_of, next_free, next_tree = DEGREE, SUBTREE, 0
    for node in peeled[::-1]:
        end, subtree = wide(table[node, ENDS]), table[node, SUBTREE]
        if end < 0:
            rank = next_tree
            next_tree += subtree
            parent[rank], is_above[rank] = -1, False
        else:
            rank = table[end // 2, next_free]
            table[end // 2, next_free] += subtree
            parent[rank], is_above[rank] = table[end // 2, rank_of], end % 2 == 1
        order[rank] = node
        table[node, rank_of], table[node, next_free] = rank, rank + 1
    return True


@helper
def _presolve(layout: TreeLayout, scratch: TreeScratch, vector: Vector, leader: Array) -> None:
    # A chain of the order runs toward the root and then away from it, so two passes cover it.
    size, floor, ceiling = len(layout.order), vector.floor, vector.ceiling
    for rank in range(size - 1, -1, -1):
        parent = layout.parent[rank]
        if layout.is_above[rank]:
            floor[parent] = min(floor[parent], floor[rank])
        elif parent >= 0:
            ceiling[parent] = max(ceiling[parent], ceiling[rank])
    for rank in range(size):
        parent, binds = layout.parent[rank], False
        if layout.is_above[rank]:
            ceiling[rank] = max(ceiling[rank], ceiling[parent])
            binds = ceiling[parent] > floor[rank]
        elif parent >= 0:
            floor[rank] = min(floor[rank], floor[parent])
            binds = ceiling[rank] > floor[parent]
        leader[rank] = leader[parent] if binds else rank


@inlined
def _cut(
    layout: TreeLayout,
    scratch: TreeScratch,
    blocks: Blocks,
    base: int,
    size: int,
    gain: Array,
    upper: Array,
) -> None:
    surplus = scratch.surplus
    for i in range(size):
        surplus[i] = gain[i]
    for i in range(size - 1, -1, -1):
        rank = blocks.members[base + i]
        parent = blocks.place[layout.parent[rank]] - base if layout.parent[rank] >= 0 else -1
        if 0 <= parent < size:
            surplus[parent] += min(surplus[i], 0) if layout.is_above[rank] else max(surplus[i], 0)
        else:
            parent = -1
        scratch.parent[i] = parent
    for i in range(size):
        parent, wants = scratch.parent[i], surplus[i] > 0
        if parent < 0:
            upper[i] = wants
        elif layout.is_above[blocks.members[base + i]]:
            upper[i] = wants | upper[parent]
        else:
            upper[i] = wants & upper[parent]


@inlined
def _connect(scratch: TreeScratch, size: int, upper: Array, leader: Array) -> None:
    for i in range(size):
        parent = scratch.parent[i]
        leader[i] = leader[parent] if parent >= 0 and upper[parent] == upper[i] else i


@kernel(small=5_000, compile_seconds=0.6)
def cut_all(
    starts: Array,
    gain: Array,
    upper: Array,
    blocks: Blocks,
    layout: TreeLayout,
    scratch: TreeScratch,
) -> None:
    """Mark the best upper set of each block."""
    for block in range(len(starts) - 1):
        base, size = starts[block], starts[block + 1] - starts[block]
        _cut(layout, scratch, blocks, base, size, gain[base:], upper[base:])


@kernel(small=5_000, compile_seconds=2.5)
def fit(
    labels: Array,
    job: RowJob,
    vector: Vector,
    worklist: Worklist,
    layout: TreeLayout,
    scratch: TreeScratch,
) -> int:
    """Run ``fit_rows`` on a forest."""
    return fit_rows(labels, job, vector, worklist, layout, scratch, _presolve, _cut, _connect)
