"""The best rising step function with at most ``k`` values."""

import numpy as np

from ..._support.arrays import Array, run_starts
from ..._support.checks import Bounds, within_limit
from ..._support.kernels import kernel
from ...losses import Loss
from .. import value_grid
from ..partition import Entries


def merge_blocks(isotonic: Array, weight: Array, k: int, bounds: Bounds) -> Array:
    """Squared loss: an optimum only merges the blocks of the unconstrained fit."""
    starts = run_starts(isotonic)
    if len(starts) <= k:
        return np.clip(isotonic, *bounds)
    within_limit(k * len(starts), value_grid.MAX_TABLE, "the table of pieces", "use a smaller k")
    mass = np.r_[0, np.cumsum(np.add.reduceat(weight, starts))]
    moment = np.r_[0, np.cumsum(np.add.reduceat(weight * isotonic, starts))]
    starts = np.unique(starts[_best_cuts(mass, moment, k, *bounds)])
    means = np.add.reduceat(weight * isotonic, starts) / np.add.reduceat(weight, starts)
    means = np.clip(np.maximum.accumulate(means), *bounds)
    return np.repeat(means, np.diff(starts, append=len(weight)))


@kernel(small=500)
def _best_cuts(mass: Array, moment: Array, k: int, low: float, high: float) -> Array:
    """The best start of the last piece rises with its end, so each layer is divide and conquer."""
    size = len(mass) - 1
    best = np.full(size + 1, np.inf)
    best[0] = 0.0
    start = np.zeros((k, size + 1), np.int32)
    for layer in range(k):
        following = np.zeros(size + 1)
        stack = [(1, size, 0, size - 1)]
        while stack:
            first, last, earliest, latest = stack.pop()
            end = (first + last) // 2
            following[end], chosen = np.inf, earliest
            for begin in range(earliest, min(latest, end - 1) + 1):
                weight, total = mass[end] - mass[begin], moment[end] - moment[begin]
                value = min(max(total / weight if weight > 0 else 0.0, low), high)
                loss = best[begin] + value * (weight * value - 2 * total)
                if loss < following[end]:
                    following[end], chosen = loss, begin
            start[layer, end] = chosen
            if first < end:
                stack.append((first, end - 1, earliest, chosen))
            if end < last:
                stack.append((end + 1, last, chosen, latest))
        best = following
    cuts = np.empty(k, np.int64)
    for layer in range(k - 1, -1, -1):
        cuts[layer] = start[layer, size]
        size = cuts[layer]
    return cuts


def choose_values(loss: Loss, entries: Entries, size: int, k: int, values: Array) -> Array:
    """Any loss: the best choice of at most ``k`` of the given values."""
    value_grid.check_table(size * k, len(values))
    # best[j, i]: the least loss of the first i elements in j pieces, with the values so far.
    best = np.full((k + 1, size + 1), np.inf)
    best[:, 0] = 0
    start = np.empty((len(values), k, size + 1), np.int32)
    for position, cost in enumerate(value_grid.cost_table(loss, entries, size, values)):
        loss_with, begin = value_grid.append_piece(best[:-1], cost)
        start[position] = np.where(loss_with < best[1:], begin, -1)
        np.minimum(best[1:], loss_with, out=best[1:])
    out, stop = np.empty(size), size
    for position in reversed(range(len(values))):
        if stop and (first := start[position, k - 1, stop]) >= 0:
            out[first:stop] = values[position]
            stop, k = first, k - 1
    return out
