"""Exact fits with a shape, on a line. The shape holds between and beyond the data too."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array, binary_exponent, run_starts
from .._checks import Bounds
from .._functions import Binned, Function, Joined
from .._rows import Weighted, weighted
from ..losses import Custom, Squared, _AnyLoss, _Kinked
from ..order.domain import Domain
from ..order.grid_domain import GridDomain
from ..shapes import Lipschitz, PiecewiseConstant, PiecewiseLinear, Shape
from . import gridded, segments, steps
from .curves import fit_curve
from .exact import solve
from .line import Line, allowed_values, extended
from .partition import Entries

STEP_RESOLUTION = 1024


def check_shape(shape: Shape, domain: Domain, loss: _AnyLoss, solver: str = "auto") -> None:
    if not (isinstance(domain, GridDomain) and len(domain.shape) == 1):
        raise ValueError(
            f"shape={shape} needs a total order, not {domain!r}; drop the shape, or fit one"
            " variable on a TotalOrder"
        )
    linear = not isinstance(shape, (PiecewiseConstant, PiecewiseLinear))
    if solver != "auto" and not (solver == "lp" and linear and isinstance(loss, _Kinked)):
        raise ValueError(f"solver={solver!r} cannot fit shape={shape}; use solver='auto'")


def check_convexity(shape: Shape, loss: _AnyLoss) -> None:
    if not (loss.convex or isinstance(shape, (PiecewiseConstant, PiecewiseLinear))):
        raise ValueError(
            f"shape={shape} needs a convex loss here; PiecewiseConstant and PiecewiseLinear take"
            " any loss, and so does the private method='antichain'"
        )


def fit_shaped(
    size: int, data: Weighted, loss: _AnyLoss, bounds: Bounds, shape: Shape, at: Array | None = None
) -> Function:
    """Fit on ``range(size)``. If given, ``at`` places each element on the real line."""
    check_convexity(shape, loss)
    index = np.arange(size) if data.codes is None else data.codes[:, 0]
    y, centre, scale = data.y, 0.0, 1.0
    if not isinstance(loss, Custom):  # the solvers' tolerances assume labels of about one
        centre = float(np.clip(y[len(y) // 2], *bounds))
        exponent = binary_exponent(np.abs(y / 2 - centre / 2).max())
        scale = 2.0 ** min(max(exponent, -1000), 1023)
        y, loss = y / scale - centre / scale, loss._scaled(1 / scale)
    limits = (bounds[0] / scale - centre / scale, bounds[1] / scale - centre / scale)

    def restored(values: Array) -> Array:
        return np.clip((values + centre / scale) * scale, *bounds)

    # Positions run from 0 at the first entry to 1 at the last. Floats may merge close integers.
    def place(element: Any) -> Any:
        return (element - index[0]) / span if at is None else (at[element] / 2 - origin) / span

    origin = 0.0 if at is None else at[index[0]] / 2
    span = float(index[-1] - index[0] if at is None else at[index[-1]] / 2 - origin) or 1.0
    starts = run_starts(place(index))
    number = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(index)))
    codes, y, weight = weighted(number[:, None], y, data.weights(), isinstance(loss, Squared))
    assert codes is not None and weight is not None
    elements, entries = index[starts], Entries(codes[:, 0], y, weight / weight.mean())
    line = Line(place(elements), place(np.array([0, size - 1])), entries)

    if len(elements) == 1 or bounds[0] == bounds[1]:
        one = entries._replace(element=np.zeros(len(y), np.int64))
        return Binned.steps(np.zeros(1, np.int64), restored(_constant(one, loss, limits)))
    if isinstance(shape, PiecewiseConstant):
        # A step falls halfway through a gap without data.
        edges = np.r_[0, elements[:-1] + (np.diff(elements) + 1) // 2]
        return Binned.steps(edges, restored(_fit_steps(line, loss, limits, shape)))
    if isinstance(shape, PiecewiseLinear):
        knots, values = _fit_segments(line, loss, limits, shape, elements, size, place)
    else:
        if isinstance(shape, Lipschitz):
            rate = shape.c / scale * span * (1 if at is None else 2)
            shape = replace(shape, c=min(max(rate, 1e-300), 1e300))
        knots, values = fit_curve(line, loss, limits, shape, elements, size)
    if at is None:
        return Joined(knots, restored(values))
    return Joined(
        np.arange(size), restored(np.interp(place(np.arange(size)), place(knots), values))
    )


def _constant(entries: Entries, loss: _AnyLoss, bounds: Bounds) -> Array:
    if isinstance(loss, Squared):
        return np.clip([np.average(entries.y, weights=entries.weight)], *bounds)
    return solve(GridDomain.of_shape([1]), *entries, loss, bounds)


def _fit_steps(line: Line, loss: _AnyLoss, bounds: Bounds, shape: PiecewiseConstant) -> Array:
    size, entries = len(line.t), line.entries
    free = (-math.inf, math.inf) if isinstance(loss, Squared) else bounds
    isotonic = solve(GridDomain.of_shape([size]), *entries, loss, free)
    if isinstance(loss, Squared):
        return steps.merge_blocks(isotonic, entries.weight, shape.k, bounds)
    if len(run_starts(isotonic)) <= shape.k:
        return isotonic
    affordable = max(gridded.MAX_TABLE // (max(size * shape.k, len(entries.y) // 10)) - 1, 16)
    if isinstance(loss, _Kinked):
        values = np.unique(np.clip(entries.y, *bounds))
        if len(values) > affordable:
            count = shape.resolution or affordable - 1
            values = values[np.unique(np.linspace(0, len(values) - 1, count + 1).astype(np.int64))]
    else:
        count = shape.resolution or min(STEP_RESOLUTION, affordable - 1)
        values = allowed_values(line, loss, bounds, count)
    return steps.choose_values(loss, entries, size, shape.k, values)


def _fit_segments(
    line: Line,
    loss: _AnyLoss,
    bounds: Bounds,
    shape: PiecewiseLinear,
    elements: Array,
    size: int,
    place: Any,
) -> tuple[Array, Array]:
    # A bound must hold out to the end of the order. On an open side, the line simply goes on.
    first = 0 if math.isfinite(bounds[0]) else int(elements[0])
    last = size - 1 if math.isfinite(bounds[1]) else int(elements[-1])
    k, (index, y, weight) = min(shape.k, last - first), line.entries
    count, resolution = segments.plan(loss, len(y), last - first + 1, k, shape.resolution)
    if count > last - first:
        sites = np.arange(first, last + 1)
    else:
        spread = elements[np.linspace(0, len(elements) - 1, count).astype(np.int64)]
        sites = np.unique(np.r_[first, spread, last])
        sites = np.r_[sites[run_starts(place(sites))][:-1], last]
    stated = isinstance(loss, Custom) and (loss.grid or not loss.convex)
    grid = allowed_values(line, loss, bounds, resolution)
    step = (grid[-1] - grid[0]) / resolution or 1 / resolution
    if shape.resolution and math.isfinite(bounds[1] - bounds[0]) and not stated:
        grid = np.linspace(*bounds, resolution + 1)
    elif not (shape.resolution or isinstance(loss, Custom)):  # a line may overshoot the labels
        far = step * resolution * np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 4])
        grid = np.unique(np.clip(np.r_[grid[0] - far, grid, grid[-1] + far], *bounds))
    cost = segments.segment_costs(line.t[index], y, weight, loss, place(first))
    chosen, values = segments.best_knots(cost, place(sites), grid, k)
    knots = sites[chosen]
    if not (shape.resolution or stated):
        moved, values = segments.refine(
            cost,
            lambda offset: place(first + offset),
            (knots - first).tolist(),
            values,
            max(int(elements[-1] - elements[0]) // count, 1),
            step,
            (grid[0], grid[-1]) if isinstance(loss, Custom) else bounds,
        )
        knots = first + np.array(moved)
    return extended(knots, place(knots), values, line.ends, size, (True, True))
