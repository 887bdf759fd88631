"""One column's term: which bins to ask about, and what to make of the answer.

A term has a value for each *level* of its axis. Its *cells* are the sets of levels whose weight has
been estimated, and the *bins* of a release are unions of cells.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..._support.arrays import Array, inverse_permutation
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
#: A release has this many bins for each square root of its information: the first, and later ones.
FIRST_BINS, LATER_BINS = 0.65, 0.4
MAX_BINS, MAX_CELLS = 64, 256
#: Skewed columns crowd at an end, so the first cells there are cut again at these shares.
END_CUTS = (0.16, 0.4)
#: A cell is split into so many if it has this many times the rows that a bin should.
PIECES, CROWDED = 4, 2
#: The share of rows at each end whose codes are too far out to be taken at face value.
OUTLYING = 0.02
#: Prior variances, where a straight term has one: of a shift of all rows, and of the blank's value.
SHIFT_VARIANCE, BLANK_VARIANCE = 0.3, 2.0


def term_for(factor: Factor, length: int) -> "Term":
    """Return a term of zeros for an axis with this many codes, the blank included."""
    named = length - factor.has_blank
    if named > 1 and factor.is_numeric:
        return (RisingTerm if factor.is_ordered else LineTerm)(_levels(named), length, named)
    if named > 1 and factor.is_ordered:
        return GraphTerm(Dag(named, *factor.edges(named)), length)
    return CategoryTerm(np.arange(length))


def _levels(length: int) -> Array:
    """Return the first code of each level of a numeric axis."""
    if length <= MAX_LEVELS:
        return np.arange(length)
    even = np.arange(MAX_LEVELS // 2) * (length / (MAX_LEVELS // 2))
    near = np.geomspace(1, length / 2, MAX_LEVELS // 4).astype(np.int64)
    return np.unique(np.r_[even.astype(np.int64), near, length - near])


class Term(ABC):
    #: Whether the levels lie on a line, so that ``direction`` means something.
    is_line = False

    def __init__(self, starts: Array) -> None:
        #: The first code of each level.
        self.starts = starts
        self.values = np.zeros(len(starts))
        #: The cell of each level.
        self.cell = np.arange(len(starts))
        #: Of each cell, in rows. It is empty until the first release.
        self.weight = np.empty(0)

    @property
    def is_weighed(self) -> bool:
        return len(self.weight) > 0

    def level_weights(self) -> Array:
        return (self.weight / np.bincount(self.cell))[self.cell]

    def moments(self, values: Array) -> tuple[float, float]:
        """Return the mean and the standard deviation, over the rows, of a value for each level."""
        return _moments(values, self.level_weights()) if self.is_weighed else (0.0, 0.0)

    @abstractmethod
    def coarse_bins(self) -> Array:
        """Return a bin for each level, few enough for any effect to stand out in some."""

    @abstractmethod
    def refine(self, information: float) -> bool:
        """Make the cells that a release with this information needs. Say if they need weighing."""

    @abstractmethod
    def weigh(self, noisy: Array, variance: float, total: float) -> None:
        """Take in a noisy weight for each cell."""

    @abstractmethod
    def bins(self, information: float) -> Array:
        """Return a bin for each cell, for a release with this information."""

    @abstractmethod
    def change(self, bins: Array, evidence: Evidence, size: float) -> Array:
        """Estimate how far each level should move, given the usual size of such a move."""

    def monotone(self, values: Array) -> Array:
        """Return the nearest values that respect the axis's order."""
        return values

    def direction(self) -> Array:
        """Return a standardised straight line along the levels."""
        raise NotImplementedError


class CategoryTerm(Term):
    """Each level is a cell and a bin, and says nothing of the others."""

    _weight_variance = 0.0

    def coarse_bins(self) -> Array:
        return self.cell

    def refine(self, information: float) -> bool:
        return not self.is_weighed

    def weigh(self, noisy: Array, variance: float, total: float) -> None:
        self.weight = plausible_weights(noisy, total, variance)
        self._weight_variance = variance

    def bins(self, information: float) -> Array:
        return self.cell

    def change(self, bins: Array, evidence: Evidence, size: float) -> Array:
        return independent_change(evidence, self.weight, self._weight_variance, size)


