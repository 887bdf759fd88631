"""A smooth first guess at a table of means, by Bayesian regression on Legendre polynomials.

Rougher terms have smaller priors. How much smaller is left to the evidence: the result is a
Bayesian model average over several priors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from .multiscale import margin

#: The guess averages over priors with these sizes of coefficient, as shares of the range, and these
#: rates of decay with roughness. The evidence weighs them, so they need only span enough.
SIZES, DECAYS = (0.005, 0.015, 0.05, 0.15, 0.4), (1, 1.5, 2, 3, 4.5)
#: Rougher terms are left to the corrections that follow, and more would only cost time.
MAX_ROUGHNESS, MAX_TERMS = 14, 100
#: A term is this much rougher for each further axis in it, since real trends are nearly sums.
INTERACTION = 2
#: To bound memory, the columns hold at most so many numbers, but never fewer than the least terms.
MAX_BASIS, LEAST_TERMS = 2**24, 8
#: The prior precision of the constant: about that of a mean anywhere in the range.
CONSTANT_PRECISION = 10


class Regressors(NamedTuple):
    """Functions of the cells as columns, the constant first, and how rough each is."""

    columns: Array
    roughness: Array


def chances(log_weights: Sequence[float]) -> Array:
    """Turn the logarithms of weights into probabilities."""
    weights = np.exp(np.subtract(log_weights, max(log_weights)))
    return weights / weights.sum()


def _terms(shape: Sequence[int]) -> list[tuple[float, tuple[int, ...]]]:
    """List the smoothest products of polynomials, each as its roughness and its degrees."""
    terms: list[tuple[float, tuple[int, ...]]] = [(1, ())]
    for length in shape:
        grown = []
        for roughness, degrees in terms:
            grown.append((roughness, (*degrees, 0)))
            factor = roughness * (INTERACTION if any(degrees) else 1)
            most = min(length - 1, int(MAX_ROUGHNESS / factor))
            grown += [(factor * degree, (*degrees, degree)) for degree in range(1, most + 1)]
        terms = sorted(grown)[:MAX_TERMS]
    return terms


def polynomials(count: Array) -> Regressors:
    """Return products of Legendre polynomials over a table with these counts."""
    terms = _terms(count.shape)[: max(MAX_BASIS // count.size, LEAST_TERMS)]
    degrees = np.array([term[1] for term in terms])
    columns = np.ones(len(terms))
    for axis in range(count.ndim):
        # Bins with few rows lie close together, so that no polynomial can swing among them.
        width = np.sqrt(margin(count, axis).ravel())
        position = 2 * (np.cumsum(width) - width / 2) / width.sum() - 1
        own = degrees[:, axis]
        along = np.polynomial.legendre.legvander(position, own.max())[:, own] * np.sqrt(2 * own + 1)
        columns = columns[..., None, :] * along
    return Regressors(columns.reshape(count.size, -1), np.array([term[0] for term in terms], float))


def regress(basis: Regressors, target: Array, precision: Array) -> Array:
    """Return the posterior mean of a Gaussian regression, averaged over the priors."""
    columns, roughness = basis
    gram = columns.T @ (columns * precision[:, None])
    moment = columns.T @ (precision * target)
    # The constant has the same prior throughout, so it is eliminated first and solved for last.
    gram[0, 0] += CONSTANT_PRECISION
    reduced = gram - np.outer(gram[0], gram[0]) / gram[0, 0]
    pull = moment - gram[0] * moment[0] / gram[0, 0]

    evidence, fits = [], []
    for decay in DECAYS:
        prior = np.r_[0, roughness[1:] ** -decay]
        strength, directions = np.linalg.eigh(reduced * np.outer(prior, prior))
        strength = np.maximum(strength, 0)
        seen = directions.T @ (pull * prior)
        for size in SIZES:
            shrunk = seen * size**2 / (1 + size**2 * strength)
            evidence.append((shrunk @ seen - np.log1p(size**2 * strength).sum()) / 2)
            fits.append(prior * (directions @ shrunk))
    coefficients = chances(evidence) @ np.array(fits)
    coefficients[0] = (moment[0] - gram[0] @ coefficients) / gram[0, 0]
    return columns @ coefficients
