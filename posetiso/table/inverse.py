"""Where a monotone function of one number first reaches a level."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array

_SIGN_BIT = np.uint64(2**63)


def _ordinals(numbers: Array) -> Array:
    """Number the floats in order, so that bisection ends on neighbours whatever their size."""
    bits = numbers.view(np.uint64)
    return np.where(bits >= _SIGN_BIT, ~bits, bits | _SIGN_BIT)


def _floats(ordinals: Array) -> Array:
    return np.where(ordinals >= _SIGN_BIT, ordinals ^ _SIGN_BIT, ~ordinals).view(np.float64)


def first_reaching(
    rising: Callable[[Array], Array], levels: Array, start: float, stop: float
) -> Array:
    """Return the least float from ``start`` at which ``rising`` is at least each level.

    Every level must be reached by ``stop``.
    """
    low, high = (_ordinals(np.full(len(levels), end, np.float64)) for end in (start, stop))
    while (low < high).any():
        middle = low + (high - low) // np.uint64(2)
        reached = rising(_floats(middle)) >= levels
        low, high = np.where(reached, low, middle + np.uint64(1)), np.where(reached, middle, high)
    return _floats(high)


def check_reached(levels: Array, least: float, greatest: float) -> None:
    if (outside := (levels < least) | (levels > greatest)).any():
        raise ValueError(
            f"the level {levels[outside][0]} is never crossed: predictions run from {least} to"
            f" {greatest}"
        )
