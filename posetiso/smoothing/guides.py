"""Guides: smooth monotone models of the form ``link(curves + corners)``."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._support.arrays import Array
from .axes import Axes, Places, add_rows
from .corners import Corner, Corners
from .curves import Curve


@dataclass(frozen=True, eq=False)
class Guide:
    """A monotone function. Its terms are added in one order, so rounding keeps it monotone."""

    axes: Axes
    intercept: float
    #: The value at each knot of each axis.
    curves: Array
    #: The height of each corner.
    corners: dict[Corner, float] = field(default_factory=dict)
    link: Curve | None = None

    @cached_property
    def _laid_out(self) -> tuple[Corners, Array]:
        return Corners(list(self.corners), self.axes), np.array(list(self.corners.values()))

    def score(self, places: Places) -> Array:
        score = self.intercept + add_rows(places.read(self.curves))
        if self.corners:
            corners, heights = self._laid_out
            score += corners.total(heights, places)
        return score

    def at(self, places: Places) -> Array:
        score = self.score(places)
        return score if self.link is None else self.link.at(score)


def averaged(guides: Sequence[tuple[Guide, float]]) -> Guide:
    """Average the scores of guides that have the same axes and link. Each comes with a weight."""
    first, total = guides[0][0], sum(weight for _, weight in guides)
    intercept, curves = 0.0, np.zeros_like(first.curves)
    corners: dict[Corner, float] = {}
    for guide, weight in guides:
        share = weight / total
        intercept += share * guide.intercept
        curves += share * guide.curves
        for corner, height in guide.corners.items():
            corners[corner] = corners.get(corner, 0.0) + share * height
    return Guide(first.axes, intercept, curves, corners, first.link)