class LineTerm(Term):
    """A curve along numbers with no direction. A blank is the last level, and a cell of its own."""

    is_line = True

    def __init__(self, starts: Array, length: int, named: int) -> None:
        self._blanks = length - named
        super().__init__(np.r_[starts, np.arange(named, length)])
        #: Where on the line each level begins, from 0 to 1. The blank has no place.
        self._places = starts / named
        #: The cell that each cell was cut from, until the new ones are weighed.
        self._parent = np.empty(0, np.int64)
        self._cut(self._first_edges(4))

    # Cells

    def _first_edges(self, count: int) -> Array:
        """Return even cells, with smaller ones towards the ends, and the ends themselves."""
        near = np.array(END_CUTS) / count
        cuts = np.r_[np.arange(count) / count, near, 1 - near]
        return np.union1d(bin_of(self._places, cuts), [1, len(self._places) - 1])

    def _cut(self, edges: Array) -> None:
        #: The first place of each cell on the line.
        self._edges = edges
        on_line = bin_of(edges, np.arange(len(self._places)))
        self.cell = np.r_[self._by_level(on_line), np.full(self._blanks, len(edges))]

    def _by_level(self, by_place: Array) -> Array:
        return by_place

    def refine(self, information: float) -> bool:
        if not self.is_weighed:
            self._cut(self._first_edges(max(_bin_count(FIRST_BINS, information), 3)))
            return True
        edges, weight = self._edges, self.weight[: len(self._edges)]
        widths = np.diff(edges, append=len(self._places))
        fair_share = self.weight.sum() / max(_bin_count(LATER_BINS, information), 3)
        crowded = (weight > CROWDED * fair_share) & (widths > 1)
        if not crowded.any() or len(edges) > MAX_CELLS:
            return False
        inner = edges[crowded, None] + widths[crowded, None] * np.arange(PIECES) // PIECES
        self._cut(np.union1d(edges, inner))
        self._parent = np.r_[bin_of(edges, self._edges), np.full(self._blanks, len(edges))]
        return True

    def weigh(self, noisy: Array, variance: float, total: float) -> None:
        weight = plausible_weights(noisy, total, variance)
        if self.is_weighed:  # average the old weights with the new, then share them out
            of_parents = np.bincount(self._parent, weight)
            weight *= ((of_parents + self.weight) / (2 * of_parents))[self._parent]
        self.weight = weight

    # Bins

    def coarse_bins(self) -> Array:
        return self._even_bins(4)[self.cell] if self.is_weighed else self.cell

    def bins(self, information: float) -> Array:
        return self._even_bins(_bin_count(LATER_BINS, information))

    def _even_bins(self, count: int) -> Array:
        """Merge the cells on the line into at most so many bins of about equal weight."""
        bins = np.unique((self._ranks() * count).astype(np.int64), return_inverse=True)[1]
        return np.r_[bins, np.full(self._blanks, bins[-1] + 1)]

    def _ranks(self) -> Array:
        """Return the share of the line's rows that lie below the middle of each cell."""
        weight = self.weight[: len(self._edges)]
        return (np.cumsum(weight) - weight / 2) / weight.sum()

    # Estimates

    def _middles(self) -> Array:
        lasts = np.r_[self._edges[1:], len(self._places)] - 1
        return (self._places[self._edges] + self._places[lasts]) / 2

    def _coordinates(self) -> Array:
        """Return two standardised places of each cell: by its rank, and by its codes.

        A term may be straight in either, since a skewed column often acts through its logarithm.
        """
        from scipy.special import ndtri

        ranks, middles = self._ranks(), self._middles()
        normal_scores = ndtri(OUTLYING + (1 - 2 * OUTLYING) * ranks)
        clamped = np.clip(middles, *np.interp([OUTLYING, 1 - OUTLYING], ranks, middles))
        weight = self.weight[: len(ranks)]
        return np.column_stack([_standardised(each, weight) for each in (normal_scores, clamped)])

    def covariances(self) -> list[Array]:
        """Return priors for the cells on the line: nearly straight, bent, and rough."""
        coordinates = self._coordinates() / math.sqrt(2)
        straight = coordinates @ coordinates.T
        distance = np.linalg.norm(coordinates[:, None] - coordinates, axis=2)
        bent, jagged = smooth(distance), rough(1.5 * distance)
        return [straight + 0.3 * bent + 0.02 * jagged, 0.3 * straight + bent + 0.1 * jagged, jagged]

    def _expected(self) -> Array | None:
        return None

    def change(self, bins: Array, evidence: Evidence, size: float) -> Array:
        from scipy.linalg import block_diag

        weights = (bins == np.arange(len(evidence.total))[:, None]) * self.weight
        of_blank = BLANK_VARIANCE * np.eye(self._blanks)
        priors = [block_diag(each, of_blank) + SHIFT_VARIANCE for each in self.covariances()]
        return self._spread(correlated_change(evidence, weights, priors, size, self._expected()))

    def _spread(self, by_cell: Array) -> Array:
        """Join the cells' values by lines, and return one for each level."""
        on_line, of_blank = np.split(by_cell, [len(self._edges)])
        return np.r_[np.interp(self._places, self._middles(), on_line), of_blank]

    def direction(self) -> Array:
        return self._spread(self._straight())

    def _straight(self) -> Array:
        return np.r_[self._coordinates().mean(axis=1), np.zeros(self._blanks)]


