"""What the methods that halve the range of values have in common.

This is recursive partitioning: at each stage, every part is split into a lower set, which takes the
lower half of the part's range, and the rest.

Released: for each element, which of ``2 ** stages`` equal ranges holds its value.
"""

import math
from typing import ClassVar, Literal

import numpy as np

from ...data.counted import BITS
from ...order.domains.grid import GridDomain
from ...order.functions import Binned, Function
from ..core import PrivateRows, selection_rate
from .plan import Job, Outcome, Plan, Supply

#: Each stage can double the number of parts, so a longer order gets at most this many stages.
LONG_ORDER_STAGES = 22
#: By default there is one stage for every so many bits of information. Each further stage halves
#: the rounding of the values, and takes epsilon from the others.
BITS_PER_STAGE = 2
#: Fewer stages pay where rounding costs only its square, or where each stage noises every element.
BITS_PER_COSTLY_STAGE = 2.2


def information_bits(supply: Supply) -> float:
    return math.log2(max(supply.information, 1))


def most_stages(job: Job) -> int:
    return BITS if job.domain.size <= 2**LONG_ORDER_STAGES else LONG_ORDER_STAGES


def stages_for(job: Job, default: int) -> int:
    """Return the stages that were asked for, or else the default, within the limits."""
    return job.stages or min(max(default, 1), most_stages(job))


def bound_by_slopes(job: Job, stages: int, regret: float) -> float:
    """Bound the excess risk of splits that are scored by slopes, given each one's mean regret."""
    step = 2.0**-stages
    last_step = step**2 / 8 if job.loss.is_squared else step / 2
    return (stages + 1) * (regret + 2.0**-BITS) + last_step + job.label_rounding


class Selecting(Plan):
    """A bisection that draws splits by the exponential mechanism (McSherry and Talwar, 2007)."""

    name: ClassVar[Literal["antichain", "slope"]]
    stages: int

    def __init__(self, job: Job, supply: Supply) -> None:
        super().__init__(job, supply)
        self.lattice = job.lattice

    def run(self, rows: PrivateRows) -> Outcome:
        function = rows.bisection(self.name, self.lattice, self.stages, rows.remaining)
        return Outcome(self._on_the_grid(function))

    def regret(self, error: float) -> float:
        """Bound one stage's expected regret per row, given the rounding of its scores."""
        job = self.job
        if self.lattice is None:
            log_count = math.log(job.domain.size + 1)
        else:
            log_count = self.lattice.log_count()
        rate = selection_rate(job.epsilon / self.stages, job.unit, error)
        return (log_count / rate + 2 * error) / self.supply.rows

    def _on_the_grid(self, function: Function) -> Function:
        """Give steps along a line the axes of length one that its grid may have."""
        if self.lattice is not None:
            return function
        line = GridDomain.of_shape([self.job.domain.size])
        (steps,), single = function.breakpoints(line), np.zeros(1, np.int64)
        edges = [steps if length > 1 else single for length in self.job.domain.shape]
        return Binned(edges, function.values.reshape(list(map(len, edges))))
