"""Estimating what the cells held from their noisy sums.

The aim is each cell's own mean, sampling error and all, since that is what an exact fit would see.
A first guess comes from a polynomial with any clear jumps, or from an earlier release. What it
misses is added back from coarse scales to fine, each time in the proportion that stands out from
the noise, whose variance is known. So the result tends to the raw means as the noise vanishes, and
to the guess as it takes over.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..core import LabelSums
from .change_points import with_jump
from .counts import cell_counts, expected_counts
from .empirical_bayes import SCALE_RATIO, blur, noise_factor, posterior_mean, widths
from .knots import occupied
from .polynomial import chances, polynomials, regress

#: Noise below this many rows leaves no doubt about which cells are empty.
NEGLIGIBLE = 0.03
#: By how much a neighbourhood's true mean may differ from the guess, as a share of the range.
JUMPS = np.array([0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.7])[:, None]
#: The labels' variance may be any of these shares of that of labels that are all 0 or 1.
SPREADS = np.array([0.03, 0.15, 0.5, 1])
#: A label's variance is never taken to be below this, even where the guess is 0 or 1.
LEAST_VARIANCE = 0.02
#: The share of sampling's variance that is sought in a neighbourhood. Its cells take the rest.
COARSE_SAMPLING = 0.15
#: A cell counts half in its neighbourhood if it has this many rows per unit of noise's variance.
HALF_TRUST = 2
#: Noise seldom exceeds this many deviations.
NOISE_REACH = 3
#: Projections are the costly step, and on a table this large only the last ones are made.
LARGE_TABLE = 2**14

#: Along its own order, a guess is corrected in runs of no fewer cells than this. Shorter ones are
#: better left to neighbourhoods.
LEAST_BEND = 8
#: Each jump costs one more regression, and any beyond these are left to the corrections.
MAX_JUMPS = 8

Projection = Callable[[Array, Array], Array]


class Estimate(NamedTuple):
    """For each cell, the mean label and the weight of the rows."""

    mean: Array
    weight: Array


class _NoisyMasses:
    """Noisy masses, with labels measured from the first knot that is in use to the last."""

    def __init__(self, release: LabelSums) -> None:
        sums, scale, knots = occupied(release)
        self.low, self.span = knots[0], knots[-1] - knots[0]
        self.knots = (knots - self.low) / self.span
        self.count, self.total = sums.sum(axis=-1), sums @ self.knots
        #: Of one mass's noise, and of a count's.
        self.variance = 2 * scale**2
        self.count_variance = self.variance * len(knots)

    def residuals(self, mean: Array) -> tuple[Array, Array]:
        """Return each cell's sum of residuals, and the variance of its noise."""
        knots = self.knots
        squares = knots @ knots - 2 * mean * knots.sum() + len(knots) * mean**2
        return self.total - mean * self.count, self.variance * squares

    def counts(self, mean: Array, expected: Array) -> Array:
        """Estimate counts from the part of their noise that the residuals do not share.

        Counts weigh the residuals, so shared noise would pull every mean toward one half.
        """
        residual, noise = self.residuals(mean)
        shared = self.variance * (self.knots.sum() - len(self.knots) * mean)
        reach = NOISE_REACH * np.sqrt(noise)
        own = self.count - np.clip(residual, -reach, reach) * shared / noise
        return cell_counts(own, self.count_variance, expected)

    def spread(self, mean: Array, count: Array) -> float:
        """Estimate the labels' variance, as a share of the most that it could be."""
        residual, noise = self.residuals(mean)
        variances = (noise + spread * _sampling(mean, count) for spread in SPREADS)
        evidence = [-(residual**2 / v + np.log(v)).sum() / 2 for v in variances]
        return float(chances(evidence) @ SPREADS)

    def observations(self, mean: Array, count: Array, spread: float) -> tuple[Array, Array]:
        """List each cell's own mean, less one half, and its precision."""
        residual, noise = self.residuals(mean)
        precision = count**2 / (noise + spread * _sampling(mean, count))
        target = mean + residual / count - 0.5
        return target.ravel(), precision.ravel()


def _sampling(mean: Array, count: Array) -> Array:
    """Return the most variance that a cell's sum of labels can have."""
    return count * (mean * (1 - mean) + LEAST_VARIANCE)


