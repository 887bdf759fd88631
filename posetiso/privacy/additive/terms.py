"""One column's term: which bins to ask about, and what to make of the answer.

A term has a value for each *level* of its axis, and an estimate of each level's weight. A release
is about *bins* of levels. It sets the weight of each bin, and leaves the proportions within it.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..._support.arrays import Array
from ...order.algorithms.dag import Dag
from ...order.algorithms.factors import Factor
from ...order.domains.axis import Axis
from ...order.domains.graph import GraphDomain
from ...order.functions import bin_of
from ..estimate.monotone import exact_values
from .posterior import (
    Evidence,
    correlated_change,
    independent_change,
    plausible_weights,
    rough,
    smooth,
)

#: A numeric axis longer than this has about as many levels: half even, and half near its ends.
MAX_LEVELS = 2**12
#: A release has this many bins for each square root of its information, within these limits.
BINS, MIN_BINS, MAX_BINS = 0.45, 4, 64
#: The same before a column is weighed. Most of these bins will be nearly empty.
FIRST_BINS, MIN_FIRST_BINS = 1.0, 5
#: Bins are cut as if this share of the rows lay evenly along the line, so that thin tails get some.
EVEN_SHARE = 0.15
#: The bins are cut anew if one has this many times its fair share of the rows.
CROWDED = 2.5
#: The share of rows at each end whose codes are too far out to be taken at face value.
OUTLYING = 0.02
#: A direction reaches at most this many standard deviations from its mean.
FURTHEST = 3.5
#: Prior variances, where a straight term has one: of a shift of all rows, and of the blank's value.
SHIFT_VARIANCE, BLANK_VARIANCE = 0.3, 2.0
#: A term is weighed again if a release would cut the variance of its weights this many times.
REWEIGH = 8
#: Until a term is weighed, its blank is taken to weigh this much against the line.
USUAL_BLANKS = 0.05


def term_for(factor: Factor, length: int) -> "Term":
    """Return a term of zeros for an axis with this many codes, the blank included."""
    named = length - factor.has_blank
    if named > 1 and factor.is_numeric:
        return NumberTerm(_levels(named), named, length, factor.is_ordered)
    if named > 1 and factor.is_ordered:
        return GraphTerm(Dag(named, *factor.edges(named)), length)
    return CategoryTerm(np.arange(length), np.ones(length), named)


def _levels(length: int) -> Array:
    """Return the first code of each level of a numeric axis."""
    if length <= MAX_LEVELS:
        return np.arange(length)
    even = np.arange(MAX_LEVELS // 2) * (length / (MAX_LEVELS // 2))
    near = np.geomspace(1, length / 2, MAX_LEVELS // 4).astype(np.int64)
    return np.unique(np.r_[even.astype(np.int64), near, length - near])


class Term(ABC):
    is_ordered = is_numeric = False

    def __init__(self, starts: Array, weight: Array, named: int) -> None:
        #: The first code of each level.
        self.starts = starts
        self.values = np.zeros(len(starts))
        #: Of each level. It is in rows once the term has been weighed.
        self.weight = weight
        #: How many levels are not the blank, which comes last.
        self.named = named
        #: The bin of each level when it was last weighed, and the variance of a bin's weight.
        self.bins, self.variance = np.zeros(len(starts), np.int64), math.inf

    @property
    def is_weighed(self) -> bool:
        return self.variance < math.inf

    @property
    def has_direction(self) -> bool:
        """Whether one ``direction`` makes most of the usual term."""
        return self.is_ordered or self.is_numeric or self.named <= 2

    def weigh(self, bins: Array, noisy: Array, variance: float, total: float) -> None:
        """Take in a noisy weight for each bin."""
        factor = plausible_weights(noisy, total, variance) / np.bincount(bins, self.weight)
        self.weight = self.weight * factor[bins]
        self.bins, self.variance = bins, variance

    def moments(self, values: Array) -> tuple[float, float]:
        """Return the mean and the standard deviation, over the rows, of a value for each level."""
        return _moments(values, self.weight)

    def unresolved(self) -> float:
        """Return the largest share of the rows that one bin holds on several levels."""
        shares = np.bincount(self.bins, self.weight) / self.weight.sum()
        return float(shares.max(initial=0, where=np.bincount(self.bins) > 1))

    def needs_new_bins(self, information: float) -> bool:
        """Say whether a release with this information should weigh the levels again."""
        return self.variance > REWEIGH * (2 / information) ** 2 * self.weight.sum() ** 2

    @abstractmethod
    def new_bins(self, information: float) -> Array:
        """Return a bin for each level, for a release with this information."""

    @abstractmethod
    def coarse_bins(self) -> Array:
        """Return a bin for each level, few enough for any effect to stand out in some."""

    @abstractmethod
    def change(self, evidence: Evidence, size: float) -> Array:
        """Estimate how far each level should move, given sums in ``bins`` and the usual move."""

    @abstractmethod
    def direction(self) -> Array:
        """Return a straight term, which rises if the axis is ordered, in standard deviations."""

    def monotone(self, values: Array) -> Array:
        """Return the nearest values that respect the axis's order."""
        return values


