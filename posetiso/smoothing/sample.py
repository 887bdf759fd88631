"""The rows that a model is fitted to, and what the loss makes of their residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.arrays import Array, run_numbers, run_sizes, run_starts
from ..losses import Distance, Kinked

#: Labels span [0, 1], so a residual below this is rounding error.
TINY = 1e-15
#: A kink in the loss is rounded off over this share of the typical residual.
KINK_WIDTH = 0.1
#: The loss's mean curvature is measured over this share of the typical residual, on either side.
BANDWIDTH = 0.5
#: Under a robust loss, a residual of more than this many typical ones is an outlier.
OUTLYING = 20.0
#: Ranks and shares this close are tied, and rounding must not decide between them.
TIED = 1e-12
#: These bring an interval within [0, 1] down to its last digit.
HALVINGS = 60
#: A weight this close to a whole number, in proportion, is one.
WHOLE = 1e-9
#: Larger weights are not counts of rows.
MOST_REPEATS = 2**31


@dataclass(frozen=True, eq=False)
class Sample:
    """Entries with labels in [0, 1] and positive weights.

    An entry is the rows that share a point and a label, or, once pooled, all the rows at a point.
    """

    #: For each entry, the position of its point among the table's distinct points.
    point: Array
    y: Array
    weight: Array
    #: How many independent rows each entry is worth.
    count: Array
    #: The variance of each label, as far as the rows that were pooled into it show.
    scatter: Array
    loss: Distance

    @classmethod
    def of_rows(cls, starts: Array, y: Array, weight: Array, loss: Distance) -> "Sample":
        """Take entries that are not pooled, and the first entry of each point.

        Equal rows and weights look alike here. A point with one label may be copies of one row, so
        it counts once. Several labels at a point are several rows, if the weights count them.
        """
        point, count = run_numbers(starts, len(y)), np.ones(len(y))
        if len(starts) < len(y):
            is_shared = (run_sizes(starts, len(y)) > 1)[point]
            count[is_shared] = _repeats(y, weight, len(starts))[is_shared]
        return cls(point, y, weight, count, np.zeros(len(y)), loss)

    @classmethod
    def joined(cls, parts: "list[Sample]") -> "Sample":
        """Put samples end to end, to score predictions on."""
        arrays = zip(*(part._arrays for part in parts), strict=True)
        point, y, weight, count, scatter = map(np.concatenate, arrays)
        return cls(point, y, weight, count, scatter, parts[0].loss)

    @property
    def _arrays(self) -> tuple[Array, ...]:
        return self.point, self.y, self.weight, self.count, self.scatter

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def share(self) -> Array:
        """The weights, scaled to add up to one."""
        return self.weight / self.weight.sum()

    def part(self, share: Array) -> "Sample":
        """Return a share of each entry's rows. The entries must not be pooled."""
        kept = np.flatnonzero(share)
        point, y, weight, count, scatter = (array[kept] for array in self._arrays)
        return Sample(point, y, weight * share[kept], count * share[kept], scatter, self.loss)

    def pooled(self) -> "Sample":
        """Merge the entries of each point, if the loss allows it. They must be sorted by point."""
        starts = run_starts(self.point)
        if not self.loss.pools or len(starts) == len(self):
            return self
        total = np.add.reduceat(self.weight, starts)
        means = np.add.reduceat(self.weight * self.y, starts) / total
        number = run_numbers(starts, len(self))
        # What each entry's variance is multiplied by in that of its point's mean.
        leverage = (self.weight / total[number]) ** 2 / self.count
        scatter = np.add.reduceat(leverage * (self.y - means[number]) ** 2, starts)
        count = 1 / np.add.reduceat(leverage, starts)
        return Sample(self.point[starts], means, total, count, scatter, self.loss)

    def thinned(self, most: int, random: np.random.Generator) -> "Sample":
        """Keep at most ``most`` entries, reweighted so that every sum stays unbiased.

        This is priority sampling (Duffield, Lund and Thorup, 2007). Under squared loss half of the
        priority goes by a label's distance from the mean, so rare events and large claims stay.
        """
        if len(self) <= most:
            return self
        size = self.share
        if self.loss.is_squared:
            distance = np.abs(self.y - self.mean(self.y))
            size = size * (1 + distance / max(self.mean(distance), TINY))
        priority = size / (1 - random.random(len(self)))
        threshold = np.partition(priority, -most - 1)[-most - 1]
        kept = np.flatnonzero(priority > threshold)
        chance = np.minimum(size[kept] / threshold, 1)
        point, y, weight, count, scatter = (array[kept] for array in self._arrays)
        count = 1 / (chance / count + 1 - chance)  # the draw adds a noise of its own
        return Sample(point, y, weight / chance, count, chance * scatter, self.loss)

    def mean(self, values: Array) -> float:
        return float(self.share @ values)

    def risk(self, predictions: Array) -> float:
        """Return the mean loss."""
        return self.mean(self.loss(predictions, self.y))

    def noise(self, residual: Array) -> float:
        """Estimate the variance of a weighted mean of residuals, whatever the weights stand for."""
        return float(self.share**2 @ (residual**2 / self.count + self.scatter))

    def best_constant(self, values: Array) -> float:
        """Return the number with the least loss against ``values``."""
        if self.loss.is_squared:
            return self.mean(values)
        if isinstance(self.loss, Kinked):
            over, under = self.loss.prices
            return quantile(values, self.weight, under / (over + under))
        low, high = float(values.min()), float(values.max())
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            too_high = self.weight @ self.loss.slope(middle - values) >= 0
            low, high = (low, middle) if too_high else (middle, high)
        return high

    def typical(self, residual: Array) -> float:
        """Return a positive size for the residuals, which outliers do not inflate."""
        size = np.abs(residual)
        felt = size > TINY
        return quantile(size[felt], self.weight[felt], 0.5) if felt.any() else TINY

    def tamed(self, residual: Array) -> Array:
        """Return the residuals, with outliers drawn in if the loss is robust."""
        if self.loss.is_squared:
            return residual
        reach = OUTLYING * self.typical(residual)
        return np.clip(residual, -reach, reach)

    def influence(self, residual: Array) -> "Influence":
        """Return the loss as it looks from a fit that leaves these residuals."""
        if self.loss.is_squared:
            return Influence(-np.inf, np.inf, 1.0)
        typical = self.typical(residual)
        # Every other loss has a slope that is linear near zero, and constant beyond two limits.
        down, up = -self.loss.slope(np.array([np.inf, -np.inf]))
        limits = np.array([down, up]) / (up - down)
        limits *= 2 * KINK_WIDTH * typical if isinstance(self.loss, Kinked) else up - down
        reach = BANDWIDTH * typical
        rise = np.clip(residual + reach, *limits) - np.clip(residual - reach, *limits)
        least_rise = min(np.abs(limits).min(), reach)  # in case no residual is near zero
        gain = 2 * reach / max(self.mean(rise), least_rise, TINY**2)
        return Influence(limits[0], limits[1], gain)


