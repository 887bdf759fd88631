"""A fit along one axis: one curve, or one for each category of a second axis."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.html import shorten
from .._subjects import AxisCells, Estimates
from .axes import MAX_NAME, DrawnAxis
from .slices import Slice

#: The most points on all curves together. This is finer than a screen, and leaves room to zoom.
MAX_POINTS = 4000
#: Each curve has at least this many, however many curves there are.
FEWEST_POINTS = 60
#: How many of the other categories are drawn faintly, and the points on each.
OTHERS, POINTS_OF_OTHERS = 100, 120
#: Dots that share a cell are spread over this share of its width.
DODGE = 0.6


class Course(NamedTuple):
    """The fit along one part of an axis: a line with its band, or separate dots."""

    axis: DrawnAxis
    cells: AxisCells
    estimates: Estimates
    #: Whether straight lines join the probes. Otherwise each cell is a step.
    is_joined: bool
    #: How far dots stand from the middles of their cells, as a share of the width.
    shift: float = 0.0

    @property
    def places(self) -> Array:
        shifts = 0 if self.cells.is_line else self.shift * np.diff(self.cells.borders)
        return self.axis.display(self.cells.places + shifts)

    def line(self) -> tuple[Array, Array]:
        """Return the corners of the fit's line."""
        if self.is_joined:
            return self.places, self.estimates.values
        return self._treads(self.cells.borders), np.repeat(self.estimates.values, 2)

    def band(self) -> tuple[Array, Array, Array]:
        """Return places, and the lower and upper limit at each.

        A band is never interpolated: between two elements it takes the wider limit on each side.
        """
        assert self.estimates.limits is not None
        (lower, upper), ends = self.estimates.limits, self.cells.borders
        if self.is_joined and self.cells.is_ordered:
            ends, lower, upper = self.cells.places, lower[:-1], upper[1:]
        return self._treads(ends), np.repeat(lower, 2), np.repeat(upper, 2)

    def _treads(self, ends: Array) -> Array:
        """List where each step begins and ends."""
        return self.axis.display(np.repeat(ends, 2)[1:-1])

    def thresholds(self, levels: list[float]) -> Array:
        """Return where a rising line passes each level, or else its nearer end."""
        values = self.estimates.values
        if self.is_joined:
            return self.axis.display(np.interp(levels, values, self.cells.places))
        return self.axis.display(self.cells.borders[np.searchsorted(values, levels, "right")])

    def frontier(self, level: float) -> tuple[Array, Array]:
        """Return the points that mark the antichain at a level.

        On a rising line, that is the last point at or below the level. Among dots, which do not
        compare, it is each such dot. A free line would be marked all along, and so is not at all.
        """
        values = self.estimates.values
        if not self.cells.is_ordered or values[0] > level:
            is_marked = (values <= level) & (not self.cells.is_line)
            return self.places[is_marked], values[is_marked]
        return self.thresholds([level]), np.array([min(level, values[-1])])


class Curves:
    def __init__(self, view: Slice, cells: int | None = None, is_joined: bool = False) -> None:
        self.view, self.subject = view, view.subject
        across, *second = view.shown
        categories = [view.picked[k] for k in second]
        count = len(categories[0]) if second else 1
        most = max(min(cells or MAX_POINTS, MAX_POINTS) // count, FEWEST_POINTS)
        self.axis = view.axis(across, most)
        # Nothing lies between two categories. Steps along a free axis would suggest an order.
        is_joined = is_joined or view.subject.interpolates or not self.axis.scale.factor.is_chain
        self._is_joined = is_joined and not self.axis.scale.names

        self.table = view.table(self.axis.probes, *categories).reshaped((-1, count))
        shifts = DODGE * ((np.arange(count) + 0.5) / count - 0.5)
        #: For each curve, its course along each part of the axis.
        self.courses = [
            self._courses(self.axis, self.table.taken((slice(None), number)), shift)
            for number, shift in enumerate(shifts.tolist())
        ]
        #: What the legend calls each curve, and whether it is that of the blank.
        self.names, self.is_blank = ["fit"], [False]
        if second:
            scale = view.scales[1]
            self.names = [shorten(word, MAX_NAME) for word in scale.words(categories[0])]
            self.is_blank = scale.is_blank(categories[0]).tolist()

    @property
    def has_categories(self) -> bool:
        return len(self.view.shown) > 1

    @property
    def is_one_chain(self) -> bool:
        """Whether there is just one rising line, so that an antichain is a threshold."""
        parts = self.axis.parts
        return not self.has_categories and len(parts) == 1 and parts[0].is_ordered

    def _courses(self, axis: DrawnAxis, estimates: Estimates, shift: float = 0) -> list[Course]:
        return [
            Course(
                axis, part, estimates.taken(rows), self._is_joined and len(part.probes) > 1, shift
            )
            for part, rows in zip(axis.parts, axis.slices, strict=True)
        ]

    def others(self) -> list[Course]:
        """Return the lines of some categories that were not picked, to show how all are spread."""
        if not self.has_categories or self.view.shown[1] not in self.view.abridged:
            return []
        across, second = self.view.shown
        probes = np.setdiff1d(self.view.scales[1].stops(OTHERS), self.view.picked[second])
        axis = self.view.axis(across, POINTS_OF_OTHERS)
        values = self.view.table(axis.probes, probes).values
        return [self._courses(axis, Estimates(column, None))[0] for column in values.T]

    def frontier(self, number: int, levels: list[float]) -> tuple[Array, Array]:
        """Return the points that mark the antichains at some levels, on one curve."""
        points = [course.frontier(level) for course in self.courses[number] for level in levels]
        return np.concatenate([x for x, _ in points]), np.concatenate([y for _, y in points])

    @property
    def shown_values(self) -> Array:
        return self.table.values.ravel()

    @property
    def heights(self) -> Array:
        """Every value and limit that is drawn."""
        return np.concatenate([self.table.values, *(self.table.limits or ())], axis=None)
