"""Lipschitz, convex and concave fits, for every convex loss."""

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Bounds
from ...losses import AnyLoss, Custom, Kinked, Loss, Smooth
from .. import value_grid
from ..line.convex import fit_convex
from ..line.lipschitz import fit_lipschitz
from ..partition import Entries
from ..programs.flow import Hinges
from ..programs.lp import by_simplex, differences
from .units import Line, allowed_values

#: A custom loss is joined by lines, first on a coarse grid and then ever closer around the fit.
#: Each zoom is one linear program, and narrows the window by a factor.
CUSTOM_STEPS, ZOOMS, ZOOM_FACTOR = 32, 6, 4
#: The values tried around the fit, as shares of the window.
WINDOW = np.linspace(-1, 1, 17)
#: The coarse grid reaches this share of the labels' span beyond them, as a curve may.
MARGIN = 0.5
#: A step this many times shorter than the window gives a slope that is mostly rounding.
TOO_SHORT = 100
#: Reweighted least squares stops once no value moves this far, or after this many rounds.
SETTLED, MAX_ROUNDS = 1e-10, 2000
#: The largest limit on a rise that is handed to GLOP, which refuses huge finite bounds.
MAX_LP_BOUND = 1e20


class Program(NamedTuple):
    """Rises of at most ``limit`` or, if that is ``None``, rising slopes.

    With ``sign=-1`` the labels and values are negated, and the loss still expects the originals.
    A linear program ignores distances of up to ``gap``.
    """

    line: Line
    loss: AnyLoss
    bounds: Bounds
    limit: Array | None = None
    sign: int = 1
    gap: float = 0.0


def fit_concave(line: Line, loss: AnyLoss, bounds: Bounds, gap: float) -> Array:
    """Turn the picture upside down, and it is convex."""
    index, y, weight = line.entries
    turned = Entries(len(line.t) - 1 - index[::-1], -y[::-1], weight[::-1])
    upside_down = Line(-line.t[::-1], -line.ends[::-1], turned)
    program = Program(upside_down, loss, (-bounds[1], -bounds[0]), sign=-1, gap=gap)
    return -fit_curve(program)[::-1]


def fit_curve(program: Program) -> Array:
    """Return the best value at each position."""
    return _repaired(program, _nearly_feasible(program.loss, program))


@singledispatch
def _nearly_feasible(loss: Loss, program: Program) -> Array:
    raise TypeError(f"{loss} is neither Smooth, Kinked nor Custom, so no solver can fit it")


@_nearly_feasible.register
def _smooth(loss: Smooth, program: Program) -> Array:
    """Reweighted least squares, each round of which lowers the loss."""
    index, y, weight = program.line.entries
    if loss.is_squared:
        return _least_squares(program, y, weight)
    values, pull = np.full(len(program.line.t), np.inf), weight
    for _ in range(MAX_ROUNDS):
        previous = values
        mass = np.bincount(index, pull)
        values = _least_squares(program, np.bincount(index, pull * y) / mass, mass)
        if np.abs(values - previous).max() < SETTLED:
            break
        pull = loss.reweighted(weight, values[index] - y)
    return values


@_nearly_feasible.register
def _kinked(loss: Kinked, program: Program) -> Array:
    index, y, weight = program.line.entries
    over, under = loss.prices[:: program.sign]
    return _linear_program(program, Hinges(index, y, over * weight, under * weight), program.bounds)


@_nearly_feasible.register
def _custom(loss: Custom, program: Program) -> Array:
    """Join the loss by lines between some values, solve, and add values around the solution."""
    line, sign = program.line, program.sign
    index, y, weight = line.entries
    low, high = sorted((sign * program.bounds[0], sign * program.bounds[1]))
    original = line._replace(entries=Entries(index, sign * y, weight))
    coarse = np.sort(sign * allowed_values(original, loss, (low, high), CUSTOM_STEPS, MARGIN))
    box = coarse[0], coarse[-1]

    grid = coarse_grid = np.repeat(coarse[:, None], len(line.t), axis=1)  # a column per position
    values, width = coarse_grid[0], 2 * np.ptp(coarse) / CUSTOM_STEPS
    for _ in range(ZOOMS if width else 0):
        losses = (weight * value_grid.checked(loss, sign * row[index], sign * y) for row in grid)
        cost = np.array([np.bincount(index, row) for row in losses])
        values = _linear_program(program, _as_hinges(grid, cost, width / TOO_SHORT), box)
        near = np.clip(values + width * WINDOW[:, None], *box)
        grid = np.sort(np.r_[coarse_grid, near], axis=0)
        width /= ZOOM_FACTOR
    return values


