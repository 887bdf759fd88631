"""Prefix clipped isotonic regression: the best fit of every prefix of a chain, in one pass.

For each split of each part, both functions return the least loss with the elements before it in
``[middle - half, middle]`` and the rest in ``[middle, middle + half]``, less the loss with all of
them at ``middle``. A suffix is a prefix upside down. Part ``k`` has the entries
``first[k]:first[k + 1]``, and one more split than it has elements.
"""

import heapq

import numpy as np

from .._arrays import Array
from .._compiled import helper, kernel, over_blocks

#: The two prices of a kinked loss are rounded to whole multiples of one over this.
PRICE_UNITS = 2**24


@helper
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Kahan's addition, whose error does not grow with the number of terms."""
    term -= lost
    return total + term, (total + term - total) - term


def squared_splits(rows: Array, total: Array, first: Array, middle: Array, half: float) -> Array:
    """Take integer counts and sums, one entry per element, and whole-numbered midpoints. O(n)."""
    out, whole = np.zeros(len(rows) + len(middle)), middle.astype(np.int64)
    over_blocks(lambda a, b: _squared(rows, total, first, whole, half, a, b, out), first)
    return out


@kernel(small=3_000)
def _squared(
    rows: Array, total: Array, first: Array, middle: Array, half: float, a: int, b: int, out: Array
) -> None:
    # Pool adjacent violators. Each block on the stack knows the clipped loss up to its end.
    most = first[b] - first[a] + 1
    counts, sums = np.zeros(most, np.int64), np.zeros(most, np.int64)
    losses, lost = np.zeros(most), np.zeros(most)
    for part in range(a, b):
        for sign in (1, -1):
            top = 0
            for step in range(first[part + 1] - first[part]):
                i = first[part] + step if sign > 0 else first[part + 1] - 1 - step
                count, excess = rows[i], sign * (total[i] - rows[i] * middle[part])
                while top and float(sums[top]) * count >= float(excess) * counts[top]:
                    count, excess, top = count + counts[top], excess + sums[top], top - 1
                value = min(max(excess / count, -half), 0.0)
                top += 1
                counts[top], sums[top] = count, excess
                term = value * (count * value - 2.0 * excess)
                losses[top], lost[top] = _add(losses[top - 1], lost[top - 1], term)
                out[i + part + (sign > 0)] += losses[top]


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
    out = np.zeros(starts[-1])
    high, low = round(over * PRICE_UNITS), round(under * PRICE_UNITS)
    over_blocks(lambda a, b: _kinked(y, rows, owner, first, half, high, low, a, b, out), first)
    return out / PRICE_UNITS


@kernel(small=3_000)
def _kinked(
    y: Array,
    rows: Array,
    owner: Array,
    first: Array,
    half: float,
    over: int,
    under: int,
    a: int,
    b: int,
    out: Array,
) -> None:
    # The least loss, as a function of a cap on the last value, is convex and piecewise linear. A
    # heap holds its kinks as (depth below the midpoint, change of slope), the highest on top.
    for part in range(a, b):
        for sign in (1, -1):
            too_high, too_low = (over, under) if sign > 0 else (under, over)
            heap, loss, lost = [(half, 2**62)], 0.0, 0.0
            i = first[part] if sign > 0 else first[part + 1] - 1
            while first[part] <= i < first[part + 1]:
                item, pending = owner[i], 0
                while first[part] <= i < first[part + 1] and owner[i] == item:
                    # Clipping a label to the range changes its loss there by a constant.
                    depth = min(max(-sign * y[i], 0.0), half)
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
                out[item + part + (sign > 0)] += loss
