"""Estimating the mean label and the number of rows in each cell, from noisy sums.

The aim is each cell's own mean, sampling error and all, since that is what an exact fit would see.
A first guess comes from a polynomial with any clear jumps, or from an earlier release. Its
residuals are then smoothed at widths from coarse to fine, shrunk by empirical Bayes, and added to
it, much as in wavelet shrinkage (Johnstone and Silverman, 2005). The variance of the noise is
known, so the result tends to the raw means as the noise vanishes, and to the guess as it takes
over. All of this is post-processing, and costs no epsilon.
"""

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array
from ..core import LabelSums
from .change_points import with_jumps
from .counts import cell_counts, expected_counts
from .empirical_bayes import posterior_mean
from .knots import occupied
from .multiscale import WIDTH_RATIO, blur, noise_factor, widths
from .polynomial import chances, polynomials, regress

#: Noise below this many rows leaves no doubt about which cells are empty.
NEGLIGIBLE = 0.03
#: By how much a neighbourhood's true mean may differ from the guess, as a share of the range.
#: The data weigh these and the spreads below, so each list need only span enough.
DEPARTURES = np.array([0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.7])[:, None]
#: The labels' variance may be any of these shares of that of labels that are all 0 or 1.
SPREADS = np.array([0.03, 0.15, 0.5, 1])
#: Added to a label's variance, so that a guess of 0 or 1 is not taken for certain.
LEAST_VARIANCE = 0.02
#: A link is smoothed over no fewer cells than this. Finer detail is left to the table's own axes.
NARROWEST_LINK = 8


class Estimate(NamedTuple):
    """For each cell, the mean label and the weight of the rows."""

    mean: Array
    weight: Array


class _NoisyMasses:
    """A release, with labels rescaled so that its outermost occupied knots are 0 and 1."""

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

    def sampling(self, mean: Array, count: Array) -> Array:
        """Estimate the variance of each cell's sum of labels, before any noise."""
        residual, noise = self.residuals(mean)
        most = count * (mean * (1 - mean) + LEAST_VARIANCE)
        variances = (noise + spread * most for spread in SPREADS)
        evidence = [-(residual**2 / v + np.log(v)).sum() / 2 for v in variances]
        return chances(evidence) @ SPREADS * most


def denoise(
    release: LabelSums, rows: int, guess: Estimate | None = None, widest: float = np.inf
) -> Estimate:
    """Estimate a table of cells, whose knots lie along its last axis. It need not be monotone.

    ``rows`` is about the weight of the whole table. A ``guess`` is left as it is on scales of
    ``widest`` cells and more.
    """
    if release.scale < NEGLIGIBLE:
        return _raw(release)
    masses = _NoisyMasses(release)
    shape = masses.count.shape
    start = np.full(shape, rows / masses.count.size) if guess is None else guess.weight
    expected = expected_counts(masses.count, masses.count_variance, start, widest)
    count = cell_counts(masses.count, masses.count_variance, expected)
    if guess is None:
        mean = _trend(masses, count, rows)
    else:
        mean = np.clip((guess.mean - masses.low) / masses.span, 0, 1)
    sampling = masses.sampling(mean, count)

    if guess is None and len(shape) > 1:
        mean = _linked(masses, mean, count)
    for width in widths(shape, widest):
        mean = np.clip(mean + _correction(*masses.residuals(mean), count, mean, width), 0, 1)
    mean = mean + _correction(*masses.residuals(mean), count, mean, 1, sampling)
    return Estimate(masses.low + masses.span * mean, count)


def _raw(release: LabelSums) -> Estimate:
    """Take the sums at face value."""
    sums, scale, knots = occupied(release)
    count = sums.sum(axis=-1)
    # At the largest scale that is negligible, this is half a row.
    is_empty = count <= scale / NEGLIGIBLE * len(knots) / 4
    mean = np.divide(sums @ knots, count, out=np.full(count.shape, 0.5), where=~is_empty)
    return Estimate(mean, np.where(is_empty, 0, count))


def _trend(masses: _NoisyMasses, count: Array, rows: int) -> Array:
    """Regress the cells' means on polynomials, and on a line also on any clear jumps."""
    # Noise is weighed at the overall mean, which is itself shrunk toward one half.
    excess = (masses.total - masses.count / 2).sum()
    overall = excess * rows / (rows**2 + 2 * masses.count_variance * count.size)
    mean = np.full(count.shape, np.clip(0.5 + overall, 0, 1))
    residual, noise = masses.residuals(mean)
    target = (mean + residual / count - 0.5).ravel()
    precision = (count**2 / (noise + masses.sampling(mean, count))).ravel()

    basis = polynomials(count)
    if count.ndim == 1:
        basis = with_jumps(basis, target, precision)
    return np.clip(0.5 + regress(basis, target, precision), 0, 1).reshape(count.shape)


def _linked(masses: _NoisyMasses, mean: Array, count: Array) -> Array:
    """Fit a link to a guess, as in a single-index model: sort the cells by it, and correct along.

    A polynomial may rank the cells well and still miss a step that runs across the axes.
    """
    order, mean = np.argsort(mean, axis=None, kind="stable"), mean.copy()
    for width in widths([mean.size]):
        if width < NARROWEST_LINK:
            break
        residual, noise = (table.flat[order] for table in masses.residuals(mean))
        along = mean.flat[order]
        corrected = along + _correction(residual, noise, count.flat[order], along, width)
        mean.flat[order] = np.clip(corrected, 0, 1)
    return mean


def _correction(
    residual: Array,
    noise: Array,
    count: Array,
    guess: Array,
    width: float,
    sampling: Array | None = None,
) -> Array:
    """Return the local mean residual at one width, shrunk by the share of it that is noise.

    Given its variance, the error of ``sampling`` counts as signal too.
    """

    def local(table: Array) -> Array:
        return np.maximum(blur(table, width).ravel(), np.finfo(float).eps * table.max())

    # Where the guess itself is steep, it may be a step that smoothing has blurred. So its local
    # variance is a second plain component, after that of no departure at all.
    around = WIDTH_RATIO * width
    steepness = np.maximum(blur(guess**2, around) - blur(guess, around) ** 2, 0).ravel()
    departures = np.insert(np.repeat(DEPARTURES**2, guess.size, axis=1), 1, steepness, axis=0)

    rows, factor = local(count), noise_factor(count.shape, width)
    signals = departures * rows**2 + (0 if sampling is None else factor * local(sampling))
    seen = blur(residual, width)
    signal = posterior_mean(seen, factor * local(noise), signals, factor * count.size, plain=2)
    return signal / rows.reshape(count.shape)
