"""Convex losses by recursive partitioning.

At any level ``c``, the elements that an optimal fit puts above ``c`` form the upper set with the
least total slope of the loss. The two sides of that cut are then independent problems. A *block*
is one such problem, and those that no cut improves are the level sets of the fit.

A smooth loss is cut at each block's best constant (Luss, Rosset and Shahar, 2012). Any other is cut
halfway through the block's range of values (Hochbaum and Queyranne, 2003).
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support import progress
from .._support.arrays import Array, midpoint, offsets, ranges
from ..losses import Smooth
from .cuts.cutters import Cutter
from .cuts.recursion import ROUNDING

#: The gap between 1 and the next float, and two of the steps between the smallest floats.
EPSILON, TINY = 2.0**-52, 1e-323
#: Enough halvings to cross all floats, should Newton's method never help.
MAX_NEWTON_STEPS = 2200

#: The least and the greatest value that each element may take. Both are monotone.
Box: TypeAlias = tuple[Array, Array] | None
#: Members and starts of blocks that share no edge, to be solved as problems of their own.
Apart: TypeAlias = tuple[Array, Array] | None
#: Maps levels and labels to the slope of each entry's loss there.
Slope: TypeAlias = Callable[[Array, Array], Array]


class Entries(NamedTuple):
    """Labels and positive weights, sorted by the index of their element."""

    element: Array
    y: Array
    weight: Array

    def take(self, which: Array) -> "Entries":
        return Entries(*(column[which] for column in self))


class _OpenBlocks:
    """The blocks still open, each with a range of values, and the entries laid out to match."""

    def __init__(
        self, cutter: Cutter, entries: Entries, low: float, high: float, apart: Apart = None
    ) -> None:
        size = len(cutter.order)
        self.cutter, self.entries = cutter, entries
        self.members, self.starts = apart or (cutter.order, np.array([0, size]))
        self.low, self.high = np.outer([low, high], np.ones(len(self.starts) - 1))
        self.values = np.empty(size)
        self._counts = np.bincount(entries.element, minlength=size)
        self._single = self._counts.max() <= 1
        if self._single:  # one entry for each member, with no weight if it has no data
            self.y, self.weight = np.zeros((2, size))
            self.y[entries.element], self.weight[entries.element] = entries.y, entries.weight
            self.y, self.weight = self.y[self.members], self.weight[self.members]
            self._entry_starts = self.starts
        else:
            self._first = offsets(self._counts)
            self._lay_out()

    def _lay_out(self) -> None:
        """Gather each member's entries. One without data gets a single entry of no weight."""
        has_data = self._counts[self.members] > 0
        counts = np.maximum(self._counts[self.members], 1)
        self._member_starts = offsets(counts)
        self._entry_starts = self._member_starts[self.starts]
        which = np.minimum(ranges(self._first[self.members], counts), len(self.entries.y) - 1)
        self.y = self.entries.y[which]
        self.weight = self.entries.weight[which] * np.repeat(has_data, counts)

    def reduce(self, per_entry: Array, operation: np.ufunc = np.add) -> Array:
        return operation.reduceat(per_entry, self._entry_starts[:-1])

    def per_entry(self, per_block: Array) -> Array:
        return np.repeat(per_block, np.diff(self._entry_starts))

    def per_member(self, per_block: Array) -> Array:
        return np.repeat(per_block, np.diff(self.starts))

    def entry_elements(self) -> Array:
        if self._single:
            return self.members
        return np.repeat(self.members, np.diff(self._member_starts))

    def gains(self, slope: Array) -> Array:
        """Return how fast each member's loss falls as it rises."""
        gain = slope * self.weight
        np.negative(gain, out=gain)
        return gain if self._single else np.add.reduceat(gain, self._member_starts[:-1])

    def split(self, upper: Array, done: Array, value: Array, below: Array, above: Array) -> None:
        """Close the ``done`` blocks at ``value``; the others part into ranges that end there."""
        raised = np.add.reduceat(upper, self.starts[:-1], dtype=np.int64)
        # All lower parts come first, then all upper ones. Empty parts are dropped.
        sizes = np.concatenate([np.diff(self.starts) - raised, raised]) * np.tile(~done, 2)
        kept = sizes > 0
        lower = ~upper
        if done.any():
            closed = self.per_member(done)
            self.values[self.members[closed]] = np.repeat(value[done], np.diff(self.starts)[done])
            upper, lower = upper & ~closed, lower & ~closed
        moved = np.concatenate([np.flatnonzero(lower), np.flatnonzero(upper)])
        self.members, self.starts = self.members[moved], offsets(sizes[kept])
        self.low = np.concatenate([self.low, above])[kept]
        self.high = np.concatenate([below, self.high])[kept]
        if self._single:
            self.y, self.weight, self._entry_starts = self.y[moved], self.weight[moved], self.starts
        else:
            self._lay_out()
        progress.advance(f"{len(self.members):,} elements open")


