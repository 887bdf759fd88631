"""Questions about the componentwise order of points, answered in NumPy with sets of bits.

The points at or below a corner are an intersection of one prefix for each column (Tan, Eng and
Ooi, "Efficient progressive skyline computation", 2001). That takes quadratic time, but 64 points at
a stroke and with no compiler, so it stands in for ``kdtree`` on some thousands of points.
"""

import math

import numpy as np

from ..._support.arrays import Array

#: A search takes this many points and queries at a time, so that its tables stay in the cache.
POINTS_AT_ONCE, QUERIES_AT_ONCE = 1024, 16_384
#: Seconds for one query on one column of a batch of points, and the queries that its table costs.
QUERY_SECONDS, QUERIES_PER_TABLE = 1e-7, 1500
#: The most points whose covers are listed. A table of all their pairs takes 32 MB.
MAX_POINTS = 2**14


def _sets_below(points: Array, corners: Array) -> Array:
    """Return a row of words for each corner, in which bit ``i`` says that point ``i`` is below."""
    count = len(points)
    words = (count + 63) // 64
    below = np.full((len(corners), words), ~np.uint64(0))
    for column, limits in zip(points.T, corners.T, strict=True):
        order = np.argsort(column)
        prefixes = np.zeros((count + 1, words), np.uint64)
        prefixes[np.arange(1, count + 1), order // 64] = _bit(order)
        np.bitwise_or.accumulate(prefixes, axis=0, out=prefixes)
        below &= prefixes[np.searchsorted(column[order], limits, "right")]
    return below


def _bit(positions: Array) -> Array:
    """Return the word in which each position's bit is set."""
    return np.uint64(1) << (positions % 64).astype(np.uint64)


def _first_members(sets: Array) -> tuple[Array, Array]:
    """Return a mask of the sets that have a member, and the least member of each of those."""
    position = np.argmax(sets != 0, axis=1)
    word = sets[np.arange(len(sets)), position]
    has_member = word != 0
    word = word[has_member]
    trailing_zeros = np.bitwise_count(~word & (word - np.uint64(1)))
    return has_member, 64 * position[has_member] + trailing_zeros


def search_seconds(points: Array, queries: Array) -> float:
    """Estimate how long ``max_below`` takes, at the most."""
    tables = math.ceil(len(points) / POINTS_AT_ONCE) * points.shape[1]
    return tables * (len(queries) + QUERIES_PER_TABLE) * QUERY_SECONDS


def max_below(points: Array, values: Array, queries: Array) -> Array:
    """Return the largest value among the points at or below each query, or -inf."""
    by_falling_value = np.argsort(values)[::-1]
    out = np.full(len(queries), -np.inf)
    for first_query in range(0, len(queries), QUERIES_AT_ONCE):
        waiting = np.arange(first_query, min(first_query + QUERIES_AT_ONCE, len(queries)))
        for first_point in range(0, len(points), POINTS_AT_ONCE):
            batch = by_falling_value[first_point : first_point + POINTS_AT_ONCE]
            is_answered, best = _first_members(_sets_below(points[batch], queries[waiting]))
            out[waiting[is_answered]] = values[batch[best]]
            waiting = waiting[~is_answered]
            if not len(waiting):
                break
    return out


def covers(points: Array, most: float) -> tuple[Array, Array] | None:
    """Return the lower and upper ends of the cover pairs, or ``None`` if they exceed ``most``.

    The points must be distinct, and come after all that lie below them.
    """
    if len(points) > MAX_POINTS:
        return None
    # Seen from above, the first point in a set lies above no other point in it.
    upside_down = -points
    at_or_above = _sets_below(upside_down, upside_down)
    lower = np.arange(len(points))
    candidates = at_or_above.copy()
    candidates[lower, lower // 64] ^= _bit(lower)

    tails, heads = [], []
    while len(lower):
        has_cover, upper = _first_members(candidates)
        lower = lower[has_cover]
        candidates = candidates[has_cover] & ~at_or_above[upper]
        tails.append(lower)
        heads.append(upper)
        most -= len(lower)
        if most < 0:
            return None
    return np.concatenate(tails), np.concatenate(heads)
