"""A running account of privacy spent."""

import os
import threading
from fractions import Fraction
from typing import Any, NoReturn, Self

from ..._support import checks
from .people import Unit


def exact(epsilon: float | Fraction) -> Fraction:
    """Read epsilon as the decimal that it prints as, so that ten times 0.1 is exactly 1."""
    number = checks.positive(epsilon, "epsilon")
    return epsilon if isinstance(epsilon, Fraction) else Fraction(repr(number))


class BudgetError(ValueError):
    """A privacy budget refused a charge. Nothing was drawn or spent.

    Examples
    --------
    >>> try:
    ...     PrivacyBudget(1.0).spend(2.0)
    ... except BudgetError as error:
    ...     print(error)
    epsilon=2.0 exceeds the 1.0 that remains of a budget of 1.0; spend less
    """


class PrivacyBudget:
    """A total epsilon that several private fits share.

    Copies, scikit-learn clones and threads all charge the same account. It cannot be pickled, and
    a forked process cannot charge it, since either would let it be spent twice. Its fits must all
    protect the same unit (a row or a person) under the same ``neighbours``.

    Parameters
    ----------
    epsilon : float
        The most that the fits may spend together.

    Examples
    --------
    >>> budget = PrivacyBudget(1.0)
    >>> budget.spend(0.7)
    >>> budget.remaining
    0.3
    """

    def __init__(self, epsilon: float) -> None:
        self._total, self._spent = exact(epsilon), Fraction(0)
        self._protects: str | None = None
        self._lock, self._process = threading.Lock(), os.getpid()

    @property
    def epsilon(self) -> float:
        """The total."""
        return float(self._total)

    @property
    def spent(self) -> float:
        """The sum of the charges so far."""
        return float(self._spent)

    @property
    def remaining(self) -> float:
        """What may still be spent."""
        return float(self._total - self._spent)

    def spend(self, epsilon: float) -> None:
        """Charge the account, or raise :class:`BudgetError`.

        This is for releases made elsewhere, which you vouch protect the same unit as the fits.

        Parameters
        ----------
        epsilon : float
            What the release spent.
        """
        self._charge(exact(epsilon), None)

    def _charge(self, charge: Fraction, unit: Unit | None) -> None:
        """Charge for a fit. The first one settles what the budget protects."""
        if self._process != os.getpid():
            raise BudgetError(
                "this budget belongs to another process, and a copy of it cannot be spent; fit in"
                " the process that made it (use threads to fit in parallel), or set a new budget"
            )
        with self._lock:
            protects = self._protects if unit is None else unit.describe()
            if self._protects not in (None, protects):
                raise BudgetError(
                    f"this budget has been spent on fits that protect {self._protects}, and this"
                    f" one protects {protects}; such epsilons do not add up, so pass the same"
                    " privacy_id and neighbours to every fit, or keep a budget for each kind"
                )
            if self._spent + charge > self._total:
                raise BudgetError(
                    f"epsilon={float(charge)} exceeds the {self.remaining} that remains of a budget"
                    f" of {self.epsilon}; spend less"
                )
            self._spent += charge
            self._protects = protects

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a PrivacyBudget cannot be pickled, since each copy could be spent in full; use"
            " threads, as in joblib.parallel_config(backend='threading')"
        )

    def __repr__(self) -> str:
        return f"PrivacyBudget({self.epsilon}, spent={self.spent})"


def charge_for_fit(budget: PrivacyBudget, epsilon: Fraction, unit: Unit) -> None:
    budget._charge(epsilon, unit)


class DetachedBudget(PrivacyBudget):
    """What a pickled or saved estimator keeps of its budget: the total, and no right to spend."""

    def __init__(self, epsilon: float) -> None:
        super().__init__(epsilon)
        self._process = -1

    def __reduce__(self) -> Any:
        return DetachedBudget, (self.epsilon,)

    def __repr__(self) -> str:
        return f"DetachedBudget({self.epsilon})"
