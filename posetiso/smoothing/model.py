"""The model that predicts: a mix of guides, and of exact fits that follow the guides in between.

Sums with positive shares, maxima and minima of monotone functions are monotone, in floating point
too if every point goes through the same operations. So nothing here uses a matrix product, whose
rounding can differ from one row to the next.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._support.checks import Bounds
from .curves import Curve
from .exact import Anchors
from .guides import Guide

#: Points predicted at a time. This many keep the temporary arrays in the processor's cache.
BATCH = 2**12
UNIT = (0.0, 1.0)


@dataclass(frozen=True, eq=False)
class LabelScale:
    """The parts of a model work on labels mapped to [0, 1]. This maps their values back."""

    #: The labels that 0 and 1 stand for.
    ends: Bounds
    #: The range of predictions: ``ends``, clipped to the user's bounds.
    limits: Bounds

    @property
    def factor(self) -> float:
        """What a distance between labels is multiplied by. Halves cannot overflow."""
        low, high = self.ends
        return 0.5 / max(high / 2 - low / 2, math.ulp(0.0))

    @cached_property
    def unit_limits(self) -> Bounds:
        if self.ends[0] == self.ends[1]:
            return UNIT
        least, most = self.to_unit(np.array(self.limits)).tolist()
        return least, most

    def to_unit(self, labels: Array) -> Array:
        return Curve(np.array(self.ends), np.array(UNIT)).at(labels)

    def from_unit(self, values: Array) -> Array:
        return Curve(np.array(UNIT), np.array(self.ends)).at(values).clip(*self.limits)

    def clip(self, values: Array) -> Array:
        """Keep values on the unit scale within the limits."""
        return values.clip(*self.unit_limits)


@dataclass(frozen=True, eq=False)
class Mix:
    """Guides that have the same axes, each with its share. The shares add up to one."""

    guides: tuple[tuple[Guide, float], ...]
    #: Each guide is clipped to this range.
    reach: Bounds = UNIT
    #: What the odds of the mix are multiplied by, so that its predictions add up to the labels.
    odds: float = 1.0

    def at(self, points: Array) -> Array:
        total = np.zeros(len(points))
        axes = self.guides[0][0].axes
        for start in range(0, len(points), BATCH):
            batch = slice(start, start + BATCH)
            places = axes.place(points[batch])
            for guide, share in self.guides:
                total[batch] += share * guide.at(places).clip(*self.reach)
        return with_odds(total, self.odds)


def with_odds(values: Array, factor: float) -> Array:
    """Multiply the odds of values in [0, 1], by steps that each keep their order."""
    if factor == 1:
        return values
    with np.errstate(divide="ignore", over="ignore"):
        odds_against = 1 / np.minimum(values, 1) - 1
        return 1 / (1 + odds_against / factor)


class ExactPart(NamedTuple):
    """An exact fit, and the shares in the model of its two ``fillings``."""

    anchors: Anchors
    held_share: float
    midpoint_share: float


@dataclass(frozen=True, eq=False)
class Model:
    """A function that rises with every ordered column, everywhere."""

    scale: LabelScale
    mix: Mix
    #: The share of the mix as it stands. The exact parts have the rest.
    mix_share: float = 1.0
    exact_parts: tuple[ExactPart, ...] = ()

    def at(self, points: Array) -> Array:
        """Predict at any points. A blank is NaN, and a new category is ``UNSEEN``."""
        guess = self.scale.clip(self.mix.at(points))
        filled = [part.anchors.fillings(points, guess) for part in self.exact_parts]
        return self._blend(guess, filled)

    def at_own_points(self, guess: Array) -> Array:
        """Return ``at`` the training points, from the clipped mix there. No search is needed."""
        return self._blend(guess, [(part.anchors.values,) * 2 for part in self.exact_parts])

    def _blend(self, guess: Array, filled: list[tuple[Array, Array]]) -> Array:
        total = self.mix_share * guess
        for part, (held, midpoint) in zip(self.exact_parts, filled, strict=True):
            total += part.held_share * held
            total += part.midpoint_share * midpoint
        return self.scale.from_unit(total)
