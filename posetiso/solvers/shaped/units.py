"""Entries along a line, as the shaped solvers take them: positions near 0 to 1, labels near 0."""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, binary_exponent, interpolate, run_numbers, run_starts
from ..._support.checks import Bounds
from ...data.entries import Weighted, weighted
from ...losses import AnyLoss, Custom, Distance
from ...order.functions import Joined
from ...shapes import Shape
from .. import value_grid
from ..partition import Entries

#: A robust loss's scale is at least this share of the labels' spread, so that none overflows.
LEAST_SCALE = 2.0**-40
#: The scale is a power of two whose inverse is a float too.
LEAST_EXPONENT, MOST_EXPONENT = -1000, 1023


class Line(NamedTuple):
    """Distinct rising positions, the two ends of the order, and entries indexed by position."""

    t: Array
    ends: Array
    entries: Entries


class Spacing(NamedTuple):
    """Where the elements of ``range(size)`` lie: at ``at``, or else evenly spaced."""

    size: int
    first: int  # the first and the last element with data
    last: int
    at: Array | None

    def half_distance(self, start: int | Array, stop: int | Array) -> Array:
        """Return half the way between elements, which cannot overflow."""
        if self.at is None:
            return np.asarray((stop - start) / 2)
        return self.at[stop] / 2 - self.at[start] / 2

    def place(self, element: int | Array) -> Array:
        """Return a position that runs from 0 at the first entry to 1 at the last."""
        extent = self.half_distance(self.first, self.last) or 1.0
        return self.half_distance(self.first, element) / extent


class Framed(NamedTuple):
    """A fit in the solvers' units, where a label is ``y / scale - centre``, and the way back."""

    line: Line
    loss: AnyLoss
    limits: Bounds
    elements: Array  # the element at each position of the line
    gap: float  # positions closer than this were merged
    spacing: Spacing
    centre: float
    scale: float
    bounds: Bounds  # the limits in the caller's units
    shape: Shape

    def restored(self, values: Array) -> Array:
        """Return values in the caller's units."""
        with np.errstate(over="ignore"):
            values = np.clip((values + self.centre) * self.scale, *self.bounds)
        if not np.isfinite(values).all():
            raise ValueError(
                f"shape={self.shape} takes the fit past the largest float; pass bounds"
            )
        return values

    def joined(
        self, knots: Array, values: Array, *, extend_left: bool, extend_right: bool
    ) -> Joined:
        """Join values by lines. On an extended side, the outer one runs to the order's end."""
        size, place = self.spacing.size, self.spacing.place
        t, outer = place(knots), [0, -1]
        slopes = np.diff(values) / np.diff(t)
        left, right = values[outer] + (self.line.ends - t[outer]) * slopes[outer]
        if extend_left and knots[0] > 0:
            knots, values = np.r_[0, knots], np.r_[left, values]
        if extend_right and knots[-1] < size - 1:
            knots, values = np.r_[knots, size - 1], np.r_[values, right]
        if self.spacing.at is not None:  # the lines are straight in `at`, and not in the codes
            every = np.arange(size)
            knots, values = every, interpolate(place(every), place(knots), values)
        return Joined(knots, self.restored(values))


def framed(
    spacing: Spacing, data: Weighted, loss: AnyLoss, bounds: Bounds, shape: Shape, gap: float
) -> Framed:
    """Put grouped data in the solvers' units, and merge the positions within ``gap``."""
    assert data.codes is not None
    centre, scale = 0.0, 1.0
    if isinstance(loss, Distance):  # any other loss must see the labels as they are
        centre, scale = _units(data.y, loss, bounds)
        loss = loss.rescaled(1 / scale)
    limits = bounds[0] / scale - centre, bounds[1] / scale - centre

    index = data.codes[:, 0]
    starts = run_starts(index)
    if gap:
        starts = starts[_apart(spacing.place(index[starts]), gap)]
    position = run_numbers(starts, len(index))
    entries = regrouped(Entries(position, data.y / scale - centre, data.weights()), loss)
    entries = entries._replace(weight=entries.weight / entries.weight.mean())

    elements = index[starts]
    line = Line(spacing.place(elements), spacing.place(np.array([0, spacing.size - 1])), entries)
    return Framed(line, loss, limits, elements, gap, spacing, centre, scale, bounds, shape)


def regrouped(entries: Entries, loss: AnyLoss) -> Entries:
    """Merge the entries of each element as far as the loss allows."""
    grouped = weighted(entries.element[:, None], entries.y, entries.weight, loss.pools)
    assert grouped.codes is not None
    return Entries(grouped.codes[:, 0], grouped.y, grouped.weights())


def _units(y: Array, loss: Distance, bounds: Bounds) -> tuple[float, float]:
    """Return a shift and a power of two: the solvers' tolerances suit ``y / scale - shift``."""
    centre = float(np.clip(_upper_median(y), *bounds))
    away = np.abs(y / 2 - centre / 2)
    spread = away.max()
    if spread and not loss.is_squared:  # an outlier must not set a robust loss's scale
        spread = max(_upper_median(away[away > 0]), spread * LEAST_SCALE)
    scale = 2.0 ** min(max(binary_exponent(spread), LEAST_EXPONENT), MOST_EXPONENT)
    return centre / scale, scale


def _upper_median(values: Array) -> float:
    return float(np.sort(values)[len(values) // 2])


def _apart(places: Array, gap: float) -> Array:
    """Pick rising places so that each of the others is within ``gap`` after one of them."""
    run = np.cumsum(np.diff(places, prepend=-1) > gap) - 1
    run_start = places[run_starts(run)][run]
    steps = np.floor((places - run_start) / gap)
    return run_starts(np.column_stack([run, steps]))


def has_stated_grid(loss: AnyLoss) -> bool:
    """Say whether the loss itself says which values a fit may take."""
    return isinstance(loss, Custom) and bool(loss.grid or not loss.convex)


def allowed_values(
    line: Line, loss: AnyLoss, bounds: Bounds, steps: int, margin: float = 0
) -> Array:
    """Return a grid over the labels' range and a margin around it, as far as the bounds allow."""
    y = line.entries.y
    if isinstance(loss, Custom) and has_stated_grid(loss):
        count, value = value_grid.allowed(loss, y, bounds, steps + 1)
        value_grid.check_table(len(line.t), count)
        return value(np.arange(count))
    value_grid.check_table(len(line.t), steps + 1)
    low, high = value_grid.value_range(loss, y, bounds)
    room = margin * (high - low)
    return np.linspace(max(low - room, bounds[0]), min(high + room, bounds[1]), steps + 1)
