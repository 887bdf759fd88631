"""Where to clip residuals, given a noisy histogram of them.

Noise is in proportion to the window that residuals are clipped to, so it shrinks as the fit
improves. A narrow window is also how other losses are fitted: the clipped residual is the slope of
a Huber loss, and with ends in the ratio ``q : 1 - q`` it tends to the slope of a quantile loss.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ...losses import Distance, Huber, Kinked
from ..core import BinSums
from .posterior import Evidence, plausible_weights

#: A histogram has a bin for each of this many halvings of its reach, on each side of zero.
OCTAVES = 7
#: The tails end one octave past the last bin whose count is this many times its noise's scale.
#: A lower bar would now and then admit a far bin, and widen the window many times.
CLEAR = 4
#: The rows of a bin are taken to lie evenly at this many points.
POINTS_PER_BIN = 4
#: The widths of window that are tried, as shares of the largest residual.
WIDTHS = 2.0 ** np.arange(-12, 0.01, 1 / 8)
#: The window of a kinked loss, as a share of the typical residual. It biases a quantile by less.
KINK_WIDTH = 0.1
#: The spread at a kink is at most this many mean distances from the median. A thin bin of the
#: histogram could otherwise call for a wild step.
MOST_SPREAD = 4
#: Labels have 24 bits, so a narrower window would be mostly rounding.
NARROWEST = 2.0**-18


class Window(NamedTuple):
    low: float
    high: float
    #: How fast the mean clipped residual falls as the predictions rise.
    gain: float
    #: The standard deviation of a clipped residual, over the gain.
    spread: float

    @classmethod
    def of_events(cls, rate: float, tightness: float) -> "Window":
        """Return a window for labels of 0 or 1. The tightest just holds a constant's residuals.

        Clipping a rare event further would shrink the signal as much as the noise.
        """
        rate = min(max(rate, 0.01), 0.99)
        reach = 1 - tightness * min(rate, 1 - rate)
        return cls(-reach, reach, gain=1, spread=math.sqrt(rate * (1 - rate)))

    def evidence(self, sums: BinSums) -> Evidence:
        """Turn signed weights into the units of the labels, by one step of Newton's method."""
        unit = max(-self.low, self.high) / self.gain
        return Evidence(sums.signed_weight * unit, sums.variance * unit**2, self.spread**2)


def histogram_borders(reach: float) -> Array:
    positive = reach * 2.0 ** np.arange(-OCTAVES, 1)
    return np.r_[-positive[::-1], positive]


class ResidualLaw(NamedTuple):
    """An estimate of how the residuals are distributed."""

    #: Rising.
    points: Array
    #: They add up to one.
    shares: Array

    @classmethod
    def of_bins(cls, lows: Array, highs: Array, weight: Array) -> "ResidualLaw":
        within = (np.arange(POINTS_PER_BIN) + 0.5) / POINTS_PER_BIN
        points = lows[:, None] + (highs - lows)[:, None] * within
        shares = np.repeat(weight / weight.sum(), POINTS_PER_BIN) / POINTS_PER_BIN
        return cls(points.ravel()[shares > 0], shares[shares > 0])

    @classmethod
    def of_histogram(
        cls, borders: Array, counts: Array, scale: float, total: float
    ) -> "ResidualLaw":
        """Read counts that have Laplace noise of this scale, and should add up to ``total``."""
        octave = np.abs(np.arange(len(counts)) - len(counts) // 2)
        clear = octave[counts > CLEAR * scale]
        # Now and then noise lifts one far bin that high, so a lone one must pass twice the bar.
        sure = np.r_[clear[np.isin(clear - 1, clear)], octave[counts > 2 * CLEAR * scale]]
        seen = sure if len(sure) else clear if len(clear) else octave
        is_near = octave <= seen.max() + 1
        weight = np.zeros(len(counts))
        total = min(total, max(counts[is_near].sum(), 0) + 2 * scale)
        weight[is_near] = plausible_weights(counts[is_near], total, (scale / 10) ** 2)
        return cls.of_bins(borders[:-1], borders[1:], weight)

    def quantile(self, share: float) -> float:
        return float(np.interp(share, np.cumsum(self.shares) - self.shares / 2, self.points))

    @property
    def largest(self) -> float:
        return max(float(np.abs(self.points).max()), NARROWEST)

    @property
    def typical(self) -> float:
        """Half of the range between the quartiles."""
        return max((self.quantile(0.75) - self.quantile(0.25)) / 2, NARROWEST)

    def window_for_mean(self, kept: float) -> Window:
        """Return the window at which clipped residuals keep this share of their covariance."""
        sizes = np.abs(self.points)
        second_moment = max(self.shares @ sizes**2, NARROWEST**2)
        reaches = self.largest * WIDTHS
        gains = (np.minimum(sizes, reaches[:, None]) * sizes) @ self.shares / second_moment
        reach = max(float(np.interp(kept, gains, reaches)), NARROWEST)
        # Bins blur the residuals, so the true gain is higher. Erring high also damps each step.
        gain = kept ** (5 / 6)
        spread = max(self._clipped_deviation(-reach, reach) / gain, NARROWEST)
        return Window(-reach, reach, gain, spread)

    def window_for(self, loss: Distance, kept: float) -> Window:
        """Return a window whose clipped residuals are in proportion to the loss's slope."""
        narrow = max(KINK_WIDTH * self.typical, NARROWEST)
        if isinstance(loss, Kinked):
            over, under = loss.prices
            return self._window_at_kink(-over * narrow, under * narrow)
        for_mean = self.window_for_mean(kept)
        if isinstance(loss, Huber) and loss.delta < for_mean.high:
            reach = max(loss.delta, narrow)
            return self._window_at_kink(-reach, reach)
        return for_mean

    def best_shift(self, window: Window) -> float:
        """Return how far all predictions should move for the mean clipped residual to be zero."""
        shifts = np.union1d(self.points - window.low, self.points - window.high)
        means = np.clip(self.points - shifts[:, None], window.low, window.high) @ self.shares
        return float(np.interp(0, -means, shifts))

    def _window_at_kink(self, low: float, high: float) -> Window:
        """The gain is the density of residuals near the best shift, times the window's width."""
        centre = self.best_shift(Window(low, high, 1, 1))
        step = max(self.typical, high - low)
        before, after = (
            self.shares @ np.clip(self.points - centre - shift, low, high)
            for shift in (-step, step)
        )
        deviation = self._clipped_deviation(low, high, centre)
        mean_distance = float(self.shares @ np.abs(self.points - self.quantile(0.5))) + NARROWEST
        spread = deviation * 2 * step / max(float(before - after), NARROWEST**2)
        spread = min(max(spread, NARROWEST), MOST_SPREAD * mean_distance)
        return Window(low, high, max(deviation, NARROWEST**2) / spread, spread)

    def _clipped_deviation(self, low: float, high: float, centre: float = 0) -> float:
        return math.sqrt(self.shares @ np.clip(self.points - centre, low, high) ** 2)
