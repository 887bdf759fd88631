"""Bins for each axis of a product, from a marginal: where its rows lie and how their labels rise.

This is a trade of bias for variance. Merging elements hides what the fit does among them, and every
further cell adds noise. Both costs are estimated, and the bins minimise their sum. So an axis that
matters gets more of them, they are narrow where rows are many and the trend is steep, and empty
regions get none.

*Information*, here and in ``methods/``, is epsilon times the number of rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, inverse_permutation, offsets, ranges, run_starts, sorted_union
from ...order.functions import bin_of
from ...order.grouped import Grouping
from ..core import LabelSums
from .counts import positive
from .knots import occupied

#: A marginal cannot show every rise, so each axis is credited with this share of a typical one,
#: spread evenly over its rows. The rises of all axes are taken to add up to ``LEAST_RISE`` or more.
UNSEEN, LEAST_RISE = 0.4, 0.1
#: The price of a cell's noise, against the cost of merging. Higher gives fewer cells.
CELL_PRICE = 4.0
#: A marginal is skipped if a trend this weak would still want a cell for every element.
PRIOR_RISE = 0.4
#: On one axis, the exact fit's chance steps matter less once noise outweighs sampling error. So
#: below an epsilon of one their height is scaled by this power of it. Higher gives fewer cells.
CHANCE_POWER = 0.5
#: A fit's steps are counted as if there were at most this many axes. With more, nearly every cell
#: would count as a step of its own, and cells would seem too dear.
INTRICATE_AXES = 4
#: Each number of bins that is tried is this much more than the last. Closer tries only cost time.
GROWTH = 1.2
#: Asking for more bins than this many times those obtained only splits empty regions.
MOST_ASKED = 2**12
#: With fewer bins than this, each edge matters, so the best single split is tried too.
FEW_BINS = 8
#: A leaf's rise beyond this many times the rises near it, and the usual one, is taken for a jump.
#: Less would take the steps that noise leaves in a marginal for jumps too.
ABRUPT = 2


@dataclass(frozen=True, eq=False)
class Marginal:
    """An axis cut into runs, called leaves. Within a leaf, rows are taken to be spread evenly."""

    #: Where each leaf starts, and where the last one ends.
    marks: Array
    #: Each leaf's share of the rows, and their mean label as a share of the labels' range.
    share: Array
    trend: Array
    #: How large a rise the noise could have hidden.
    doubt: float = 0.0
    #: If the leaves have been sorted, the coordinate to which each code of the axis has moved.
    position: Array | None = None

    @classmethod
    def even(cls, length: int) -> "Marginal":
        """Describe an axis of which nothing has been released."""
        return cls(np.array([0, length]), np.ones(1), np.zeros(1))

    @classmethod
    def of_means(
        cls, marks: Array, mean: Array, count: Array, release: LabelSums, rows: int
    ) -> "Marginal":
        """Describe leaves whose means and counts were estimated from a release."""
        knots = occupied(release).knots
        trend = mean / (knots[-1] - knots[0])
        # A straight trend's rise is sqrt(12) times its standard deviation.
        doubt = release.scale * math.sqrt(12 * len(count)) / rows
        return cls(marks, positive(count) / positive(count).sum(), trend, doubt)

    def reordered(self, order: Array) -> "Marginal":
        """Lay the leaves out in this order. The new trend is the old one's running variation."""
        lengths = np.diff(self.marks)
        marks = offsets(lengths[order])
        position = ranges(marks[inverse_permutation(order)], lengths)
        trend = np.r_[0, np.cumsum(np.abs(np.diff(self.trend[order])))]
        return Marginal(marks, self.share[order], trend, self.doubt, position)

    def grouping(self, edges: Array) -> Grouping:
        """Say which codes of the axis fall in each of the bins that start at these coordinates."""
        if self.position is None:
            return Grouping(edges, np.arange(len(edges)))
        group = bin_of(edges, self.position)
        starts = run_starts(group)
        return Grouping(starts, group[starts])

    @cached_property
    def before(self) -> Array:
        """The share of the rows before each mark."""
        return np.r_[0, np.cumsum(self.share)]

    def quantiles(self, shares: Array) -> Array:
        """Return the coordinates before which these shares of the rows lie."""
        leaf = np.minimum(np.searchsorted(self.before, shares, side="right"), len(self.share)) - 1
        part = np.clip((shares - self.before[leaf]) / self.share[leaf], 0, 1)
        length = np.diff(self.marks)[leaf]
        offset = np.rint(part * length).astype(np.int64)
        return self.marks[leaf] + np.minimum(offset, length)

    @cached_property
    def rise(self) -> Array:
        """How far the trend rises within each leaf, as far as its neighbours suggest."""
        return np.gradient(self.trend) if len(self.trend) > 1 else np.zeros(1)

    @cached_property
    def jump(self) -> Array:
        """How much of that rise may come all at once."""
        # A jump shows in the leaves beside it too, so the next ones out are compared.
        padded = np.pad(self.rise, 2)
        nearby = np.maximum(padded[:-4], padded[4:])
        return np.maximum(self.rise - ABRUPT * (nearby + self.rise.mean()), 0)

    @property
    def height(self) -> float:
        """The rise of a straight trend that varies as much over the rows as this one does."""
        return float(np.sqrt(12 * self.share @ (self.trend - self.share @ self.trend) ** 2))


