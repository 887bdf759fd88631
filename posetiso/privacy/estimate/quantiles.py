"""The best value under a loss, such as a quantile, from noisy histograms of labels."""

import numpy as np

from ..._support.arrays import Array, interpolate
from ...losses import Distance
from ..core import LabelSums
from .consistency import without_negatives

#: Each bin is searched at this many values, between which a loss's slope is taken to be straight.
STEPS_PER_BIN = 4


def _borders(knots: Array) -> Array:
    """Return the edges of a histogram in which each knot stands for the labels nearest to it."""
    return np.r_[knots[0], (knots[:-1] + knots[1:]) / 2, knots[-1]]


def best_values(release: LabelSums, loss: Distance) -> tuple[Array, Array]:
    """Return the best value for each group of a release, and the deviation that noise gives it."""
    groups, knots = release.sums.shape
    starts = np.arange(groups + 1) * knots
    mass = without_negatives(release.sums.ravel(), starts).reshape(groups, knots)
    borders = _borders(release.knots)
    values = np.interp(
        np.arange(STEPS_PER_BIN * knots + 1) / STEPS_PER_BIN, range(knots + 1), borders
    )
    # The mean slope at each value, over labels spread evenly in each bin.
    slope = -np.diff(loss(values[:, None], borders)) / np.diff(borders)
    noise = release.scale * np.sqrt(2 * (slope**2).sum(axis=1))

    def root(curve: Array) -> float:
        return float(np.interp(0, np.maximum.accumulate(curve), values))

    curves = mass @ slope.T
    best = np.array([root(curve) for curve in curves])
    reach = np.array([root(curve - noise) - root(curve + noise) for curve in curves])
    return best, np.maximum(reach / 2, np.finfo(float).eps)


def rising_curve(index: Array, at: Array, value: Array, deviation: Array) -> Array:
    """Fit a monotone curve to noisy values at some points, and evaluate it at ``index``."""
    from scipy.optimize import isotonic_regression

    if len(at) == 1:
        return np.full(index.shape, value[0])
    fitted = isotonic_regression(value, weights=deviation**-2).x
    # Half of the outermost groups lies beyond their means, where the curve goes straight on.
    knots = np.r_[2 * at[0] - at[1], at, 2 * at[-1] - at[-2]]
    extended = np.r_[2 * fitted[0] - fitted[1], fitted, 2 * fitted[-1] - fitted[-2]]
    return interpolate(index.ravel(), knots, extended).reshape(index.shape)


def shifts(residuals: LabelSums, reach: float, shares: Array, wanted: float) -> Array:
    """Return how far cells should move so that their share of high residuals becomes ``wanted``.

    A residual counts from 0 at ``-reach`` to 1 at ``reach``. Every cell's residuals are taken to be
    those of the whole table, which ``residuals`` holds, shifted.
    """
    mass = without_negatives(residuals.sums.ravel(), np.array([0, residuals.sums.size]))
    if not mass.any():
        return np.zeros(shares.shape)
    borders = _borders(residuals.knots)
    steps = np.unique(np.r_[-borders - reach, -borders + reach, -borders])
    # The integral of the clamped residual, whose rise over a bin gives its mean there.
    moved = steps[:, None] + borders
    inner = np.clip(moved, -reach, reach) + reach
    integral = inner**2 / (4 * reach) + np.maximum(moved - reach, 0)
    share = np.maximum.accumulate((np.diff(integral) / np.diff(borders)) @ (mass / mass.sum()))
    # The tails of the histogram are mostly noise, so no step reaches into them.
    tail = min(wanted, 1 - wanted) / 2
    return np.interp(np.clip(shares, tail, 1 - tail), share, steps) - np.interp(
        wanted, share, steps
    )
