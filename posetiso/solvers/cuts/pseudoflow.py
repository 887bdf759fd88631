"""The best upper set by Hochbaum's pseudoflow algorithm (2008), highest label first.

A *label* is here the algorithm's distance label, and never ``y``: a lower bound on the number of
arcs to a deficit. An element's gain is its first excess, or deficit if negative.

Flow is kept only on a forest, whose roots hold all the excess and deficit. A tree with excess looks
for an element above one of its own whose label is one lower, hangs itself there and pushes its
excess toward the new root; an arc that cannot carry the push is cut. Finding none, it raises its
labels. A tree above an unused label can reach no deficit, and belongs to the best upper set.

Arcs outside the forest carry nothing, so they need only be found, not stored. This file keeps the
forest; ``edges`` searches a graph for arcs, and ``points`` a k-d tree.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import helper, inlined, wide

# Columns of the table of nodes: the parent, the first child, the siblings on either side, the next
# child to visit, the next root in the queue, whether the parent lies above the node in the order,
# and how far the search for an arc has come.
PARENT, CHILD, NEXT, PREVIOUS, SCAN, QUEUED, ABOVE, ARC = range(8)
# Columns of the table of labels: a count of nodes, and a queue of roots with excess.
COUNT, FIRST, LAST = range(3)
#: The label of a node that can reach no deficit.
DONE = 2**30
# How `drain` ends: with the best upper set, with trees left at the highest label allowed, or early.
FINISHED, CAPPED, OUT_OF_STEPS = range(3)

Order = TypeVar("Order")


class FlowForest(NamedTuple):
    """The state of one block. Labels never fall on the way from a root to a leaf."""

    node: Array
    level: Array
    label: Array
    flow: Array  # on the arc to the parent
    excess: Array  # zero except at a root


def new_forest(size: int) -> FlowForest:
    """Make room for a block of up to ``size`` nodes."""
    node, level = np.empty((size, 8), np.int32), np.empty((size + 3, 3), np.int32)
    return FlowForest(node, level, np.empty(size, np.int32), np.empty(size), np.empty(size))


@inlined
def attach(node: Array, child: int, parent: int) -> None:
    sibling = node[parent, CHILD]
    node[child, PARENT], node[child, NEXT], node[child, PREVIOUS] = parent, sibling, -1
    if sibling >= 0:
        node[sibling, PREVIOUS] = child
    node[parent, CHILD] = child


@inlined
def _detach(node: Array, child: int) -> None:
    before, after = node[child, PREVIOUS], node[child, NEXT]
    if before >= 0:
        node[before, NEXT] = after
    else:
        node[node[child, PARENT], CHILD] = after
    if after >= 0:
        node[after, PREVIOUS] = before
    node[child, PARENT] = -1


@inlined
def _enqueue(node: Array, level: Array, root: int, label: int) -> None:
    node[root, QUEUED] = -1
    if level[label, FIRST] < 0:
        level[label, FIRST] = root
    else:
        node[level[label, LAST], QUEUED] = root
    level[label, LAST] = root


@inlined
def _hang(node: Array, flow: Array, low: int, high: int) -> None:
    """Make ``low`` the root of its tree, then a child of ``high``."""
    carried, above = 0.0, 1
    while low >= 0:
        parent, old_flow, old_above = node[low, PARENT], flow[low], node[low, ABOVE]
        if parent >= 0:
            _detach(node, low)
        attach(node, low, high)
        flow[low], node[low, ABOVE] = carried, above
        low, high, carried, above = parent, low, old_flow, 1 - old_above


@inlined
def _push(node: Array, level: Array, label: Array, flow: Array, excess: Array, at: int) -> int:
    """Send a former root's excess toward the new root, and return how far it went."""
    amount, excess[at], steps = excess[at], 0.0, 0
    while node[at, PARENT] >= 0 and amount > 0:
        parent = node[at, PARENT]
        if node[at, ABOVE]:
            flow[at] += amount
        elif flow[at] >= amount:
            flow[at] -= amount
        else:
            excess[at], amount = amount - flow[at], flow[at]
            _detach(node, at)
            _enqueue(node, level, at, label[at])
        at, steps = parent, steps + 1
    if label[at] == 0 and excess[at] <= 0 < excess[at] + amount:
        _enqueue(node, level, at, 0)
    excess[at] += amount
    return steps


@helper
def queue_roots(forest: FlowForest, size: int) -> int:
    """Count the labels and queue the roots afresh. Return the highest label of a root."""
    node, level, label = forest.node, forest.level, forest.label
    for k in range(size + 3):
        level[k, COUNT], level[k, FIRST] = 0, -1
    top = 0
    for at in range(size - 1, -1, -1):
        node[at, ARC] = 0
        if label[at] == DONE:
            continue
        level[label[at], COUNT] += 1
        # Even a root without excess is queued above label 0, so that no gap strands it.
        if label[at] > 0 and node[at, PARENT] < 0:
            _enqueue(node, level, at, label[at])
            top = max(top, label[at])
    return top


@helper
def drain(
    forest: FlowForest,
    top: int,
    steps: float,
    cap: float,
    order: Order,
    find_above: Callable[[Order, Array, Array, int], int],
    relabelled: Callable[[Order, Array, int], None],
) -> int:
    """Move excess to deficits, within about ``steps`` steps and with no root's label over ``cap``.

    ``find_above(order, node, label, at)`` returns a node above ``at`` with a lower label, or -1.
    ``relabelled(order, label, at)`` hears of each new label.
    """
    node, level, label, flow, excess = forest
    work, outcome = 0, FINISHED
    while top >= 0:
        root = wide(level[top, FIRST])
        if root < 0:
            top -= 1
            continue
        if work > steps:
            return OUT_OF_STEPS
        level[top, FIRST] = node[root, QUEUED]
        stuck = top > 0 and level[top - 1, COUNT] == 0

        # Go depth first through the nodes that share the root's label, or all of a stuck tree.
        at, target, is_new = root, -1, True
        while at >= 0:
            work += 1
            if is_new:
                node[at, SCAN] = node[at, CHILD]
                if top > 0 and not stuck:
                    target = find_above(order, node, label, at)
                if target >= 0:
                    break
            child = wide(node[at, SCAN])
            while child >= 0 and not stuck and label[child] != top:
                child = wide(node[child, NEXT])
            is_new = child >= 0
            if is_new:
                node[at, SCAN] = node[child, NEXT]
                at = child
                continue
            level[label[at], COUNT] -= 1
            level[top + 1, COUNT] += not stuck
            label[at] = DONE if stuck else top + 1
            node[at, ARC] = 0
            relabelled(order, label, at)
            at = wide(node[at, PARENT])

        if target >= 0:
            _hang(node, flow, at, target)
            work += _push(node, level, label, flow, excess, root)
        elif not stuck and top >= cap:
            outcome = CAPPED
        elif not stuck:
            top += 1
            _enqueue(node, level, root, top)
    return outcome
