"""What the private estimators share: how they plan a fit, and what they never give away."""

import copy
from collections.abc import Hashable
from fractions import Fraction
from inspect import currentframe
from traceback import walk_stack
from typing import Any, Self

from .._support import checks
from .._support.aliases import Foreign, Json, Method, Neighbours, OnInvalid, Range, Seed
from ..containers import Cells
from ..data.ids import read_ids
from ..data.pieces import Piece, is_name
from ..data.public import PublicGrid
from ..data.rows import ON_INVALID
from ..losses import LossLike, parse
from ..privacy.core.budget import DetachedBudget, PrivacyBudget
from ..privacy.fitting import Job, needs_antichain, public_job
from ..shapes import Lipschitz, Shape
from ..storage.options import decode_option, encode_option
from ._base import Base

#: How many points stand for a range that is the only column. Rounding to them is far below noise.
ONE_COLUMN = 2**16 + 1
#: With more columns, or for the baseline method. Fewer points mean fewer entries to hold.
MANY_COLUMNS = 2**10 + 1
#: For a shape by the antichain method, whose time grows with a power of this number.
STRUCTURED = 33


def _called_by_an_ensemble() -> bool:
    """scikit-learn has no public way to tell; a test fails if these names change."""
    return any(
        frame.f_code.co_name == "_set_random_states"
        or frame.f_code.co_qualname == "RANSACRegressor.fit"
        for frame, _ in walk_stack(currentframe())
    )


def ids_of(piece: Piece) -> Cells | None:
    privacy_id = piece.columns.get("privacy_id")
    return None if privacy_id is None else read_ids(privacy_id)


def id_name(X: Foreign, privacy_id: object) -> Hashable:
    """Return the name of the column of ids, if they were given by name."""
    return privacy_id if is_name(privacy_id, getattr(X, "columns", None)) else None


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
    #: The name of the column that held the ids, which frames to predict may still have.
    _id_name: Hashable = None

    def _hides_count(self, privacy_id: object) -> bool:
        return privacy_id is not None or self.neighbours != "replace"

    def _is_strict(self) -> bool:
        return checks.choice(self.on_invalid, "on_invalid", ON_INVALID) == "raise"

    def _default_points(self, columns: int, loss: LossLike) -> int:
        """Return how many points stand for a range."""
        has_stages = self.stages is not None
        chosen = self.method == "auto" and needs_antichain(parse(loss), self.shape, has_stages)
        if self.shape is not None and (self.method == "antichain" or chosen):
            return STRUCTURED
        return ONE_COLUMN if columns == 1 and self.method != "baseline" else MANY_COLUMNS

    def _job(
        self, grid: PublicGrid, epsilon: float | Fraction, bounds: Range, has_ids: bool, **more: Any
    ) -> Job:
        """Check everything that needs no rows."""
        shape, axis = self.shape, grid.axes[0]
        if isinstance(shape, Lipschitz) and grid.columns[0].kind != "category":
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

    def _unused_names(self) -> set[Hashable]:
        return set() if self._id_name is None else {self._id_name}

    def set_params(self, **params: object) -> Self:
        """Set parameters, but never take a seed from one of scikit-learn's ensembles.

        They seed their members unasked, with 31 bits that their own pickles give away.
        """
        if self.random_state is None and "random_state" in params and _called_by_an_ensemble():
            del params["random_state"]
        return super().set_params(**params)

    def _without_secrets(self) -> dict[str, Any]:
        detached = None if self.budget is None else DetachedBudget(self.budget.epsilon)
        return {"random_state": None, "budget": detached}

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | self._without_secrets() if "_columns" in state else state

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

    def _saved(self) -> dict[str, Any]:
        return {**super()._saved(), "id_column": encode_option(self._id_name)}

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        estimator = super()._from_saved(content)
        if (epsilon := content["params"]["budget"]) is not None:
            estimator.budget = DetachedBudget(decode_option(epsilon))
        estimator._id_name = decode_option(content.get("id_column"))
        return estimator
