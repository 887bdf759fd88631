"""``method="cells"``: noisy label sums, an estimate of what they hid, then one exact fit."""

from ...order.domains.grid import GridDomain
from ...order.functions import Binned, Listed
from ..core import LabelSums, PrivateRows
from ..estimate.monotone import exact_values
from .graph_cells import is_chain, least_share, ranks_of, release_elements
from .grid_cells import bin_and_release, has_a_cell_each
from .label_range import with_fitted_knots
from .plan import Job, Outcome, Plan, Portion, Supply
from .shaped_cells import ShapedCells


def cells(job: Job, supply: Supply) -> Plan:
    if job.shape:
        return ShapedCells(job, supply, job.shape)
    if not job.loss.pools:
        raise ValueError(f"method='cells' needs squared loss, not {job.loss}; use method='auto'")
    return MeanCells(job, supply)


class MeanCells(Plan):
    name = "cells"
    releases_sums = True

    def run(self, rows: PrivateRows) -> Outcome:
        return self.fit(rows)[0]

    def share_for_elements(self) -> float:
        """Return the least share that a cell for each element gets, after the zoom."""
        domain, supply = self.job.domain, self.supply
        whole = Portion(self.job.epsilon, supply.information, supply.rows)
        if isinstance(domain, GridDomain) or is_chain(domain):
            return float(has_a_cell_each(domain.shape, whole))
        return least_share(domain, supply.information)

    def fit(self, rows: PrivateRows) -> tuple[Outcome, LabelSums]:
        """Also return the finest release. If it has a cell for each element, they are in order."""
        rows, domain = with_fitted_knots(rows), rows.domain
        if isinstance(domain, GridDomain):
            return self._on_a_grid(rows)
        if is_chain(domain) and (ranks := ranks_of(domain)) is not None:
            line = rows.recoded(ranks)
            outcome, sums = self._on_a_grid(line)
            if len(sums.sums) == domain.size:
                sums = sums._replace(sums=sums.sums[ranks[:, 0]])
            return outcome._replace(function=Listed(outcome.function.at(line.domain, ranks))), sums
        elements = release_elements(rows, self.rest(rows))
        values = exact_values(domain, *elements.estimate)
        return Outcome(Listed(values), releases=elements.releases), elements.sums

    def _on_a_grid(self, rows: PrivateRows) -> tuple[Outcome, LabelSums]:
        found = bin_and_release(rows, self.rest(rows))
        edges, fine = found.refined()
        return Outcome(Binned(edges, fine.mean), releases=[found.release()]), found.sums
