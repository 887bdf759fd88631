"""The search for new corners: multiply a parent by the gate that best explains the residuals.

This is the forward pass of MARS (Friedman, 1991). Parents are drawn at random from the parts of
corners in use, and one sparse matrix product makes the histograms of all of them.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .axes import Axes, ModelAxis, Places
from .corners import Corner, Corners, Gate, Ramp, Subset, direction
from .sample import Sample, spread_out

#: The most gates in one corner.
DEPTH = 5
#: Besides sharp steps, ramps are tried that are wider by each of these, in rank, on both sides.
SOFTENINGS = (0.04, 0.15, 0.5)
#: Thresholds tried for each softening.
SOFT_THRESHOLDS = 24
#: Each parent tries this share of the axes, so that weak ones get their turn.
TRIED = 0.5
#: This share of the parents are new gates, in case they matter only together with another.
FRESH = 0.25
#: Added to the weight inside a corner, in rows. It keeps the search off single outliers.
DAMPING = 5.0
#: A gate is charged this many times the noise for the logarithm of the choices that it had.
TOLL = 1.0


class Found(NamedTuple):
    corner: Corner
    parent: Corner
    #: The height that would fit best, and how much squared error that would explain.
    height: float
    score: float


class Sums(NamedTuple):
    """Histograms along one axis: a row for each knot, and a column for each parent."""

    #: Of the residuals, less their fit on the parent, times the parent and the weight.
    gain: Array
    #: Of the parent's square, times the weight.
    weight: Array


class Search:
    def __init__(
        self, axes: Axes, places: Places, sample: Sample, random: np.random.Generator
    ) -> None:
        self._axes, self._places, self._random = axes, places, random
        self._rows = sample.count.sum()
        self._ramps: dict[int, _RampChoices] = {}
        self._masses: dict[int, Array] = {}
        for k, axis in enumerate(axes.each):
            if axis.is_numeric and len(axis.knots) > 1:
                self._ramps[k] = _RampChoices(axis)
            elif axis.kind == "nominal":
                mass = axes.mass(k, places, sample.share)
                if np.count_nonzero(mass) > 1:
                    self._masses[k] = mass
        self._searched = sorted([*self._ramps, *self._masses])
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
                if len(gates) == DEPTH or self._random.random() < 0.5:
                    del gates[self._random.integers(len(gates))]
                parents.append(tuple(gates))
        axes = self._random.choice(self._searched, count - inherited).tolist()
        return parents + [(self._any_gate(axis),) for axis in axes]

    def _any_gate(self, axis: int) -> Gate:
        if axis in self._ramps:
            choices = self._ramps[axis]
            choice = self._random.choice(len(choices.tolls), p=choices.chances)
            return choices.gate(axis, choice, self._random.random() < 0.5)
        present = np.flatnonzero(self._masses[axis])
        return self._subset(axis, self._random.permutation(present)[: len(present) // 2])

    def _subset(self, axis: int, inside: Array) -> Subset:
        """Return a gate that is open to some categories. One with no rows gets its average."""
        mass = self._masses[axis]
        values = np.zeros(len(mass))
        values[inside] = 1
        values[mass == 0] = round(mass @ values, 3)
        return Subset(axis, tuple(values.tolist()))

    def children(
        self, parents: list[Corner], gradient: Array, metric: Array, noise: float
    ) -> list[Found]:
        """Return the best child of each parent that has one, with the best of them first."""
        gains, weights = self._histograms(parents, gradient, metric)
        damping = DAMPING * metric.sum() / self._rows
        signs = np.array([direction(parent, self._axes) for parent in parents])
        best = np.zeros(len(parents))
        found: dict[int, Found] = {}
        for axis in self._searched:
            span = self._axes.span(axis)
            sums = Sums(gains[span], weights[span])
            if axis in self._ramps:
                rises = self._axes.each[axis].kind == "rising"
                score, height, choice = self._ramps[axis].best(sums, damping, noise, rises)
            else:
                present = np.flatnonzero(self._masses[axis])
                sums = Sums(sums.gain[present], sums.weight[present])
                score, height, choice, order = _best_subsets(sums, damping, noise)
            score = score.astype(np.float32)  # a tie is not left to rounding
            is_tried = self._random.random(len(parents)) < TRIED
            for k in np.flatnonzero(is_tried & (score > best)).tolist():
                best[k] = score[k]
                # Of the gate and its complement, take the one whose height has the sign needed.
                wanted = signs[k] or self._random.choice([-1, 1])
                as_it_is = bool(wanted * height[k] > 0)
                if axis in self._ramps:
                    gate: Gate = self._ramps[axis].gate(axis, choice[k], as_it_is)
                else:
                    leading, others = np.split(present[order[:, k]], [choice[k] + 1])
                    gate = self._subset(axis, leading if as_it_is else others)
                corner = tuple(sorted((*parents[k], gate), key=lambda each: each.axis))
                found[k] = Found(corner, parents[k], abs(height[k]), float(best[k]))
        return sorted(found.values(), key=lambda each: -each.score)

    def _histograms(
        self, parents: list[Corner], gradient: Array, metric: Array
    ) -> tuple[Array, Array]:
        from scipy.sparse import csc_array

        values = np.ascontiguousarray(Corners(parents, self._axes).each(self._places).T)
        width = len(self._searched)
        starts = np.arange(len(values) + 1, dtype=np.int32) * width
        shape = self._axes.starts[self._searched[-1] + 1], len(values)

        def by_knot(weight: Array) -> Array:
            return csc_array((weight.repeat(width), self._nearest, starts), shape) @ values

        gains = by_knot(gradient)
        values *= values
        weights = by_knot(metric)
        first = self._axes.span(self._searched[0])
        own_heights = gains[first].sum(axis=0) / np.maximum(weights[first].sum(axis=0), 1e-300)
        return gains - own_heights * weights, weights


class _RampChoices:
    """The rising ramps that may be tried on one axis."""

    def __init__(self, axis: ModelAxis) -> None:
        ranks = axis.ranks
        ends = [np.column_stack([ranks[:-1], ranks[1:]])]
        for softening in SOFTENINGS if len(ranks) > 2 else ():
            sharp = ends[0][spread_out(ranks[:-1], min(SOFT_THRESHOLDS, int(3 / softening)))]
            ends.append(np.clip(sharp + np.array([-softening, softening]), ranks[0], ranks[-1]))
        self._ends = np.vstack(ends)
        starts, stops = self._ends.T[:, :, None]
        self._values = np.clip((ranks - starts) / (stops - starts), 0, 1)
        self._squares = self._values**2
        counts = np.array([len(each) for each in ends])
        self.tolls = TOLL * np.log(counts).repeat(counts)
        self.chances = (1 / counts / len(counts)).repeat(counts)

    def gate(self, axis: int, choice: int, rises: bool) -> Ramp:
        start, stop = self._ends[choice].tolist()
        return Ramp(axis, start, stop) if rises else Ramp(axis, stop, start)

    def best(
        self, sums: Sums, damping: float, noise: float, must_rise: bool
    ) -> tuple[Array, Array, Array]:
        """Return, for each parent, the best ramp's score, height and number."""
        gain = self._values @ sums.gain
        inside, total = self._values @ sums.weight, sums.weight.sum(axis=0) + 1e-300
        heights = gain / (self._squares @ sums.weight - inside**2 / total + damping)
        scores = gain * (np.maximum(heights, 0) if must_rise else heights)
        scores = scores * scores / (scores + noise * self.tolls[:, None] + 1e-300)
        return _best_rows(scores, heights)


def _best_subsets(sums: Sums, damping: float, noise: float) -> tuple[Array, Array, Array, Array]:
    """Sort the categories by their mean residual, and split that order (Fisher, 1958)."""
    gain, weight = sums
    means = (gain / (weight + damping)).astype(np.float32)
    order = np.argsort(means, axis=0, kind="stable")
    gain = np.take_along_axis(gain, order, axis=0).cumsum(axis=0)[:-1]
    inside = np.take_along_axis(weight, order, axis=0).cumsum(axis=0)[:-1]
    heights = gain / (inside - inside**2 / (weight.sum(axis=0) + 1e-300) + damping)
    scores = gain * heights
    scores = scores * scores / (scores + noise * TOLL * 2 * (len(order) - 2) + 1e-300)
    return *_best_rows(scores, heights), order


def _best_rows(scores: Array, heights: Array) -> tuple[Array, Array, Array]:
    rows, columns = scores.astype(np.float32).argmax(axis=0), np.arange(scores.shape[1])
    return scores[rows, columns], heights[rows, columns], rows