class CategoryTerm(Term):
    """Each level is a bin, and says nothing of the others."""

    def new_bins(self, information: float) -> Array:
        return self.coarse_bins()

    def coarse_bins(self) -> Array:
        return np.arange(len(self.starts))

    def change(self, evidence: Evidence, size: float) -> Array:
        return independent_change(evidence, self.weight, self.variance, size)

    def direction(self) -> Array:
        """Set the second heaviest level against the rest."""
        is_second = np.arange(len(self.weight)) == np.argsort(self.weight)[-2]
        return _standardised(is_second.astype(float), self.weight)


class LineTerm(Term):
    """A term whose levels are lined up, so that neighbours can share a bin. A blank has its own."""

    def __init__(self, starts: Array, line: Array, widths: Array) -> None:
        #: The levels in their order on the line, and the share of its length that each takes.
        self._line, self._widths = line, widths / widths.sum()
        weight = np.full(len(starts), USUAL_BLANKS)
        weight[line] = self._widths
        super().__init__(starts, weight, len(line))

    # Bins

    def needs_new_bins(self, information: float) -> bool:
        is_crowded = self.unresolved() > CROWDED / _bin_count(information)
        return is_crowded or super().needs_new_bins(information)

    def new_bins(self, information: float) -> Array:
        if self.is_weighed:
            return self._even_bins(_bin_count(information), EVEN_SHARE)
        return self._first_bins(_bin_count(information, FIRST_BINS, MIN_FIRST_BINS))

    def coarse_bins(self) -> Array:
        return self._even_bins(MIN_BINS, 0) if self.is_weighed else self._first_bins(MIN_FIRST_BINS)

    def _first_bins(self, count: int) -> Array:
        """Skewed columns crowd near an end or at it, so the bins shrink towards the ends."""
        shares = np.r_[np.sin(np.pi / 2 * np.arange(count) / count) ** 2, 0.5 / count**2]
        firsts = bin_of(np.cumsum(self._widths) - self._widths, shares)
        return self._bins_from(np.union1d(firsts, [1, self.named - 1]))

    def _even_bins(self, count: int, even_share: float) -> Array:
        shares = (1 - even_share) * self._shares() + even_share * self._widths
        bins = (_middles(shares) * count).astype(np.int64)
        return self._bins_from(np.unique(bins, return_index=True)[1])

    def _bins_from(self, firsts: Array) -> Array:
        """Return a bin for each level, given the first place of each bin on the line."""
        bins = np.full(len(self.starts), len(firsts))
        bins[self._line] = bin_of(firsts, np.arange(self.named))
        return bins

    def _shares(self) -> Array:
        weight = self.weight[self._line]
        return weight / weight.sum()

    # Estimates

    def _coordinates(self) -> Array:
        """Return two standardised coordinates of each place: by its rank, and by its codes.

        A term may be straight in either, since a skewed column often acts through its logarithm.
        """
        from scipy.special import ndtri

        shares, places = self._shares(), _middles(self._widths)
        ranks = _middles(shares)
        normal_scores = ndtri(OUTLYING + (1 - 2 * OUTLYING) * ranks)
        clamped = np.clip(places, *np.interp([OUTLYING, 1 - OUTLYING], ranks, places))
        return np.column_stack([_standardised(each, shares) for each in (normal_scores, clamped)])

    def _bin_means(self, by_place: Array) -> Array:
        bins, shares = self.bins[self._line], self._shares()
        return np.bincount(bins, shares * by_place) / np.bincount(bins, shares)

    def _change_at(
        self, covariances: list[Array], evidence: Evidence, size: float, ends: int
    ) -> tuple[Array, Array]:
        """Return the change at points on the line, and at the blank.

        The points are the bins, with so many more at each end that hold no rows.
        """
        from scipy.linalg import block_diag

        blanks = len(self.starts) - self.named
        weight = np.bincount(self.bins, self.weight)
        on_line, of_blank = np.split(weight, [len(weight) - blanks])
        weights = block_diag(np.pad(np.diag(on_line), [(0, 0), (ends, ends)]), np.diag(of_blank))
        priors = [block_diag(each, BLANK_VARIANCE * np.eye(blanks)) for each in covariances]
        change = correlated_change(
            evidence, weights, [each + SHIFT_VARIANCE for each in priors], size
        )
        return change[: len(change) - blanks], change[len(change) - blanks :]

    def _direction(self, by_place: Array) -> Array:
        values = np.zeros(len(self.starts))
        values[self._line] = _standardised(by_place, self._shares())
        return _standardised(values, self.weight)


