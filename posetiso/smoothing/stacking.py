"""Shares for the members of a mix, from their predictions on held-out rows."""

import numpy as np

from .._support.arrays import Array
from .sample import TINY, Sample

#: The pull toward the prior shares: a share may stray by about ``PULL ** -0.5`` for the price of
#: one row's noise. On small tables it keeps the mix from chasing the luck of the folds.
PULL = 6.0
#: The first member always keeps this share.
KEPT = 0.01
#: Keeps the quadratic form definite when members are equal.
JITTER = 1e-12
#: Steps of reweighting for a loss that is not squared.
REWEIGHTINGS = 15
#: Reweighting treats an error below this share of the typical one as that large.
LEAST_ERROR = 0.05


def best_shares(held_out: Sample, predictions: Array, prior: Array) -> Array:
    """Return shares that add up to one and give a small loss. Each member has a row."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    nearest = np.clip(held_out.y, predictions.min(axis=0), predictions.max(axis=0))
    errors = nearest - predictions + held_out.tamed(held_out.y - nearest)
    # As the shares add up to one, both the mix's errors and its distance from the prior are linear
    # in them, with no constant term.
    straying = np.eye(len(prior)) - prior[:, None]
    shares = prior
    for _ in range(1 if held_out.loss.is_squared else REWEIGHTINGS):
        weight = held_out.weight * _curvature(held_out, shares @ errors)
        products = (errors * (weight / weight.sum())) @ errors.T
        least = max(products.diagonal().min(), TINY * products.trace(), TINY**2)
        form = products / least * len(held_out) + PULL * straying.T @ straying
        form += np.eye(len(prior)) * JITTER * form.trace()
        # The least of s'Fs on the simplex lies on the ray of the least of s'Fs - 2 sum(s), s >= 0.
        root = np.linalg.cholesky(form)
        ray = nnls(root.T, solve_triangular(root, np.ones(len(prior)), lower=True))[0]
        shares = ray / ray.sum()
    shares = (1 - KEPT) * shares
    shares[0] += KEPT
    return shares


def _curvature(sample: Sample, residual: Array) -> Array:
    """Return weights under which squared loss has the sample's loss's slope at each residual."""
    if sample.loss.is_squared:
        return np.ones(len(sample))
    size = np.maximum(np.abs(residual), LEAST_ERROR * sample.typical(residual))
    curvature = np.abs(sample.loss.slope(np.copysign(size, -residual))) / size
    return curvature / curvature.max()
