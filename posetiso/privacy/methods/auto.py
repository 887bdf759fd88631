"""``method="auto"``: a choice among the others, from public quantities and released ones."""

import math
from dataclasses import replace
from fractions import Fraction

from ...losses import AnyLoss, Huber, Kinked
from ...shapes import Shape
from ..core import PrivateRows
from ..estimate.guarantee import guarded, total_noise
from . import label_range
from .additive import Boosting, can_boost
from .antichain import antichain
from .bisection import most_stages
from .cells import MeanCells, cells
from .chains import affordable_cells, chains
from .grid_cells import has_a_cell_each
from .plan import Job, Outcome, Plan, Portion, Supply
from .robust_cells import RobustCells
from .slope import Slope

#: From this epsilon on, noise is slight, and a bisection is wanted since it tends to the exact fit.
NEARLY_EXACT = 100
#: A selection errs by cutting off the few rows at one end of a part. With this much information for
#: each element it seldom does, and with this much in all it costs little.
STEADY_PER_ELEMENT, STEADY = 15, 10**5
#: With this much for each element it never does, even where the range far exceeds the labels'.
SURE_PER_ELEMENT = 300
#: A table does justice to a number with this many bins, and to a category with one for each value.
NUMBER_BINS = 6
#: Such a table beats a sum of terms if it has this much information for each cell.
PER_CELL = 30
#: One with more cells than this is never kept.
MOST_CELLS = 2**17
#: One no larger than that of so many numbers always is: under squared loss, and under another.
#: Terms start from the mean, which can mislead a quantile.
FEW_NUMBERS, FEW_FOR_OTHER_LOSS = 2, 3


def needs_antichain(loss: AnyLoss, shape: Shape | None, staged: bool) -> bool:
    """Say whether only the paper's algorithms can do this job."""
    return not loss.convex or (shape is not None and staged)


def _may_take_terms(job: Job) -> bool:
    needs_cells = job.stages is not None or job.confidence is not None or not job.has_labels
    return can_boost(job) and not needs_cells and max(job.domain.shape) < job.domain.size


def _cells_wanted(job: Job) -> int:
    """Count the cells of a table that does justice to every column, or 0 if terms are no rival."""
    domain = job.domain
    if not _may_take_terms(job):
        return 0
    cells = math.prod(
        min(length, NUMBER_BINS + factor.has_blank) if factor.is_numeric else length
        for factor, length in zip(domain.factors, domain.shape, strict=True)
    )
    few = FEW_NUMBERS if job.loss.is_squared else FEW_FOR_OTHER_LOSS
    return cells if cells > (NUMBER_BINS + 1) ** few else 0


def is_always_additive(job: Job) -> bool:
    """Say whether the job gets an additive model however many rows it has."""
    return job.method == "additive" or (job.method == "auto" and _cells_wanted(job) > MOST_CELLS)


def _lacks_cells(job: Job, supply: Supply) -> bool:
    """A cell for every element is kept wherever it is affordable, since it has a guarantee."""
    if supply.information >= PER_CELL * _cells_wanted(job):
        return False
    whole = Portion(job.epsilon, supply.information, supply.rows)
    return not has_a_cell_each(job.domain.shape, whole)


def auto(job: Job, supply: Supply) -> Plan:
    if is_always_additive(job) or _lacks_cells(job, supply):
        return Boosting(job, supply)
    try:
        return _without_terms(job, supply)
    except ValueError:
        # A table is too large. If a noisy count called for it, the budget is already charged.
        if not _may_take_terms(job):
            raise
        return Boosting(job, supply)


def _without_terms(job: Job, supply: Supply) -> Plan:
    staged = job.stages is not None
    if needs_antichain(job.loss, job.shape, staged):
        return antichain(job, supply)
    if job.shape:
        return cells(job, supply)
    if job.loss.is_squared and not staged:
        return GuardedCells(job, supply)

    selects = job.has_few_antichains
    nearly_exact = job.unit.strength(job.epsilon) >= NEARLY_EXACT
    if staged or nearly_exact or not isinstance(job.loss, (Kinked, Huber)):
        return Slope(job, supply) if selects else chains(job, supply, affordable_cells(job, supply))
    if selects and supply.information >= min(STEADY_PER_ELEMENT * job.domain.size, STEADY):
        return RangeAwareSlope(job, supply)
    return RobustCells(job, supply)


class GuardedCells(MeanCells):
    """``cells``, with a guarantee wherever every element has a release of its own."""

    def run(self, rows: PrivateRows) -> Outcome:
        outcome, release = self.fit(rows)
        if not self.share_for_elements():
            return outcome
        domain = self.job.domain
        values = guarded(domain, outcome.function.everywhere(domain), release)
        table = values.reshape(outcome.function.values.shape)
        return outcome._replace(function=outcome.function.with_values(table))

    def risk_bound(self) -> float:
        looks = label_range.histogram_share(self.supply.information) is not None
        share = self.share_for_elements() * (1 - label_range.MOST_SHARE * looks)
        if not share:
            return math.inf
        scale = 2 / (share * float(self.supply.strength))
        noise = total_noise(self.job.domain.size, scale, label_range.MAX_KNOTS if looks else 2)
        # The slack and the noise are equal, and the bound's unit is twice the squared range.
        return noise / self.supply.rows + 2 * self.job.label_rounding


class RangeAwareSlope(Slope):
    """``slope``, unless the labels turn out to fill little of their bounds."""

    @property
    def _is_sure(self) -> bool:
        return self.supply.information >= SURE_PER_ELEMENT * self.job.domain.size

    def run(self, rows: PrivateRows) -> Outcome:
        found = label_range.find_label_range(rows)
        if found is None:
            return super().run(rows)
        if not self._is_sure:
            return RobustCells(self.job, self.supply).run_within(rows, found)
        # The first stages only find that range, so that many more are added.
        low, high = found
        stages = min(self.stages + round(-math.log2(high - low)), most_stages(self.job))
        finer = Slope(replace(self.job, stages=stages), self.supply)
        return finer.run(rows)._replace(plan=finer)

    def risk_bound(self) -> float:
        if label_range.histogram_share(self.supply.information) is None:
            return super().risk_bound()
        if not self._is_sure:
            return math.inf
        least = replace(
            self.job, stated_epsilon=self.job.epsilon * Fraction(1 - label_range.MOST_SHARE)
        )
        # The bound is convex in the number of stages, so it is largest at one end.
        ends = (replace(least, stages=stages) for stages in (self.stages, most_stages(self.job)))
        return max(Slope(job, self.supply).risk_bound() for job in ends)
