"""What the private estimators share: how they plan a fit, and what they never give away."""

import copy
from fractions import Fraction
from inspect import currentframe
from traceback import walk_stack
from typing import Any, Self

from .._support.aliases import Json, Method, Neighbours, OnInvalid, Range, Seed
from ..data.policy import Policy
from ..losses import LossLike, parse
from ..privacy.core.budget import DetachedBudget, PrivacyBudget
from ..privacy.fitting import Job, needs_antichain, public_job
from ..shapes import Lipschitz, Shape
from ..storage.options import decode_option
from ..table.public import MANY_COLUMNS, ONE_COLUMN, STRUCTURED, PublicGrid
from ._base import Base


def _called_by_an_ensemble() -> bool:
    """scikit-learn has no public way to tell; a test fails if these names change."""
    return any(
        frame.f_code.co_name == "_set_random_states"
        or frame.f_code.co_qualname == "RANSACRegressor.fit"
        for frame, _ in walk_stack(currentframe())
    )


class PrivateBase(Base):
    """Keeps seeds and spendable budgets out of everything that leaves the process."""

    method: Method
    shape: Shape | None
    stages: int | None
    budget: PrivacyBudget | None
    on_invalid: OnInvalid
    random_state: Seed
    max_rows_per_id: int
    neighbours: Neighbours

    def _policy(self, privacy_id: object) -> Policy:
        hides_count = privacy_id is not None or self.neighbours != "replace"
        return Policy.parse(self.on_invalid, hides_count)

    def _default_points(self, is_line: bool, loss: LossLike) -> int:
        """Return how many points stand for a range, which ``is_line`` if it is the whole poset."""
        has_stages = self.stages is not None
        chosen = self.method == "auto" and needs_antichain(parse(loss), self.shape, has_stages)
        if self.shape is not None and (self.method == "antichain" or chosen):
            return STRUCTURED
        return ONE_COLUMN if is_line and self.method != "baseline" else MANY_COLUMNS

    def _job(
        self, grid: PublicGrid, epsilon: float | Fraction, bounds: Range, has_ids: bool, **more: Any
    ) -> Job:
        """Check everything that needs no rows."""
        shape, axis = self.shape, grid.axes[0]
        if isinstance(shape, Lipschitz) and not grid.columns[0].categories:
            step = abs(axis[-1] - axis[0]) / (len(axis) - 1)
            shape = Lipschitz(shape.c * step, resolution=shape.resolution)
        return public_job(
            grid.domain,
            epsilon=epsilon,
            bounds=bounds,
            method=self.method,
            shape=shape,
            stages=self.stages,
            neighbours=self.neighbours,
            max_rows_per_id=self.max_rows_per_id,
            has_ids=has_ids,
            **more,
        )

    def set_params(self, **params: object) -> Self:
        """Set parameters, but never take a seed from one of scikit-learn's ensembles.

        They seed their members unasked, with 31 bits that their own pickles give away.

        Parameters
        ----------
        **params : dict
            New values, by name.

        Returns
        -------
        estimator
            This one.
        """
        if self.random_state is None and "random_state" in params and _called_by_an_ensemble():
            del params["random_state"]
        return super().set_params(**params)

    def _without_secrets(self) -> dict[str, Any]:
        detached = None if self.budget is None else DetachedBudget(self.budget.epsilon)
        return {"random_state": None, "budget": detached}

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | self._without_secrets() if "_models" in state else state

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def _snapshot(self) -> Self:
        twin = copy.copy(self)
        twin.__dict__.update(self._without_secrets())
        return twin

    def _saved_params(self) -> dict[str, Any]:
        budget = None if self.budget is None else self.budget.epsilon
        return {**super()._saved_params(), "random_state": None, "budget": budget}

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        estimator = super()._from_saved(content)
        if (epsilon := content["params"]["budget"]) is not None:
            estimator.budget = DetachedBudget(decode_option(epsilon))
        return estimator
