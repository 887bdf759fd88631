"""Empirical Bayes shrinkage: keep the part of each noisy value that stands out from the noise.

The prior is a mixture of fixed components, from no signal to a strong one. Its weights are fitted
to the values themselves, by expectation-maximisation. So a table that looks like pure noise is
shrunk to nothing, and a few large values among many small ones are kept nearly whole. This follows
the adaptive shrinkage of Stephens (2017), with Laplace noise in place of Gaussian.
"""

import numpy as np

from ..._support.arrays import Array

#: The weights of a mixture are fitted in this many rounds, to at most this many cells. Both
#: bound the time; a handful of weights needs no more.
ROUNDS, SAMPLE = 20, 8192
#: A log-likelihood this far below the best is as good as none. Cutting it off avoids underflow.
FAR = 50
#: Prior belief falls as this power of a component's number. Less lets more noise pass for signal.
DECAY = 2


def log_density(deviation: Array, variance: Array) -> Array:
    """Return the log density of a sum of two Laplace noises, up to a constant."""
    scale = np.sqrt(variance) / 2
    distance = np.abs(deviation) / scale
    return np.log((1 + distance) / scale) - distance


def responsibilities(log_likelihood: Array, independent: float, plain: int = 1) -> Array:
    """Return each cell's posterior chance of belonging to each component of a mixture.

    ``log_likelihood`` has a row for each component and a column for each cell. The cells carry as
    much evidence as ``independent`` unrelated ones. The first ``plain`` components are presumed,
    and another gains weight only on evidence.
    """
    components, cells = log_likelihood.shape
    likelihood = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=0), -FAR))
    sample = likelihood[:, :: -(-cells // SAMPLE)]
    # About one cell's worth of prior belief, mostly in the plain components.
    prior = 1 / (components * np.arange(1.0, components + 1) ** DECAY)
    prior[:plain] += 1 / plain
    weights = prior.copy()
    weights[:plain] += independent / plain
    weights /= weights.sum()
    for _ in range(ROUNDS):
        seen = weights * (sample @ (1 / (weights @ sample))) / sample.shape[1]
        weights = (independent * seen + prior) / (independent + prior.sum())
    likelihood *= weights[:, None]
    return likelihood / likelihood.sum(axis=0)


def posterior_mean(
    seen: Array, noise: Array | float, signals: Array, independent: float, plain: int = 1
) -> Array:
    """Estimate a signal that is centred on zero, from a table of it plus noise.

    ``noise`` is the variance of the noise. ``signals`` has a row for each variance that the signal
    may have, the quietest first. The other arguments are those of ``responsibilities``.
    """
    flat, noise = seen.ravel(), np.ravel(noise)
    chance = responsibilities(log_density(flat, signals + noise), independent, plain)
    gain = (chance * signals / (signals + noise)).sum(axis=0)
    return (gain * flat).reshape(seen.shape)
