"""A risk bound for an estimate that has none, by keeping it near the fit to the raw sums.

Up to a constant, the loss of ``f`` is the sum over elements of ``ones (1 - f)**2 + zeros f**2``,
where ``ones`` and ``zeros`` add up ``y`` and ``1 - y``. With noisy sums in their place, the loss of
one function less that of another errs by at most the total absolute noise. So a function whose
noisy loss is within some slack of the least has a true loss within the slack plus that noise.
"""

import math

import numpy as np

from ..._support.arrays import Array
from ...order.domains.base import Domain
from ..core import LabelSums
from .monotone import exact_values


def total_noise(size: int, scale: float, knots: int) -> float:
    """Bound the expected total absolute noise in both sums of every element.

    The sums weigh independent noises, of variance ``2 scale**2``, by ``t`` and by ``1 - t`` for
    each knot ``t``. Their squared weights add up to ``knots`` at most, so their deviations add up
    to ``2 scale sqrt(knots)`` at most.
    """
    return 2 * scale * math.sqrt(knots) * size


def guarded(domain: Domain, values: Array, release: LabelSums) -> Array:
    """Move monotone values toward the exact fit to the raw sums, as little as the slack allows."""
    sums, scale, knots = release
    ones, zeros = np.maximum(sums @ knots, 0), np.maximum(sums @ (1 - knots), 0)
    count = ones + zeros
    mean = np.divide(ones, count, out=np.full(len(count), 0.5), where=count > 0)
    slack = total_noise(domain.size, scale, len(knots))

    def noisy_loss(function: Array) -> float:
        return float(count @ (function - mean) ** 2)

    if noisy_loss(values) <= slack:
        return values
    raw = exact_values(domain, mean, count)
    regret = noisy_loss(values) - noisy_loss(raw)
    if regret <= slack:
        return values
    # The loss is convex, so a mix has at most this share of the regret.
    kept = slack / regret
    return kept * values + (1 - kept) * raw
