"""Prefix clipped isotonic regression: the best fit of every prefix of a chain, in one pass.

For each split of each part, both functions return the least loss with the elements before it in
``[middle - half, middle]`` and the rest in ``[middle, middle + half]``, less the loss with all of
them at ``middle``. A suffix is a prefix upside down. Part ``k`` has the entries
``first[k]:first[k + 1]``, and one more split than it has elements.
"""

import heapq
from collections.abc import Callable

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import helper, kernel
from ..._support.threads import over_blocks

#: The two prices of a kinked loss are rounded to whole multiples of one over this.
PRICE_UNITS = 2**24
#: A change of slope that no rows can use up.
ENDLESS = 2**62


@helper
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Kahan's addition, whose error does not grow with the number of terms."""
    term -= lost
    rounded = total + term
    return rounded, (rounded - total) - term


def squared_splits(rows: Array, total: Array, first: Array, middle: Array, half: float) -> Array:
    """Take integer counts and sums, one entry per element, and whole-numbered midpoints. O(n)."""
    arguments = rows, total, first, middle.astype(np.int64), half
    return _both_ways(lambda sign, out: _squared(*arguments, sign, out), len(rows) + len(middle))


def _both_ways(sweep: Callable[[int, Array], None], splits: int) -> Array:
    """Add the losses of the prefixes (1) and of the suffixes (-1), found side by side."""
    out = np.zeros((2, splits))

    def job(first: int, stop: int) -> None:
        for way in range(first, stop):
            sweep((1, -1)[way], out[way])

    over_blocks(job, splits * np.arange(3))
    return np.add(out[0], out[1], out=out[0])


@kernel(small=3_000)
def _squared(
    rows: Array, total: Array, first: Array, middle: Array, half: float, sign: int, out: Array
) -> None:
    # Pool adjacent violators. Each block on the stack knows the clipped loss up to its end.
    counts, sums = np.empty(len(rows) + 1, np.int64), np.empty(len(rows) + 1, np.int64)
    losses, lost = np.empty(len(rows) + 1), np.empty(len(rows) + 1)
    for part in range(len(middle)):
        # The bottom block holds all that is clipped to the far end. It never merges again.
        top, floor_count, floor_sum = 0, 0, 0
        losses[0] = lost[0] = 0.0
        for step in range(first[part + 1] - first[part]):
            i = first[part] + step if sign > 0 else first[part + 1] - 1 - step
            count, excess = rows[i], sign * (total[i] - rows[i] * middle[part])
            while top and float(sums[top]) * count >= float(excess) * counts[top]:
                count += counts[top]
                excess += sums[top]
                top -= 1
            if excess <= -half * count:
                floor_count, floor_sum = floor_count + count, floor_sum + excess
                losses[0] = half * (floor_count * half + 2.0 * floor_sum)
            else:
                top += 1
                counts[top], sums[top] = count, excess
                term = -float(excess) * excess / count if excess < 0 else 0.0
                losses[top], lost[top] = _add(losses[top - 1], lost[top - 1], term)
            out[i + part + (sign > 0)] = losses[top]


def kinked_splits(
    y: Array,
    rows: Array,
    owner: Array,
    first: Array,
    starts: Array,
    half: float,
    over: float,
    under: float,
) -> Array:
    """Take labels less their midpoint, sorted within each element ``owner``. O(n log n)."""
    prices = round(over * PRICE_UNITS), round(under * PRICE_UNITS)

    def sweep(sign: int, out: Array) -> None:
        too_high, too_low = prices[::sign]
        _kinked(y, rows, owner, first, half, too_high, too_low, sign, out)

    return _both_ways(sweep, int(starts[-1])) / PRICE_UNITS


@kernel(small=3_000)
def _kinked(
    y: Array,
    rows: Array,
    owner: Array,
    first: Array,
    half: float,
    too_high: int,
    too_low: int,
    sign: int,
    out: Array,
) -> None:
    # The least loss, as a function of a cap on the last value, is convex and piecewise linear. A
    # heap holds its kinks as (depth below the midpoint, change of slope), the highest on top.
    for part in range(len(first) - 1):
        heap, loss, lost = [(half, ENDLESS)], 0.0, 0.0
        i = first[part] if sign > 0 else first[part + 1] - 1
        while first[part] <= i < first[part + 1]:
            item, pending = owner[i], 0
            while first[part] <= i < first[part + 1] and owner[i] == item:
                # Clipping a label to the range changes its loss there by a constant. One at the
                # far end adds its kink to the heap's floor, which is endless already.
                depth = max(-sign * y[i], 0.0)
                if depth < half:
                    heapq.heappush(heap, (depth, rows[i] * (too_high + too_low)))
                pending += rows[i] * too_high
                i += sign
            # Giving the element's upward slope back, from the top kinks, restores the cap.
            while pending > 0:
                depth, change = heapq.heappop(heap)
                if change > pending:
                    heapq.heappush(heap, (depth, change - pending))
                loss, lost = _add(loss, lost, -min(change, pending) * depth)
                pending -= change
            out[item + part + (sign > 0)] = loss
