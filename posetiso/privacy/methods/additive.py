"""``method="additive"``: a sum of one term for each column, under a rising link.

This is a generalised additive model, fitted to clipped residuals. Released, in order:

1. Whether the labels all lie at their bounds, their mean, and a histogram of their residuals.
2. If there are too many columns to afford, a choice of some by the exponential mechanism.
3. The weight of the rows in bins along each column.
4. A few gradients, which give every column a straight term at once.
5. If epsilon allows, rounds of gradient boosting (Friedman, 2001): a choice of a column whose
   residuals stand out, and then their sums along it, which bend its term.
6. Before each run of rounds, the histogram again. After it, sums along the score, for the link.
"""

from ..._support.checks import within_limit
from ...losses import Distance
from ..additive.labels import find_labels, fit_constant
from ..additive.model import TermModel
from ..additive.rounds import boost
from ..additive.slopes import fit_slopes
from ..core import PrivateRows
from .plan import Job, Outcome, Plan, Supply, refuse_shape

#: Time grows with the square of the columns, and a term needs a share of epsilon to be of any use.
MAX_COLUMNS = 256
#: With less information than this, any term would be mostly noise.
LEAST_INFORMATION = 350
#: The least share that is spent on the loss itself, if it is not the squared one.
OTHER_LOSS_SHARE = 0.35


def can_boost(job: Job) -> bool:
    return job.domain.is_product and isinstance(job.loss, Distance) and job.shape is None


class Boosting(Plan):
    name = "additive"

    def __init__(self, job: Job, supply: Supply) -> None:
        super().__init__(job, supply)
        refuse_shape(job, self.name)
        if not job.domain.is_product:
            raise ValueError(
                "method='additive' adds up a term for each column, or each factor of a Grid or a"
                " Poset.product; for a single graph, use method='auto'"
            )
        if not can_boost(job):
            raise ValueError(
                "method='additive' needs squared, absolute, quantile or Huber loss; use"
                " method='auto'"
            )
        cure = "leave out the columns that matter least"
        within_limit(len(job.domain.shape), MAX_COLUMNS, "the number of columns", cure)

    def run(self, rows: PrivateRows) -> Outcome:
        model = TermModel(rows)
        if not model.axes or model.information < LEAST_INFORMATION:
            fit_constant(model)
            return Outcome(model.function())
        find_labels(model)
        # Straight terms are fitted to means, so another loss needs what follows them.
        fit_slopes(model, reserve=0 if model.loss.is_squared else OTHER_LOSS_SHARE)
        if rows.remaining:
            boost(model)
        return Outcome(model.function())
