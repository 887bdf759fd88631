"""Means with a confidence band, on a product that has categories, graphs or blanks.

Released: for each chain, the leaves of a PrivTree and the count of rows in each; the label sums in
the band's cells; and, if those are too many to fit from, the releases of an ordinary fit.

A band bounds an element by the rows that lie below it. So none of its bins may join elements that
do not compare: each category, node and blank has its own. Its chains are binned without a look at
the labels, so that it need not allow for other bins that might have been chosen.
"""

import math
from dataclasses import replace

import numpy as np

from ..._support.checks import within_limit
from ...bands.releases import Release
from ...order.domains.base import Domain
from ..core import PrivateRows
from ..estimate.bins import Bins, Tradeoff, choose_bins
from .grid_cells import MAX_SOLID, BinnedRelease, bin_and_release, release_cells
from .label_range import with_fitted_knots
from .marginals import release_counts
from .plan import Portion

#: The share of epsilon for the band's cells, where the fit needs coarser ones of its own. Neither
#: matters more than the other.
BAND_SHARE = 0.5


def _chain_axes(domain: Domain) -> list[int]:
    factors = enumerate(domain.factors)
    return [k for k, factor in factors if factor.is_ordered and factor.is_numeric]


def _fewest_cells(domain: Domain) -> int:
    """Count the cells if every chain has one bin, and one more for a blank."""
    lengths = list(domain.shape)
    for k in _chain_axes(domain):
        lengths[k] = 1 + domain.factors[k].has_blank
    return math.prod(lengths)


def check_band_is_possible(domain: Domain) -> None:
    """Refuse a product on which ``release_with_band`` cannot give a band."""
    if any(factor.is_numeric and not factor.is_ordered for factor in domain.factors):
        raise ValueError(
            "a range with no direction has no confidence band, since no two of its values compare;"
            " cut that column into a list of categories, or leave confidence out"
        )
    what = "the number of combinations of categories, nodes and blanks under a confidence band"
    cure = "use fewer such columns, or leave confidence out"
    within_limit(_fewest_cells(domain), MAX_SOLID, what, cure)


def release_with_band(rows: PrivateRows, whole: Portion) -> tuple[BinnedRelease, Release]:
    """Spend all that remains on the cells of a fit, and on those of its band."""
    # Past this point a fit does better to merge like categories, even with half of the epsilon.
    is_shared = _fewest_cells(rows.domain) ** 3 <= whole.information
    # The bins come first, since the labels affect how much epsilon the knots leave.
    bins = _comparable_bins(rows, whole if is_shared else whole.part(BAND_SHARE))
    rows = with_fitted_knots(rows)
    if is_shared:
        cells = release_cells(rows, bins, rows.remaining)
        return cells, cells.for_band()
    left, edges = whole._replace(epsilon=rows.remaining), [axis.edges for axis in bins]
    for_band = left.part(BAND_SHARE)
    sums, scale, knots = rows.binned(edges).label_sums(for_band.epsilon)
    return bin_and_release(rows, left.less(for_band)), Release(sums, scale, edges, knots=knots)


def _comparable_bins(rows: PrivateRows, portion: Portion) -> list[Bins]:
    """Bin the chains of a product, spending a part of the portion. Nothing depends on a label."""
    domain, chains = rows.domain, _chain_axes(rows.domain)
    if not chains:
        return [Bins.of_each(length) for length in domain.shape]

    # Each bin of a chain makes a cell in every slice of the other axes.
    slices = _fewest_cells(domain)
    roughness, price = Tradeoff.of(domain.shape, portion.information, portion.rows)
    marginals = release_counts(rows, chains, portion.epsilon)
    chosen = choose_bins(marginals, Tradeoff(roughness, price * slices), MAX_SOLID // slices)
    bins = {k: Bins.of_each(n) for k, n in enumerate(domain.shape) if k not in chains}
    for k, axis in zip(chains, chosen, strict=True):
        blank = np.arange(len(domain.axes[k]), domain.shape[k])
        bins[k] = replace(axis, edges=np.union1d(axis.edges, blank))
    return [bins[k] for k in range(len(domain.shape))]
