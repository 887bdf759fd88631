"""Links: the rising function that turns a guide's score into its prediction.

Under any of them the heights minimise the link's matching loss, which is convex (Auer, Herbster
and Warmuth, 1995). Its gradient is the residual, and its curvature is the link's slope.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Array
from .curves import Curve
from .sample import TINY, Sample

#: A logistic step asks no entry to move further than this in log-odds.
LONGEST_STEP = 4.0
#: The prior's scale in log-odds is at most this, however rare the large labels are.
LARGEST_LOG_ODDS = 3.0
#: A learnt link is fitted to this many groups of entries, times the cube root of their number.
GROUPS = 3
#: It sees the scores' range in this many steps, so that rounding does not part equal ones.
TICKS = 2**16
#: Under it, a step asks no entry to move further than this many standard deviations of the scores.
LONGEST_LEARNT_STEP = 2.0

#: The logistic function as a table, since ``exp`` is not promised to be monotone in floating point.
#: It runs from 1e-7 to 1 - 1e-7, and is nowhere off by more than 2e-4.
_LOG_ODDS = np.linspace(-16, 16, 257)
_CHANCES = 1 / (1 + np.exp(-_LOG_ODDS))


class Identity:
    """The link of a guide whose terms add up."""

    curve: Curve | None = None

    def start(self, centre: float, spread: float) -> tuple[float, float]:
        """Return the score of a constant fit, and the scores' spread for that of the labels."""
        return centre, spread

    def fitted(self, score: Array) -> Array:
        return score

    def slope(self, score: Array, pull: Array) -> Array | None:
        """Return the derivative at each entry, or ``None`` if it is one everywhere."""
        return None


@dataclass(frozen=True)
class Logistic(Identity):
    """Log-odds within a range. Far below its top the terms multiply, as prices' and counts' do."""

    floor: float
    span: float

    @classmethod
    def around(cls, sample: Sample) -> "Logistic":
        """Return the link over the range of the labels, less any outliers."""
        if sample.loss.is_squared:
            return cls(0.0, 1.0)
        centre = sample.best_constant(sample.y)
        tamed = sample.tamed(sample.y - centre)
        return cls(centre + tamed.min(), max(np.ptp(tamed), TINY))

    @cached_property
    def curve(self) -> Curve:  # type: ignore[override]
        return Curve(_LOG_ODDS, self.floor + self.span * _CHANCES)

    def start(self, centre: float, spread: float) -> tuple[float, float]:
        chance = np.clip((centre - self.floor) / self.span, _CHANCES[0], _CHANCES[-1])
        slope = self.span * chance * (1 - chance)
        return np.log(chance / (1 - chance)), min(spread / slope, LARGEST_LOG_ODDS)

    def fitted(self, score: Array) -> Array:
        return self.floor + self.span * _chance(score)

    def slope(self, score: Array, pull: Array) -> Array:
        chance = _chance(score)
        return np.maximum(self.span * chance * (1 - chance), np.abs(pull) / LONGEST_STEP)


def _chance(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-log_odds.clip(_LOG_ODDS[0], _LOG_ODDS[-1])))


@dataclass(frozen=True)
class Learnt(Identity):
    """Any rising link. Labels may level off, or jump where a sum of terms passes a threshold."""

    curve: Curve

    @classmethod
    def fit(cls, sample: Sample, score: Array, target: Array) -> "Learnt":
        """Join the centres of the blocks of the targets' isotonic regression on the scores."""
        from scipy.optimize import isotonic_regression

        tick = max(np.ptp(score) / TICKS, TINY)
        ticks = np.rint((score - score.min()) / tick)
        size = max(int(len(score) ** (2 / 3) / GROUPS), 1)
        group = np.searchsorted(np.unique(np.sort(ticks)[::size]), ticks, "right") - 1
        weight = np.maximum(sample.share, TINY)
        mass, moment, total = (np.bincount(group, weight * each) for each in (1, ticks, target))
        fit = isotonic_regression(total / mass, weights=mass)
        firsts = fit.blocks[:-1]
        centres = np.add.reduceat(moment, firsts) / np.add.reduceat(mass, firsts)
        return cls(_extended(Curve(score.min() + tick * centres, fit.x[firsts]), tick * TICKS))

    def fitted(self, score: Array) -> Array:
        return self.curve.at(score)

    def slope(self, score: Array, pull: Array) -> Array:
        knots, values = self.curve
        slopes = np.r_[0, np.diff(values) / np.diff(knots), 0]
        longest_step = max(LONGEST_LEARNT_STEP * score.std(), TINY)
        return np.maximum(slopes[np.searchsorted(knots, score)], np.abs(pull) / longest_step)


def _extended(curve: Curve, reach: float) -> Curve:
    """Carry the first and the last line of a curve further."""
    knots, values = curve
    if len(knots) == 1:
        return curve
    fall, rise = reach * (np.diff(values) / np.diff(knots))[[0, -1]]
    return Curve(
        np.r_[knots[0] - reach, knots, knots[-1] + reach],
        np.r_[values[0] - fall, values, values[-1] + rise],
    )
