"""Pseudoflow on one block's edges, from any forest: the warm start, and the restarts.

Any forest of edges is a valid start, once its flows are worked out from the leaves and the arcs
that would carry a negative one are cut. The forest of an earlier cut has most of the work in it.

Left alone, pseudoflow is quadratic on long thin graphs, for two reasons. A tree that can reach no
deficit must climb past all other labels to learn so. And with low labels, many small excesses each
travel the same long path. So a run is capped in its labels and its steps, and a search from the
deficits then retires the hopeless trees. After a run that took too many steps, the next keeps that
search's exact labels, with which the farthest excess goes first and gathers the rest on its way.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import helper, inlined, wide
from .pseudoflow import (
    ABOVE,
    ARC,
    CHILD,
    DONE,
    FINISHED,
    NEXT,
    OUT_OF_STEPS,
    PARENT,
    SCAN,
    FlowForest,
    attach,
    drain,
    queue_roots,
)

#: The first run's highest label, and its steps for each node and edge. Lower limits spend more on
#: searches, which grids seldom need; higher ones waste more on thin graphs.
CAP, STEPS = 50, 40
#: Both grow by this factor with each run, so that some run is the last.
GROWTH = 1.15


class Arcs(NamedTuple):
    """A block's edges between the numbers of its members, which rise along each edge."""

    start: Array
    head: Array
    back_start: Array  # the same edges by head, filled in when first needed
    tail: Array
    queue: Array


def new_arcs(size: int, edges: int) -> Arcs:
    start, back_start = np.empty((2, size + 1), np.int64)
    head = np.empty(edges, np.uint32)  # unsigned indices skip numba's test for negative ones
    tail = np.empty(edges, np.int32)
    return Arcs(start, head, back_start, tail, np.empty(size, np.int32))


@helper
def plant_chains(forest: FlowForest, arcs: Arcs, size: int) -> None:
    """Hang each node from its nearest successor, a childless one if it can: a forest of chains."""
    node, is_taken = forest.node, arcs.queue
    for at in range(size):
        is_taken[at] = 0
    for at in range(size):
        best = 2 * size  # a successor's number, plus `size` if it is taken
        for edge in range(arcs.start[at], arcs.start[at + 1]):
            best = min(best, arcs.head[edge] + size * is_taken[arcs.head[edge]])
        node[at, PARENT] = -1
        if best < 2 * size:
            node[at, PARENT] = best if best < size else best - size
            is_taken[node[at, PARENT]] = 1


@helper
def _normalise(forest: FlowForest, size: int) -> None:
    """Given parents and each node's own gain, send all excess and deficit toward the roots."""
    node, excess = forest.node, forest.excess
    pending = SCAN  # the column counts the children yet to report, and is -1 once the node has
    for at in range(size):
        node[at, pending], node[at, CHILD] = 0, -1
    for at in range(size):
        if node[at, PARENT] >= 0:
            node[node[at, PARENT], pending] += 1
    for first in range(size):
        at = first
        while at <= first and node[at, pending] == 0 and node[at, PARENT] >= 0:
            parent = wide(node[at, PARENT])
            node[at, pending] = -1
            node[parent, pending] -= 1
            upward = excess[at] if parent > at else -excess[at]
            if upward >= 0:
                forest.flow[at], node[at, ABOVE] = upward, parent > at
                excess[parent] += excess[at]
                excess[at] = 0.0
                attach(node, at, parent)
            else:
                node[at, PARENT] = -1
            at = parent


@helper
def _label_by_root(forest: FlowForest, size: int) -> None:
    """Give each node that is not done the lowest valid label: 1 under an excess, and else 0."""
    node, label = forest.node, forest.label
    for at in range(size):
        label[at] = DONE if label[at] == DONE else -1
    for first in range(size):
        at = first
        while label[at] < 0 and node[at, PARENT] >= 0:
            at = wide(node[at, PARENT])
        found = label[at] if label[at] >= 0 else np.int32(forest.excess[at] > 0)
        at = first
        while at >= 0 and label[at] < 0:
            label[at] = found
            at = wide(node[at, PARENT])


@helper
def _reverse(arcs: Arcs, size: int) -> None:
    back_start = arcs.back_start
    for at in range(size + 1):
        back_start[at] = 0
    for edge in range(arcs.start[size]):
        back_start[arcs.head[edge]] += 1
    for at in range(size):
        back_start[at + 1] += back_start[at]
    for at in range(size):
        for edge in range(arcs.start[at], arcs.start[at + 1]):
            back_start[arcs.head[edge]] -= 1
            arcs.tail[back_start[arcs.head[edge]]] = at


@inlined
def _reach(forest: FlowForest, queue: Array, queued: int, at: int, distance: int) -> int:
    """Label and queue a node and its new ancestors, whose labels may not exceed its own."""
    while at >= 0 and forest.label[at] == DONE:
        forest.label[at], queue[queued] = distance, at
        queued += 1
        at = forest.node[at, PARENT]
    return queued


@helper
def _label_by_distance(forest: FlowForest, arcs: Arcs, size: int) -> None:
    """Give each node the highest valid label, by a search backward from the deficits."""
    node, label, queue = forest.node, forest.label, arcs.queue
    queued = 0
    for at in range(size):
        label[at] = DONE
        if forest.excess[at] < 0:
            queued = _reach(forest, queue, queued, at, 0)
    visited = 0
    while visited < queued:
        at = queue[visited]
        visited += 1
        child = node[at, CHILD]
        while child >= 0:
            queued = _reach(forest, queue, queued, child, label[at] + 1)
            child = node[child, NEXT]
        for edge in range(arcs.back_start[at], arcs.back_start[at + 1]):
            queued = _reach(forest, queue, queued, arcs.tail[edge], label[at] + 1)


@inlined
def _successor(arcs: Arcs, node: Array, label: Array, at: int) -> int:
    """Return a successor with a lower label, or -1. An edge that failed fails until a relabel."""
    first, stop = arcs.start[at], arcs.start[at + 1]
    for edge in range(first + node[at, ARC], stop):
        if label[arcs.head[edge]] < label[at]:
            node[at, ARC] = edge - first
            return wide(arcs.head[edge])
    node[at, ARC] = stop - first
    return -1


@inlined
def _ignore(arcs: Arcs, label: Array, at: int) -> None:
    """Edges keep no record of labels."""


@helper
def settle(forest: FlowForest, arcs: Arcs, size: int) -> None:
    """From parents, and gains as excesses, label the best upper set ``DONE``."""
    _normalise(forest, size)
    for at in range(size):
        forest.label[at] = 0
    steps, cap = float(STEPS * (size + arcs.start[size])), float(CAP)
    is_exact = is_reversed = False
    while True:
        if not is_exact:
            _label_by_root(forest, size)
        top = queue_roots(forest, size)
        outcome = drain(forest, top, steps, np.inf if is_exact else cap, arcs, _successor, _ignore)
        if outcome == FINISHED:
            return
        if not is_reversed:
            _reverse(arcs, size)
            is_reversed = True
        _label_by_distance(forest, arcs, size)
        is_exact = outcome == OUT_OF_STEPS and not is_exact
        steps, cap = steps * GROWTH, cap * GROWTH
