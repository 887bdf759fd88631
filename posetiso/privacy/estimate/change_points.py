"""Change points: jumps in a row of means, which a polynomial would ring around and a blur smear.

They are added to a regression one at a time, while the Bayes factor favours one more (Kass
and Raftery, 1995).
"""

import numpy as np

from ..._support.arrays import Array
from .empirical_bayes import FAR
from .polynomial import Regressors

#: The prior deviation of a jump, as a share of the range. Small jumps are left to later steps.
SIZE = 0.3
#: A jump is believed once the cells are this much likelier with it, in logs. Less finds jumps in
#: noise, and more misses small ones.
LEAST_EVIDENCE = 3
#: With this roughness, every prior of the regression leaves a jump freer than the linear term.
ROUGHNESS = 0.5
#: Fewer cells than this are within a polynomial's reach.
LEAST_CELLS = 16
#: Each jump costs one more regression, and any beyond these are left to the later corrections.
MAX_JUMPS = 8


def with_jumps(basis: Regressors, target: Array, precision: Array) -> Regressors:
    """Add a column for each clear jump in the target."""
    for _ in range(MAX_JUMPS if len(target) >= LEAST_CELLS else 0):
        if (richer := _with_jump(basis, target, precision)) is None:
            break
        basis = richer
    return basis


def _with_jump(basis: Regressors, target: Array, precision: Array) -> Regressors | None:
    """Add a column that steps up where the target does, if the others cannot explain that step.

    The column is each cell's chance of lying after the jump, so it is as sharp as the evidence.
    """
    evidence = _evidence(basis.columns, target, precision)
    best = evidence.max()
    chance = np.exp(np.maximum(evidence - best, -FAR))
    if best + np.log(chance.mean()) < LEAST_EVIDENCE:
        return None
    step = np.r_[0, np.cumsum(chance) / chance.sum()]
    step -= np.average(step, weights=precision)
    return Regressors(np.column_stack([basis.columns, step]), np.r_[basis.roughness, ROUGHNESS])


def _evidence(columns: Array, target: Array, precision: Array) -> Array:
    """Return the log of the Bayes factor for a jump between each cell and the next."""
    weighted = columns * precision[:, None]
    # Any coefficient up to the whole range is allowed, which also keeps the matrix regular.
    covariance = np.linalg.inv(columns.T @ weighted + np.eye(columns.shape[1]))
    residual = target - columns @ (covariance @ (target @ weighted))

    overlap = _sums_after(weighted)
    explained = np.einsum("ij,ij->i", overlap @ covariance, overlap)
    certainty = np.maximum(_sums_after(precision) - explained, 0)
    upward_pull = np.maximum(_sums_after(precision * residual), 0)
    gain = upward_pull**2 / (certainty + SIZE**-2)
    return (gain - np.log1p(certainty * SIZE**2)) / 2


def _sums_after(terms: Array) -> Array:
    """Add up the rows after each one but the last."""
    return np.cumsum(terms[:0:-1], axis=0)[::-1]
