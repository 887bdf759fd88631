"""``method="slope"``: a bisection that scores each split by the loss's slope at its level.

Each split is drawn by the exponential mechanism, as in ``method="antichain"``.
"""

from ..core import Size, quotient_error
from .bisection import (
    BITS_PER_COSTLY_STAGE,
    BITS_PER_STAGE,
    Selecting,
    bound_by_slopes,
    information_bits,
    stages_for,
)
from .plan import Job, Supply, refuse_shape, require_convex


class Slope(Selecting):
    name = "slope"

    def __init__(self, job: Job, supply: Supply) -> None:
        require_convex(job, self.name)
        refuse_shape(job, self.name)
        super().__init__(job, supply)
        bits_per_stage = BITS_PER_COSTLY_STAGE if job.loss.is_squared else BITS_PER_STAGE
        self.stages = stages_for(job, round(information_bits(supply) / bits_per_stage))

    def risk_bound(self) -> float:
        error = quotient_error(Size.of_public(self.supply.rows))
        return bound_by_slopes(self.job, self.stages, self.regret(error))
