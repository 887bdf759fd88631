"""Squared or kinked loss on a two-dimensional grid with one label per cell, compiled.

A block is a run of columns in each of some adjacent rows. Its best upper set is a staircase, found
by dynamic programming over the rows. Blocks are split at their means, or for a kinked loss halfway
through their labels. They go depth first so that they stay in the cache, and fall apart wherever
two rows share no column.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, offsets
from ..._support.kernels import helper, inlined, kernel, wide
from ..._support.threads import over_blocks
from .recursion import ROUNDING, SQUARED

#: From this many cells on, the blocks that the first split leaves are shared among the cores.
SHARED_SIZE = 200_000
# Rows of the table of the block in hand: its left end, its staircase and its right end.
LEFT, STAIR, RIGHT = range(3)
# Columns of the table of limits. A block without data takes the level of its parent's cut.
LOW, HIGH, LEVEL = range(3)


class Stack(NamedTuple):
    """Waiting blocks."""

    runs: Array  # the left and the right end, for each row of each block
    blocks: Array  # the first row, and the number of rows
    limits: Array


def fit_plane(y: Array, weight: Array, prices: tuple[float, float] = SQUARED) -> Array:
    """Fit a table. With the ``prices`` of a kinked loss, ``y`` must hold whole numbers."""
    rows, columns = y.shape
    if rows > 2 * columns:  # long rows make for long inner loops
        return fit_plane(y.T, weight.T, prices).T
    out = np.empty(y.shape)
    split = partial(
        split_blocks, np.ascontiguousarray(y), np.ascontiguousarray(weight), prices, out
    )
    runs, blocks = np.zeros((rows, 2), np.int32), np.array([[0, rows]], np.int32)
    runs[:, 1] = columns
    limits = np.array([[-np.inf, np.inf, 0.0]])
    runs, blocks, limits = split(runs, blocks, limits, y.size >= SHARED_SIZE)
    if len(blocks):
        first_run, cells = offsets(blocks[:, 1]), offsets(runs[:, 1] - runs[:, 0])

        def finish(a: int, b: int) -> None:
            split(runs[first_run[a] : first_run[b]], blocks[a:b], limits[a:b], False)

        over_blocks(finish, cells[first_run])
    return out


# Unsigned indices skip numba's test for negative ones, in the loops over cells.


@inlined
def _mean(y: Array, weight: Array, edge: Array, first: int, stop: int, otherwise: float) -> float:
    mass = moment = 0.0
    for r in range(first, stop):
        for c in range(np.uint64(edge[LEFT, r]), np.uint64(edge[RIGHT, r])):
            mass += weight[r, c]
            moment += weight[r, c] * y[r, c]
    return moment / mass if mass > 0 else otherwise


@inlined
def _labels_within(
    y: Array, edge: Array, first: int, stop: int, low: float, high: float
) -> tuple[float, float]:
    """Narrow a block's limits to its own labels between them: a kinked loss needs no others."""
    least, most = high, low
    for r in range(first, stop):
        for c in range(np.uint64(edge[LEFT, r]), np.uint64(edge[RIGHT, r])):
            least = min(least, y[r, c] if y[r, c] >= low else high)
            most = max(most, y[r, c] if y[r, c] <= high else low)
    return min(least, most), most


@inlined
def _best_gain(
    y: Array,
    weight: Array,
    prices: tuple[float, float],
    level: float,
    edge: Array,
    first: int,
    stop: int,
    best: Array,
    take: Array,
) -> tuple[float, float]:
    """Return what the best staircase gains, and the sum of the cells' absolute gains.

    ``best[t]`` is the most that the rows so far can gain, if the last one steps up from ``t`` on.
    ``take`` marks the cells at which stepping up beats doing so any later.
    """
    over, under = prices
    gained = spread = 0.0
    known = edge[RIGHT, first] + 1
    for r in range(first, stop):
        left, right = edge[LEFT, r], edge[RIGHT, r]
        for c in range(left, known):
            best[c] = gained
        gained, suffix, known = best[right], 0.0, left
        for step in range(right - left):
            at = np.uint64(right - 1 - step)
            pull = y[r, at] - level
            if over > 0:
                pull = under if pull > 0 else -over
            gain = weight[r, at] * pull
            suffix += gain
            spread += abs(gain)
            candidate = suffix + best[at]
            take[r, at] = candidate > gained
            gained = max(gained, candidate)
            best[at] = gained
    return gained, spread


