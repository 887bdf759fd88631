"""The midpoint rule for new rows of an exact fit, and a warning for where it misleads."""

import numpy as np

from .._support.arrays import Array
from .._support.checks import warn
from ..order.algorithms.rows import RowOrder

#: The share of the fitted values, at either end, that counts as extreme.
EXTREME_SHARE = 0.05
#: An extreme value misleads if it moves a prediction by this many times the range of the others.
MISLEADING = 2.0
#: Among fewer values than this, none stands out.
FEWEST_VALUES = 4


def tightest_limits(order: RowOrder, values: Array, points: Array) -> tuple[Array, Array, Array]:
    """Return the largest value below each point, the smallest above it, and whether one misleads.

    A side without rows takes the extreme value of the point's slice, which is an unrelated row's.
    """
    below, above = order.max_below(values, points), order.min_above(values, points)
    slices = order.slice_of(points)
    least, greatest = (ends[slices] for ends in order.ranges_of(values))
    low, high = np.maximum(below, least), np.minimum(above, greatest)
    is_lifted = np.isinf(above) & _misleads(values, low, high)
    is_lowered = np.isinf(below) & _misleads(-values, -high, -low)
    return low, high, is_lifted | is_lowered


def _misleads(values: Array, low: Array, high: Array) -> Array:
    """Say where a midpoint owes more to an outlying ``high`` than to its own ``low``."""
    if len(values) < FEWEST_VALUES:
        return np.zeros(len(low), bool)
    last_usual = len(values) - 1 - max(1, int(EXTREME_SHARE * len(values)))
    least, usual = values.min() / 2, np.partition(values, last_usual)[last_usual] / 2
    half_lift = (high / 2 - low / 2) / 2  # halves cannot overflow
    return (half_lift / MISLEADING > usual - least) & (half_lift > low / 2 - least)


def warn_if_misled(is_misled: Array) -> None:
    if is_misled.any():
        warn(
            f"{int(is_misled.sum())} of {len(is_misled)} predictions, first that of row"
            f" {is_misled.argmax()}, rest mostly on an extreme fitted value of an unrelated row,"
            " since no fitted row lies beyond them; IsotonicRegressor(smoothing='auto') predicts"
            " new rows better"
        )
