"""The residuals of a public additive model, and the mechanisms that fit it.

The model is public because it is made from earlier releases. Each axis is cut into public *levels*,
and has a *term*: a number for each level. A row's *score* is the sum of its terms, and a *link*
turns the score into a prediction. The row's *residual* is its label less that prediction. Its
*pull* is the residual, clipped to a public window and scaled to [-1, 1]. Its *signed weight* is its
pull times its weight ``w``, rounded down to an integer.

No other row enters any of this, and the clipping comes last. So whatever the model is, a row of
weight ``w`` lies in one bin of any binning, and has a signed weight from ``-w`` to ``w``. Adding
or removing it changes that bin's weight ``W`` by ``w``, its signed weight ``S`` by at most ``w``,
and no other bin. (Where a summary has merged rows, ``times`` keeps the same bound.) Hence:

- ``histogram`` releases ``W`` in bins of the residual, ``weights`` in those of a binning, and
  ``signed_sums`` releases ``S``. The row moves each by at most ``w`` in all, which is what the
  Laplace mechanism is scaled to.
- ``bin_sums`` releases ``U = (W + S) // 2`` and ``W - U``. Adding the row raises ``W + S`` by
  between 0 and ``2 w``, and so ``U`` by between 0 and ``w``. The two rise by ``w`` together.
- ``gradient`` releases, for each of some *features*, a sum over the levels of an axis: ``S`` times
  the feature's value there, rounded down. Values are clipped to [-1, 1], and the row lies on one
  level, so it moves each sum by at most ``w``. The noise of a cube is scaled to that.
- ``choose`` is the exponential mechanism (McSherry and Talwar, 2007). A binning's *merit* adds
  up, over its bins, how far ``abs(S)`` exceeds a public slack, so the row moves it by at most
  ``w``. A merit far below the best is raised to a fixed distance from it, and the larger of two
  such numbers moves by at most ``w`` too. A binning's chance is in proportion to
  ``prior * exp(rate * merit / 2)``. The row moves each of those, and their total, by a factor of at
  most ``exp(rate * w / 2)``, and so any log-probability by at most ``rate * w``.

A person is a set of rows, and a replacement is a removal and an addition: see ``people.py``.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, evenly, interpolate
from ...data.counted import UNIT, times
from .account import Account
from .table import Chunk

#: The most by which a merit, and a prior, can each lower a log-weight. Bounding both bounds their
#: rounding, however large the table is.
DEEPEST = 64
#: A log-weight is thus at most 2**7 in size, and a few roundings of it err by less than 2**-43.
#: A log-ratio involves a weight and the total on two tables. This covers all four, four times over.
CHOICE_ROUNDING = 2.0**-39
#: A bin adds to a merit only beyond this much log-weight. Otherwise chance alone would favour
#: the binnings with the most bins.
SLACK = 0.3
#: The link is tabulated at this many even steps of the score.
LINK_STEPS = 2**12


class Binning(NamedTuple):
    """Bins of rows, by where the sum of their terms lies among some cuts."""

    #: For some axes, a number for each level.
    terms: Mapping[int, Array]
    #: Rising. A sum that equals a cut lies above it.
    cuts: Array


class Feature(NamedTuple):
    axis: int
    #: From -1 to 1, for each level of the axis.
    values: Array


class BinSums(NamedTuple):
    """Noisy sums in the bins of a binning, in rows."""

    #: ``None`` if it was not released.
    weight: Array | None
    signed_weight: Array
    #: Of the noise in each sum.
    variance: float


class _ScoredChunk(NamedTuple):
    #: For each axis, the level of each row.
    levels: list[Array]
    labels: Array
    #: ``None`` if every row is whole.
    weight: Array | None
    score: Array

    def add_weights(self, totals: Array, bins: Array) -> None:
        np.add.at(totals, bins, UNIT if self.weight is None else self.weight)

    def bins(self, binning: Binning) -> Array:
        """Return the bin of each row."""
        if len(binning.terms) == 1:  # the same result, with a search for each level alone
            ((axis, term),) = binning.terms.items()
            return _among(binning.cuts, term).take(self.levels[axis])
        total = np.zeros(len(self.labels))
        for axis, term in binning.terms.items():
            total += term.take(self.levels[axis])
        return _among(binning.cuts, total)


def _fixed(numbers: Array | float) -> Array:
    return np.rint(np.multiply(numbers, UNIT)).astype(np.int64)


def _among(cuts: Array, numbers: Array) -> Array:
    """Count the cuts at or below each number.

    NumPy starts each search where the last ended. Were the cuts out of order, one row could then
    move the rows after it, so they are sorted here.
    """
    return np.searchsorted(np.sort(cuts), numbers, side="right")


def _levels(codes: Array, starts: Array, length: int) -> Array:
    if len(starts) == length:
        return codes
    levels = _among(starts[1:], codes.astype(np.int64))
    return levels.astype(np.min_scalar_type(len(starts)))


class PrivateResiduals:
    """Private rows beside a public model, which predicts zero until it is set.

    ``starts[k]`` holds the first code of each level of axis ``k``, from zero.
    """

    def __init__(
        self,
        chunks: Sequence[Chunk],
        shape: Sequence[int],
        starts: Sequence[Array],
        account: Account,
    ) -> None:
        self._account = account
        self._terms = [np.zeros(len(firsts), np.int64) for firsts in starts]
        self._chunks = [
            _ScoredChunk(
                levels=list(map(_levels, columns, starts, shape)),
                labels=labels,
                weight=weight,
                score=np.zeros(len(labels), np.int64),
            )
            for columns, labels, weight in chunks
        ]
        self.set_link(np.zeros(1), np.zeros(1))
        self.set_window(-1, 1)

    # The model, which must be public.

    def set_term(self, axis: int, values: Array) -> None:
        term = _fixed(values)
        change = term - self._terms[axis]
        self._terms[axis] = term
        for chunk in self._chunks:
            np.add(chunk.score, change.take(chunk.levels[axis]), out=chunk.score)

    def set_link(self, knots: Array, values: Array) -> None:
        """Predict along straight lines between these scores, and flat beyond them."""
        self._lowest_score = int(_fixed(knots[0]))
        self._score_range = max(int(_fixed(knots[-1])) - self._lowest_score, 1)
        middles = evenly(knots[0], knots[-1], 2 * LINK_STEPS + 1)[1::2]
        self._predictions = _fixed(interpolate(middles, knots, values))

    def set_window(self, low: float, high: float) -> None:
        """Clip residuals from ``low`` to ``high``. The end further from zero has a pull of one."""
        self._window = min(int(_fixed(low)), -1), max(int(_fixed(high)), 1)

    # Mechanisms.

    def histogram(self, cuts: Array, epsilon: Fraction) -> Array:
        """Release the weight of the residuals below, between and above some rising cuts."""
        allowance = self._account.charge(epsilon)
        weight = np.zeros(len(cuts) + 1, np.int64)
        for chunk in self._chunks:
            bins = _among(_fixed(cuts), self._residuals(chunk))
            chunk.add_weights(weight, bins)
        return allowance.noisy(weight, UNIT) / UNIT

    def weights(self, binning: Binning, epsilon: Fraction) -> Array:
        """Release the weight in each bin."""
        allowance = self._account.charge(epsilon)
        weight = np.zeros(len(binning.cuts) + 1, np.int64)
        for chunk in self._chunks:
            chunk.add_weights(weight, chunk.bins(binning))
        return allowance.noisy(weight, UNIT) / UNIT

    def signed_sums(self, binning: Binning, epsilon: Fraction) -> BinSums:
        """Release the signed weight in each bin."""
        allowance = self._account.charge(epsilon)
        (signed,) = self._signed_sums([binning])
        scale = float(allowance.unit.reach / epsilon)
        return BinSums(None, allowance.noisy(signed, UNIT) / UNIT, 2 * scale**2)

    def bin_sums(self, binning: Binning, epsilon: Fraction) -> BinSums:
        """Release the weight and the signed weight in each bin, with twice the variance."""
        allowance = self._account.charge(epsilon)
        weight, signed = np.zeros((2, len(binning.cuts) + 1), np.int64)
        for chunk, signed_weights in self._signed_weights():
            bins = chunk.bins(binning)
            chunk.add_weights(weight, bins)
            np.add.at(signed, bins, signed_weights)
        upward = (weight + signed) // 2
        up, down = allowance.noisy(np.stack([upward, weight - upward]), UNIT) / UNIT
        scale = float(allowance.unit.reach / epsilon)
        return BinSums(up + down, up - down, 4 * scale**2)

    def gradient(self, features: Sequence[Feature], epsilon: Fraction) -> BinSums:
        """Release the sum of the signed weights times each feature."""
        allowance = self._account.charge(epsilon)
        by_level = self._level_sums({axis for axis, _ in features})
        sums = np.zeros(len(features), np.int64)
        for k, (axis, values) in enumerate(features):
            signed, factors = by_level[axis], _fixed(values).clip(-UNIT, UNIT)
            sums[k] = times(np.abs(signed), np.sign(signed) * factors).sum()
        scale = float(allowance.unit.reach / epsilon)
        variance = (len(sums) + 1) * (len(sums) + 2) / 3 * scale**2
        return BinSums(None, allowance.noisy_in_cube(sums, UNIT) / UNIT, variance)

    def choose(self, binnings: Sequence[Binning], log_prior: Array, epsilon: Fraction) -> int:
        """Release the number of a binning whose signed weights stand out."""
        allowance = self._account.charge(epsilon)
        rate = allowance.rate(0, parts=1, fixed=CHOICE_ROUNDING) / (2 * UNIT)
        slack, furthest = (_steps_worth(log_weight, rate) for log_weight in (SLACK, DEEPEST))
        sums = self._signed_sums(binnings)
        merit = np.array([np.maximum(np.abs(signed) - slack, 0).sum() for signed in sums])
        shortfall = np.minimum(merit.max() - merit, furthest)
        log_weight = np.clip(log_prior, -DEEPEST, 0) - rate * shortfall
        return int(allowance.source.choose(log_weight, np.array([0, len(merit)]))[0])

    # What stays inside.

    def _residuals(self, chunk: _ScoredChunk) -> Array:
        step = (chunk.score - self._lowest_score) * LINK_STEPS // self._score_range
        return chunk.labels - self._predictions.take(step, mode="clip")

    def _signed_weights(self) -> Iterator[tuple[_ScoredChunk, Array]]:
        low, high = self._window
        for chunk in self._chunks:
            pull = self._residuals(chunk).clip(low, high) * UNIT // max(-low, high)
            yield chunk, pull if chunk.weight is None else times(chunk.weight, pull)

    def _level_sums(self, axes: Iterable[int]) -> dict[int, Array]:
        sums = {axis: np.zeros(len(self._terms[axis]), np.int64) for axis in axes}
        for chunk, signed_weights in self._signed_weights():
            for axis, signed in sums.items():
                np.add.at(signed, chunk.levels[axis], signed_weights)
        return sums

    def _signed_sums(self, binnings: Sequence[Binning]) -> list[Array]:
        sums = [np.zeros(len(binning.cuts) + 1, np.int64) for binning in binnings]
        for chunk, signed_weights in self._signed_weights():
            for binning, signed in zip(binnings, sums, strict=True):
                np.add.at(signed, chunk.bins(binning), signed_weights)
        return sums


def _steps_worth(log_weight: float, rate: float) -> int:
    """Return the largest merit that is worth no more than this log-weight."""
    return math.floor(min(log_weight / rate, 2**62)) if rate else 0
