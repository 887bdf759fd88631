"""A warning for a fit that is flat because its rows run against the order. No private fit asks."""

from collections.abc import Callable

import numpy as np

from .._support.arrays import Array, dense_ranks
from .._support.checks import warn

#: Enough rows to see a plain trend, even in rare events, and few enough to cost nothing.
SAMPLE = 4096
#: A trend is plain at this many standard errors, which noise reaches once in 30,000 tables.
PLAIN = 4.0
#: A fit is flat if it explains less than this share of what a line the other way explains.
FLAT = 0.05


def sampled_positions(count: int) -> Array:
    """Return evenly spaced positions among this many rows."""
    return np.arange(count) if count <= SAMPLE else np.arange(SAMPLE) * count // SAMPLE


def sample_of(rows: Array) -> Array:
    """Return evenly spaced rows, the same ones for any arrays of one length."""
    return rows if len(rows) <= SAMPLE else rows[sampled_positions(len(rows))]


def warn_if_reversed(
    heights: Array, y: Array, fitted: Callable[[], Array], cure: str, slices: Array | None = None
) -> None:
    """Check a sample of rows. ``heights`` has columns that rise with the order, or are blank.

    ``fitted()`` gives the fit's values, and is called only if the rows plainly run the other way.
    With a number for each row in ``slices``, they must be the values at the rows, and a row is
    compared only with those of its own slice.
    """
    if len(y) <= PLAIN**2 or not heights.shape[1] or y.min() == y.max():
        return
    scale = np.abs(y).max()
    group = np.zeros(len(y), np.int64) if slices is None else dense_ranks(slices)[1]
    sizes = np.bincount(group)

    def centred(values: Array) -> Array:
        if slices is None:
            return values - values.mean()
        return values - (np.bincount(group, values) / sizes)[group]

    with np.errstate(under="ignore"):
        ranks = [_centred_ranks(column) for column in heights.T]
        height, labels = centred(np.sum(ranks, axis=0)), centred(y / scale)
        spread = height.std() * labels.std()
        correlation = np.mean(height * labels) / spread if spread else 0.0
        if correlation * np.sqrt(len(y) - len(sizes)) > -PLAIN:
            return
        values = centred(np.clip(fitted(), y.min(), y.max()) / scale)
        if values.var() < FLAT * correlation**2 * labels.var():
            warn(
                "the fit is flat, because y plainly falls where it was told to rise"
                f" (correlation {correlation:.2f}); {cure}"
            )


def _centred_ranks(column: Array) -> Array:
    """Return mid-ranks with the mean zero, which blanks get too."""
    if column.dtype.kind == "i" and 0 <= column.min() <= column.max() < SAMPLE:
        return _by_counting(column)  # a sort would take as long as a small grid's fit
    is_filled, ranks = ~np.isnan(column), np.zeros(len(column))
    ranks[is_filled] = _by_counting(dense_ranks(column[is_filled])[1])
    return ranks


def _by_counting(positions: Array) -> Array:
    """Return the centred mid-ranks of small whole numbers."""
    counts = np.bincount(positions)
    return (np.cumsum(counts) - (counts + len(positions)) / 2)[positions]
