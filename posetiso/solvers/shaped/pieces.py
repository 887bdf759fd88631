"""Fits in at most ``k`` constant or straight pieces: which knots and values the search may try."""

import math

import numpy as np

from ..._support.arrays import Array, run_numbers, run_starts
from ..._support.checks import Bounds
from ...losses import Distance, Kinked, Squared
from ...order.domains.grid import GridDomain
from ...shapes import PiecewiseConstant, PiecewiseLinear
from .. import value_grid
from ..exact import solve
from ..line import steps
from ..partition import Entries
from . import segments
from .units import Framed, allowed_values, has_stated_grid, regrouped

#: How many values a step function chooses from by default, and however large its table is. Time
#: and memory grow in proportion.
STEP_RESOLUTION, LEAST_STEP_RESOLUTION = 1024, 16
#: Entries are only summed, so this many cost as much as one cell of the table.
ENTRIES_PER_CELL = 10
#: A line may overshoot the labels, so its values range this share of their span beyond them.
MARGIN = 0.25
#: The same for the free fit, with values that thin out: their distances, in spans of that fit.
OVERSHOOTS = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 4])
#: The free fit's quartiles join the grid, in case that an outlier has stretched the even values.
QUARTERS = 4


def per_piece(problem: Framed, piece: Array) -> Array:
    """Return the best rising values for positions that are tied together in pieces."""
    entries = problem.line.entries
    tied = regrouped(entries._replace(element=piece[entries.element]), problem.loss)
    return solve(GridDomain.of_shape([piece[-1] + 1]), *tied, problem.loss, problem.limits)[piece]


def _free_fit(problem: Framed, limits: Bounds) -> Array:
    chain = GridDomain.of_shape([len(problem.elements)])
    return solve(chain, *problem.line.entries, problem.loss, limits)


def _thinned(values: Array, count: int) -> Array:
    """Keep at most ``count + 1`` evenly spaced items, the first and the last among them."""
    picks = np.linspace(0, len(values) - 1, min(count + 1, len(values)))
    return values[np.unique(picks.astype(np.int64))]


def fit_steps(problem: Framed, shape: PiecewiseConstant) -> Array:
    """Return a value for each position, with at most ``k`` distinct ones."""
    loss, entries, size = problem.loss, problem.line.entries, len(problem.elements)
    if loss.is_squared:
        unbounded = _free_fit(problem, (-math.inf, math.inf))
        return steps.merge_blocks(unbounded, entries.weight, shape.k, problem.limits)
    free = _free_fit(problem, problem.limits)
    if len(run_starts(free)) <= shape.k:
        return free
    chosen = steps.choose_values(loss, entries, size, shape.k, _step_values(problem, shape, free))
    return per_piece(problem, run_numbers(run_starts(chosen), size))


def _step_values(problem: Framed, shape: PiecewiseConstant, free: Array) -> Array:
    """Return the values that the steps may take while their edges are sought."""
    y, size = problem.line.entries.y, len(problem.elements)
    cells_per_value = max(size * shape.k, len(y) // ENTRIES_PER_CELL)
    affordable = max(value_grid.MAX_TABLE // cells_per_value - 2, LEAST_STEP_RESOLUTION)
    count = shape.resolution or min(STEP_RESOLUTION, affordable)
    if has_stated_grid(problem.loss):
        return allowed_values(problem.line, problem.loss, problem.limits, count)
    if isinstance(problem.loss, Kinked):  # some optimum takes only the labels' values
        labels = np.unique(np.clip(y, *problem.limits))
        if len(labels) <= affordable:
            return labels
        return _thinned(labels, shape.resolution or affordable)
    value_grid.check_table(size, count)
    even = np.linspace(free[0], free[-1], count // 2 + 1)
    return np.union1d(even, _thinned(np.unique(free), count // 2))


def fit_segments(problem: Framed, shape: PiecewiseLinear) -> tuple[Array, Array]:
    """Return the elements at which the pieces meet and end, and the values there."""
    loss, limits, elements = problem.loss, problem.limits, problem.elements
    place, (position, y, weight) = problem.spacing.place, problem.line.entries
    # A bound must hold out to the end of the order. On an open side, the line simply goes on.
    first = 0 if math.isfinite(limits[0]) else int(elements[0])
    last = problem.spacing.size - 1 if math.isfinite(limits[1]) else int(elements[-1])
    k = min(shape.k, last - first)
    count, resolution = segments.plan(loss, len(y), last - first + 1, k, shape.resolution)

    sites = _sites(problem, first, last, count)
    grid = _knot_values(problem, shape, resolution)
    cost = segments.segment_costs(problem.line.t[position], y, weight, loss, float(place(first)))
    chosen, values = segments.best_knots(cost, place(sites), grid, k)
    if shape.resolution or has_stated_grid(loss):
        return sites[chosen], values

    # A local search now leaves the sites and the grid behind.
    box = limits if isinstance(loss, Distance) else (grid[0], grid[-1])
    starts = [(sites[chosen], values)]
    if not loss.is_squared:  # the search is weaker on kinks, so least squares advises it
        knots, values = fit_segments(_as_least_squares(problem), shape)
        starts.append((knots, np.clip(values, *box)))
    stride = max(int(elements[-1] - elements[0]) // count, 1)
    step = float(np.median(np.diff(grid))) if len(grid) > 1 else 1 / resolution

    def place_of(offset: int) -> float:
        return float(place(first + offset))

    found = [
        segments.refine(cost, place_of, (knots - first).tolist(), values, stride, step, box)
        for knots, values in starts
    ]
    _, moved, values = min(found, key=lambda result: result[0])
    return first + np.array(moved), values


def _sites(problem: Framed, first: int, last: int, count: int) -> Array:
    """Return about ``count`` elements that may be knots, at distinct places."""
    if count > last - first:
        sites = np.arange(first, last + 1)
    else:
        sites = np.r_[first, _thinned(problem.elements, count - 1), last]
    distinct = sites[run_starts(problem.spacing.place(sites))]
    return np.r_[distinct[:-1], last]


def _knot_values(problem: Framed, shape: PiecewiseLinear, resolution: int) -> Array:
    """Return the grid of values that a knot may take."""
    loss, limits = problem.loss, problem.limits
    if shape.resolution and math.isfinite(limits[1] - limits[0]) and not has_stated_grid(loss):
        return np.linspace(*limits, resolution + 1)
    if shape.resolution or not isinstance(loss, Distance):
        return allowed_values(problem.line, loss, limits, resolution, MARGIN)
    free = _free_fit(problem, limits)  # unlike the labels' range, an outlier hardly stretches it
    low, high = free[[0, -1]]
    beyond = (high - low) * OVERSHOOTS
    even = np.linspace(low, high, resolution + 1)
    values = np.r_[low - beyond, even, high + beyond, _thinned(free, QUARTERS)]
    return np.unique(np.clip(values, *limits))


def _as_least_squares(problem: Framed) -> Framed:
    position, y, weight = problem.line.entries
    mass = np.bincount(position, weight)
    means = Entries(np.arange(len(mass)), np.bincount(position, weight * y) / mass, mass)
    return problem._replace(line=problem.line._replace(entries=means), loss=Squared())