def by_best_constants(
    cutter: Cutter, entries: Entries, loss: Smooth, apart: Apart = None, within_labels: bool = False
) -> Array:
    """Cut each block at its own best constant, until none splits.

    If ``within_labels``, rounding takes no block outside the range of its own labels.
    """
    blocks = _OpenBlocks(cutter, entries, -np.inf, np.inf, apart)
    _narrow_to_labels(blocks, None)
    while len(blocks.members):
        mass = blocks.reduce(blocks.weight)
        mean = blocks.reduce(blocks.weight * blocks.y) / np.where(mass > 0, mass, 1)
        level = np.clip(mean, blocks.low, blocks.high)
        if not loss.is_squared:
            level = _centres(blocks, loss, level)
        gain = blocks.gains(loss.slope(blocks.per_entry(level) - blocks.y))
        upper = cutter(blocks.members, blocks.starts, gain)

        first = blocks.starts[:-1]
        gained = np.add.reduceat(gain * upper, first)
        spread = np.add.reduceat(np.abs(gain), first)
        all_raised = np.logical_and.reduceat(upper, first)
        done = (gained <= ROUNDING * spread) | all_raised
        blocks.split(upper, done, level, level, level)
        if within_labels and len(blocks.members):
            _narrow_to_labels(blocks, None)
    return blocks.values


def _centres(blocks: _OpenBlocks, loss: Smooth, level: Array) -> Array:
    """Find where each block's slope is zero, by Newton's method inside a shrinking bracket."""
    low, high = blocks.low, blocks.high
    for _ in range(MAX_NEWTON_STEPS):
        residual = blocks.per_entry(level) - blocks.y
        slope = loss.slope(residual)
        total = blocks.reduce(blocks.weight * slope)
        curvature = blocks.reduce(blocks.weight * loss.curvature(residual))
        low = np.where(total <= 0, level, low)
        high = np.where(total >= 0, level, high)

        with np.errstate(all="ignore"):
            newton = level - total / curvature
        in_bracket = (low < newton) & (newton < high)
        step = np.where(in_bracket, newton, midpoint(low, high))
        noise = EPSILON * blocks.reduce(blocks.weight * np.abs(slope))
        cannot_move = (newton == level) | (step == low) | (step == high)
        settled = (np.abs(total) <= noise) | cannot_move
        if settled.all():
            break
        level = np.where(settled, level, step)
    return level


def by_halving(
    cutter: Cutter,
    entries: Entries,
    slope: Slope,
    box: Box,
    *,
    integer: bool,
    extent: tuple[float, float] | None = None,
) -> Array:
    """Cut each block in the middle of its range, until the range is one value.

    ``slope(level, y)`` is asked at half-integers if the values are ``integer``. Without an
    ``extent`` for the values, each entry's loss must be least at its ``y``.
    """
    blocks = _OpenBlocks(cutter, entries, *(extent or (-np.inf, np.inf)))
    while len(blocks.members):
        tolerance = _narrow_to_labels(blocks, box) if extent is None else 0.0
        level = midpoint(blocks.low, blocks.high)
        if integer:
            level = np.floor(level) + 0.5
            value, below, above = blocks.low, level - 0.5, level + 0.5
            done = blocks.low == blocks.high
        else:
            value = below = above = level
            done = blocks.high - blocks.low <= np.maximum(tolerance, TINY)

        asked = (blocks.weight > 0) & ~blocks.per_entry(done)
        slopes = np.zeros(len(asked))
        slopes[asked] = slope(blocks.per_entry(level)[asked], blocks.y[asked])
        upper = _cut_within(box, blocks, level, blocks.gains(slopes))
        blocks.split(upper, done, value, below, above)
    return blocks.values


def _narrow_to_labels(blocks: _OpenBlocks, box: Box) -> Array:
    """Shrink each block's range to that of its labels, and return how finely floats resolve it."""
    has_data, target = blocks.weight > 0, blocks.y
    if box:
        elements = blocks.entry_elements()
        target = np.clip(target, box[0][elements], box[1][elements])
    least = blocks.reduce(np.where(has_data, target, np.inf), np.minimum)
    most = blocks.reduce(np.where(has_data, target, -np.inf), np.maximum)
    empty = least > most
    least, most = np.where(empty, 0, least), np.where(empty, 0, most)
    blocks.low, blocks.high = (np.clip(end, blocks.low, blocks.high) for end in (least, most))
    return EPSILON * np.maximum(np.abs(least), np.abs(most))


def _cut_within(box: Box, blocks: _OpenBlocks, level: Array, gain: Array) -> Array:
    """Return each block's best upper set among those that the box allows."""
    if not box:
        return blocks.cutter(blocks.members, blocks.starts, gain)
    # The members that their limits decide are an upper and a lower set, so they can stay out.
    at = blocks.per_member(level)
    must_rise = box[0][blocks.members] > at
    may_rise = box[1][blocks.members] > at
    free_gain = gain * (may_rise & ~must_rise)
    return must_rise | (may_rise & blocks.cutter(blocks.members, blocks.starts, free_gain))
