"""Pseudoflow on all comparable pairs of points, none of which is ever listed.

A k-d tree that knows the least label in each of its boxes finds a point above with a lower label.
The boxes are numbered as in a binary heap, from 1.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import inlined, kernel
from .pseudoflow import CHILD, DONE, PARENT, FlowForest, drain, queue_roots


class SearchTree(NamedTuple):
    """The points of one block, and the highest corner and least label of each box."""

    points: Array
    high: Array
    least: Array
    leaves: int


@inlined
def _leaf_of(tree: SearchTree, point: int) -> int:
    return ((point + 1) * tree.leaves - 1) // len(tree.points)


@inlined
def _first_point(tree: SearchTree, leaf: int) -> int:
    return leaf * len(tree.points) // tree.leaves


@inlined
def _refresh(tree: SearchTree, label: Array, point: int) -> None:
    """Update the least label of every box that holds the point."""
    leaf, least, lowest = _leaf_of(tree, point), tree.least, DONE
    for i in range(_first_point(tree, leaf), _first_point(tree, leaf + 1)):
        lowest = min(lowest, label[i])
    box = tree.leaves + leaf
    while box and least[box] != lowest:
        least[box] = lowest
        lowest = min(lowest, least[box ^ 1])
        box //= 2


@inlined
def _point_above(tree: SearchTree, node: Array, label: Array, point: int) -> int:
    """Return the first point above this one with a lower label, or -1."""
    points, high, least, leaves = tree
    limit = label[point]
    box = leaves + _leaf_of(tree, point)  # no earlier leaf holds a point above
    while True:
        hopeful = least[box] < limit
        if hopeful:
            for k in range(points.shape[1]):
                hopeful &= points[point, k] <= high[box, k]
        if hopeful and box < leaves:
            box *= 2
            continue
        if hopeful:
            leaf = box - leaves
            for i in range(_first_point(tree, leaf), _first_point(tree, leaf + 1)):
                above = label[i] < limit
                for k in range(points.shape[1]):
                    above &= points[point, k] <= points[i, k]
                if above:
                    return i
        while box & 1:  # climb to the next box on the right
            box //= 2
        if box == 0:
            return -1
        box += 1


@kernel(small=1_000, compile_seconds=2.5)
def cut_points(
    starts: Array,
    gain: Array,
    upper: Array,
    points: Array,
    high: Array,
    roots: Array,
    forest: FlowForest,
) -> None:
    """Mark each block's best upper set. Its boxes are ``high[roots[b]:roots[b + 1]]``."""
    label = forest.label
    least = np.empty(len(label) + 2, np.int32)
    for block in range(len(starts) - 1):
        base, size = starts[block], starts[block + 1] - starts[block]
        boxes = high[roots[block] : roots[block + 1]]
        tree = SearchTree(points[base : base + size], boxes, least, len(boxes) // 2)
        for i in range(size):
            forest.node[i, PARENT] = forest.node[i, CHILD] = -1
            forest.excess[i] = gain[base + i]
            label[i] = gain[base + i] > 0
        for box in range(len(boxes)):
            least[box] = DONE
        for leaf in range(tree.leaves):
            _refresh(tree, label, _first_point(tree, leaf))

        drain(forest, queue_roots(forest, size), np.inf, np.inf, tree, _point_above, _refresh)
        for i in range(size):
            upper[base + i] = label[i] == DONE