@inlined
def _trace(take: Array, edge: Array, first: int, stop: int) -> int:
    """Write the best staircase into ``edge``, and return how many cells it raises."""
    stair = raised = 0
    for r in range(stop - 1, first - 1, -1):
        stair = max(stair, edge[LEFT, r])
        while stair < edge[RIGHT, r] and not take[r, stair]:
            stair += 1
        edge[STAIR, r] = stair
        raised += edge[RIGHT, r] - stair
    return raised


@inlined
def _stack_parts(
    stack: Stack,
    waiting: int,
    used: int,
    edge: Array,
    side: int,
    first: int,
    stop: int,
    limits: tuple[float, float, float],
) -> tuple[int, int]:
    """Stack the connected parts that start at ``edge[side]``. Count the blocks and runs in use."""
    previous_left = -1
    for r in range(first, stop):
        left, right = edge[side, r], edge[side + 1, r]
        if left == right:
            previous_left = -1
            continue
        if previous_left < 0 or right <= previous_left:
            stack.blocks[waiting, 0], stack.blocks[waiting, 1] = r, 0
            new = stack.limits[waiting]
            new[LOW], new[HIGH], new[LEVEL] = limits
            waiting += 1
        stack.runs[used, 0], stack.runs[used, 1] = left, right
        stack.blocks[waiting - 1, 1] += 1
        used, previous_left = used + 1, left
    return waiting, used


@helper
def _copy_rows(source: Array, target: Array) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel(small=4_000, compile_seconds=2)
def split_blocks(
    y: Array,
    weight: Array,
    prices: tuple[float, float],
    out: Array,
    given_runs: Array,
    given_blocks: Array,
    given_limits: Array,
    once: bool,
) -> tuple[Array, Array, Array]:
    """Split the given blocks to the end, or just ``once``. Return those that are still waiting."""
    rows, columns = y.shape
    # Waiting blocks are disjoint, so the stack never outgrows the grid.
    runs, blocks = np.empty((y.size, 2), np.int32), np.empty((y.size, 2), np.int32)
    limits = np.empty((y.size, 3))
    _copy_rows(given_runs, runs)
    _copy_rows(given_blocks, blocks)
    _copy_rows(given_limits, limits)
    stack, waiting, used = Stack(runs, blocks, limits), len(given_blocks), len(given_runs)
    edge = np.empty((3, rows), np.int64)
    best, take = np.empty(columns + 1), np.empty((rows, columns), np.bool_)
    is_squared = prices[0] == 0

    while waiting:
        waiting -= 1
        first = wide(blocks[waiting, 0])
        stop = first + blocks[waiting, 1]
        low, high = limits[waiting, LOW], limits[waiting, HIGH]
        used -= stop - first
        cells = 0
        for r in range(first, stop):
            edge[LEFT, r], edge[RIGHT, r] = runs[used + r - first, 0], runs[used + r - first, 1]
            cells += edge[RIGHT, r] - edge[LEFT, r]

        if is_squared:
            mean = _mean(y, weight, edge, first, stop, limits[waiting, LEVEL])
            level = above = min(max(mean, low), high)
            splits = cells > 1
        else:
            low, high = _labels_within(y, edge, first, stop, low, high)
            level = np.floor((low + high) / 2)
            above, splits = level + 1, low < high
        if splits:
            gained, spread = _best_gain(y, weight, prices, level, edge, first, stop, best, take)
            if is_squared:
                splits = gained > ROUNDING * spread and 0 < _trace(take, edge, first, stop) < cells
            else:
                _trace(take, edge, first, stop)

        if not splits:
            for r in range(first, stop):
                for c in range(edge[LEFT, r], edge[RIGHT, r]):
                    out[r, c] = level
            continue
        lower, upper = (low, level, level), (above, high, level)
        waiting, used = _stack_parts(stack, waiting, used, edge, LEFT, first, stop, lower)
        waiting, used = _stack_parts(stack, waiting, used, edge, STAIR, first, stop, upper)
        if once:
            break
    return runs[:used], blocks[:waiting], limits[:waiting]
