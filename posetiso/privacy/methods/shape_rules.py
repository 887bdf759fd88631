"""Each shape as a finite automaton for Algorithm 2 of the paper, from public quantities alone.

A function is a path along the elements. Each *move* rises by a whole number of steps and leads from
one state to another, and the states remember just enough to keep the path within the shape.
"""

import math

import numpy as np

from ..._support.checks import within_limit
from ...shapes import Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear, Shape
from ..core import Rules

#: Beyond these, a fit would take minutes or gigabytes.
MAX_ELEMENTS, MAX_RESOLUTION, MAX_MOVES = 256, 1024, 20_000_000
#: The default number of values lies between these. More are more accurate, at quadratic cost, and
#: straight pieces, whose moves span many elements, get half of the fewest.
FEW_VALUES, MANY_VALUES = 64, 512
#: A slope is a whole number of steps, so a curve needs several values for each element, and a
#: Lipschitz constant several for its largest rise.
VALUES_PER_ELEMENT, VALUES_PER_RISE = 4, 8


def _piecewise_constant(k: int, steps: int) -> Rules:
    """The state counts jumps."""
    used, rise = np.indices((k, steps + 1)).reshape(2, -1)
    after = used + (rise > 0)
    return Rules(rise[after < k], used[after < k], after[after < k])


def _piecewise_linear(k: int, steps: int, size: int) -> Rules:
    """The state counts pieces, and a move is a whole piece."""
    used, rise = np.indices((k, steps + 1)).reshape(2, -1)
    return Rules(rise, used, used + 1, reach=size)


def _lipschitz(c: float, steps: int) -> Rules:
    """There is one state, and only small rises."""
    rise = np.arange(math.floor(min(c, 1) * steps * (1 + 2.0**-50)) + 1)
    return Rules(rise, 0 * rise, 0 * rise)


def _convex(steps: int) -> Rules:
    """The state is the last rise, which no later one may fall below."""
    rise = np.arange(steps + 1)
    return Rules(rise, rise, rise)


def _concave(steps: int) -> Rules:
    """The state is how far the last rise fell short of the whole range."""
    rise = np.arange(steps + 1)
    return Rules(rise, steps - rise, steps - rise)


def resolution_of(shape: Shape, size: int, span: float) -> int:
    """Return the number of steps in the range. Shapes that limit slopes need finer ones."""
    if shape.resolution:
        return shape.resolution
    if isinstance(shape, (PiecewiseConstant, PiecewiseLinear)):
        return (FEW_VALUES if isinstance(shape, PiecewiseConstant) else FEW_VALUES // 2) - 1
    wanted = VALUES_PER_ELEMENT * size
    if isinstance(shape, Lipschitz):
        wanted = math.ceil(min(VALUES_PER_RISE * span / shape.c, MANY_VALUES))
    power_of_two = 2 ** (wanted - 1).bit_length()
    return int(np.clip(power_of_two, FEW_VALUES, MANY_VALUES)) - 1


def rules_for(shape: Shape, size: int, span: float) -> tuple[Rules, int]:
    """Return the shape's moves and the resolution, or refuse, from public quantities alone."""
    cure = "method='auto' fits a shape at any size"
    within_limit(
        size, MAX_ELEMENTS, "the number of elements for method='antichain' with a shape", cure
    )
    steps = resolution_of(shape, size, span)
    within_limit(steps, MAX_RESOLUTION, "the resolution", cure)
    if isinstance(shape, PiecewiseConstant):
        rules = _piecewise_constant(min(shape.k, size), steps)
    elif isinstance(shape, PiecewiseLinear):
        rules = _piecewise_linear(min(shape.k, size), steps, size)
    elif isinstance(shape, Lipschitz):
        rules = _lipschitz(shape.c / span, steps)
    else:
        rules = _convex(steps) if isinstance(shape, Convex) else _concave(steps)
    moves = int((steps + 1 - rules.rise).sum()) * size * (rules.reach + 1) // 2
    within_limit(moves, MAX_MOVES, "the number of moves", f"lower the resolution; {cure}")
    return rules, steps
