"""What a method is given, and what it must give. None of it has seen a row."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple

from ..._support.checks import Bounds
from ...bands.releases import Release
from ...data.counted import UNIT
from ...losses import AnyLoss, Custom
from ...order.domains.base import Domain
from ...order.functions import Function
from ...shapes import Shape
from ..core import TABLE_STEPS, Cut, Lattice, PrivateRows, TooManyAntichainsError, Unit, lattice_of

#: Below the first, a fit is a constant that ignores the rows. Above the second, less is spent.
#: Between them, the scale of every noise fits in 64 bits.
LEAST_EPSILON, MOST_EPSILON = Fraction(1, 2**24), Fraction(2**40)
#: Shares of epsilon are whole multiples of one over this, so that they add up exactly.
SHARE_STEPS = 10_000


@dataclass(frozen=True)
class Job:
    """The public options of a private fit, checked."""

    domain: Domain
    stated_epsilon: Fraction
    bounds: Bounds
    loss: AnyLoss
    method: str
    shape: Shape | None
    stages: int | None
    unit: Unit
    confidence: float | None
    #: False for a summary that has pooled its labels, so that residuals cannot be clipped.
    has_labels: bool = True

    @property
    def epsilon(self) -> Fraction:
        """What is really spent."""
        return min(self.stated_epsilon, MOST_EPSILON)

    @property
    def ignores_rows(self) -> bool:
        return self.unit.strength(self.epsilon) < LEAST_EPSILON

    @cached_property
    def lattice(self) -> Lattice | None:
        """The lower sets, or ``None`` on a line. Raises if there are too many."""
        method = "antichain" if self.method == "auto" else self.method
        return None if self.domain.is_line else lattice_of(self.domain, method)

    @cached_property
    def has_few_antichains(self) -> bool:
        """Whether a selection can choose among them all."""
        try:
            return self.lattice is not None or self.domain.is_line
        except TooManyAntichainsError:
            return False

    @property
    def label_rounding(self) -> float:
        """Bound how far rounding the labels, and a quantile, moves the private and exact risks."""
        return 2 / TABLE_STEPS if isinstance(self.loss, Custom) else 4 / UNIT


class Supply(NamedTuple):
    """How much a fit has to work with."""

    #: The number of rows if that is public, and otherwise their noisy weight.
    rows: int
    #: The epsilon that is left, as if neighbours replaced one row.
    strength: Fraction

    @property
    def information(self) -> float:
        """Epsilon times the number of rows, on which the accuracy of every method depends."""
        return float(self.strength) * self.rows


class Outcome(NamedTuple):
    #: With values in [0, 1].
    function: Function
    #: The splits, where the values do not imply them.
    cuts: Sequence[Cut] = ()
    #: The noisy label sums that a confidence band can be made from.
    releases: Sequence[Release] = ()
    #: The plan that ran, if the plan that was asked passed the work on.
    plan: "Plan | None" = None


class Plan(ABC):
    """A method with its parameters fixed. Its constructor refuses what it cannot do.

    Where the count is private, a refusal must not depend on ``supply``: epsilon is spent by then.
    """

    #: What ``fit.method`` says.
    name: ClassVar[str]
    stages: int | None = None
    #: Whether ``run`` returns releases for a confidence band.
    releases_sums = False

    def __init__(self, job: Job, supply: Supply) -> None:
        self.job = job
        self.supply = supply

    @abstractmethod
    def run(self, rows: PrivateRows) -> Outcome:
        """Spend ``rows.remaining``, or less."""

    def rest(self, rows: PrivateRows) -> "Portion":
        return Portion(rows.remaining, self.supply.information, self.supply.rows)

    def risk_bound(self) -> float:
        """Bound the expected excess risk, in units of the Lipschitz constant times the range."""
        return float("inf")

    def table_steps(self) -> int:
        """Return at how many steps of the prediction a custom loss should be tabulated."""
        return 2 ** (self.stages + 1) if self.stages else TABLE_STEPS


def refuse_shape(job: Job, method: str) -> None:
    if job.shape is not None:
        raise ValueError(f"method={method!r} cannot fit shape={job.shape} here; use method='auto'")


def require_convex(job: Job, method: str) -> None:
    if not job.loss.convex:
        raise ValueError(f"method={method!r} needs a convex loss; method='antichain' takes any")


class Portion(NamedTuple):
    """Some of a fit's epsilon, and the information that it was planned to bring.

    Choices go by the latter, which no look at the labels has changed. Bands rely on that.
    """

    epsilon: Fraction
    information: float
    rows: int

    def part(self, share: float) -> "Portion":
        return Portion(share_of(self.epsilon, share), self.information * share, self.rows)

    def less(self, spent: "Portion") -> "Portion":
        return Portion(
            self.epsilon - spent.epsilon, self.information - spent.information, self.rows
        )


def information(rows: PrivateRows, epsilon: Fraction) -> float:
    """Return what ``Supply.information`` would be with this epsilon."""
    return Supply(rows.count, rows.strength(epsilon)).information


def share_of(epsilon: Fraction, share: float) -> Fraction:
    """Return about this share of epsilon, as a positive fraction of it that is at most all."""
    return epsilon * Fraction(min(max(round(share * SHARE_STEPS), 1), SHARE_STEPS), SHARE_STEPS)