class RisingTerm(LineTerm):
    """A curve along a chain."""

    def covariances(self) -> list[Array]:
        straight, bent, _ = super().covariances()
        return [straight, bent] if self.values.any() else [straight / 2, bent / 2]

    def _expected(self) -> Array | None:
        """The first change is expected to rise. Later ones correct it, either way."""
        return None if self.values.any() else self._straight()

    def monotone(self, values: Array) -> Array:
        from scipy.optimize import isotonic_regression

        named = len(self._places)
        fitted = isotonic_regression(values[:named], weights=self.level_weights()[:named]).x
        return np.r_[np.maximum.accumulate(fitted), values[named:]]


class GraphTerm(LineTerm):
    """A term on a DAG. Its nodes are lined up depth first, so that each branch lies together."""

    is_line = False

    def __init__(self, dag: Dag, length: int) -> None:
        self._domain = GraphDomain.of_dag(Axis(range(dag.size)), dag)
        # A hierarchy branches away from its root, which may be at the top.
        sources, sinks = (np.count_nonzero(each.level == 0) for each in (dag, dag.dual))
        self._place_of_node = inverse_permutation((dag if sources <= sinks else dag.dual).order)
        self._heights = dag.level - dag.dual.level
        super().__init__(np.arange(dag.size), length, dag.size)

    def _by_level(self, by_place: Array) -> Array:
        return by_place[self._place_of_node]

    def covariances(self) -> list[Array]:
        """Cells may differ by their height, by their branch, or each in its own way."""
        cell = self.cell[: len(self._places)]
        heights = np.bincount(cell, self._heights) / np.bincount(cell)
        heights = _standardised(heights, self.weight[: len(heights)])
        by_height, own = np.outer(heights, heights), np.eye(len(heights))
        _, bent, jagged = super().covariances()
        return [by_height + 0.3 * own, (by_height + bent + jagged) / 2, own]

    def _spread(self, by_cell: Array) -> Array:
        return by_cell[self.cell]

    def monotone(self, values: Array) -> Array:
        named = len(self._places)
        low, span = values.min(), np.ptp(values) or 1.0
        shares = exact_values(
            self._domain, (values[:named] - low) / span, self.level_weights()[:named], quick=True
        )
        return np.r_[low + span * shares, values[named:]]


def _bin_count(factor: float, information: float) -> int:
    return int(min(max(factor * math.sqrt(information), 2), MAX_BINS))


def _moments(values: Array, weight: Array) -> tuple[float, float]:
    mean = float(np.average(values, weights=weight))
    return mean, math.sqrt(np.average((values - mean) ** 2, weights=weight))


def _standardised(values: Array, weight: Array) -> Array:
    mean, deviation = _moments(values, weight)
    return (values - mean) / deviation if np.ptp(values) else np.zeros(len(values))
