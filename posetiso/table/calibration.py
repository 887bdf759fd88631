"""A calibrator's model: a private fit on public points, to which scores are rounded."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._support.arrays import Array, evenly, interpolate
from .._support.checks import Bounds
from .._support.saved import Item, require
from ..columns import Column
from ..fit import fit_from_json, fit_to_json
from ..order.domains.axis import Axis
from ..order.domains.grid import GridDomain
from .private import GridModel, check_axes, value_at
from .public import MANY_COLUMNS, ONE_COLUMN, PublicGrid
from .schema import Schema

#: How many times 1/2 is halved: toward 0 until floats lose digits, and toward 1 until they end.
_OCTAVES_TO_ZERO, _OCTAVES_TO_ONE = 1021, 52
#: The share of the points that crowd toward the ends. More would slow the search for scores that
#: are spread evenly, and fewer that for the scores of an overconfident classifier.
_CROWDED = 1 / 4
#: The weight of a score's rank in its calibrated probability. It breaks the ties of the fit's flat
#: stretches, and is far below the noise. Much less would be lost to rounding.
TIE_BREAK = 1e-6


def tailed_points(points: int) -> Array:
    """Return about this many probabilities: most evenly spaced, and the rest crowding to 0 and 1.

    An overconfident classifier puts most scores within 1e-5 of an end, where even points would
    merge them. Only exactly rounded arithmetic is used, so that a saved calibrator finds the same
    points on any machine.
    """
    per_side = points // 2  # 1/2 stays in the middle, where a private search looks first
    lower = np.unique(_distances(per_side, _OCTAVES_TO_ZERO))
    upper = np.unique(1 - _distances(per_side, _OCTAVES_TO_ONE))
    return np.concatenate([lower, [0.5], upper])


def _distances(count: int, octaves: int) -> Array:
    """Return distances from an end, below 1/2.

    The k-th halving gets points in proportion to 1/k, which resolves the log-odds to a fixed
    relative error.
    """
    octave = np.arange(1, octaves + 1)
    harmonic = math.fsum(1 / octave)
    sizes = int(count * _CROWDED / harmonic) // octave
    sizes = np.minimum(sizes, 2.0 ** (octaves - octave)).astype(np.int64)  # the floats there are
    steps = np.concatenate([np.arange(size) / size for size in sizes[sizes > 0]])
    crowded = np.ldexp(1 + steps, -np.repeat(octave, sizes) - 1)
    rest = count - len(crowded) - 1
    even = (np.arange(rest) + 0.5) / (2 * rest)
    return np.concatenate([[0.0], crowded, even])


class ScoreAxis(NamedTuple):
    """Scores on a line: the points of the grid, and whether they are evenly spaced."""

    column: Column
    axis: Axis
    even: bool

    @classmethod
    def of_range(cls, column: Column, ends: Bounds, points: int) -> "ScoreAxis":
        return cls(column, Axis(evenly(*ends, points)), True)

    @classmethod
    def of_probabilities(cls, column: Column, points: int) -> "ScoreAxis":
        return cls(column, Axis(tailed_points(points)), False)

    @property
    def grid(self) -> PublicGrid:
        return PublicGrid([self.column], [self.axis])

    def positions(self, scores: Array) -> Array:
        """Return where each finite score lies among the points, as a real number."""
        if self.even:
            return self.grid.positions(scores[:, None])[:, 0]
        steps = np.arange(len(self.axis), dtype=np.float64)
        with np.errstate(under="ignore"):
            return interpolate(scores, np.asarray(self.axis.names), steps)

    def ranks(self, scores: Array) -> Array:
        """Map scores into [0, 1], rising strictly as far as floats allow."""
        if not self.even:
            return self.positions(scores) / (len(self.axis) - 1)
        low, high = self.axis[0], self.axis[-1]
        with np.errstate(over="ignore", under="ignore"):  # scores beyond the range keep their order
            return 0.5 + np.arctan((scores - low) / (high - low) - 0.5) / np.pi


@dataclass(frozen=True, eq=False)
class CalibrationModel(GridModel):
    """The probability of one class, as a function of its score."""

    #: The nominal number of points if they crowd toward 0 and 1, and ``None`` if they are even.
    tailed: int | None = None
    breaks_ties: bool = False

    def at(self, numbers: Array) -> Array:
        axis = ScoreAxis(self.columns[0], self.fit._domain.axes[0], even=self.tailed is None)
        chance = value_at(self.fit, axis.positions(numbers[:, 0])[:, None])
        if not self.breaks_ties:
            return chance
        return (1 - TIE_BREAK) * chance + TIE_BREAK * axis.ranks(numbers[:, 0])

    def to_json(self) -> Item:
        fit = self.fit
        if self.tailed is not None:  # the points follow from their number, and are not listed
            fit = replace(fit, _domain=GridDomain([Axis(range(fit._domain.size))], scalar=True))
        own = {"tailed_points": self.tailed, "breaks_ties": self.breaks_ties}
        return {**self.schema.to_json(), "fit": fit_to_json(fit), **own}

    @classmethod
    def from_json(cls, item: Item) -> Self:
        schema, fit = Schema.from_json(item), fit_from_json(item["fit"])
        if (tailed := item.get("tailed_points")) is not None:
            require(tailed in (ONE_COLUMN, MANY_COLUMNS), "the grid of scores is unknown")
            domain = ScoreAxis.of_probabilities(schema.columns[0], int(tailed)).grid.domain
            require(fit._domain.shape == domain.shape, "a grid is cut short")
            fit = replace(fit, _domain=domain)
        check_axes(schema, fit)
        return cls(schema, fit, tailed, bool(item.get("breaks_ties")))
