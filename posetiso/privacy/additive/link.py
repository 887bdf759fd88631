"""The rising curve that turns a row's score into its prediction."""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from .posterior import Evidence, correlated_change, smooth

#: A release has this many bins for each square root of its information, within these limits.
BINS, MIN_BINS, MAX_BINS = 0.6, 5, 48
#: The scale of the logistic law that bins are cut by, in standard deviations of the score.
WIDTH = 1.3
#: Beyond the outermost bins, the link has this many knots on each side.
TAIL_KNOTS = 6
#: Past this many standard deviations, the link is no longer expected to bend.
BENDING_REACH = 3
#: The usual size of a change to the link, as a share of the score's spread.
USUAL_CHANGE = 0.25


class ScoreBins(NamedTuple):
    """Bins of the score. The outer ones hold few rows, since that is where a link bends most."""

    mean: float
    deviation: float
    count: int  # type: ignore[assignment]

    @classmethod
    def afforded(cls, mean: float, deviation: float, information: float) -> "ScoreBins":
        count = int(min(max(BINS * math.sqrt(information), MIN_BINS), MAX_BINS))
        return cls(mean, deviation, count)

    @property
    def cuts(self) -> Array:
        return self._quantiles(np.arange(1, self.count) / self.count)

    @property
    def middles(self) -> Array:
        return self._quantiles((np.arange(self.count) + 0.5) / self.count)

    def _quantiles(self, shares: Array) -> Array:
        return self.mean + WIDTH * self.deviation * np.log(shares / (1 - shares))


class Link(NamedTuple):
    """Straight lines between rising knots, with rising values in [0, 1]."""

    knots: Array
    values: Array

    @classmethod
    def flat(cls, value: float) -> "Link":
        return cls(np.zeros(1), np.clip([value], 0, 1))

    @classmethod
    def straight(cls, at_zero: float) -> "Link":
        """Add a constant to the score, as far as the bounds allow."""
        return cls(np.array([-at_zero, 1 - at_zero]), np.array([0.0, 1.0]))

    def at(self, scores: Array) -> Array:
        return np.interp(scores, self.knots, self.values)

    def shifted(self, change: float) -> "Link":
        """Add a constant to the values, with new knots where they then meet the bounds."""
        knots = np.union1d(self.knots, np.interp([-change, 1 - change], self.values, self.knots))
        return Link(knots, np.maximum.accumulate(np.clip(self.at(knots) + change, 0, 1)))

    def refitted(self, bins: ScoreBins, weight: Array, evidence: Evidence, reach: float) -> "Link":
        """Return the link that the evidence calls for, out to scores this far from their mean."""
        from scipy.optimize import isotonic_regression

        middles = bins.middles
        outward = np.geomspace(bins.deviation / 2, max(reach, bins.deviation), TAIL_KNOTS)
        knots = np.r_[middles[0] - outward[::-1], middles, middles[-1] + outward]
        weights = np.pad(np.diag(weight), [(0, 0), (TAIL_KNOTS, TAIL_KNOTS)])

        spread = math.sqrt(evidence.row_variance)
        priors = _covariances((knots - bins.mean) / bins.deviation, bins.deviation / spread)
        change = correlated_change(evidence, weights, priors, USUAL_CHANGE * spread)
        # The tails hold few rows, so they must give way to the bins.
        firmness = np.pad(weight, TAIL_KNOTS, constant_values=weight.min() / TAIL_KNOTS)
        values = isotonic_regression(self.at(knots) + change, weights=firmness).x
        return Link(knots, np.maximum.accumulate(np.clip(values, 0, 1)))

    def slope(self, scores: Array, weight: Array) -> float:
        """Return the slope of the least-squares line through the link at some weighted scores."""
        return float(np.polyfit(scores - scores.mean(), self.at(scores), 1, w=np.sqrt(weight))[0])


def _covariances(standard: Array, signal_to_noise: float) -> list[Array]:
    """Return priors for a change at standardised scores: a shift, and a tilt or a bend.

    A score that says little cannot need much of either.
    """
    inner = np.clip(standard, -BENDING_REACH, BENDING_REACH)
    tilt = np.outer(standard, standard)
    bend = 2 * smooth(np.abs(inner[:, None] - inner))
    curve = np.outer(inner**2 - 1, inner**2 - 1)
    scale = min(2 * signal_to_noise, 2) ** 2
    return [1 + scale * (tilt + 0.15 * bend), 1 + scale * (0.3 * tilt + 0.5 * bend + 0.1 * curve)]
