"""The search for new corners: multiply a parent by the gate that best explains the residuals.

This is the forward pass of MARS (Friedman, 1991). Parents are drawn at random from the parts of
corners in use, and one sparse matrix product makes the histograms of all of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .axes import Axes, ModelAxis, Places
from .corners import Corner, Corners, Ramp, Subset, direction
from .sample import Sample, spread_out

#: The most gates in one corner.
DEPTH = 6
#: Besides sharp steps, ramps are tried that are wider by each of these, in rank, on both sides.
SOFTENINGS = (0.04, 0.15, 0.5)
#: Thresholds tried for each softening.
SOFT_THRESHOLDS = 24
#: Each parent tries this share of the axes, so that weak ones get their turn.
TRIED = 0.6
#: This share of the parents are new gates, in case they matter only together with another.
FRESH = 0.15
#: This share of the other parents lose a gate, so that a corner can be varied as well as extended.
SHORTENED = 0.3
#: Further new gates for a round that has no lead to follow: for each axis, and in all.
SCOUTS_PER_AXIS, MOST_SCOUTS = 4, 64
#: Added to the weight inside a corner, in rows. It keeps the search off single outliers.
DAMPING = 10.0
#: A gate is charged this many times the noise for the logarithm of the choices that it had.
TOLL = 1.0
#: Where categories do not differ, their best split still explains 2/pi times the noise for each.
#: Most of that is taken off, or a column with hundreds would crowd out all others.
LUCK = 0.4
#: Added to a divisor that may be zero.
LEAST = 1e-300


class Found(NamedTuple):
    corner: Corner
    #: The size of the height that would fit best.
    height: float


class BestGate(NamedTuple):
    """The best gate on one axis. Each array has an item for each parent."""

    #: The squared error that the gate would explain, less its toll.
    score: Array
    height: Array
    choice: Array


class Search:
    def __init__(
        self, axes: Axes, places: Places, sample: Sample, random: np.random.Generator
    ) -> None:
        self._axes, self._places, self._random = axes, places, random
        self._rows = sample.count.sum()
        self._choices: dict[int, _RampChoices | _SubsetChoices] = {}
        for k, axis in enumerate(axes.each):
            if axis.is_numeric and len(axis.knots) > 1:
                self._choices[k] = _RampChoices(k, axis)
            elif axis.kind == "nominal":
                mass = axes.mass(k, places, sample.share)
                if np.count_nonzero(mass) > 1:
                    self._choices[k] = _SubsetChoices(k, mass)
        self._searched = list(self._choices)
        nearest = places.left[self._searched] + (places.fraction[self._searched] > 0.5)
        self._nearest = nearest.T.ravel().astype(np.int32)

    @property
    def is_possible(self) -> bool:
        """Whether any axis can be split."""
        return bool(self._searched)

    def parents(self, corners: list[Corner], importance: Array, count: int) -> list[Corner]:
        """Draw parents: the empty one, single gates, and used corners, whole or less a gate."""
        parents: list[Corner] = [()]
        inherited = int((1 - FRESH) * count) if importance.any() else 0
        if inherited:
            for k in self._random.choice(len(corners), inherited, p=importance / importance.sum()):
                gates = list(corners[k])
                if len(gates) == DEPTH or self._random.random() < SHORTENED:
                    del gates[self._random.integers(len(gates))]
                parents.append(tuple(gates))
        axes = self._random.choice(self._searched, count - inherited).tolist()
        return parents + [(self._choices[axis].any_gate(self._random),) for axis in axes]

    def scouts(self) -> list[Corner]:
        """Draw enough single gates that no pair of axes is likely to be overlooked."""
        axes = self._random.permutation(self._searched * SCOUTS_PER_AXIS)[:MOST_SCOUTS].tolist()
        return [(self._choices[axis].any_gate(self._random),) for axis in axes]

    def children(
        self, parents: list[Corner], gradient: Array, metric: Array, noise: float
    ) -> Iterator[Found]:
        """Yield the best child of each parent that has one, with the best of them first."""
        values = np.ascontiguousarray(Corners(parents, self._axes).each(self._places).T)
        squares = values * values
        gains, weights = self._histograms(values, squares, gradient, metric)
        # Residuals are larger in some parts of a table, and so is the luck of a gate there.
        scatter = gradient**2 * (metric.sum() / (gradient @ gradient + LEAST))
        local_noise = noise * (scatter @ squares) / (metric @ squares + LEAST)
        damping = DAMPING * metric.sum() / self._rows
        splits = []
        for axis in self._searched:
            span = self._axes.span(axis)
            splits.append(
                self._choices[axis].best(gains[span], weights[span], damping, local_noise)
            )
        scores = np.array([split.score for split in splits], np.float32)  # ties outlast rounding
        scores[self._random.random(scores.shape) >= TRIED] = 0
        best = scores.max(axis=0)
        for k in np.argsort(-best, kind="stable")[: np.count_nonzero(best > 0)].tolist():
            winner = scores[:, k].argmax()
            axis, split = self._searched[winner], splits[winner]
            # Of the gate and its complement, take the one whose height has the sign needed.
            wanted = direction(parents[k], self._axes) or self._random.choice([-1, 1])
            gate = self._choices[axis].gate(split.choice[k], wanted * split.height[k] > 0)
            corner = tuple(sorted((*parents[k], gate), key=lambda each: each.axis))
            yield Found(corner, abs(split.height[k]))

    def _histograms(
        self, values: Array, squares: Array, gradient: Array, metric: Array
    ) -> tuple[Array, Array]:
        """Return sums with a row for each knot, and a column for each parent.

        The first are of the parent times the residuals, less their fit on the parent. The second
        are of the parent's square. Both are weighted.
        """
        from scipy.sparse import csc_array

        width = len(self._searched)
        starts = np.arange(len(values) + 1, dtype=np.int32) * width
        shape = self._axes.starts[self._searched[-1] + 1], len(values)

        def by_knot(weight: Array, terms: Array) -> Array:
            return csc_array((weight.repeat(width), self._nearest, starts), shape) @ terms

        gains, weights = by_knot(gradient, values), by_knot(metric, squares)
        first = self._axes.span(self._searched[0])
        own_heights = gains[first].sum(axis=0) / np.maximum(weights[first].sum(axis=0), LEAST)
        return gains - own_heights * weights, weights


class _RampChoices:
    """The rising ramps that may be tried on a numeric axis. A choice is the number of one."""

    def __init__(self, number: int, axis: ModelAxis) -> None:
        self._axis, self._must_rise, ranks = number, axis.kind == "rising", axis.ranks
        ends = [np.column_stack([ranks[:-1], ranks[1:]])]
        for softening in SOFTENINGS if len(ranks) > 2 else ():
            sharp = ends[0][spread_out(ranks[:-1], min(SOFT_THRESHOLDS, int(3 / softening)))]
            ends.append(np.clip(sharp + np.array([-softening, softening]), ranks[0], ranks[-1]))
        self._ends = np.vstack(ends)
        starts, stops = self._ends[len(ranks) - 1 :].T[:, :, None]
        self._soft = np.clip((ranks - starts) / (stops - starts), 0, 1)
        counts = np.array([len(each) for each in ends])
        self._tolls = TOLL * np.log(counts).repeat(counts)[:, None]
        self._chances = (1 / counts / len(counts)).repeat(counts)

    def gate(self, choice: Array, as_it_is: bool) -> Ramp:
        start, stop = self._ends[choice].tolist()
        return Ramp(self._axis, start, stop) if as_it_is else Ramp(self._axis, stop, start)

    def any_gate(self, random: np.random.Generator) -> Ramp:
        choice = random.choice(np.arange(len(self._ends)), p=self._chances)
        return self.gate(choice, random.random() < 0.5)

    def best(self, gain: Array, weight: Array, damping: float, noise: Array) -> BestGate:
        """Take the histograms along this axis."""
        sharp_gain, sharp_weight = (sums[:0:-1].cumsum(axis=0)[::-1] for sums in (gain, weight))
        gain = np.vstack([sharp_gain, self._soft @ gain])
        inside = np.vstack([sharp_weight, self._soft @ weight])
        square = np.vstack([sharp_weight, self._soft**2 @ weight])
        heights = gain / (square - inside**2 / (weight.sum(axis=0) + LEAST) + damping)
        if self._must_rise:
            heights = np.maximum(heights, 0)
        return _best_split(gain * heights, heights, noise * self._tolls)


class _SubsetChoices:
    """The sets that may be tried on a nominal axis. A choice marks the categories with rows."""

    def __init__(self, number: int, mass: Array) -> None:
        self._axis, self._mass, self._has_rows = number, mass, mass > 0

    def gate(self, choice: Array, as_it_is: bool) -> Subset:
        """A category with no rows gets the gate's average."""
        percents = np.zeros(len(self._mass), np.uint8)
        percents[self._has_rows] = 100 * (choice == as_it_is)
        percents[~self._has_rows] = round(np.float32(self._mass @ percents))
        return Subset(self._axis, percents.tobytes())

    def any_gate(self, random: np.random.Generator) -> Subset:
        count = np.count_nonzero(self._has_rows)
        return self.gate(random.permutation(count) < count // 2, True)

    def best(self, gain: Array, weight: Array, damping: float, noise: Array) -> BestGate:
        """Sort the categories by their mean residual, and split that order (Fisher, 1958)."""
        gain, weight = gain[self._has_rows], weight[self._has_rows]
        means = (gain / (weight + damping)).astype(np.float32)
        order = np.argsort(means, axis=0, kind="stable")
        gain = np.take_along_axis(gain, order, axis=0).cumsum(axis=0)[:-1]
        inside = np.take_along_axis(weight, order, axis=0).cumsum(axis=0)[:-1]
        heights = gain / (inside - inside**2 / (weight.sum(axis=0) + LEAST) + damping)
        choices = np.maximum(np.count_nonzero(weight, axis=0) - 2, 0)
        explained = np.maximum(gain * heights - LUCK * choices * noise, 0)
        split = _best_split(explained, heights, 2 * TOLL * choices * noise)
        return split._replace(choice=(order.argsort(axis=0) <= split.choice).T)


def _best_split(explained: Array, heights: Array, tolls: Array) -> BestGate:
    """Choose among gates. Each has a row, with a column for each parent."""
    scores = explained * explained / (explained + tolls + LEAST)
    rows, columns = scores.astype(np.float32).argmax(axis=0), np.arange(scores.shape[1])
    return BestGate(scores[rows, columns], heights[rows, columns], rows)
