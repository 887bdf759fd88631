"""The test of monotonicity, for rows whose columns were rounded or clamped to public steps.

Rounding keeps the order of two rows, but it also makes rows compare that did not. Take the cells
(step, "no") and (step, "yes"). If the rows with "no" lie high within the step and those with "yes"
lie low, the first cell can have the larger mean although the truth is monotone. A clamped end is
one more step, of unbounded width.

A row does lie below another if its code is a whole step lower on every rounded axis, and no higher
on the rest. So the test rejects only if the lower limit at an element exceeds the upper limit one
step further up. Each limit bounds the mean of a set of rows, whether or not the cells' means are
monotone, and every row of the first set then lies below every row of the second.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._support.arrays import Array
from ..fit import Fit
from ..order.domains.base import Domain


def stepped(
    domain: Domain, codes: Array, rounded: Sequence[bool] | Array, step: int
) -> tuple[Array, Array]:
    """Move codes one step up (1) or down (-1) on each rounded axis, leaving blanks as they are.

    Also return whether each row had room to move. One that had none stops at the end of its axis.
    """
    lengths = np.array([len(axis) for axis in domain.axes])
    moves = np.asarray(rounded, bool) & (codes < lengths)
    moved = codes + step * moves
    is_outside = moves & ((moved < 0) | (moved >= lengths))
    return np.where(is_outside, codes, moved), ~is_outside.any(axis=1)


def allow_for_rounding(fit: Fit, rounded: Sequence[bool] | Array) -> Fit:
    """Drop the crossings of a fit's band that rounding could explain. The limits are unchanged."""
    band, domain = fit.band, fit._domain
    axes = zip(domain.factors, domain.axes, strict=True)
    ordered_axes = sum(factor.is_ordered and len(axis) > 1 for factor, axis in axes)
    # Along a single ordered axis the cells are consecutive intervals, so their means do rise.
    if band is None or ordered_axes <= 1:
        return fit
    above, has_room = stepped(domain, band._crossed, rounded, 1)
    lower = band.lower._function.at(domain, band._crossed)
    upper = band.upper._function.at(domain, above)
    return replace(fit, band=replace(band, _crossed=band._crossed[has_room & (lower > upper)]))
