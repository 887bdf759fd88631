"""Recursive partitioning, compiled, for one label per element and squared or kinked loss.

It does what ``partition.py`` does, with three savings. Blocks go depth first, so they stay in the
cache. Each side of a cut falls apart into its connected parts. And a presolve first drops the
edges that cannot bind: no fit exceeds the largest label at or below it (its *ceiling*) or falls
short of the smallest at or above it (its *floor*), so an edge is idle if its tail's ceiling is at
most its head's floor. An element with only idle edges keeps its label.

``trees`` and ``edges`` each supply the steps that look at the order. They know an element by its
*rank*, its position in their layout's ``order``.
"""

import functools
import weakref
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import helper, inlined, wide
from ...order.algorithms.dag import Dag

#: A split must gain this share of the block's absolute deviation; less is rounding.
ROUNDING = 2.0**-48
#: The prices that stand for squared loss. With any others, the labels must be whole numbers.
SQUARED = 0.0, 0.0

Layout = TypeVar("Layout")
Scratch = TypeVar("Scratch")


def once_per_dag(lay_out: Callable[[Dag], Layout]) -> Callable[[Dag], Layout]:
    """Keep a layout for as long as its graph lives."""
    known: weakref.WeakKeyDictionary[Dag, Layout] = weakref.WeakKeyDictionary()

    @functools.wraps(lay_out)
    def cached(dag: Dag) -> Layout:
        if dag not in known:
            known[dag] = lay_out(dag)
        return known[dag]

    return cached


class Blocks(NamedTuple):
    """Each block is a run of ``members``, whose ranks rise. ``place`` is the inverse."""

    members: Array
    place: Array


class Vector(NamedTuple):
    """The row being fitted, by rank. Threads can share it, as their blocks are disjoint."""

    y: Array
    weight: Array
    floor: Array
    ceiling: Array
    blocks: Blocks


def new_vector(size: int) -> Vector:
    y, weight, floor, ceiling = np.empty((4, size))
    blocks = Blocks(np.empty(size, np.uint32), np.empty(size, np.int32))
    return Vector(y, weight, floor, ceiling, blocks)


class Worklist(NamedTuple):
    """One thread's stack of waiting blocks, and its notes on the members of the one in hand."""

    spans: Array  # where each waiting block starts and stops among the members
    limits: Array  # its lowest and its highest value
    gain: Array
    upper: Array
    leader: Array  # the first member of the same connected part
    tally: Array
    moved: Array


def new_worklist(size: int) -> Worklist:
    stack = np.empty((size, 2), np.int64), np.empty((size, 2))
    return Worklist(*stack, np.empty(size), np.empty(size, bool), *np.empty((3, size), np.uint32))


class RowJob(NamedTuple):
    """The weights, the output and the loss for rows of labels. One row of weights may serve all."""

    weights: Array
    out: Array
    order: Array
    prices: tuple[float, float]
    waiting: int  # the blocks of a single row on the worklist; or 0 to start each row afresh
    once: bool  # whether to stop after one step, so that its parts can be shared out


@helper
def _load(vector: Vector, labels: Array, weights: Array, order: Array) -> tuple[float, float]:
    """Make one block of a row, and return the range of its labels."""
    low, high = np.inf, -np.inf
    for rank in range(len(order)):
        vector.y[rank], vector.weight[rank] = labels[order[rank]], weights[order[rank]]
        vector.blocks.members[rank] = rank
        if vector.weight[rank] > 0:
            low, high = min(low, vector.y[rank]), max(high, vector.y[rank])
    for rank in range(len(order)):
        has_data = vector.weight[rank] > 0
        vector.floor[rank] = vector.y[rank] if has_data else high
        vector.ceiling[rank] = vector.y[rank] if has_data else low
    return low, high


@inlined
def _mean(vector: Vector, members: Array, low: float, high: float, origin: float) -> float:
    """Return a block's mean within its limits. The nearer the ``origin``, the less is rounded."""
    mass = moment = 0.0
    for rank in members:
        mass += vector.weight[rank]
        moment += vector.weight[rank] * (vector.y[rank] - origin)
    return min(max(origin + moment / mass, low), high) if mass > 0 else low


@inlined
def _labels_within(vector: Vector, members: Array, low: float, high: float) -> tuple[float, float]:
    """Narrow a block's limits to its own labels between them: a kinked loss needs no others."""
    least, most = high, low
    for rank in members:
        y = vector.y[rank]
        inside = (vector.weight[rank] > 0) & (low <= y) & (y <= high)
        least = min(least, y if inside else high)
        most = max(most, y if inside else low)
    return min(least, most), most


