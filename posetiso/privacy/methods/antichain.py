"""``method="antichain"``: Algorithms 1, 2 and 3 of Ghazi, Kamath, Kumar and Manurangsi (2022)."""

import math

from ...losses import Kinked
from ...shapes import Shape
from ..core import STEPS, TABLE_STEPS, PrivateRows, Size, range_pieces, sum_error
from .bisection import Selecting, information_bits, stages_for
from .plan import Job, Outcome, Plan, Supply
from .shape_rules import rules_for

#: The work for a non-convex loss doubles with each stage, so by default it gets no more than this.
NON_CONVEX_STAGES = 8


def antichain(job: Job, supply: Supply) -> Plan:
    if job.shape is None:
        return Antichain(job, supply)
    return ShapedAntichain(job, supply, job.shape)


def _stages(job: Job, supply: Supply) -> int:
    """The paper's choice: one for each bit of information."""
    wanted = math.ceil(information_bits(supply))
    return stages_for(job, wanted if job.loss.convex else min(wanted, NON_CONVEX_STAGES))


class Antichain(Selecting):
    """Algorithm 1 on a line, and Algorithm 3 elsewhere."""

    name = "antichain"

    def __init__(self, job: Job, supply: Supply) -> None:
        super().__init__(job, supply)
        self.stages = _stages(job, supply)

    def risk_bound(self) -> float:
        loss, stages, rounding = self.job.loss, self.stages, self.job.label_rounding
        step = 2.0**-stages
        pieces = range_pieces(loss)
        regret = self.regret(pieces * sum_error(Size.of_public(self.supply.rows))) / pieces
        scores_are_exact = self.lattice is None and (loss.is_squared or isinstance(loss, Kinked))
        if scores_are_exact:
            return stages * regret + step / 2 + rounding
        if loss.convex:
            return 2 * stages * (regret + step) + step / 2 + rounding
        grid_has_every_value = 2 ** (stages - 1) <= STEPS
        return stages * regret + step + rounding if grid_has_every_value else math.inf


class ShapedAntichain(Plan):
    """Algorithm 2: each split is drawn among those that the shape allows."""

    name = "antichain"
    stages: int

    def __init__(self, job: Job, supply: Supply, shape: Shape) -> None:
        super().__init__(job, supply)
        low, high = job.bounds
        self.rules, self.steps = rules_for(shape, job.domain.size, high - low)
        self.stages = min(_stages(job, supply), self.steps.bit_length())

    def run(self, rows: PrivateRows) -> Outcome:
        return Outcome(*rows.shaped_bisection(self.rules, self.steps, self.stages, rows.remaining))

    def table_steps(self) -> int:
        return TABLE_STEPS
