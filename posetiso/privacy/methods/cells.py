"""``method="cells"``: noisy label sums, an estimate of what they hid, then one exact fit.

A *cell* is one element, or a box of bins. Its *label sums* are those of ``y`` and of ``1 - y``, and
the Laplace mechanism releases them. One row lies in one cell, so all cells share one charge. The
files beside this one choose the cells for each kind of poset, and ``estimate/`` removes noise.
"""

from ..._support.arrays import Array
from ...order.functions import Listed
from ..core import LabelSums, PrivateRows
from ..estimate.monotone import exact_values
from .banded_cells import check_band_is_possible, release_with_band
from .grid_cells import BinnedRelease, bin_and_release, check_axes, has_a_cell_each
from .label_range import with_fitted_knots
from .listed_cells import is_binned, least_share, ranks_of, release_elements
from .plan import Job, Outcome, Plan, Portion, Supply
from .shaped_cells import ShapedCells


def cells(job: Job, supply: Supply) -> Plan:
    if job.shape:
        return ShapedCells(job, supply, job.shape)
    if not job.loss.is_squared:
        raise ValueError(f"method='cells' needs squared loss, not {job.loss}; use method='auto'")
    return MeanCells(job, supply)


class MeanCells(Plan):
    """Squared loss, on any poset."""

    name = "cells"
    releases_sums = True

    def __init__(self, job: Job, supply: Supply) -> None:
        super().__init__(job, supply)
        check_axes(job.domain)
        is_mixed = is_binned(job.domain) and not job.domain.is_grid
        self._bins_must_compare = is_mixed and job.confidence is not None
        if self._bins_must_compare:
            check_band_is_possible(job.domain)

    def run(self, rows: PrivateRows) -> Outcome:
        return self.fit(rows)[0]

    def share_for_elements(self) -> float:
        """Return the least share of epsilon for sums at single elements, or 0 if they are binned.

        It is a share of what is left once the range of the labels has been found.
        """
        domain, supply = self.job.domain, self.supply
        if is_binned(domain) or self._ranks_on_a_line() is not None:
            whole = Portion(self.job.epsilon, supply.information, supply.rows)
            return float(has_a_cell_each(domain.shape, whole))
        return least_share(domain, supply.information)

    def fit(self, rows: PrivateRows) -> tuple[Outcome, LabelSums]:
        """Return the fit and its finest release, in the elements' order if each has a cell."""
        domain = rows.domain
        if self._bins_must_compare and not self.share_for_elements():
            cells, for_band = release_with_band(rows, self.rest(rows))
            outcome, sums = _from_cells(cells)
            return outcome._replace(releases=[for_band]), sums
        rows = with_fitted_knots(rows)
        if is_binned(domain):
            return _from_cells(bin_and_release(rows, self.rest(rows)))
        if (ranks := self._ranks_on_a_line()) is not None:
            line = rows.recoded(ranks)
            outcome, sums = _from_cells(bin_and_release(line, self.rest(rows)))
            if len(sums.sums) == domain.size:
                sums = sums._replace(sums=sums.sums[ranks[:, 0]])
            return outcome._replace(function=Listed(outcome.function.at(line.domain, ranks))), sums
        elements = release_elements(rows, self.rest(rows))
        values = exact_values(domain, *elements.estimate)
        return Outcome(Listed(values), releases=elements.releases), elements.sums

    def _ranks_on_a_line(self) -> Array | None:
        ranks = ranks_of(self.job.domain)
        return ranks if ranks is not None and ranks.shape[1] == 1 else None


def _from_cells(cells: BinnedRelease) -> tuple[Outcome, LabelSums]:
    partition, fine = cells.refined()
    return Outcome(partition.function(fine.mean), releases=[cells.for_band()]), cells.sums
