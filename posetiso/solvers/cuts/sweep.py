"""The best upper set of points in the plane, by one sweep from left to right.

Let ``F(t)`` be the best gain so far if the staircase stands at height ``t`` or above. ``F`` falls
as ``t`` rises, and is stored as its drops. A point that gains adds a drop at its height; one that
loses wears away the nearest drops at or below its height. A pass backward recovers the staircase.
"""

import math

import numpy as np

from ..._support.arrays import Array
from ..._support.kernels import inlined, kernel, wide

# The heights with a drop form a tree of 32-bit words. Level k starts at bits[first[k]].
# `item >> 5` is an item's word on its level, and `item & 31` its bit there.

#: Enough levels for every int32 height, and one more entry for where the last level ends.
MAX_LEVELS = 8


@inlined
def _insert(bits: Array, first: Array, item: int) -> None:
    for start in first:
        word = bits[start + (item >> 5)]
        bits[start + (item >> 5)] = word | (1 << (item & 31))
        if word:
            break
        item >>= 5


@inlined
def _remove(bits: Array, first: Array, item: int) -> None:
    for start in first:
        bits[start + (item >> 5)] &= ~(1 << (item & 31))
        if bits[start + (item >> 5)]:
            break
        item >>= 5


@inlined
def _top_bit(word: int) -> int:
    return math.frexp(float(word))[1] - 1


@inlined
def _at_or_below(bits: Array, first: Array, item: int) -> int:
    """Return the highest item up to this one, or -1: climb to a word with one, then descend."""
    level = 0
    word = bits[item >> 5] & ((2 << (item & 31)) - 1)
    while not word:
        item, level = (item >> 5) - 1, level + 1
        if item < 0:
            return -1
        word = bits[first[level] + (item >> 5)] & ((2 << (item & 31)) - 1)
    item = (item & ~31) + _top_bit(word)
    for lower in range(level - 1, -1, -1):
        item = (item << 5) + _top_bit(bits[first[lower] + item])
    return item


@kernel(small=3_000, compile_seconds=0.7)
def best_staircases(height: Array, heights: int, starts: Array, gain: Array, upper: Array) -> None:
    """Mark each block's best upper set. Its points come from left to right, and then upward."""
    first = np.zeros(MAX_LEVELS, np.int64)
    levels, words = 0, heights
    while levels == 0 or words > 1:
        words = (words + 31) // 32
        first[levels + 1] = first[levels] + words
        levels += 1
    bits, first = np.zeros(first[levels], np.int64), first[:levels]
    drop = np.zeros(heights)
    kept = np.empty(starts[-1] - starts[0], np.int32)  # the drop that outlasted each loss

    for block in range(len(starts) - 1):
        begin, end = starts[block], starts[block + 1]
        for i in range(begin, end):
            at = wide(height[i])
            if gain[i] > 0:
                if drop[at] == 0:
                    _insert(bits, first, at)
                drop[at] += gain[i]
            else:
                loss = -gain[i]
                at = _at_or_below(bits, first, at)
                while at >= 0 and drop[at] <= loss:
                    loss -= drop[at]
                    drop[at] = 0
                    _remove(bits, first, at)
                    at = _at_or_below(bits, first, at)
                if at >= 0:
                    drop[at] -= loss
            kept[i - begin] = at

        stair = 0
        for i in range(end - 1, begin - 1, -1):
            if kept[i - begin] < stair <= height[i]:
                stair = height[i] + 1
            upper[i] = stair <= height[i]

        at = _at_or_below(bits, first, heights - 1)  # clear the drops for the next block
        while at >= 0:
            drop[at] = 0
            _remove(bits, first, at)
            at = _at_or_below(bits, first, at)
