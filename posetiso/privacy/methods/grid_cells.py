"""Means on a grid: label sums in the cells of private bins, or at every element.

Released: a survey of each axis, unless every element can afford a cell; then the cells' sums.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support import progress
from ..._support.arrays import Array
from ...bands.releases import Release
from ...order.domains.grid import GridDomain
from ..core import LabelSums, PrivateRows
from ..estimate.bins import Bins, Marginal, Tradeoff, choose_bins
from ..estimate.denoise import Estimate, denoise
from ..estimate.interpolate import finer_edges, tilted
from ..estimate.monotone import exact_values
from .marginals import release_marginals
from .plan import Portion

#: The most cells that keep a fit quick: on one or two axes, on more, and with no survey.
MAX_PLANE, MAX_SOLID, MAX_UNBINNED = 2**20, 2**17, 2**21
#: Cells are spread over a finer table of at most this size, which a saved fit lists.
MAX_FINE = 2**16
#: On more axes than this, that would leave each too few values, so the table is larger.
MANY_AXES, MAX_FINE_ON_MANY = 3, 2**18
#: Below this much information, a survey would be all noise, and so would a second cell.
LEAST_INFORMATION = 20


def has_a_cell_each(shape: Sequence[int], portion: Portion, most: int | None = None) -> bool:
    if math.prod(shape) == 1:
        return True
    if math.prod(shape) > min(most or MAX_UNBINNED, MAX_UNBINNED):
        return False
    return Tradeoff.of(shape, portion.information, portion.rows).affords_every_element(shape)


def find_bins(rows: PrivateRows, portion: Portion, most: int | None = None) -> list[Bins]:
    """Cut a grid into at most so many cells, spending a part of the portion."""
    shape = rows.domain.shape
    if has_a_cell_each(shape, portion, most):
        return [Bins.of_each(length) for length in shape]
    if portion.information < LEAST_INFORMATION or most == 1:
        return [Bins(np.zeros(1, np.int64), Marginal.even(length)) for length in shape]
    limit = MAX_PLANE if sum(length > 1 for length in shape) < 3 else MAX_SOLID
    surveys = release_marginals(rows, portion.epsilon)
    tradeoff = Tradeoff.of(shape, portion.information, portion.rows)
    return choose_bins(surveys, tradeoff, min(most or limit, limit))


class BinnedRelease(NamedTuple):
    """A release in the cells of some bins, and what it shows, in the shape of their grid."""

    bins: list[Bins]
    sums: LabelSums
    estimate: Estimate
    #: Whether the labels helped to choose the bins.
    surveyed: bool = True

    def monotone(self) -> Estimate:
        mean, count = self.estimate
        grid = GridDomain.of_shape(mean.shape)
        return Estimate(exact_values(grid, mean, count).reshape(mean.shape), count)

    def refined(self, most: int | None = None) -> tuple[list[Array], Estimate]:
        """Return finer edges, and a monotone table on them."""
        usual = MAX_FINE if len(self.bins) <= MANY_AXES else MAX_FINE_ON_MANY
        edges = finer_edges(self.bins, most or usual)
        values, count = tilted(self.bins, edges, self.monotone())
        return edges, Estimate(np.clip(values, 0, 1), count)

    def release(self) -> Release:
        """Describe the release for a band. Surveyed edges may lie at any coordinate."""
        lengths = [int(axis.survey.marks[-1]) for axis in self.bins]
        edges, (sums, scale, knots) = [axis.edges for axis in self.bins], self.sums
        return Release(
            sums, scale, edges, knots=knots, candidates=lengths if self.surveyed else None
        )


def release_cells(
    rows: PrivateRows, bins: list[Bins], epsilon: Fraction, monotone: bool = True
) -> BinnedRelease:
    cells = rows.binned([axis.edges for axis in bins])
    grid = cells.domain
    progress.advance(f"{grid.size:,} cells")
    release = cells.label_sums(epsilon)

    def project(mean: Array, count: Array) -> Array:
        return exact_values(grid, mean, count, quick=True).reshape(mean.shape)

    sides = [length for length in grid.shape if length > 1] or [1]
    table = release._replace(sums=release.sums.reshape(*sides, -1))
    mean, count = denoise(table, rows.count, project if monotone else None)
    return BinnedRelease(
        bins, release, Estimate(mean.reshape(grid.shape), count.reshape(grid.shape))
    )


def bin_and_release(rows: PrivateRows, portion: Portion, most: int | None = None) -> BinnedRelease:
    """Spend a portion on bins and on their cells."""
    kept = rows.remaining - portion.epsilon
    bins = find_bins(rows, portion, most)
    cells = release_cells(rows, bins, rows.remaining - kept)
    return cells._replace(surveyed=not has_a_cell_each(rows.domain.shape, portion, most))
