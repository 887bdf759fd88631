"""``method="baseline"``: the exponential mechanism over all monotone functions at once.

This is Appendix A of Ghazi, Kamath, Kumar and Manurangsi (2022).
"""

import math

import numpy as np

from ..._support.checks import within_limit
from ...order.functions import Listed
from ..core import Lattice, PrivateRows, Size, baseline_rounding, selection_rate
from .plan import Job, Outcome, Plan, Supply, refuse_shape

#: The most pairs of a value and a lower set, which are all held at once.
MAX_TABLE = 2**25


class Baseline(Plan):
    name = "baseline"

    def __init__(self, job: Job, supply: Supply) -> None:
        refuse_shape(job, self.name)
        super().__init__(job, supply)
        size, listed = job.domain.size, job.lattice
        sets = size + 1 if listed is None else int(listed.starts[-1])
        self.log_count = math.log(sets) if listed is None else listed.log_count()

        # This balances the error of choosing, 2 steps log_count / information, and of rounding.
        self.steps = max(math.ceil(math.sqrt(supply.information / self.log_count) / 2), 1)
        if not job.unit.count_is_public:
            self.steps = max(min(self.steps, MAX_TABLE // sets), 1)
        cure = "method='slope' is more accurate and needs no such table"
        within_limit(self.steps * sets, MAX_TABLE, "the table for method='baseline'", cure)

        self.lattice = listed or Lattice.of_chains(np.arange(size), np.array([size]))
        self.error, self.fixed = baseline_rounding(
            self.lattice, self.steps, Size.of_public(supply.rows)
        )
        draws = job.unit.count_is_public and not job.ignores_rows
        if draws and self.fixed > job.epsilon / 2:
            raise ValueError(
                "epsilon is too small to cover rounding in method='baseline'; use 'slope'"
            )

    def run(self, rows: PrivateRows) -> Outcome:
        return Outcome(Listed(rows.whole_function(self.lattice, self.steps, rows.remaining)))

    def risk_bound(self) -> float:
        job = self.job
        rate = selection_rate(job.epsilon, job.unit, self.error, fixed=self.fixed)
        choosing = self.steps * self.log_count / (rate * self.supply.rows)
        return choosing + 0.5 / self.steps + job.label_rounding
