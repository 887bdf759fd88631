"""One fit's exact account of epsilon. It holds the randomness, so no draw goes uncharged."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from .people import Unit
from .sampling import CHOICE_ERROR, Source

#: Noisy sums saturate here, and true ones do not exceed it.
SATURATION = 2**61


class OverspendError(RuntimeError):
    """A method asked for more epsilon than its fit had left. Nothing was drawn for it."""


def selection_rate(
    epsilon: Fraction, unit: Unit, error: float, parts: int = 1, fixed: float = 0.0
) -> float:
    """Return the ``r`` at which a choice in each part, by ``exp(-r * score)``, spends epsilon.

    Scores are in units of their sensitivity: a row of weight ``w`` adds between 0 and ``w`` to
    every score of its own part. Adding or removing it therefore moves the log-probability of any
    choice there by at most ``r w``, and a change of unit by at most ``r * unit.reach``.

    Computed scores stray from the true ones by at most ``error``, added over the parts. A
    log-probability involves a weight and the normaliser, on two tables: four such errors, charged
    for each row of the reach. The draw adds four of its own in every part that a unit can touch,
    and ``fixed`` is any further rounding. If nothing is left, the choice ignores the rows.
    """
    touched = 2 if unit.count_is_public else parts
    usable = (float(epsilon) - fixed) * (1 - 2.0**-50) - 4 * touched * CHOICE_ERROR
    return max(usable, 0.0) / (unit.reach * (1 + 4 * error))


class Allowance(NamedTuple):
    """Epsilon that has been charged, for one mechanism to spend."""

    epsilon: Fraction
    unit: Unit
    source: Source
    #: A factor of at most one on every score. ``selection/rounding.py`` explains it.
    damping: float = 1.0

    def noisy(self, sums: Array, limit: int) -> Array:
        """Release integer sums that a row moves by ``limit`` in all, times its weight in rows."""
        scale = self.unit.reach * limit / self.epsilon
        noise = self.source.laplace(scale, sums.size).reshape(sums.shape)
        return np.clip(sums + noise, -SATURATION, SATURATION)

    def noisy_in_cube(self, sums: Array, limit: int) -> Array:
        """Release integer sums that a row moves by ``limit`` *each*, times its weight in rows.

        This is the K-norm mechanism for a cube (Hardt and Talwar, 2010; Steinke and Ullman, 2016).
        Between neighbours the largest entry of the noise need change by ``reach * limit`` at most,
        and so its log-probability by epsilon. With many sums, that is a sixth of the variance that
        an equal share of epsilon for each would leave.
        """
        noise = self.source.cube(self.unit.reach * limit / self.epsilon, len(sums))
        return np.clip(sums + noise, -SATURATION, SATURATION)

    def rate(self, error: float, parts: int, fixed: float = 0.0) -> float:
        return self.damping * selection_rate(self.epsilon, self.unit, error, parts, fixed)


class Account:
    def __init__(self, epsilon: Fraction, unit: Unit, source: Source) -> None:
        self.remaining = epsilon
        self.unit = unit
        self._source = source

    def charge(self, epsilon: Fraction) -> Allowance:
        if not isinstance(epsilon, Fraction) or epsilon <= 0:
            raise ValueError(f"a charge must be a positive Fraction, not {epsilon!r}")
        if epsilon > self.remaining:
            raise OverspendError(
                f"a mechanism asked for epsilon={epsilon}, but only {self.remaining} remains"
            )
        self.remaining -= epsilon
        return Allowance(epsilon, self.unit, self._source)
