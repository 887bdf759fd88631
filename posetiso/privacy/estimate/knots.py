"""Which knots of a release hold any rows. The others hold only noise, and are left out."""

import math

import numpy as np

from ..._support.arrays import Array
from ..core import LabelSums
from .empirical_bayes import blur, noise_factor, widths

#: A knot is kept if its mass, in some neighbourhood, exceeds what noise is likely to reach by some
#: deviations: the first, and the second for each factor of e in its distance from most labels. The
#: further out it is, the more its noise would swamp them. Wider margins miss more rare labels.
MARGIN, MARGIN_PER_DISTANCE = 2.0, 0.4


def occupied(release: LabelSums, clamp: bool = False) -> LabelSums:
    """Keep the knots that hold rows, and at least two.

    With ``clamp``, the mass at the next knot out on either side joins the outermost one kept. That
    adds noise, but a thin tail of rows then still shows where it lies.
    """
    sums, scale, knots = release
    if len(knots) == 2:
        return release
    kept = holding_rows(release)
    if kept.sum() < 2:
        # Whatever varies is too rare to be seen, so it may lie anywhere.
        kept[[0, -1]] = True
    masses = sums[..., kept]
    first, last = np.flatnonzero(kept)[[0, -1]]
    if clamp and first > 0:
        masses[..., 0] += sums[..., first - 1]
    if clamp and last + 1 < len(knots):
        masses[..., -1] += sums[..., last + 1]
    return LabelSums(masses, scale, knots[kept])


def holding_rows(release: LabelSums) -> Array:
    """Return a mask of the knots whose mass stands out from the noise."""
    sums, scale, knots = release
    masses = np.moveaxis(sums, -1, 0)
    distance = np.abs(knots - knots[np.argmax(masses.reshape(len(knots), -1).sum(axis=1))])
    nearest = distance[distance > 0].min()
    margins = MARGIN + MARGIN_PER_DISTANCE * np.log(np.maximum(distance / nearest, 1))
    return np.array([_stands_out(mass, scale, m) for mass, m in zip(masses, margins, strict=True)])


def _stands_out(mass: Array, scale: float, margin: float) -> bool:
    deviation = math.sqrt(2) * scale
    # Laplace noise has a heavy tail, so one draw can reach further than a bell curve suggests.
    lone_draw = scale * math.log(mass.size) + 2 * margin * deviation
    if mass.max() > lone_draw:
        return True
    if mass.sum() > math.hypot((1 + margin) * deviation * math.sqrt(mass.size), lone_draw):
        return True
    for width in widths(mass.shape):
        # This is also about the weight that a blur gives to one draw.
        factor = noise_factor(mass.shape, width)
        reach = math.sqrt(2 * math.log(2 + factor.sum())) + margin
        limit = np.hypot(reach * deviation * np.sqrt(factor), factor * lone_draw)
        if (blur(mass, width) > limit).any():
            return True
    return False
