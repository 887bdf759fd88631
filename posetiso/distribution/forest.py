"""An exact squared-loss fit that is kept optimal while its labels fall, one at a time.

Each block of the fit is a tree of tight constraints. It is optimal while every subtree presses on
its parent: one that lies above its parent has a mean below the block's value, and the reverse.

When a label falls, its element becomes the root of its tree, and that one tree sinks from its old
value toward its new mean. On the way it sheds each subtree above a parent on passing that
subtree's mean, and takes in each tree that lies below one of its elements on reaching that tree's
value. Nothing else moves, so a step costs about the size of one block.

Sums are exact integers, so equal means are equal floats. At one level all shedding comes before
any taking in. Then every resting subtree presses strictly, and ties cannot cause a cycle.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.kernels import helper, kernel
from ..order.algorithms.dag import Dag

# Columns of the table of nodes. ABOVE says whether the node lies above its parent in the order.
# WEIGHT and TOTAL are sums over its subtree, and ROOT names its tree while that is at rest.
PARENT, CHILD, NEXT, PREVIOUS, ABOVE, WEIGHT, TOTAL, ROOT = range(8)
#: The value of a node in the sinking tree, and the brink of one that cannot be shed.
SINKING = NEVER = -1.0
#: A tree passes far fewer levels than this for each element. More would mean that rounding has
#: merged two means that differ, and set off a cycle.
MOST_LEVELS = 100


class Stalled(ArithmeticError):
    """Rounding kept a tree from coming to rest."""


class _Scratch(NamedTuple):
    #: For each node of the sinking tree, the level at which it is shed.
    brink: Array
    members: Array
    piece: Array
    shed: Array
    moved: Array
    has_moved: Array


class Forest:
    """The fit of labels that all start at 1. Weights are integers that add up to 2**53 at most."""

    def __init__(self, dag: Dag, weight: Array) -> None:
        size = dag.size
        self.values = np.ones(size)
        self._edges = dag.start, dag.head, dag.dual.start, dag.dual.head.astype(np.int32)
        self._node = np.full((size, 8), -1)
        self._node[:, WEIGHT] = self._node[:, TOTAL] = weight
        self._node[:, ROOT] = np.arange(size)
        members, piece, shed, moved = np.empty((4, size), np.int64)
        self._scratch = _Scratch(np.empty(size), members, piece, shed, moved, np.zeros(size, bool))

    def lower(self, elements: Array, weights: Array) -> tuple[Array, Array]:
        """Turn this much weight at each element from 1 to 0.

        Return the elements that may have moved, and a number for the block of each.
        """
        count = _lower(elements, weights, self._node, self.values, *self._edges, *self._scratch)
        if count < 0:
            raise Stalled
        moved = self._scratch.moved[:count]
        return moved, self._node[moved, ROOT]


# The lists of children are as in pseudoflow.py. A kernel's helpers must be in its own file.
@helper
def _attach(node: Array, child: int, parent: int) -> None:
    sibling = node[parent, CHILD]
    node[child, PARENT], node[child, NEXT], node[child, PREVIOUS] = parent, sibling, -1
    if sibling >= 0:
        node[sibling, PREVIOUS] = child
    node[parent, CHILD] = child


@helper
def _detach(node: Array, child: int) -> None:
    before, after = node[child, PREVIOUS], node[child, NEXT]
    if before >= 0:
        node[before, NEXT] = after
    else:
        node[node[child, PARENT], CHILD] = after
    if after >= 0:
        node[after, PREVIOUS] = before
    node[child, PARENT] = -1


@helper
def _make_root(node: Array, at: int) -> None:
    """Turn round the path from this node to its root."""
    new_parent, above = -1, 0
    weight = total = 0
    root = at
    while node[root, PARENT] >= 0:
        root = node[root, PARENT]
    tree_weight, tree_total = node[root, WEIGHT], node[root, TOTAL]
    while at >= 0:
        old_parent, was_above = node[at, PARENT], node[at, ABOVE]
        if old_parent >= 0:
            _detach(node, at)
        if new_parent >= 0:
            _attach(node, at, new_parent)
        # Its subtree becomes everything but the old subtree of its new parent.
        weight, node[at, WEIGHT] = node[at, WEIGHT], tree_weight - weight
        total, node[at, TOTAL] = node[at, TOTAL], tree_total - total
        node[at, ABOVE] = above
        at, new_parent, above = old_parent, at, 1 - was_above


@helper
def _brink(node: Array, at: int) -> float:
    return node[at, TOTAL] / node[at, WEIGHT] if node[at, ABOVE] else NEVER


@helper
def _add_to_ancestors(node: Array, brink: Array, child: int, sign: int) -> None:
    at = node[child, PARENT]
    while at >= 0:
        node[at, WEIGHT] += sign * node[child, WEIGHT]
        node[at, TOTAL] += sign * node[child, TOTAL]
        brink[at] = _brink(node, at)
        at = node[at, PARENT]


@helper
def _list_subtree(node: Array, root: int, out: Array, count: int) -> int:
    """Append a subtree to the first ``count`` items of ``out``, and return the new count."""
    out[count] = root
    done, count = count, count + 1
    while done < count:
        child = node[out[done], CHILD]
        while child >= 0:
            out[count] = child
            child, count = node[child, NEXT], count + 1
        done += 1
    return count


@helper
def _sink(node: Array, value: Array, brink: Array, nodes: Array) -> None:
    for at in nodes:
        value[at], brink[at] = SINKING, _brink(node, at)


@helper
def _hang(node: Array, brink: Array, low: int, high: int) -> None:
    """Hang the tree of ``low`` under ``high``, which lies above it."""
    _make_root(node, low)
    _attach(node, low, high)
    _add_to_ancestors(node, brink, low, 1)


@helper
def _keep_sinking(value: Array, members: Array, count: int) -> int:
    kept = 0
    for k in range(count):
        if value[members[k]] == SINKING:
            members[kept] = members[k]
            kept += 1
    return kept


@helper
def _take_in(
    node: Array,
    value: Array,
    brink: Array,
    start: Array,
    below: Array,
    members: Array,
    count: int,
    level: float,
) -> tuple[int, float]:
    """Take in the trees at this level that lie below a member.

    Return the new number of members, and the highest value that is still below one.
    """
    count, done, highest = _keep_sinking(value, members, count), 0, NEVER
    while done < count:
        member = members[done]
        for other in below[start[member] : start[member + 1]]:
            if value[other] >= level:
                _hang(node, brink, other, member)
                before, count = count, _list_subtree(node, other, members, count)
                _sink(node, value, brink, members[before:count])
            elif value[other] > highest:
                highest = value[other]
        done += 1
    return count, highest


@helper
def _highest_brinks(brink: Array, members: Array, out: Array) -> tuple[float, int]:
    """Return the highest brink, and how many members share it. They are listed in ``out``."""
    highest, count = NEVER / 2, 0
    for member in members:
        if brink[member] >= highest:
            if brink[member] > highest:
                highest, count = brink[member], 0
            out[count] = member
            count += 1
    return highest, count


@helper
def _rest(node: Array, value: Array, brink: Array, nodes: Array, root: int, level: float) -> None:
    for at in nodes:
        value[at], brink[at], node[at, ROOT] = level, NEVER, root


@helper
def _rehang(
    node: Array, value: Array, brink: Array, start: Array, above: Array, piece: Array
) -> bool:
    """Take a shed piece in again if it lies below the sinking tree by some other edge."""
    for at in piece:
        for other in above[start[at] : start[at + 1]]:
            if value[other] == SINKING:
                _hang(node, brink, at, other)
                _sink(node, value, brink, piece)
                return True
    return False


@helper
def _note(nodes: Array, moved: Array, has_moved: Array, count: int) -> int:
    for at in nodes:
        if not has_moved[at]:
            has_moved[at], moved[count] = True, at
            count += 1
    return count


@kernel(small=2_000, compile_seconds=3)
def _lower(
    elements: Array,
    weights: Array,
    node: Array,
    value: Array,
    up_start: Array,
    above: Array,
    down_start: Array,
    below: Array,
    brink: Array,
    members: Array,
    piece: Array,
    shed: Array,
    moved: Array,
    has_moved: Array,
) -> int:
    """Lower each label in turn. Return how many nodes are listed in ``moved``, or -1."""
    moves = 0
    for k in range(len(elements)):
        root = elements[k]
        level = next_below = value[root]
        _make_root(node, root)
        node[root, TOTAL] -= weights[k]
        count = _list_subtree(node, root, members, 0)
        _sink(node, value, brink, members[:count])
        moves = _note(members[:count], moved, has_moved, moves)

        for _ in range(MOST_LEVELS * len(value)):
            if next_below >= level > node[root, TOTAL] / node[root, WEIGHT]:
                count, next_below = _take_in(
                    node, value, brink, down_start, below, members, count, level
                )
                moves = _note(members[:count], moved, has_moved, moves)
            mean = node[root, TOTAL] / node[root, WEIGHT]
            next_brink, pieces = _highest_brinks(brink, members[:count], shed)
            if next_brink < mean and (next_below <= mean or level <= mean):
                break
            level = min(level, max(next_brink, next_below))
            if next_brink < level:
                continue

            for top in shed[:pieces]:
                _add_to_ancestors(node, brink, top, -1)
                _detach(node, top)
            for top in shed[:pieces]:
                _rest(node, value, brink, piece[: _list_subtree(node, top, piece, 0)], top, level)
            if level > node[root, TOTAL] / node[root, WEIGHT]:
                rehung = 0
                for top in shed[:pieces]:
                    size = _list_subtree(node, top, piece, 0)
                    rehung += _rehang(node, value, brink, up_start, above, piece[:size])
                if 0 < rehung < pieces:  # the others may lie below those, so look again
                    next_below = level
        else:
            return -1
        count = _keep_sinking(value, members, count)
        _rest(node, value, brink, members[:count], root, min(mean, level))
    for at in moved[:moves]:
        has_moved[at] = False
    return moves
