"""A fit over two axes, with any others held still.

A frontier only ever parts cells that compare. So it is a staircase where both axes are ordered, a
separate stroke in each row where one is, and nothing where neither is. A blank has its own strip.
"""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, run_starts
from .._subjects import AxisCells, Estimates
from .cuts import verdicts
from .slices import Slice

#: A longer axis is sampled. Cells are then about two pixels wide.
MAX_CELLS = 250


class Panel(NamedTuple):
    """A rectangle of cells. The first index of its tables runs across, and the second up."""

    across: AxisCells
    up: AxisCells
    estimates: Estimates

    @property
    def is_ordered(self) -> bool:
        return self.across.is_ordered and self.up.is_ordered

    def frontier(self, level: float) -> list[Array]:
        """Return lines between the cells at or below a level, and the cells above those."""
        is_low = self.estimates.values <= level
        if self.is_ordered:
            lines = _staircase(is_low)
        elif self.up.is_ordered:
            lines = _strokes(is_low)
        elif self.across.is_ordered:
            lines = [stroke[:, ::-1] for stroke in _strokes(is_low.T)]
        else:
            lines = []
        return list(map(self._placed, lines))

    def maximal(self, level: float) -> Array:
        """Return the places of the maximal cells at or below a level."""
        is_low = self.estimates.values <= level
        is_top = is_low.copy()
        if self.across.is_ordered:
            is_top[:-1] &= ~is_low[1:]
        if self.up.is_ordered:
            is_top[:, :-1] &= ~is_low[:, 1:]
        columns, rows = np.nonzero(is_top)
        return np.column_stack([self.across.places[columns], self.up.places[rows]])

    def undecided(self, level: float) -> list[Array]:
        """Return polygons around the cells that the band puts on neither side of the level."""
        assert self.estimates.limits is not None
        lower, upper = self.estimates.limits
        if not self.is_ordered:
            return list(map(self._placed, _rectangles(verdicts((lower, upper), level) == 0)))
        return [self._placed(np.vstack([_outline(upper <= level), _outline(lower <= level)[::-1]]))]

    def _placed(self, corners: Array) -> Array:
        """Turn pairs of indices of borders into pairs of places."""
        return np.column_stack([self.across.borders[corners[:, 0]], self.up.borders[corners[:, 1]]])


class HeatMap:
    def __init__(self, view: Slice, cells: int | None = None) -> None:
        self.view, self.subject = view, view.subject
        most = MAX_CELLS if cells is None else min(math.isqrt(cells), MAX_CELLS)
        self.axes = across, up = [view.axis(k, most) for k in view.shown]
        self.table = view.table(across.probes, up.probes)
        parts = (zip(axis.parts, axis.slices, strict=True) for axis in self.axes)
        #: The first panel holds every cell that is not blank.
        self.panels = [
            Panel(x, y, self.table.taken((columns, rows)))
            for (x, columns), (y, rows) in product(*parts)
        ]

    @property
    def has_order(self) -> bool:
        """Whether the fit must rise along either axis, so that a level has a frontier."""
        return any(axis.parts[0].is_ordered for axis in self.axes)

    @property
    def lists_elements(self) -> bool:
        """Whether each cell is one element of the poset."""
        is_whole = (axis.is_names or len(axis.probes) >= axis.scale.count for axis in self.axes)
        return self.subject.probes_are_elements and all(is_whole)

    @property
    def shown_values(self) -> Array:
        return self.table.values.ravel()

    def display(self, points: Array) -> list[Array]:
        """Turn pairs of places into the x and the y that a plotting library takes."""
        return [axis.display(places) for axis, places in zip(self.axes, points.T, strict=True)]

    def locate(self, codes: Array) -> Array:
        """Return the places of elements, or NaN for those of categories that are not shown."""
        probes = self.subject.probes_of(codes)
        shown = zip(self.axes, self.view.shown, strict=True)
        return np.column_stack([axis.place(probes[k]) for axis, k in shown])

    def frontier(self, levels: list[float]) -> list[Array]:
        return [line for panel in self.panels for at in levels for line in panel.frontier(at)]

    def maximal(self, levels: list[float]) -> Array:
        return np.vstack([panel.maximal(level) for panel in self.panels for level in levels])

    def undecided(self, level: float) -> list[Array]:
        return [polygon for panel in self.panels for polygon in panel.undecided(level)]


def with_gaps(lines: list[Array]) -> Array:
    """Join lines into one, with a pair of NaN between each two."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([np.empty((0, 2)), *(part for line in lines for part in (gap, line))])[1:]


def _staircase(is_low: Array) -> list[Array]:
    """Return the outline of a lower set of cells, without what runs along the frame."""
    corners = _outline(is_low)
    start, end = corners[:-1], corners[1:]
    is_on_frame = ((start == end) & ((start == 0) | (start == is_low.shape))).any(axis=1)
    inner = np.flatnonzero(~is_on_frame)
    return [corners[inner[0] : inner[-1] + 2]] if len(inner) else []


def _outline(is_low: Array) -> Array:
    """Walk around a lower set of cells, from the top left corner of the frame to its bottom right.

    The corners are indices of borders.
    """
    columns, rows = is_low.shape
    heights = np.r_[rows, is_low.sum(axis=1), 0]
    # At each border the walk drops from the height on its left to the height on its right.
    drops = np.flatnonzero(heights[:-1] != heights[1:])
    levels = np.column_stack([heights[drops], heights[drops + 1]]).ravel()
    corners = np.vstack([(0, rows), np.column_stack([np.repeat(drops, 2), levels]), (columns, 0)])
    return corners[run_starts(corners)]


def _strokes(is_low: Array) -> list[Array]:
    """Return a level stroke above the low cells of each column, or of each run of equal ones."""
    heights = is_low.sum(axis=1)
    runs = pairwise([*run_starts(heights).tolist(), len(heights)])
    strokes = [np.array([(start, heights[start]), (stop, heights[start])]) for start, stop in runs]
    return [stroke for stroke in strokes if 0 < stroke[0, 1] < is_low.shape[1]]


def _rectangles(mask: Array) -> list[Array]:
    """Cover the cells of a mask with rectangles, each as wide as a run of equal columns."""
    rectangles = []
    for left, right in pairwise([*run_starts(mask).tolist(), len(mask)]):
        changes = np.flatnonzero(np.diff(mask[left], prepend=False, append=False))
        for bottom, top in changes.reshape(-1, 2).tolist():
            rectangles.append(
                np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
            )
    return rectangles
