"""A loss as the mechanisms see it: on [0, 1], over integer entries, with enforced limits."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Bounds
from ...data.counted import UNIT, Counted, times
from ...losses import AnyLoss, Custom, Distance, Huber

#: A custom loss is tabulated at no more than this many steps of the prediction and of the label.
TABLE_STEPS = 1024


class UnitLoss:
    """The loss after mapping the bounds to [0, 1], scaled to have slopes of at most one."""

    def __init__(self, loss: AnyLoss, bounds: Bounds, steps: int = TABLE_STEPS) -> None:
        self.convex, self.squared = bool(loss.convex), loss.is_squared
        self.base = loss
        if isinstance(loss, Custom):
            self._table = _tabulate(loss, bounds, min(steps, TABLE_STEPS))
        else:
            self.base = loss.rescaled(min(max(1 / (bounds[1] - bounds[0]), 1e-300), 1e300))
            if getattr(self.base, "delta", 1) < 1e-30:  # absolute loss, to all the digits in use
                self.base = type(self.base)(1e-30)  # type: ignore[call-arg]
        self.scale = self.base.lipschitz_constant((0, 1))

    def __call__(self, value: Array | float, y: Array) -> Array:
        """Return one row's loss, up to a term that does not depend on the value."""
        if not isinstance(self.base, Custom):
            return self.base(value, y) / self.scale
        steps = len(self._table) - 1
        position, column = np.multiply(value, steps), np.rint(y * TABLE_STEPS).astype(np.int64)
        row = np.minimum(position.astype(np.int64), steps - 1)
        low, high = self._table[row, column], self._table[row + 1, column]
        return low + (position - row) * (high - low)

    def sensitivity(self, low: Any, high: Any) -> Any:
        """Bound how much one row's loss varies over values from ``low`` to ``high``."""
        if isinstance(self.base, Custom):  # the table's slopes are cut to one
            return high - low
        if self.squared:
            return self.base.sensitivity(low, high, (0, 1)) / self.scale
        # By convexity, the loss varies most for a label of 0 or 1.
        at_ends = _fall(self.base, high, low), _fall(self.base, low - 1, high - 1)
        return np.maximum(*at_ends) / self.scale

    def rise(self, entries: Counted, start: Array | float, stop: Array | float) -> Array:
        """Return how much each entry's loss grows as its value moves from ``start`` to ``stop``."""
        if self.squared:
            return (stop - start) * (entries.rows * ((start + stop) / 2) - entries.total / UNIT)
        y = shares(entries)
        return entries.rows * (self(stop, y) - self(start, y))

    def falls(self, entries: Counted, values: Iterable[Array]) -> Iterator[Array]:
        """Yield how much each entry's loss falls from each of the values to the next."""
        if self.squared:
            return (self.rise(entries, after, before) for before, after in pairwise(values))
        y, rows = shares(entries), entries.rows
        if isinstance(self.base, Custom):
            return (rows * (a - b) for a, b in pairwise(self(value, y) for value in values))
        base, residuals = self.base, pairwise(value - y for value in values)
        return (rows / self.scale * _fall(base, *pair) for pair in residuals)

    def slope_limit(self, level: Array, whole_rows: bool) -> Array:
        """Bound how far a row of weight UNIT moves an integer slope at each level.

        Slopes of lighter rows are rounded, and for them only the bound of ``times`` holds.
        """
        if not (self.squared and whole_rows):
            return np.full(len(level), UNIT)
        fixed = _fixed(level)
        return np.maximum(fixed, UNIT - fixed)

    def slopes(self, entries: Counted, level: Array, step: float) -> Array:
        """Return each entry's slope across a step centred on its level, in units of 1 / UNIT."""
        if self.squared:
            return times(entries.weight, _fixed(level)) - entries.total
        y = shares(entries)
        secant = (self(level + step / 2, y) - self(level - step / 2, y)) / step
        return times(entries.weight, _fixed(np.clip(secant, -1, 1)))


def _fall(loss: Distance, before: Array, after: Array) -> Array:
    """Return how much a kinked or Huber loss falls from one exact residual to another.

    A difference of two losses would round in proportion to them, and not to a tiny step. That would
    spoil the convexity on which ``selection/antichain.py`` relies, by more with every row.
    """
    bend = loss.delta if isinstance(loss, Huber) else 0.0
    left_slope, right_slope = loss.slope(np.array([-1.0, 1.0]))
    left = np.minimum(before, -bend) - np.minimum(after, -bend)
    right = np.maximum(before, bend) - np.maximum(after, bend)
    before, after = np.clip(before, -bend, bend), np.clip(after, -bend, bend)
    return left_slope * left + (before - after) * (before + after) / 2 + right_slope * right


def shares(entries: Counted) -> Array:
    """Return the label of each entry, in [0, 1]."""
    assert entries.labels is not None, "only squared loss has pooled entries"
    return entries.labels / UNIT


def _fixed(share: Array) -> Array:
    return np.rint(share * UNIT).astype(np.int64)


def _tabulate(loss: Custom, bounds: Bounds, steps: int) -> Array:
    """Evaluate the function on a public grid, and cut every slope down to the declared one.

    The function never sees a row. So nothing that it returns, raises or remembers can depend on
    the rows, and the table is Lipschitz whether the function is or not.
    """
    values, labels = np.linspace(*bounds, steps + 1), np.linspace(*bounds, TABLE_STEPS + 1)
    with np.errstate(all="ignore"):
        table = loss(np.repeat(values, len(labels)), np.tile(labels, len(values)))
        rises = np.diff(table.reshape(len(values), -1), axis=0) / (bounds[1] - bounds[0])
        rises = np.clip(np.nan_to_num(rises / loss.lipschitz), -1 / steps, 1 / steps)
    return np.cumsum(np.pad(rises, ((1, 0), (0, 0))), axis=0)
