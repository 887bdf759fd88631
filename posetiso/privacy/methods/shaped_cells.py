"""A shape at any scale: an exact shaped fit to a noisy summary.

Released: for squared loss, the label sums in private bins. For other losses, private bins for the
element and for the label, and then the count of rows in every pair of bins.
"""

import numpy as np

from ...data.counted import UNIT
from ...losses import Custom, Squared
from ...shapes import Shape
from ...solvers.requirements import load_requirements, most_shaped_sites
from ...solvers.shaped.fitting import check_convexity
from ..core import PrivateRows
from ..estimate.consistency import without_negatives
from ..estimate.monotone import shaped_function, unit_shape
from .grid_cells import bin_and_release, find_bins
from .label_range import with_fitted_knots
from .plan import Job, Outcome, Plan, Supply

#: There are ``PAIR_FACTOR * information ** PAIR_POWER`` pairs of bins, as in a histogram, and at
#: most as many as keep a linear program quick.
PAIR_FACTOR, PAIR_POWER, MAX_PAIRS = 0.3, 2 / 3, 4096


class ShapedCells(Plan):
    """Any shape on a line, under any loss that the shape's solver takes."""

    name = "cells"

    def __init__(self, job: Job, supply: Supply, shape: Shape) -> None:
        check_convexity(shape, job.loss)
        super().__init__(job, supply)
        self.shape = unit_shape(shape, job.bounds)
        self.releases_sums = job.loss.is_squared
        load_requirements(job.domain, job.loss, shape)
        self.most = most_shaped_sites(self.shape, job.loss, job.domain.size)

    def run(self, rows: PrivateRows) -> Outcome:
        return (
            self._from_means(with_fitted_knots(rows))
            if self.job.loss.is_squared
            else self._from_pairs(rows)
        )

    def _from_means(self, rows: PrivateRows) -> Outcome:
        size = rows.domain.size
        found = bin_and_release(rows, self.rest(rows), self.most)
        at = found.bins[0].centres()
        function = shaped_function(size, at, *found.estimate, Squared(), self.shape)
        return Outcome(function, releases=[found.for_band()])

    def _from_pairs(self, rows: PrivateRows) -> Outcome:
        pairs, loss = rows.with_label_axis(), rows.loss
        wanted = PAIR_FACTOR * self.supply.information**PAIR_POWER
        across, up = find_bins(
            pairs, self.rest(rows), int(np.clip(wanted, 1, min(MAX_PAIRS, self.most)))
        )
        noisy = pairs.binned([across.edges, up.edges]).counts(rows.remaining)
        count = without_negatives(noisy, np.arange(0, noisy.size + 1, len(up.edges)))
        at = np.repeat(across.centres(), len(up.edges))
        y = np.tile(up.centres() / UNIT, len(across.edges))
        # A custom loss is known only through its table.
        base = Custom(loss, 1, loss.convex) if isinstance(loss.base, Custom) else loss.base
        return Outcome(shaped_function(rows.domain.size, at, y, count, base, self.shape))
