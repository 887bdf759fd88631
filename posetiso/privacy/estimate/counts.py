"""How many rows each cell holds, from counts whose noise may be far larger than they are.

Much depends on this. A cell that is taken for empty adds no noise to the fit, and one that is
wrongly taken for heavy adds a great deal. Corrections multiply, so that none can put rows where a
coarser look found none.
"""

import numpy as np

from ..._support.arrays import Array
from .empirical_bayes import log_density, posterior_mean, responsibilities
from .multiscale import blur, margin, noise_factor, widths

#: The shares of its expected count by which a neighbourhood may depart from it. The data weigh
#: them, so they need only span from an even spread to a single clump.
RELATIVE_DEPARTURES = np.array([0, 0.1, 0.3, 1, 3, 30])[:, None]
#: No step cuts a count to less than this share of it, so a finer look can still restore it.
FLOOR = 0.02
#: A single cell may hold any power of ``STEP`` times its expected count, from the least below,
#: give or take ``SPREAD`` of that. Finer steps cost time and gain little.
STEP, LEAST_POWER, SPREAD = 3.0, -3, 0.4


def expected_counts(noisy: Array, variance: float, start: Array, widest: float = np.inf) -> Array:
    """Rescale a first guess to match each margin, and then each neighbourhood, coarse to fine."""
    count = start
    for axis, length in enumerate(noisy.shape if noisy.ndim > 1 else ()):
        expected, seen = margin(count, axis), margin(noisy, axis).ravel()
        noise = variance * noisy.size / length
        along = cell_counts(seen, noise, expected_counts(seen, noise, expected.ravel()))
        count = count * along.reshape(expected.shape) / expected
    least = FLOOR * min(variance**0.5, start.mean())
    for width in widths(noisy.shape, widest):
        seen, factor = blur(noisy, width), noise_factor(noisy.shape, width)
        expected = np.maximum(blur(count, width), FLOOR * least)
        signals = (RELATIVE_DEPARTURES * expected.ravel()) ** 2
        excess = posterior_mean(seen - expected, variance * factor, signals, factor * noisy.size)
        count = count * np.maximum(1 + excess / expected, FLOOR)
    return np.maximum(count, least)


def cell_counts(noisy: Array, variance: float, expected: Array) -> Array:
    """Shrink each cell's count toward the expected one, by empirical Bayes."""
    seen, mean = noisy.ravel(), expected.ravel()
    most = int(np.ceil(np.log(max((seen / mean).max(), 1)) / np.log(STEP)))
    centre = np.r_[1, STEP ** np.arange(LEAST_POWER, most + 1)][:, None] * mean
    prior = centre + (SPREAD * centre) ** 2
    prior[0] = mean  # the first component is a Poisson count around the expected one
    chance = responsibilities(log_density(seen - centre, prior + variance), len(seen))
    estimate = centre + (seen - centre) * prior / (prior + variance)
    count = (chance * np.maximum(estimate, FLOOR * centre)).sum(axis=0)
    return count.reshape(noisy.shape)


def positive(count: Array) -> Array:
    """Raise counts just above zero, since noise never shows that a cell is empty."""
    return np.maximum(count, 1e-9 * max(count.max(), 1))