@dataclass(frozen=True)
class Influence:
    """Maps residuals to pseudo-residuals, whose least-squares fit is a Newton step for the loss.

    A pseudo-residual is the loss's downhill slope over its mean curvature (Huber, 1981).
    """

    low: float
    high: float
    gain: float

    def __call__(self, residual: Array) -> Array:
        return self.gain * np.clip(residual, self.low, self.high)


def _repeats(y: Array, weight: Array, points: int) -> Array:
    """Return how many rows each entry stands for, or ones if the weights do not say.

    Counts are whole multiples of the lightest, where some row is unique; sampling weights are not.
    In a table in which most labels occur at most points no row need be unique.
    """
    candidates = [weight / weight.min()]
    if 2 * len(y) > points * (len(np.unique(y)) + 1):
        candidates.insert(0, weight)
    for repeats in candidates:
        is_whole = np.abs(repeats - np.rint(repeats)) <= WHOLE * repeats
        if repeats.max() < MOST_REPEATS and is_whole.all():
            return np.rint(repeats)
    return np.ones(len(y))


def spread_out(ranks: Array, most: int) -> Array:
    """Return the positions of at most ``most`` ranks, about evenly spaced from first to last."""
    if len(ranks) <= most:
        return np.arange(len(ranks))
    inner = np.searchsorted(ranks, np.linspace(ranks[0], ranks[-1], most)[1:-1] - TIED)
    return np.unique(np.r_[0, inner, len(ranks) - 1])


def quantile(values: Array, weight: Array, share: float) -> float:
    order = np.argsort(values)
    below = np.cumsum(weight[order])
    return float(values[order[np.searchsorted(below, (share - TIED) * below[-1])]])
