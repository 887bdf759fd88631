"""Which knots of a release hold any rows. The others hold only noise, and are left out.

A release splits each row between the two *knots* around its label (see ``core/sums.py``).
"""

import math

import numpy as np

from ..._support.arrays import Array
from ..core import LabelSums

#: A knot is kept if its mass, in one cell or in all, exceeds what noise is likely to reach by some
#: deviations: the first, and the second for each factor of e in its distance from most labels. The
#: further out it is, the more its noise would swamp them. Wider margins miss more rare labels.
MARGIN, MARGIN_PER_DISTANCE = 2.0, 0.4


def occupied(release: LabelSums) -> LabelSums:
    """Keep the knots that hold rows, and at least two."""
    sums, scale, knots = release
    if len(knots) == 2:
        return release
    kept = holding_rows(release)
    if kept.sum() < 2:
        # Whatever varies is too rare to be seen, so it may lie anywhere.
        kept[[0, -1]] = True
    return LabelSums(sums[..., kept], scale, knots[kept])


def holding_rows(release: LabelSums) -> Array:
    """Return a mask of the knots whose mass stands out from the noise."""
    sums, scale, knots = release
    masses = sums.reshape(-1, len(knots))
    totals = masses.sum(axis=0)
    distance = np.abs(knots - knots[np.argmax(totals)])
    nearest = distance[distance > 0].min()
    margin = MARGIN + MARGIN_PER_DISTANCE * np.log(np.maximum(distance / nearest, 1))

    cells, deviation = len(masses), math.sqrt(2) * scale
    # Laplace noise has a heavy tail, so one draw can reach further than a bell curve suggests.
    one_draw = scale * math.log(cells) + 2 * margin * deviation
    all_draws = np.hypot((1 + margin) * deviation * math.sqrt(cells), one_draw)
    return (masses.max(axis=0) > one_draw) | (totals > all_draws)
