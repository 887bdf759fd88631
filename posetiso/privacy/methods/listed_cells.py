"""Means on a poset that is listed: label sums at every element, around a guess from pooled ones.

On a graph the guess comes from runs of nodes (``graph_cells.py``). On points it comes from a binned
fit on the grid of their coordinates' ranks.
"""

import numpy as np

from ..._support.arrays import Array, dense_ranks
from ...order.domains.base import Domain
from ...order.functions import Binned
from ..core import PrivateRows
from ..estimate.counts import positive
from ..estimate.denoise import Estimate, denoise
from .graph_cells import (
    ElementRelease,
    for_band,
    least_share_on_graph,
    positions_by,
    release_along,
    release_on_graph,
    scarcity,
)
from .grid_cells import BinnedRelease, bin_and_release
from .plan import SHARE_STEPS, Portion

#: The share of epsilon for the grid around scarce points. It is more than a graph's runs get, since
#: a grid parts any two points that differ enough.
GRID_SHARE = 0.85


def is_binned(domain: Domain) -> bool:
    """Say whether a poset is cut into bins. If not, every element gets label sums of its own.

    A lone column of categories or nodes is not: its marginal would be the whole fit.
    """
    if not domain.is_product:
        return False
    axes = zip(domain.factors, domain.shape, strict=True)
    return domain.is_grid or not any(n == domain.size and not f.is_numeric for f, n in axes)


def ranks_of(domain: Domain) -> Array | None:
    """Return each element's place on a grid that has the same order, if it has coordinates."""
    if not domain.has_coordinates:
        return None
    coordinates = domain.coordinates(domain.unravel(np.arange(domain.size)))
    return np.column_stack([dense_ranks(column)[1] for column in coordinates.T])


def heights_of(domain: Domain) -> Array:
    """Return a number in [0, 1] for each element, which rises strictly with the order."""
    ranks = ranks_of(domain)
    height = domain.dag.level if ranks is None else ranks.sum(axis=1)
    return height / max(height.max(), 1)


def least_share(domain: Domain, information: float) -> float:
    """Return the least share of epsilon that ``release_elements`` spends on the elements' sums."""
    if not domain.has_coordinates:
        return least_share_on_graph(domain.size, information)
    return 1 - GRID_SHARE * scarcity(domain.size, information) - 1 / SHARE_STEPS


def release_elements(rows: PrivateRows, portion: Portion) -> ElementRelease:
    """Spend a portion on the label sums at each element, and on pooled ones if rows are scarce."""
    ranks = ranks_of(rows.domain)
    if ranks is None:
        return release_on_graph(rows, rows.domain.dag, portion)
    need = scarcity(rows.domain.size, portion.information)
    if not need:
        return release_along(rows, portion, [positions_by(ranks.sum(axis=1))], share=0)
    for_grid = portion.part(GRID_SHARE * need)
    cells = bin_and_release(rows.recoded(ranks), for_grid)
    own = rows.label_sums(portion.less(for_grid).epsilon)
    estimate = denoise(own, rows.count, guess=_guess_at(ranks, cells), widest=1)
    return ElementRelease(own, estimate, [cells.for_band(), for_band(own, np.arange(len(ranks)))])


def _guess_at(ranks: Array, cells: BinnedRelease) -> Estimate:
    """Give each point the grid's fit, and an equal part of the rows in its cell."""
    partition, fine = cells.refined()
    mean = partition.function(fine.mean).at(cells.domain, ranks)
    counts = cells.estimate.weight
    cell = Binned([axis.edges for axis in cells.bins], counts).cell_of(cells.domain, ranks)
    return Estimate(mean, positive(counts.ravel()[cell] / np.bincount(cell)[cell]))