class NumberTerm(LineTerm):
    """A curve along numbers, which rises if they are ordered."""

    is_numeric = True

    def __init__(self, starts: Array, named: int, length: int, is_ordered: bool) -> None:
        self.is_ordered = is_ordered
        widths = np.diff(starts, append=named)
        super().__init__(np.r_[starts, np.arange(named, length)], np.arange(len(starts)), widths)

    def change(self, evidence: Evidence, size: float) -> Array:
        along = self._coordinates()
        of_bins = np.column_stack([self._bin_means(each) for each in along.T])
        points = np.r_[along[:1], of_bins, along[-1:]]
        straight, bent, jagged = _curves(points / math.sqrt(2))
        priors = [straight, bent] if self.is_ordered else [straight, bent, jagged]
        on_line, of_blank = self._change_at(priors, evidence, size, ends=1)
        return np.r_[np.interp(along.sum(axis=1), points.sum(axis=1), on_line), of_blank]

    def direction(self) -> Array:
        return self._direction(self._coordinates().sum(axis=1))

    def monotone(self, values: Array) -> Array:
        from scipy.optimize import isotonic_regression

        if not self.is_ordered:
            return values
        fitted = isotonic_regression(values[: self.named], weights=self._shares()).x
        return np.r_[np.maximum.accumulate(fitted), values[self.named :]]


class GraphTerm(LineTerm):
    """A term on a DAG. Its nodes are lined up depth first, so that each branch lies together."""

    is_ordered = True

    def __init__(self, dag: Dag, length: int) -> None:
        self._domain = GraphDomain.of_dag(Axis(range(dag.size)), dag)
        # A hierarchy branches away from its root, which may be at the top.
        sources, sinks = (np.count_nonzero(each.level == 0) for each in (dag, dag.dual))
        line = (dag if sources <= sinks else dag.dual).order
        self._heights = (dag.level - dag.dual.level)[line].astype(float)
        super().__init__(np.arange(length), line, np.ones(dag.size))

    def change(self, evidence: Evidence, size: float) -> Array:
        """Bins may differ by their height, by their branch, or each in its own way."""
        heights = self._bin_means(_standardised(self._heights, self._shares()))
        by_height, own = np.outer(heights, heights), np.eye(len(heights))
        ranks = self._bin_means(self._coordinates()[:, 0])
        _, bent, jagged = _curves(ranks[:, None])
        priors = [by_height + 0.3 * own, (by_height + bent + jagged) / 2, own]
        return np.concatenate(self._change_at(priors, evidence, size, ends=0))[self.bins]

    def direction(self) -> Array:
        return self._direction(self._heights)

    def monotone(self, values: Array) -> Array:
        low, span = values.min(), np.ptp(values) or 1.0
        shares = (values[: self.named] - low) / span
        fitted = exact_values(self._domain, shares, self.weight[: self.named], quick=True)
        return np.r_[low + span * fitted, values[self.named :]]


def _curves(points: Array) -> list[Array]:
    """Return the covariances at some points of curves that are nearly straight, bent, and rough."""
    straight = points @ points.T
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    bent, jagged = smooth(distance), rough(1.5 * distance)
    return [straight + 0.3 * bent + 0.02 * jagged, 0.3 * straight + bent + 0.1 * jagged, jagged]


def _bin_count(information: float, factor: float = BINS, least: int = MIN_BINS) -> int:
    return int(min(max(factor * math.sqrt(information), least), MAX_BINS))


def _middles(shares: Array) -> Array:
    return np.cumsum(shares) - shares / 2


def _moments(values: Array, weight: Array) -> tuple[float, float]:
    total = weight.sum()
    mean = float(values @ weight / total)
    return mean, math.sqrt((values - mean) ** 2 @ weight / total)


def _standardised(values: Array, weight: Array) -> Array:
    mean, deviation = _moments(values, weight)
    if not np.ptp(values):
        return np.zeros(len(values))
    return np.clip((values - mean) / deviation, -FURTHEST, FURTHEST)
