"""Main effects: a curve along each axis, as a sum of features whose heights have a normal prior.

On a numeric axis each feature is a ramp that rises from 0 to 1 between two knots, so heights that
are not negative make a rising curve. On a nominal axis each feature marks one category.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, binary_exponent, interpolate, offsets
from .axes import ModelAxis, Places
from .layout import Layout
from .sample import spread_out

#: Ramps for all axes together. The cost of a fit grows with the square of this.
RAMPS = 160
#: Ramps on one axis. Corners supply finer bends. A free axis may have many, as seasons do.
MOST_RAMPS = {"rising": 24, "free": 80}
#: Prior variances, over all axes together and in units of the labels' variance: of a straight
#: line and of a line in the ranks; of smooth bends; of kinks; and of the effects of categories.
LINES, BENDS, KINKS, EFFECTS = 0.2, 0.15, 0.01, 0.1
#: Slopes this far apart in rank have a prior correlation of 1/e.
BEND_LENGTH = 0.3
#: The least gap that the prior sees, as a share of an axis's range or of its weight.
LEAST_GAP = 1e-6


class Curve(NamedTuple):
    """Straight lines through rising values, flat outside the knots."""

    knots: Array
    values: Array

    def at(self, x: Array) -> Array:
        return interpolate(x, self.knots, self.values)


class Basis:
    """The features of all axes, at the entries of one sample."""

    def __init__(self, layout: Layout, places: Places, share: Array) -> None:
        axes = layout.axes
        curved = sum(axis.is_numeric and len(axis.knots) > 2 for axis in axes.each)
        ramps = max(RAMPS // max(curved, 1), 2)
        #: For each axis, the value of each of its features at each of its knots.
        self._tables: list[Array] = []
        #: For each axis, covariances that add up to the prior one of its features' heights.
        self.components: list[list[Array]] = []
        for k, axis in enumerate(axes.each):
            table, components = _features(axis, axes.mass(k, places, share), ramps, layout.marks)
            self._tables.append(table)
            self.components.append([each / len(axes.each) for each in components])
        sizes = np.array([len(table) for table in self._tables])
        self._axes, self._places = axes, places
        self.spans = [slice(*pair) for pair in pairwise(offsets(sizes).tolist())]
        #: Whether each feature's height may not be negative.
        self.rises = np.repeat([axis.kind == "rising" for axis in axes.each], sizes)

    def __len__(self) -> int:
        return len(self.rises)

    def features(self) -> Array:
        """Return a row for each feature, and a column for each entry."""
        features = np.empty((len(self), self._places.size))
        for k, (table, span) in enumerate(zip(self._tables, self.spans, strict=True)):
            left, fraction = self._axes.knot(k, self._places), self._places.fraction[k]
            table.take(left, axis=1, out=features[span], mode="clip")
            if fraction.any():
                slopes = np.diff(table, append=table[:, -1:])
                features[span] += slopes.take(left, axis=1) * fraction
        return features

    def curves(self, heights: Array) -> Array:
        """Return the value at each knot of each axis."""
        pairs = zip(self._tables, self.spans, strict=True)
        return np.concatenate([(heights[span, None] * table).sum(axis=0) for table, span in pairs])


def _features(axis: ModelAxis, mass: Array, ramps: int, marks: int) -> tuple[Array, list[Array]]:
    """Return an axis's features at its knots, and the parts of their heights' covariance."""
    if axis.kind == "listed" or len(axis.knots) == 1:
        return np.empty((0, len(mass))), []
    if axis.is_numeric:
        return _ramps(axis, mass, min(ramps, MOST_RAMPS[axis.kind]))
    has_rows, feature = mass > 0, np.minimum(np.arange(len(mass)), marks)
    table = (feature == np.unique(feature[has_rows])[:, None]).astype(float)
    table[:, ~has_rows] = table @ mass[:, None]  # such a category is the average of the others
    return table, [EFFECTS * np.eye(len(table))]


def _ramps(axis: ModelAxis, mass: Array, most: int) -> tuple[Array, list[Array]]:
    """Return an axis's ramps, and the covariances of their heights under lines, bends and kinks."""
    ends = spread_out(axis.ranks, most + 1)
    knots, ranks, steps = axis.knots[ends], axis.ranks[ends], np.arange(len(ends), dtype=float)
    table = np.clip(interpolate(axis.knots, knots, steps) - steps[:-1, None], 0, 1)

    def standardised(gaps: Array) -> Array:
        """Return heights in proportion to the gaps, whose curve has unit variance."""
        heights = np.maximum(gaps / gaps.sum(), LEAST_GAP)
        values = heights @ table
        variance = mass @ (values - mass @ values) ** 2
        return heights / np.sqrt(variance) if variance > LEAST_GAP**2 else heights

    by_value = standardised(np.diff(np.ldexp(knots, -binary_exponent(np.abs(knots).max()))))
    by_rank = standardised(np.diff(ranks))
    lines = np.outer(by_value, by_value) + np.outer(by_rank, by_rank)

    middles = (ranks[:-1] + ranks[1:]) / 2
    size = np.sqrt(by_value * by_rank)
    bends = np.outer(size, size) * np.exp(-np.abs(middles[:, None] - middles) / BEND_LENGTH)
    kinks = np.diag(size**2) * len(size)
    return table, [LINES * lines, BENDS * bends, KINKS * kinks]
