"""Looking at a noisy table from coarse to fine, and keeping what stands out from the noise."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._support.arrays import Array

#: Each scale is this much finer than the last. Closer scales cost time and gain little.
SCALE_RATIO = 2.0
#: The weights of a mixture are fitted in this many rounds, to at most this many cells.
ROUNDS, SAMPLE = 20, 8192
#: Beyond this exponent a bell curve is nothing, and cutting it off avoids underflow.
FAR = 50
#: Prior belief falls as this power of a component's number. Less lets more noise pass for signal.
DECAY = 2


def widths(shape: Sequence[int], widest: float = np.inf) -> Iterator[float]:
    """Yield the widths of smoothing for a table, in cells, down to but not including one cell."""
    width = min(max(shape), widest) / SCALE_RATIO
    while width > 2.2:
        yield width
        width /= SCALE_RATIO
    if min(max(shape), widest) > 3:
        yield 2


def _box(length: int, width: float) -> int:
    """Two boxes make a tent, whose width is the square root of two times theirs."""
    return int(min(width, length) / 2**0.5) | 1


def blur(table: Array, width: float) -> Array:
    """Smooth with a tent, which is mirrored at the borders."""
    from scipy.ndimage import uniform_filter1d

    for axis, length in enumerate(table.shape):
        if (box := _box(length, width)) >= 3:
            table = uniform_filter1d(uniform_filter1d(table, box, axis), box, axis)
        elif width > 1 and length > 2:  # the narrowest tent has the weights 1/4, 1/2 and 1/4
            table = table / 4 + 0.75 * uniform_filter1d(table, 3, axis)
    return table


def noise_factor(shape: Sequence[int], width: float) -> Array:
    """Return, for each cell, the factor by which ``blur`` scales the variance of noise."""
    factor = np.ones(())
    for length in shape:
        if (box := _box(length, width)) >= 3:
            inside, spread = (2 * box**2 + 1) / (3 * box**3), (box**2 - 1) / 6
        else:
            inside, spread = (3 / 8, 1 / 2) if width > 1 and length > 2 else (1, 0)
        along = np.full(length, inside, float)
        if spread:  # near a border, a tent overlaps its mirror image, much as a bell curve would
            overlap = np.exp(-np.minimum((np.arange(length) + 0.5) ** 2 / spread, FAR))
            along *= 1 + overlap + overlap[::-1]
        factor = factor[..., None] * along
    return factor


def margin(table: Array, axis: int) -> Array:
    return table.sum(tuple(k for k in range(table.ndim) if k != axis), keepdims=True)


def log_density(deviation: Array, variance: Array) -> Array:
    """Up to a constant, that of two Laplace noises added, which has their heavy tails."""
    scale = np.sqrt(variance) / 2
    distance = np.abs(deviation) / scale
    return np.log((1 + distance) / scale) - distance


def responsibilities(log_likelihood: Array, independent: float, plain: int = 1) -> Array:
    """Return each cell's chance of belonging to each component of a mixture, whose rows they are.

    The mixture's weights are fitted to the cells themselves, of which so many are ``independent``.
    """
    components, cells = log_likelihood.shape
    likelihood = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=0), -FAR))
    sample = likelihood[:, :: -(-cells // SAMPLE)]
    # One cell's worth of prior belief, mostly in the first components, which are the plainest. The
    # fit starts from the ``plain`` ones alone, so another gains weight only on evidence.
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
    seen: Array, noise: Array | float, signals: Array, factor: Array, plain: int = 1
) -> Array:
    """Return the posterior mean of a blurred table, whose signal has one of some variances.

    ``signals`` has a row for each, the quietest first. ``factor`` is from ``noise_factor``.
    """
    flat, noise = seen.ravel(), np.ravel(noise)
    chance = responsibilities(log_density(flat, signals + noise), float(factor.sum()), plain)
    gain = (chance * signals / (signals + noise)).sum(axis=0)
    return (gain * flat).reshape(seen.shape)