class Segments(NamedTuple):
    """Runs of coordinates: their share of the rows, their mean level, and its variance."""

    share: Array
    level: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class Bins:
    """Bins along one axis.

    The axis's *level* is what the mean label is believed to do along it: the marginal's trend, plus
    a rise of ``unseen`` that is spread evenly over the rows.
    """

    #: The first coordinate of each bin.
    edges: Array
    marginal: Marginal
    unseen: float = 1.0

    @classmethod
    def of_each(cls, length: int) -> "Bins":
        return cls(np.arange(length), Marginal.even(length))

    @cached_property
    def leaf_rise(self) -> Array:
        """How far the level rises within each leaf."""
        return self.marginal.rise + self.unseen * self.marginal.share

    def segments(self, starts: Array) -> Segments:
        """Describe the segments that start at these coordinates, of which the first is 0."""
        marks, share, trend = self.marginal.marks, self.marginal.share, self.marginal.trend
        cuts = sorted_union(starts, marks[:-1])
        leaf, size = bin_of(marks, cuts), np.diff(cuts, append=marks[-1])
        length = np.diff(marks)[leaf]
        part = size / length
        middle = (cuts - marks[leaf]) / length + part / 2
        # Each piece between two cuts lies in one leaf, along which the level rises evenly.
        leaf_level = trend + self.unseen * (self.marginal.before[:-1] + share / 2)
        level = leaf_level[leaf] + self.leaf_rise[leaf] * (middle - 0.5)
        inner = (self.leaf_rise[leaf] * part) ** 2 / 12 * (1 - size**-2.0)

        owner, weight = bin_of(starts, cuts), share[leaf] * part
        total = np.bincount(owner, weight)
        mean = np.bincount(owner, weight * level) / total
        variance = np.bincount(owner, weight * (inner + (level - mean[owner]) ** 2)) / total
        return Segments(total, mean, variance)

    def hidden(self) -> float:
        """Return the variance of the level within the bins."""
        share, _, variance = self.segments(self.edges)
        return float(share @ variance)

    def cost(self, steps: Array) -> float:
        """Estimate the bias of merging: the variance within bins, and the steps that they hide.

        ``steps`` is the height of a step of the exact fit, for each leaf.
        """
        share, _, variance = self.segments(self.edges)
        step = steps[bin_of(self.marginal.marks, self.edges)]
        return float(share @ (variance + step * np.sqrt(variance)))

    def spread(self, count: float, steps: Array) -> "Bins":
        """Share about ``count`` bins among the leaves. A leaf that gets none joins the next."""
        marks, lengths = self.marginal.marks, np.diff(self.marginal.marks)
        need = np.sqrt(self.marginal.share * self.leaf_rise * steps)
        wanted = np.minimum(need * (count / need.sum()), lengths)
        given = np.diff(np.rint(np.r_[0, np.cumsum(wanted)])).astype(np.int64)
        given = np.minimum(given, lengths)
        leaf = np.repeat(np.arange(len(lengths)), given)
        number = ranges(np.ones(len(given), np.int64), given)
        whole, spare = np.divmod(lengths[leaf], given[leaf])
        ends = marks[leaf] + whole * number + spare * number // given[leaf]
        return replace(self, edges=np.r_[0, ends[:-1]])

    def split(self) -> "Bins":
        """Add the one edge that explains the most variance, as a regression tree would."""
        starts = sorted_union(self.edges, self.marginal.marks[:-1])
        share, level, _ = self.segments(starts)
        bins, owner = self.segments(self.edges), bin_of(self.edges, starts)
        # These sums run from the start of each segment's bin up to the segment.
        excess = share * (level - bins.level[owner])
        excess_before = np.cumsum(excess) - excess
        share_before = (np.cumsum(share) - share) - (np.cumsum(bins.share) - bins.share)[owner]
        balance = share_before * (1 - share_before / bins.share[owner])
        shown = excess_before**2 / np.maximum(balance, np.finfo(float).eps)
        return replace(self, edges=sorted_union(self.edges, starts[[np.argmax(shown)]]))

    def centres(self) -> Array:
        """Return a coordinate in each bin, with about half of the bin's rows on either side."""
        mass = self.segments(self.edges).share
        centre = self.marginal.quantiles(np.cumsum(mass) - mass / 2)
        return np.clip(centre, self.edges, np.r_[self.edges[1:], self.marginal.marks[-1]] - 1)


