"""Exact fits with a shape, on a line. The shape holds between and beyond the data too."""

from functools import partial, singledispatch

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Bounds
from ...data.entries import Weighted
from ...losses import AnyLoss, Kinked, Smooth
from ...order.domains.base import Domain
from ...order.domains.grid import GridDomain
from ...order.functions import Binned, Function, Joined
from ...shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear, Shape
from ..programs.lp import SimplexError
from .curves import Program, fit_concave, fit_curve
from .pieces import fit_segments, fit_steps, per_piece
from .units import Framed, Spacing, framed

#: The shapes that are convex sets of functions. The others are searched for piece by piece.
CURVES = (Lipschitz, Convex, Concave)
#: The shapes that constrain no slope's change, and so never divide by the gap between positions.
SLOPELESS = (PiecewiseConstant, Lipschitz)
#: The shaped solvers add up all weights in one pass, so lighter ones than this would be lost.
MAX_WEIGHT_SPAN = 1e9
#: Where slopes matter, positions closer than this share of the data's extent count as one. The
#: later ones are for when the simplex method cannot tell such positions apart.
LEAST_GAPS = 2.0**-40, 2.0**-24, 2.0**-20, 2.0**-16
#: With a smaller gap than this, it may even call a poor fit optimal, so the best of all is kept.
SAFE_GAP = 2.0**-30
#: A steeper limit than this binds nothing, and could overflow.
MAX_RISE = 1e300


def check_shape(shape: Shape, domain: Domain, loss: AnyLoss, solver: str = "auto") -> None:
    if not (domain.is_grid and len(domain.shape) == 1):
        raise ValueError(
            f"shape={shape} needs a total order, not {domain!r}; drop the shape, or fit one"
            " variable on a TotalOrder"
        )
    is_linear_program = isinstance(shape, CURVES) and isinstance(loss, Kinked)
    if solver != "auto" and not (solver == "lp" and is_linear_program):
        raise ValueError(f"solver={solver!r} cannot fit shape={shape}; use solver='auto'")


def check_convexity(shape: Shape, loss: AnyLoss) -> None:
    if isinstance(shape, CURVES) and not loss.convex:
        raise ValueError(
            f"shape={shape} needs a convex loss here; PiecewiseConstant and PiecewiseLinear take"
            " any loss, and so does the private method='antichain'"
        )


def fit_shaped(
    size: int, data: Weighted, loss: AnyLoss, bounds: Bounds, shape: Shape, at: Array | None = None
) -> Function:
    """Fit on ``range(size)``. If given, ``at`` places each element on the real line."""
    check_convexity(shape, loss)
    weight = data.weights()
    if weight.max() / MAX_WEIGHT_SPAN > weight.min():
        raise ValueError(
            f"with a shape, positive weights must lie within a factor of {MAX_WEIGHT_SPAN:.0e} of"
            " each other; set the smallest to zero, or raise them"
        )
    codes = np.arange(size)[:, None] if data.codes is None else data.codes
    spacing = Spacing(size, int(codes[0, 0]), int(codes[-1, 0]), at)
    fit = partial(_fit_with_gap, spacing, Weighted(codes, data.y, weight), loss, bounds, shape)
    if not isinstance(shape, (Convex, Concave)) or isinstance(loss, Smooth):
        return fit(LEAST_GAPS[0])

    # Only the simplex method is troubled by positions that nearly coincide.
    is_safe = _well_spaced(codes[:, 0] if at is None else at[codes[:, 0]] / 2)
    found = []
    for gap in LEAST_GAPS:
        try:
            found.append(fit(gap))
        except SimplexError:
            if gap == LEAST_GAPS[-1] and not found:
                raise
        if is_safe and found and gap == LEAST_GAPS[0]:
            return found[0]
    line, share = GridDomain.of_shape([size]), weight / weight.max()
    with np.errstate(over="ignore"):
        risks = [np.mean(share * loss(function.at(line, codes), data.y)) for function in found]
    return found[np.argmin(risks)]


def _well_spaced(places: Array) -> bool:
    gaps, extent = np.diff(places), np.ptp(places)
    return bool(gaps[gaps > 0].min(initial=extent) >= SAFE_GAP * extent)


def _fit_with_gap(
    spacing: Spacing, data: Weighted, loss: AnyLoss, bounds: Bounds, shape: Shape, gap: float
) -> Function:
    problem = framed(
        spacing, data, loss, bounds, shape, 0.0 if isinstance(shape, SLOPELESS) else gap
    )
    count = len(problem.elements)
    if count > 1 and bounds[0] < bounds[1]:
        return _fit(shape, problem)
    constant = per_piece(problem, np.zeros(count, np.int64))
    return Binned.steps(np.zeros(1, np.int64), problem.restored(constant[:1]))


@singledispatch
def _fit(shape: Shape, problem: Framed) -> Function:
    """Fit data at two or more positions, by the route that is registered for the shape."""
    raise TypeError(f"no solver can fit shape={shape}")


@_fit.register
def _constant_pieces(shape: PiecewiseConstant, problem: Framed) -> Function:
    elements = problem.elements
    halfway = elements[:-1] + (np.diff(elements) + 1) // 2  # where a step falls in a gap
    return Binned.steps(np.r_[0, halfway], problem.restored(fit_steps(problem, shape)))


@_fit.register
def _linear_pieces(shape: PiecewiseLinear, problem: Framed) -> Function:
    knots, values = fit_segments(problem, shape)
    return problem.joined(knots, values, extend_left=True, extend_right=True)


@_fit.register
def _lipschitz(shape: Lipschitz, problem: Framed) -> Function:
    elements = problem.elements
    with np.errstate(over="ignore"):
        rise_per_half = min(2 * shape.c / problem.scale, MAX_RISE)
        limit = rise_per_half * problem.spacing.half_distance(elements[:-1], elements[1:])
    values = fit_curve(Program(problem.line, problem.loss, problem.limits, limit))
    return Joined(elements, problem.restored(values))


@_fit.register
def _convex(shape: Convex, problem: Framed) -> Function:
    values = fit_curve(Program(problem.line, problem.loss, problem.limits, gap=problem.gap))
    return problem.joined(problem.elements, values, extend_left=False, extend_right=True)


@_fit.register
def _concave(shape: Concave, problem: Framed) -> Function:
    values = fit_concave(problem.line, problem.loss, problem.limits, problem.gap)
    return problem.joined(problem.elements, values, extend_left=True, extend_right=False)