@inlined
def _is_real_split(gain: Array, upper: Array, size: int) -> bool:
    gained = spread = 0.0
    raised = 0
    for i in range(size):
        gained += gain[i] * upper[i]
        spread += abs(gain[i])
        raised += upper[i]
    return raised < size and gained > ROUNDING * spread


@inlined
def _stack_parts(
    blocks: Blocks,
    worklist: Worklist,
    waiting: int,
    base: int,
    size: int,
    ranges: tuple[float, float, float, float],
) -> int:
    """Regroup a block by leader, and stack the parts with the lower or the upper two ``ranges``."""
    for i in range(size):
        worklist.moved[i], worklist.tally[i] = blocks.members[base + i], 0
        worklist.tally[worklist.leader[i]] += 1
    end = base
    for i in range(size):
        leader = worklist.leader[i]
        if leader == i:  # from here on, its tally is the part's next free place
            worklist.spans[waiting, 0], worklist.spans[waiting, 1] = (
                end,
                end + wide(worklist.tally[i]),
            )
            worklist.limits[waiting, 0] = ranges[2] if worklist.upper[i] else ranges[0]
            worklist.limits[waiting, 1] = ranges[3] if worklist.upper[i] else ranges[1]
            worklist.tally[i], end = end, worklist.spans[waiting, 1]
            waiting += 1
        blocks.members[worklist.tally[leader]] = worklist.moved[i]
        blocks.place[worklist.moved[i]] = worklist.tally[leader]
        worklist.tally[leader] += 1
    return waiting


@helper
def fit_rows(
    labels: Array,
    job: RowJob,
    vector: Vector,
    worklist: Worklist,
    layout: Layout,
    scratch: Scratch,
    presolve: Callable[[Layout, Scratch, Vector, Array], None],
    cut: Callable[[Layout, Scratch, Blocks, int, int, Array, Array], None],
    connect: Callable[[Scratch, int, Array, Array], None],
) -> int:
    """Fit the rows of ``labels``, and return how many blocks are left waiting on the worklist.

    ``presolve`` spreads the floors and ceilings, and names the leaders of the parts that are left.
    ``cut`` marks a block's best upper set, and ``connect`` then names the leaders on either side.
    """
    over, under = job.prices
    is_squared, waiting = over == 0, job.waiting
    for row in range(len(labels)):
        if job.waiting == 0:
            low, high = _load(vector, labels[row], job.weights[row % len(job.weights)], job.order)
            presolve(layout, scratch, vector, worklist.leader)
            whole = low, high, low, high
            waiting = _stack_parts(vector.blocks, worklist, 0, 0, len(job.order), whole)
            if job.once:
                break

        while waiting:
            waiting -= 1
            base, size = (
                worklist.spans[waiting, 0],
                worklist.spans[waiting, 1] - worklist.spans[waiting, 0],
            )
            low, high = worklist.limits[waiting, 0], worklist.limits[waiting, 1]
            members = vector.blocks.members[base : base + size]

            if size == 1:
                value, splits = min(max(vector.y[members[0]], low), high), False
            elif is_squared:
                value = below = above = _mean(vector, members, low, high, 0.0)
                splits = low < high
            else:
                low, high = _labels_within(vector, members, low, high)
                value = below = np.floor((low + high) / 2)
                above, splits = below + 1, low < high

            if splits:
                for i in range(size):
                    excess = vector.y[members[i]] - value
                    pull = excess if is_squared else under if excess > 0 else -over
                    worklist.gain[i] = vector.weight[members[i]] * pull
                cut(layout, scratch, vector.blocks, base, size, worklist.gain, worklist.upper)
                if is_squared and not _is_real_split(worklist.gain, worklist.upper, size):
                    value, splits = _mean(vector, members, low, high, value), False

            if splits:
                connect(scratch, size, worklist.upper, worklist.leader)
                halves = low, below, above, high
                waiting = _stack_parts(vector.blocks, worklist, waiting, base, size, halves)
            else:  # the floors and ceilings make the idle edges hold despite rounding
                for rank in members:
                    clipped = min(max(value, vector.floor[rank]), vector.ceiling[rank])
                    job.out[row, job.order[rank]] = clipped
            if job.once:
                break
    return waiting