class Tradeoff(NamedTuple):
    """What merging and noise cost, given some information.

    An isotonic fit to ``n`` rows on ``d`` axes rises in steps of about ``n ** (-1 / (d + 2))``. A
    bin that hides a step costs in proportion to it. Each of the fit's levels is a mean over cells,
    and takes in the noise of them all.
    """

    #: The usual height of a step of the fit.
    roughness: float
    #: The risk that one more cell adds.
    price: float

    @classmethod
    def of(cls, shape: Sequence[int], information: float, rows: int) -> "Tradeoff":
        axes = int(np.clip(sum(length > 1 for length in shape), 1, INTRICATE_AXES))
        information = max(information, 1)
        # A marginal sees the truth's own steps on one axis, but not those that run across several.
        # So there, any step is allowed for that the noise would let a fit show.
        roughness = (rows if axes == 1 else information) ** (-1 / (axes + 2))
        levels = roughness**-axes
        if axes == 1:
            roughness *= min(information / rows, 1) ** CHANCE_POWER
        return cls(roughness, CELL_PRICE * levels / information**2)

    def affords_every_element(self, shape: Sequence[int]) -> bool:
        """Say whether halving the longest axis would not pay, under an even trend."""
        lengths = [length for length in shape if length > 1] or [1]
        deviation = PRIOR_RISE / (2 * max(lengths) * len(lengths) ** 0.5)
        saved = self.price * float(np.prod(lengths, dtype=float)) / 2
        return bool(saved <= deviation**2 + self.roughness * deviation)


def choose_bins(marginals: Sequence[Marginal], tradeoff: Tradeoff, most: int) -> list[Bins]:
    """Return the bins that cost the least, with at most so many cells, by a greedy search."""
    typical = (sum(marginal.height for marginal in marginals) + LEAST_RISE) / len(marginals)
    searches = []
    for marginal in marginals:
        unseen = math.hypot(UNSEEN * typical, min(marginal.doubt, 1 / len(marginals)))
        whole = Bins(np.zeros(1, np.int64), marginal, unseen)
        searches.append(_Refinement(whole, tradeoff.roughness))
    best, least = [search.bins for search in searches], np.inf
    while True:
        cells = np.prod([len(search.bins.edges) for search in searches], dtype=float)
        cost = sum(search.cost for search in searches) + tradeoff.price * cells
        if cost < least:
            best, least = [search.bins for search in searches], cost
        # Refine the axis that saves the most for the cells that it adds.
        room = min(most, least / tradeoff.price) / cells
        able = [search for search in searches if search.growth <= room]
        if not able:
            return best
        max(able, key=lambda search: search.gain).refine()


class _Refinement:
    """Ever finer bins for one axis: the present ones, and what the next would bring."""

    def __init__(self, bins: Bins, roughness: float) -> None:
        self.steps = roughness + bins.marginal.jump
        self.asked = 1.0
        self.next, self.next_cost = bins, bins.cost(self.steps)
        self.refine()

    def refine(self) -> None:
        """Take the next bins, and look for ones after them that are more and cost less."""
        self.bins, self.cost = self.next, self.next_cost
        #: By what factor the next bins multiply the cells, and their saving per logarithm of that.
        self.growth, self.gain = np.inf, 0.0
        count, asked = len(self.bins.edges), self.asked
        while asked < MOST_ASKED * count and self.cost > 0:
            asked = max(asked + 1, asked * GROWTH)
            if self._consider(self.bins.spread(asked, self.steps)):
                break
        prefers_split = count < FEW_BINS and self._consider(self.bins.split())
        if not prefers_split:  # a spread that was passed over is offered again at the next step
            self.asked = asked

    def _consider(self, bins: Bins) -> bool:
        """Take some bins as the next, if they save the most so far for what they add."""
        growth = len(bins.edges) / len(self.bins.edges)
        if growth <= 1:
            return False
        cost = bins.cost(self.steps)
        gain = (self.cost - cost) / math.log(growth)
        if gain <= self.gain:
            return False
        self.next, self.next_cost, self.growth, self.gain = bins, cost, growth, gain
        return True
