"""Which way the labels move with each column, for ``increasing="auto"``."""

import numpy as np

from .._support.arrays import Array, dense_ranks

#: Added to the unit diagonal of the correlations. Columns that nearly copy each other then share
#: one direction, where plain least squares would give them large slopes of opposite signs.
RIDGE = 0.01
#: A standardised slope this small is rounding error, and counts as rising.
NEGLIGIBLE = 1e-12


def infer_signs(points: Array, labels: Array, weight: Array | None) -> Array:
    """Return +1 or -1 for each column: the sign of its slope in a regression on ranks.

    With one column this is the sign of Spearman's correlation. With more, it is the direction when
    the other columns are held fixed, which is what a monotone model constrains.
    """
    width = points.shape[1]
    if not len(labels):
        return np.ones(width, np.int64)
    weight = np.ones(len(labels)) if weight is None else weight / weight.max()
    share = weight / weight.sum()
    scores = np.column_stack([_rank_scores(column, share) for column in points.T])
    weighted_scores = scores.T * share
    correlations = weighted_scores @ scores + RIDGE * np.eye(width)
    slopes = np.linalg.solve(correlations, weighted_scores @ _rank_scores(labels, share))
    return np.where(slopes < -NEGLIGIBLE, -1, 1)


def _rank_scores(values: Array, share: Array) -> Array:
    """Return weighted mid-ranks with mean zero and variance one, or zeros for a constant.

    A blank scores zero, so it speaks for neither direction.
    """
    distinct, position = dense_ranks(values)
    is_known = ~np.isnan(distinct)
    mass = np.bincount(position, share) * is_known
    ranks = np.cumsum(mass) - mass / 2
    centred = (ranks - mass.sum() / 2) * is_known
    spread = np.sqrt(mass @ centred**2)
    if is_known.sum() <= 1 or spread == 0:
        return np.zeros(len(values))
    return (centred / spread)[position]
