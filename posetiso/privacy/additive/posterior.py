"""What noisy sums of residuals say of the change that a model needs.

The change has a Gaussian prior (a Gaussian process: Rasmussen and Williams, 2006), whose size and
smoothness are unknown. Several of each are tried, and weighed by how well they explain the sums.
So a change that the noise could explain is shrunk to nearly nothing, and a clear one is kept whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array

#: The sizes that are tried, as multiples of the usual one.
SIZES = 2.0 ** np.arange(-3, 3)
#: A bin that seems empty keeps this many deviations of its noise, as it may hold a few rows.
LEAST_WEIGHT = 0.1


class Evidence(NamedTuple):
    """For each bin, an estimate of how far its rows' predictions should move, added up."""

    total: Array
    #: Of the noise in each total.
    noise_variance: float
    #: Of what each row adds to its total.
    row_variance: float

    def variance(self, weight: Array) -> Array:
        return self.noise_variance + self.row_variance * weight


def _average(means: Array, log_likelihood: Array) -> Array:
    belief = np.exp(log_likelihood - log_likelihood.max())
    return belief @ means / belief.sum()


def correlated_change(
    evidence: Evidence,
    weights: Array,
    covariances: Sequence[Array],
    size: float,
) -> Array:
    """Return the posterior mean of the change at some points.

    ``weights[b, p]`` is the weight of the rows of bin ``b`` that lie at point ``p``. The prior's
    standard deviations are in units of ``size``.
    """
    deviation = np.sqrt(evidence.variance(weights.sum(axis=1)))
    design, observed = weights / deviation[:, None], evidence.total / deviation
    sizes = size * SIZES[:, None]

    means, log_likelihoods = [], []
    for covariance in covariances:
        # In the basis of these eigenvectors, the totals are independent under every size.
        cross = covariance @ design.T
        eigenvalues, basis = np.linalg.eigh(design @ cross)
        rotated = observed @ basis
        variance = 1 + sizes**2 * np.maximum(eigenvalues, 0)
        means.append((sizes**2 * rotated / variance) @ (cross @ basis).T)
        log_likelihoods.append(-(np.log(variance) + rotated**2 / variance).sum(axis=1) / 2)
    return _average(np.concatenate(means), np.concatenate(log_likelihoods))


def independent_change(
    evidence: Evidence, weight: Array, weight_variance: float, size: float
) -> Array:
    """Return the posterior mean of the change in each bin, where no two bins are alike."""
    prior = (size * SIZES[:, None]) ** 2
    variance = evidence.variance(weight) + prior * (weight**2 + weight_variance)
    log_likelihood = -(np.log(variance) + evidence.total**2 / variance).sum(axis=1) / 2
    return _average(prior * weight * evidence.total / variance, log_likelihood)


def smooth(distance: Array) -> Array:
    """The Matérn covariance of order 3/2, of curves that have a slope."""
    return (1 + distance) * np.exp(-distance)


def rough(distance: Array) -> Array:
    """The Matérn covariance of order 1/2, of curves that may turn anywhere."""
    return np.exp(-distance)


def plausible_weights(noisy: Array, total: float, variance: float) -> Array:
    """Return positive weights near the noisy ones, by projecting them on a simplex."""
    falling = np.sort(noisy)[::-1]
    excess = ((np.cumsum(falling) - total) / np.arange(1, len(noisy) + 1)).max()
    least = LEAST_WEIGHT * min(np.sqrt(variance), total / len(noisy))
    return np.maximum(noisy - max(excess, 0), 0) + least