def _as_hinges(grid: Array, cost: Array, shortest: float) -> Hinges:
    """Write each column's convex broken line through ``(grid, cost)`` as a sum of hinges."""
    gaps = np.diff(grid, axis=0)
    measured = gaps > shortest
    slopes = np.where(measured, np.diff(cost, axis=0) / np.where(measured, gaps, 1), -np.inf)
    # A step too short to measure takes the slope before it, or else the least one.
    least = np.where(measured, slopes, np.inf).min(axis=0)
    slopes = np.maximum.accumulate(np.maximum(slopes, least), axis=0)

    def bends(part: Array) -> Array:
        return np.maximum(np.diff(part, axis=0, prepend=0, append=0), 0)

    over, under = bends(np.maximum(slopes, 0)), bends(np.minimum(slopes, 0))
    kinks = np.nonzero(over + under)
    return Hinges(kinks[1], grid[kinks], over[kinks], under[kinks])


def _least_squares(program: Program, y: Array, weight: Array) -> Array:
    if program.limit is None:
        return fit_convex(program.line.t, y, weight, program.line.ends[1], program.bounds)
    return fit_lipschitz(y, weight, program.limit, program.bounds)


def _repaired(program: Program, values: Array) -> Array:
    """Remove what rounding left of any violation."""
    from scipy.optimize import isotonic_regression

    t, ends, _ = program.line
    low, high = program.bounds
    if program.limit is None:  # the lower hull, in which a tiny gap's noisy slope counts for little
        gaps = np.diff(t)
        slopes = np.maximum(isotonic_regression(np.diff(values) / gaps, weights=gaps).x, 0)
        rises, beyond = slopes * gaps, slopes[-1] * (ends[1] - t[-1])
    else:
        rises, beyond = np.clip(np.diff(values), 0, program.limit), 0.0
    start = np.clip(values[0], low, high)
    climbed = np.r_[0, np.cumsum(rises)]
    height, room = climbed[-1] + beyond, high - start
    return start + climbed * (room / height if height > room else 1)


def _linear_program(program: Program, hinges: Hinges, box: Bounds) -> Array:
    """Keep the data's values in the ``box``, and a convex fit within bounds to the very end."""
    from scipy import sparse

    t, ends, _ = program.line
    size = len(t)
    rises = differences(np.arange(size - 1), np.arange(1, size), size)
    floor, ceiling = np.outer(box, np.ones(size))
    if program.limit is not None:
        limit = np.minimum(program.limit, MAX_LP_BOUND)
        return by_simplex(hinges, rises, 0.0, limit, floor, ceiling)

    # Slopes are variables of their own, so that no coefficient is one over a tiny gap.
    high, reach = program.bounds[1], ends[1] - t[-1]
    if reach <= program.gap or not np.isfinite(high):
        reach = 0.0
    shrink = 1 / max(reach, 1)
    last = sparse.eye_array(size, format="csr")[-1:]
    rules = sparse.block_array(
        [
            [rises, -sparse.diags_array(np.diff(t))],  # each rise is its gap times its slope
            [None, rises[:-1, :-1]],  # the slopes rise
            [shrink * last, shrink * reach * last[:, 1:]],  # the last line ends within bounds
        ]
    )
    least = np.r_[np.zeros(size - 1), np.zeros(size - 2), -np.inf]
    most = np.r_[np.zeros(size - 1), np.full(size - 2, np.inf), shrink * high]
    floor = np.r_[floor, np.zeros(size - 1)]
    ceiling = np.r_[ceiling, np.full(size - 1, np.inf)]
    return by_simplex(hinges, rules, least, most, floor, ceiling)[:size]
