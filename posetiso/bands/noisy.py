"""Lower confidence limits for a mean, from sums that carry Laplace noise.

If the mean of a set is ``p``, then ``total - p * count`` is centred at zero, whatever the hidden
count. Chernoff's bound on it has a term for sampling and a term for the noise. docs/bands.md gives
the proof. The *tilt* is the bound's free exponent. Every tilt is valid, so all the guesswork here
affects only the width. A *level* is minus the logarithm of a chance of error.
"""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from .tails import TINY

#: Rounds that improve the tilt, and rounds that then raise the limit. More gain under 1% of width.
TILTING_STEPS, RAISING_STEPS = 3, 5
#: The noise has no moments once the tilt reaches 1 over its widest scale. Tilts stop this short.
STEEPEST = 0.97
#: Past this, ``exp(tilt)`` could overflow, and no limit gains.
MAX_TILT = 50.0
#: One round shrinks a guess to no less than this share of it, so that it stays positive.
LEAST_SHRINK = 1 / 16


def laplace_margin(terms: Array, scale: float, level: Array) -> Array:
    """Return what a sum of Laplace noises exceeds with probability ``exp(-level)`` at most."""
    tilt = np.sqrt(level / (level + terms))  # near the best, in units of 1 / scale
    return scale * (level - terms * np.log1p(-(tilt**2))) / tilt


def for_any_noise(level: Array) -> Array:
    """Raise a level so that its error holds even if the labels chose the law of the noise.

    That takes an ``L`` with ``(1 + L) exp(-L) <= exp(-level)``. Both of these are one.
    """
    rough = level + np.log(2 + 2 * level)
    return level + np.log1p(rough)


@dataclass(frozen=True)
class NoisySums:
    """The noisy sums of some sets. Each of their cells adds one noise at each knot."""

    total: Array
    count: Array
    #: No less than the true count, and than the noisy one.
    most: Array
    cells: Array
    scale: float
    knots: Array

    def limit(self, level: Array) -> Array:
        """Return a value below which Chernoff's bound rejects every mean."""
        mean = np.minimum(self.total / self.count, 1)
        good_tilt = self._good_tilt(mean, level)
        limit = np.zeros(len(level))
        for _ in range(RAISING_STEPS):
            tilt = np.minimum(good_tilt, STEEPEST / (self.scale * np.maximum(1 - limit, mean)))
            noise_at_start = self._noise(limit, tilt)
            end = np.clip(self._reach(limit, tilt, level + noise_at_start), limit, mean)
            # The noise's term is convex in the mean, so between the two it is largest at an end.
            noise = np.maximum(noise_at_start, self._noise(end, tilt))
            limit = np.clip(self._reach(limit, tilt, level + noise), limit, end)
        return limit

    def _noise(self, p: Array, tilt: Array) -> Array:
        """Return the logarithm of the noise's moment generating function, if the mean is ``p``."""
        slope = tilt * self.scale
        return -self.cells * sum(np.log1p(-((slope * (knot - p)) ** 2)) for knot in self.knots)

    def _reach(self, start: Array, tilt: Array, cost: Array) -> Array:
        """Return how far from ``start`` the tilted sum exceeds its sampling term by ``cost``."""
        gain = tilt * (self.total + start * (self.most - self.count)) - cost
        return np.expm1(np.minimum(gain / self.most, tilt)) / np.expm1(tilt)

    def _good_tilt(self, mean: Array, level: Array) -> Array:
        """Guess the limit by a normal approximation, then refine the guess and its tilt in turn."""
        variance = self.most * mean * (1 - mean) + self._noise_variance(mean)
        margin = (np.sqrt(2 * level * variance) + level * mean) / self.count
        guess = np.maximum(mean - margin, mean * LEAST_SHRINK)
        for _ in range(TILTING_STEPS):
            tilt = self._tilt_against(guess)
            reach = self._reach(guess, tilt, level + self._noise(guess, tilt))
            guess = np.clip(reach, guess * LEAST_SHRINK, (guess + mean) / 2)
        return self._tilt_against(guess)

    def _noise_variance(self, p: Array) -> Array:
        squared_distances = len(self.knots) * (self.knots.var() + (self.knots.mean() - p) ** 2)
        return 2 * self.cells * self.scale**2 * squared_distances

    def _tilt_against(self, p: Array) -> Array:
        """Return about the best tilt, from those that would suit sampling or noise alone."""
        p = np.clip(p, TINY, 1 - 2 * TINY)
        excess = np.maximum(self.total - p * self.count, TINY * self.most)
        shifted = np.minimum(p + excess / self.most, 1 - TINY)
        for_sampling = np.maximum(np.log(shifted / p) + np.log((1 - p) / (1 - shifted)), TINY)

        # Where both are nearly normal, variances add, and so do the inverses of tilts.
        noise_part = self._noise_variance(p) / excess
        if_normal = 1 / for_sampling + noise_part
        widest_scale = self.scale * np.maximum(p, 1 - p)
        if_heavy_tailed = noise_part / 2 + np.hypot(noise_part / 2, widest_scale)
        tilt = 1 / np.maximum(if_normal, if_heavy_tailed)
        return np.minimum(tilt, np.minimum(STEEPEST / widest_scale, MAX_TILT))
