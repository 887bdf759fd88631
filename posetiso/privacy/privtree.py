"""Intervals that follow the rows along one axis: PrivTree (Zhang, Xiao and Xie, 2016).

Released: which intervals were halved. An interval at depth ``d`` with ``c`` rows is halved if
``max(c - threshold - d * decay, -decay) + noise >= 1``, for discrete Laplace noise of scale ``s``
and a whole number ``decay >= s ln 2``.

Sensitivity: adding a row raises the counts on one path. Write ``b`` for the first argument of
``max`` after the addition. The log-chance of halving rises by nothing if ``b <= -decay``, by at
most ``1 / s`` always, and by at most ``exp((1 - b) / s) / s`` if ``b >= 1``. Down the path ``b``
falls by ``decay`` or more, so one interval at most has ``-decay < b < 1``, and the terms of those
above it at least halve each time: ``3 / s`` in all. Only the path's last interval, which was not
halved, becomes less likely, by at most ``1 / s``. A replacement removes one row and adds one, so it
moves the log-chance of any tree by at most ``4 / s``, and ``s = 4 / epsilon``.
"""

import math
from fractions import Fraction

import numpy as np

from .._arrays import Array, offsets
from .sampling import Source

#: Halving stops once there are this many intervals. That is post-processing of a deeper tree.
MAX_LEAVES = 2**20


def noise_scale(epsilon: Fraction) -> Fraction:
    return 4 / epsilon


def decay_for(scale: Fraction) -> int:
    return math.ceil(scale * Fraction(6932, 10000))  # above ln 2 by more than the scale's rounding


def privtree(
    positions: Array, rows: Array, length: int, threshold: int, epsilon: Fraction, source: Source
) -> Array:
    """Return where each interval of ``range(length)`` starts. ``positions`` must be sorted."""
    scale, before = noise_scale(epsilon), offsets(rows)
    decay, edges = decay_for(scale), [np.zeros(1, np.int64)]
    start, stop, depth = np.array([0]), np.array([length]), 0
    while (wide := stop - start > 1).any() and sum(map(len, edges)) + len(start) <= MAX_LEAVES:
        start, stop = start[wide], stop[wide]
        count = before[np.searchsorted(positions, stop)] - before[np.searchsorted(positions, start)]
        biased = np.maximum(count - threshold - depth * decay, -decay)
        halved = biased + source.laplace(scale, len(start)) >= 1
        start, stop = start[halved], stop[halved]
        edges.append(middle := start + (stop - start) // 2)
        start, stop = (
            np.column_stack([start, middle]).ravel(),
            np.column_stack([middle, stop]).ravel(),
        )
        depth += 1
    return np.sort(np.concatenate(edges))
