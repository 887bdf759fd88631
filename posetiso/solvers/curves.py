"""Lipschitz, convex and concave fits, for every convex loss."""

import numpy as np

from .._arrays import Array
from .._checks import Bounds
from ..losses import Huber, Squared, _AnyLoss, _Kinked
from ..shapes import Concave, Lipschitz, Shape
from . import gridded
from .convex import fit_convex
from .flow import Hinges
from .line import Line, allowed_values, extended
from .lipschitz import fit_lipschitz
from .lp import by_simplex, differences
from .partition import Entries

CUSTOM_STEPS = 256


def fit_curve(
    line: Line, loss: _AnyLoss, bounds: Bounds, shape: Shape, elements: Array, size: int
) -> tuple[Array, Array]:
    """Fit a Lipschitz, convex or concave function, each a convex program."""
    t, (index, y, weight) = line.t, line.entries
    if isinstance(shape, Lipschitz):
        return elements, _convex_program(line, loss, bounds, shape.c)
    if isinstance(shape, Concave):  # turn the picture upside down, and it is convex
        turned = Entries(len(t) - 1 - index[::-1], -y[::-1], weight[::-1])
        upside_down = Line(-t[::-1], -line.ends[::-1], turned)
        values = -_convex_program(upside_down, loss, (-bounds[1], -bounds[0]), None, -1)[::-1]
    else:
        values = _convex_program(line, loss, bounds, None)
    concave = isinstance(shape, Concave)
    return extended(elements, t, values, line.ends, size, (concave, not concave))


def _convex_program(
    line: Line, loss: _AnyLoss, bounds: Bounds, rate: float | None, sign: int = 1
) -> Array:
    """Fit slopes of at most ``rate``, or rising ones if it is ``None``.

    With ``sign=-1`` the labels and values are negated, and the loss still expects the originals.
    """
    t, (index, y, weight) = line.t, line.entries

    def least_squares(labels: Array, weights: Array) -> Array:
        if rate is None:
            return fit_convex(t, labels, weights, line.ends[1], bounds)
        return fit_lipschitz(labels, weights, rate * np.diff(t), bounds)

    if isinstance(loss, Squared):
        values = least_squares(y, weight)
    elif isinstance(loss, Huber):  # reweighted least squares, each round of which lowers the loss
        values, pull = np.full(len(t), np.inf), weight
        for _ in range(1000):
            mass = np.bincount(index, pull)
            previous, values = values, least_squares(np.bincount(index, pull * y) / mass, mass)
            if np.abs(values - previous).max() < 1e-10:
                break
            pull = weight * loss.delta / np.maximum(np.abs(values[index] - y), loss.delta)
    else:
        values = _linear_program(line, *_hinges(line, loss, bounds, sign), bounds[1], rate)

    # Remove what rounding left of any violation.
    slopes = np.clip(np.diff(values) / np.diff(t), 0, rate)
    slopes = np.maximum.accumulate(slopes) if rate is None else slopes
    start, rise = np.clip(values[0], *bounds), np.r_[0, np.cumsum(slopes * np.diff(t))]
    top = rise[-1] + (slopes[-1] * (line.ends[1] - t[-1]) if rate is None else 0)
    return start + rise * ((bounds[1] - start) / top if top > bounds[1] - start else 1)


def _hinges(line: Line, loss: _AnyLoss, bounds: Bounds, sign: int) -> tuple[Hinges, Bounds]:
    """Write the loss as hinges. A custom one is joined by lines between the values of its grid."""
    index, y, weight = line.entries
    if isinstance(loss, _Kinked):
        return Hinges(index, y, *np.outer(loss._prices[::sign], weight)), bounds
    original = line._replace(entries=Entries(index, sign * y, weight))
    low, high = sorted((sign * bounds[0], sign * bounds[1]))
    grid = allowed_values(original, loss, (low, high), CUSTOM_STEPS, margin=0.5)
    cost = gridded.cost_table(loss, original.entries, len(line.t), grid)[::sign]
    grid = sign * grid[::sign]
    slopes = np.diff(cost, axis=0) / np.maximum(np.diff(grid), 1e-300)[:, None]
    over = np.maximum(np.diff(np.maximum(slopes, 0), axis=0, prepend=0, append=0), 0)
    under = np.maximum(np.diff(np.minimum(slopes, 0), axis=0, prepend=0, append=0), 0)
    value, element = np.nonzero(over + under)
    hinges = Hinges(element, grid[value], over[value, element], under[value, element])
    return hinges, (grid[0], grid[-1])


def _linear_program(
    line: Line, hinges: Hinges, bounds: Bounds, top: float, rate: float | None
) -> Array:
    """Keep the data's values within ``bounds``, and a convex fit below ``top`` to the very end."""
    from scipy import sparse

    size, gaps = len(line.t), np.diff(line.t)
    rises = differences(np.arange(size - 1), np.arange(1, size), size)
    floor, ceiling = np.outer(bounds, np.ones(size))
    if rate is not None:
        return by_simplex(hinges, rises, 0.0, np.minimum(rate * gaps, 1e20), floor, ceiling)
    slopes = sparse.diags_array(1 / gaps) @ rises
    bends = sparse.diags_array(np.minimum(gaps[1:], gaps[:-1])) @ (slopes[1:] - slopes[:-1])
    last = sparse.eye_array(size, format="csr")[-1:] + (line.ends[1] - line.t[-1]) * slopes[-1:]
    rules = sparse.vstack([rises[:1], bends, -last / abs(last).max()])
    least = np.r_[np.zeros(size - 1), -top / abs(last).max()]
    return by_simplex(hinges, rules, least, np.inf, floor, ceiling)
