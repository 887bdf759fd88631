"""``method="chains"``: noisy running sums along Dilworth chains, then exact cuts.

An upper set meets each chain in a suffix, so the released trees estimate every upper set's total.
Squared loss needs one release, of ``y`` and ``1 - y``. Other losses release their slopes anew at
each stage of a bisection. The trees are those of continual counting (Dwork, Naor, Pitassi and
Rothblum, 2010; Chan, Shi and Song, 2011), with more children to a node.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support import progress
from ..._support.arrays import Array, run_starts
from ...bands.releases import SCALE_ROUNDING
from ...data.counted import UNIT
from ...losses import Squared
from ...order.functions import Binned, Function, Listed
from ...solvers.cuts.cutters import fastest_cutter
from ...solvers.requirements import most_shaped_sites
from ..core import PrivateRows, midpoints, tree_shapes
from ..estimate.bins import Bins
from ..estimate.consistency import SPECK, element_sums, without_negatives
from ..estimate.monotone import exact_values, shaped_function, unit_shape
from .bisection import BITS_PER_COSTLY_STAGE, bound_by_slopes, information_bits, stages_for
from .grid_cells import find_bins
from .plan import Job, Outcome, Plan, Supply, refuse_shape, require_convex

#: A grid up to this size has its elements listed. A larger one is binned, to bound the memory.
MAX_GRID = 2**20
#: A binned grid gets ``CELL_FACTOR * information ** CELL_POWER`` cells. More have less bias, but
#: every stage adds noise to each.
CELL_FACTOR, CELL_POWER = 0.05, 0.8
#: The most cells that keep the cuts quick: on one or two axes, and on more.
MAX_PLANE, MAX_SOLID = 2**18, 2**15


def affordable_cells(job: Job, supply: Supply) -> int:
    most = MAX_PLANE if len(job.domain.shape) < 3 else MAX_SOLID
    return int(np.clip(CELL_FACTOR * supply.information**CELL_POWER, 1, most))


def chains(job: Job, supply: Supply, largest_grid: int = MAX_GRID) -> Plan:
    require_convex(job, "chains")
    if not job.loss.is_squared:
        refuse_shape(job, "chains")
    if job.shape:
        largest_grid = min(largest_grid, most_shaped_sites(job.shape, job.loss, job.domain.size))
    binned = job.domain.is_grid and job.domain.size > largest_grid
    cells = min(affordable_cells(job, supply), largest_grid) if binned else None
    if job.shape or (job.loss.is_squared and job.stages is None):
        return SummedChains(job, supply, cells)
    return StagedChains(job, supply, cells)


class _AlongChains(Plan):
    name = "chains"

    def __init__(self, job: Job, supply: Supply, cells: int | None) -> None:
        super().__init__(job, supply)
        #: If set, a grid is first cut into about this many private cells.
        self.cells = cells
        # Found now, since a maximum flow needs OR-Tools and can be too large.
        self.chains = job.domain.chains if cells is None else None

    def coarsened(self, rows: PrivateRows) -> tuple[PrivateRows, Sequence[Bins] | None]:
        if self.cells is None:
            return rows, None
        bins = find_bins(rows, self.rest(rows), self.cells)
        return rows.binned([axis.edges for axis in bins]), bins

    @staticmethod
    def function(values: Array, bins: Sequence[Bins] | None) -> Function:
        if bins is None:
            return Listed(values)
        edges = [axis.edges for axis in bins]
        return Binned(edges, values.reshape(list(map(len, edges))))

    def running_error(self, releases: int) -> float:
        """Bound the expected largest error of a running sum, in rows, added over the chains."""
        if self.chains is None:
            return math.inf
        lengths, total = np.diff(self.chains.starts), 0.0
        for group, depth, fan_out in tree_shapes(lengths):
            scale = 2 * depth * releases / float(self.supply.strength) * SCALE_ROUNDING
            log_terms = (np.log(2 * lengths[group]) + 1).sum()
            total += scale * math.sqrt(2 * depth * fan_out) * log_terms
        return total


class SummedChains(_AlongChains):
    """Squared loss: one release of label sums, and an exact fit to them."""

    def run(self, rows: PrivateRows) -> Outcome:
        job = self.job
        rows, bins = self.coarsened(rows)
        domain = rows.domain
        sums = element_sums(rows.chain_sums(rows.remaining), domain.size) / UNIT
        along, starts, _ = domain.chains
        for column in sums.T:
            column[along] = without_negatives(column[along], starts)
        weight = sums.sum(axis=1)
        mean = np.divide(sums[:, 1], weight, out=np.full(len(weight), 0.5), where=weight > 0)

        if job.shape is None:
            return Outcome(self.function(exact_values(domain, mean, weight), bins))
        size, shape = job.domain.size, unit_shape(job.shape, job.bounds)
        at = np.arange(size) if bins is None else bins[0].centres()
        return Outcome(shaped_function(size, at, mean, weight, Squared(), shape))

    def risk_bound(self) -> float:
        error = 3 * self.running_error(1) + 3 * SPECK * self.job.domain.size
        return error / self.supply.rows + self.job.label_rounding


class StagedChains(_AlongChains):
    """Any convex loss: a bisection, with one release of slopes for each stage."""

    stages: int

    def __init__(self, job: Job, supply: Supply, cells: int | None) -> None:
        super().__init__(job, supply, cells)
        self.stages = stages_for(job, round(information_bits(supply) / BITS_PER_COSTLY_STAGE))

    def run(self, rows: PrivateRows) -> Outcome:
        rows, bins = self.coarsened(rows)
        size, cutter = rows.domain.size, fastest_cutter(rows.domain)
        each, step = rows.remaining / self.stages, 2.0**-self.stages
        part = np.zeros(size, np.int64)
        for stage in range(self.stages):
            released = rows.chain_slopes(midpoints(part, stage), step, each)
            slopes = element_sums(released, size)[:, 0]
            # One minimum cut in each part sends up the upper set whose loss falls the most.
            members = cutter.order[np.argsort(part[cutter.order], kind="stable")]
            starts = np.append(run_starts(part[members]), size)
            goes_up = cutter(members, starts, -slopes[members])
            part[members] = 2 * part[members] + goes_up
            progress.advance(f"stage {stage + 1} of {self.stages}")
        return Outcome(self.function(midpoints(part, self.stages), bins))

    def risk_bound(self) -> float:
        regret = 2 * self.running_error(self.stages) / self.supply.rows
        return bound_by_slopes(self.job, self.stages, regret)
