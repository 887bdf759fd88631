"""Means on a product: label sums in the cells of private bins, or at every element.

Released: a marginal of each axis, unless every element can afford a cell; then the cells' sums.

Each axis is laid out on a line (``marginals.py``) and cut into bins, so the cells form a table.
The fit respects only the order that the product induces on them, in which towns do not compare.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support import progress
from ..._support.arrays import Array
from ..._support.checks import within_limit
from ...bands.releases import Release
from ...order.domains.base import Domain
from ...order.functions import Binned, Function
from ...order.grouped import Grouped, Grouping, quotient
from ..core import LabelSums, PrivateRows
from ..estimate.bins import Bins, Marginal, Tradeoff, choose_bins
from ..estimate.denoise import Estimate, denoise
from ..estimate.interpolate import finer_edges, tilted
from ..estimate.monotone import exact_values
from .marginals import release_marginals
from .plan import Portion

#: The most cells that keep a fit quick: on one or two axes, on more, and with no marginal.
MAX_PLANE, MAX_SOLID, MAX_UNBINNED = 2**20, 2**17, 2**21
#: Cells are spread over a finer table of at most this size, which a saved fit lists.
MAX_FINE = 2**16
#: On more axes than this, that would leave each too few values, so the table is larger.
MANY_AXES, MAX_FINE_ON_MANY = 3, 2**18
#: Below this much information, a marginal would be all noise, and so would a second cell.
LEAST_INFORMATION = 20
#: A table of cells has a dimension for each axis, and NumPy allows only so many.
MAX_TABLE_AXES = 32


def check_axes(domain: Domain) -> None:
    what, cure = "the number of columns in a table of cells", "use fewer, or method='additive'"
    within_limit(len(domain.shape), MAX_TABLE_AXES, what, cure)


def has_a_cell_each(shape: Sequence[int], portion: Portion, most: int | None = None) -> bool:
    """Say whether this portion is enough to give every element a cell, with no bins."""
    if math.prod(shape) == 1:
        return True
    if math.prod(shape) > min(most or MAX_UNBINNED, MAX_UNBINNED):
        return False
    return Tradeoff.of(shape, portion.information, portion.rows).affords_every_element(shape)


def find_bins(rows: PrivateRows, portion: Portion, most: int | None = None) -> list[Bins]:
    """Cut a product into at most so many cells, spending a part of the portion."""
    shape = rows.domain.shape
    if has_a_cell_each(shape, portion, most):
        return [Bins.of_each(length) for length in shape]
    if portion.information < LEAST_INFORMATION or most == 1:
        return [Bins(np.zeros(1, np.int64), Marginal.even(length)) for length in shape]
    limit = MAX_PLANE if sum(length > 1 for length in shape) < 3 else MAX_SOLID
    marginals = release_marginals(rows, portion.epsilon)
    tradeoff = Tradeoff.of(shape, portion.information, portion.rows)
    return choose_bins(marginals, tradeoff, min(most or limit, limit))


class Partition(NamedTuple):
    """The cells of a product: ``edges[k]`` starts each bin on the line of ``marginals[k]``."""

    domain: Domain
    marginals: list[Marginal]
    edges: list[Array]

    @classmethod
    def of_bins(cls, domain: Domain, bins: Sequence[Bins]) -> "Partition":
        return cls(domain, [axis.marginal for axis in bins], [axis.edges for axis in bins])

    def groupings(self) -> list[Grouping]:
        return list(map(Marginal.grouping, self.marginals, self.edges))

    def order(self) -> Domain:
        """Return the order that a fit must respect among the cells."""
        return quotient(self.domain, self.groupings())

    def view(self, rows: PrivateRows) -> PrivateRows:
        """Move each row to its cell."""
        if self._is_sorted:
            rows = rows.permuted([marginal.position for marginal in self.marginals])
        return rows.binned(self.edges)

    def function(self, values: Array) -> Function:
        """Return the function that has these values in the cells."""
        if self._is_sorted:
            return Grouped(self.groupings(), values.ravel())
        return Binned.of_flat(self.edges, values.ravel())

    @property
    def _is_sorted(self) -> bool:
        return any(marginal.position is not None for marginal in self.marginals)


class BinnedRelease(NamedTuple):
    """The label sums in the cells of some bins, and the table of means estimated from them."""

    domain: Domain
    bins: list[Bins]
    sums: LabelSums
    estimate: Estimate
    #: Whether the labels helped to choose the bins.
    is_adaptive: bool = False

    def refined(self, most: int | None = None) -> tuple[Partition, Estimate]:
        """Return finer cells, and a monotone table on them."""
        coarse, (mean, count) = Partition.of_bins(self.domain, self.bins), self.estimate
        monotone = exact_values(coarse.order(), mean, count).reshape(mean.shape)
        usual = MAX_FINE if len(self.bins) <= MANY_AXES else MAX_FINE_ON_MANY
        fine = coarse._replace(edges=finer_edges(self.bins, most or usual))
        values, count = tilted(self.bins, fine.edges, Estimate(monotone, count), fine.order())
        return fine, Estimate(np.clip(values, 0, 1), count)

    def for_band(self) -> Release:
        """Describe the release for a band. An adaptive edge might have been at any coordinate."""
        edges, (sums, scale, knots) = [axis.edges for axis in self.bins], self.sums
        candidates = self.domain.shape if self.is_adaptive else None
        return Release(sums, scale, edges, knots=knots, candidates=candidates)


def release_cells(rows: PrivateRows, bins: list[Bins], epsilon: Fraction) -> BinnedRelease:
    """Spend ``epsilon`` on the label sums in each cell."""
    cells = Partition.of_bins(rows.domain, bins).view(rows)
    shape = cells.domain.shape
    progress.advance(f"{cells.domain.size:,} cells")
    release = cells.label_sums(epsilon)
    sides = [length for length in shape if length > 1] or [1]
    table = release._replace(sums=release.sums.reshape(*sides, -1))
    mean, count = denoise(table, rows.count)
    estimate = Estimate(mean.reshape(shape), count.reshape(shape))
    return BinnedRelease(rows.domain, bins, release, estimate)


def bin_and_release(rows: PrivateRows, portion: Portion, most: int | None = None) -> BinnedRelease:
    """Spend a portion on bins and on their cells."""
    kept = rows.remaining - portion.epsilon
    bins = find_bins(rows, portion, most)
    cells = release_cells(rows, bins, rows.remaining - kept)
    return cells._replace(is_adaptive=not has_a_cell_each(rows.domain.shape, portion, most))
