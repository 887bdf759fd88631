"""Distributions at new rows, from those of the fitted rows in the same slice.

At each threshold the rule is that of ``IsotonicRegressor``: on one ordered column, a straight line
between the two neighbours; on more, the midpoint of the tightest limits from below and from above.
Either keeps the result a distribution function, and monotone in the columns.
"""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array, midpoint, offsets
from .._support.kernels import kernel
from ..order.algorithms.rows import RowOrder
from .steps import Steps

#: A table holds about this many values, to stay in the cache, but no fewer thresholds than this.
TABLE_SIZE, FEWEST_THRESHOLDS = 2**18, 64
#: Finding a query's neighbours costs about this many searches, each of which serves one threshold.
SEARCHES_FOR_NEIGHBOURS = 10


def cdf_tables(steps: Steps, order: RowOrder, queries: Array, positions: Array) -> Iterator[Array]:
    """Yield the distribution functions of the queries (rows), a few positions at a time."""
    if order.is_lines:
        return _on_lines(steps, order, queries, positions)
    if len(positions) < SEARCHES_FOR_NEIGHBOURS:
        return _by_searches(steps, order, queries, positions)
    return _by_neighbours(steps, order, queries, positions)


def _width(rows: int) -> int:
    return max(TABLE_SIZE // max(rows, 1), FEWEST_THRESHOLDS)


def _on_lines(steps: Steps, order: RowOrder, queries: Array, positions: Array) -> Iterator[Array]:
    left, right, share = order.brackets(queries)
    for table in steps.tables(np.concatenate([left, right]), positions, _width(2 * len(queries))):
        at_left, at_right = np.split(table, 2)
        # From 1 to 2 floats are evenly spaced, so the fall is exact. The mixture then keeps its
        # order despite rounding, both along the line and from one threshold to the next.
        high, low = at_left + 1, at_right + 1
        mixed = high - share[:, None] * (high - low) - 1
        mixed[share == 0] = at_left[share == 0]
        yield np.clip(mixed, at_right, at_left)


def _by_searches(
    steps: Steps, order: RowOrder, queries: Array, positions: Array
) -> Iterator[Array]:
    slices = order.slice_of(queries)
    for table in steps.tables(np.arange(len(order)), positions, width=1):
        rising = -table[:, 0]
        least, greatest = order.ranges_of(rising)
        below = np.maximum(order.max_below(rising, queries), least[slices])
        above = np.minimum(order.min_above(rising, queries), greatest[slices])
        yield -midpoint(below, above)[:, None]


def _by_neighbours(
    steps: Steps, order: RowOrder, queries: Array, positions: Array
) -> Iterator[Array]:
    """A side without neighbours takes the extreme value of the slice, from one of its ends."""
    slices, slice_of_query = np.unique(order.slice_of(queries), return_inverse=True)
    runs = [_neighbours(order, queries, upward) for upward in (False, True)]
    runs += [_ends(order, slices, upward) for upward in (False, True)]
    needed = np.unique(np.concatenate([points for _, points in runs]))
    below, above, bottoms, tops = ((starts, needed.searchsorted(points)) for starts, points in runs)

    for table in steps.tables(needed, positions, _width(len(queries) + len(needed))):
        table = np.ascontiguousarray(table)
        highest, lowest = -_least(-table, *bottoms), _least(table, *tops)
        at_most = np.minimum(_least(table, *below), highest[slice_of_query])
        at_least = np.maximum(-_least(-table, *above), lowest[slice_of_query])
        yield (at_most + at_least) / 2


def _neighbours(order: RowOrder, queries: Array, upward: bool) -> tuple[Array, Array]:
    """Return where each query's run of points starts, and the points."""
    query, points = order.neighbours(queries, upward)
    return offsets(np.bincount(query, minlength=len(queries))), points


def _ends(order: RowOrder, slices: Array, upward: bool) -> tuple[Array, Array]:
    """Return where each of these slices' run of extreme points starts, and the points."""
    points = order.ends(upward)
    points = points[np.isin(order.slices[points], slices)]
    return np.append(order.slices[points].searchsorted(slices), len(points)), points


@kernel(small=2_000)
def _least(table: Array, starts: Array, rows: Array) -> Array:
    """Return the least value in each column, over each run of ``rows``; infinity over none."""
    out = np.full((len(starts) - 1, table.shape[1]), np.inf)
    for run in range(len(out)):
        least = out[run]
        for row in rows[starts[run] : starts[run + 1]]:
            values = table[row]
            for column in range(len(least)):
                value = values[column]
                # Unlike min(), this compiles to vector instructions.
                least[column] = value if value < least[column] else least[column]
    return out