def denoise(
    release: LabelSums,
    rows: int,
    monotone: Projection | None = None,
    guess: Estimate | None = None,
    widest: float = np.inf,
) -> Estimate:
    """Estimate a table of cells, whose knots lie along its last axis.

    ``monotone(means, counts)`` may pull the guesses toward a monotone table. A ``guess`` is trusted
    on scales of ``widest`` cells and more.
    """
    if release.scale < NEGLIGIBLE:
        return _plain(release)
    cells = _NoisyMasses(release)
    start = np.full(cells.count.shape, rows / cells.count.size) if guess is None else guess.weight
    expected = expected_counts(cells.count, cells.count_variance, start, widest)
    if guess is None:
        mean = _trend(cells, expected, rows)
    else:
        mean = np.clip((guess.mean - cells.low) / cells.span, 0, 1)
    count = cells.counts(np.clip(mean, 0, 1), expected)
    spread = cells.spread(np.clip(mean, 0, 1), count)

    if guess is None and count.ndim > 1:
        mean = _bent(cells, mean, count, spread)
    for width in [*widths(count.shape, widest), 1]:
        mean = np.clip(mean, 0, 1)
        if monotone and (count.size < LARGE_TABLE or width <= 2):
            mean = monotone(mean, count)
        sampling = spread * _sampling(mean, count) * (1 if width == 1 else COARSE_SAMPLING)
        mean = mean + _correction(*cells.residuals(mean), count, sampling, mean, width)
    return Estimate(cells.low + cells.span * mean, count)


def _plain(release: LabelSums) -> Estimate:
    sums, scale, knots = occupied(release)
    count = sums.sum(axis=-1)
    # At the largest scale that is negligible, this is half a row.
    is_empty = count <= scale / NEGLIGIBLE * len(knots) / 4
    mean = np.divide(sums @ knots, count, out=np.full(count.shape, 0.5), where=~is_empty)
    return Estimate(mean, np.where(is_empty, 0, count))


def _trend(cells: _NoisyMasses, expected: Array, rows: int) -> Array:
    """Fit a polynomial, and again once that shows how widely the labels vary. Then add jumps."""
    lead = (cells.total - cells.count / 2).sum()
    overall = lead * rows / (rows**2 + 2 * cells.count_variance * expected.size)
    mean = np.full(expected.shape, np.clip(0.5 + overall, 0, 1))
    count = cells.counts(mean, expected)
    basis = polynomials(count)
    first = 0.5 + regress(basis, *cells.observations(mean, count, spread=1))

    mean = np.clip(first.reshape(count.shape), 0, 1)
    count = cells.counts(mean, expected)
    target, precision = cells.observations(mean, count, cells.spread(mean, count))
    for _ in range(MAX_JUMPS if count.ndim == 1 else 0):
        if (richer := with_jump(basis, target, precision)) is None:
            break
        basis = richer
    return 0.5 + regress(basis, target, precision).reshape(count.shape)


def _bent(cells: _NoisyMasses, mean: Array, count: Array, spread: float) -> Array:
    """Correct a guess along its own order. A polynomial may rank cells well and miss a step."""
    order = np.argsort(mean, axis=None, kind="stable")
    for width in widths([mean.size]):
        if width < LEAST_BEND:
            break
        mean = np.clip(mean, 0, 1)
        sampling = spread * _sampling(mean, count) * COARSE_SAMPLING
        residual, noise = (table.flat[order] for table in cells.residuals(mean))
        mean.flat[order] += _correction(
            residual, noise, count.flat[order], sampling.flat[order], mean.flat[order], width
        )
    return mean


def _correction(
    residual: Array, noise: Array, count: Array, sampling: Array, guess: Array, width: float
) -> Array:
    """Return the local mean residual at one scale, shrunk by the share of it that is noise."""
    trust = count / (count + HALF_TRUST * noise)
    total, factor = blur(trust * residual, width), noise_factor(count.shape, width).ravel()

    def local(table: Array) -> Array:
        return np.maximum(blur(table, width).ravel(), np.finfo(float).eps * table.max())

    mass = local(trust * count)
    # Where the guess itself is steep, it may be a step that smoothing has blurred.
    around = SCALE_RATIO * width
    steepness = np.maximum(blur(guess**2, around) - blur(guess, around) ** 2, 0).ravel()
    jumps = np.repeat(JUMPS**2, guess.size, axis=1)
    jumps = np.insert(jumps, 1, steepness, axis=0)
    signals = factor * local(trust**2 * sampling) + jumps * mass**2
    signal = posterior_mean(total, factor * local(trust**2 * noise), signals, factor, plain=2)
    return signal / mass.reshape(count.shape)
