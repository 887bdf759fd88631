"""The private regressor."""

from collections.abc import Hashable
from typing import Self

from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._support import checks
from .._support.aliases import (
    Ids,
    Method,
    Missing,
    Neighbours,
    Numbers,
    OnInvalid,
    Orders,
    Range,
    Rows,
    Seed,
    TableDomain,
)
from .._support.saved import Item
from ..columns.choosing import MAX_RESOLUTION, parse_increasing, parse_missing
from ..containers import is_row
from ..data.policy import Policy
from ..losses import LossLike
from ..privacy.core.budget import PrivacyBudget
from ..privacy.fitting import TooManyAntichainsError, fit_privately
from ..shapes import Shape
from ..table.private import GridModel
from ..table.public import PublicGrid, serves_every_column
from ..table.source import open_table
from ._base import Regressor, ScoreMixin
from ._private_base import PrivateBase


class PrivateIsotonicRegressor(ScoreMixin, RegressorMixin, PrivateBase, Regressor):
    """Isotonic regression on a table, under pure epsilon-differential privacy.

    Every call of ``fit`` spends ``epsilon``, including those that a grid search makes.

    Parameters
    ----------
    epsilon : float
        The privacy to spend; smaller is more private.
    domain : mapping from column name, or list with an entry per column
        Public knowledge of each column: a *tuple* ``(low, high)`` of numbers or dates, to which
        values are clamped; a *list* of categories, from lowest to highest if they have an order; or
        a poset or ``nx.DiGraph``. One tuple serves all columns. A value outside a list or a graph
        makes its row invalid.
    bounds : (low, high)
        The public range of ``y``, which is clamped to it.
    increasing : bool, None, or list or mapping of these
        Whether ``y`` rises with each column (``True`` or ``1``), falls (``False`` or ``-1``), or is
        free (``None`` or ``0``).
    loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
        What the fit minimises.
    method : "auto", "additive", "cells", "chains", "slope", "antichain" or "baseline"
        ``"additive"`` fits a term for each column, and the others a table of all of them.
        ``fit_.method`` records what ``"auto"`` chose.
    shape : instance from :mod:`posetiso.shapes`, optional
        A further constraint. It needs one column, and is measured in that column's units.
    stages : int, optional
        How often a bisection method halves the range.
    resolution : int, optional
        How many evenly spaced points stand for each range: by default 65,537 for one column that
        rises or falls and has no blanks, and otherwise 1,025.
    max_rows_per_id : int
        The most that one person weighs, in rows. The ids themselves are given to ``fit``.
    neighbours : "replace" or "add_remove"
        Whether to hide what a row or person holds, or also whether it is there at all.
    confidence : float, optional
        The level of the band that :meth:`predict_interval` reads. It costs no more epsilon.
    budget : PrivacyBudget, optional
        Charged ``epsilon`` before anything is drawn.
    on_invalid : "raise" or "ignore"
        What to do with an invalid row. The error quotes it, so use ``"ignore"`` if those who see
        errors may not see the rows.
    random_state : int or numpy.random.Generator, optional
        For tests and studies only: whoever knows it can remove the noise.
    progress : bool
        Show a progress bar.
    missing : "raise" or "separate"
        With ``"separate"``, every column has one more value, the blank, which compares with no
        other. Otherwise a blank makes its row invalid.

    Attributes
    ----------
    fit_ : Fit
        The private function, on ``poset_``.
    poset_ : Poset
        The product of the columns' public posets.

    See Also
    --------
    IsotonicRegressor : The same without privacy.
    posetiso.private_isotonic_regression : A private fit on any poset.

    Examples
    --------
    >>> from posetiso.estimators import PrivateIsotonicRegressor
    >>> model = PrivateIsotonicRegressor(1.0, domain=[["low", "high"]], bounds=(0, 10))
    >>> model.fit([["low"], ["high"]] * 5000, [2, 7] * 5000).predict([["high"]]).round()
    array([7.])
    """

    def __init__(
        self,
        epsilon: float,
        domain: TableDomain,
        bounds: Range,
        *,
        increasing: Orders = True,
        loss: LossLike = "squared",
        method: Method = "auto",
        shape: Shape | None = None,
        stages: int | None = None,
        resolution: int | None = None,
        max_rows_per_id: int = 1,
        neighbours: Neighbours = "replace",
        confidence: float | None = None,
        budget: PrivacyBudget | None = None,
        on_invalid: OnInvalid = "raise",
        random_state: Seed = None,
        progress: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.epsilon = epsilon
        self.domain = domain
        self.bounds = bounds
        self.increasing = increasing
        self.loss = loss
        self.method = method
        self.shape = shape
        self.stages = stages
        self.resolution = resolution
        self.max_rows_per_id = max_rows_per_id
        self.neighbours = neighbours
        self.confidence = confidence
        self.budget = budget
        self.on_invalid = on_invalid
        self.random_state = random_state
        self.progress = progress
        self.missing = missing

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # noise swamps the small data sets of the checks
        return tags

    def fit(self, X: Rows, y: Numbers | str, privacy_id: Ids | None = None) -> Self:
        """Fit a table, spending ``epsilon``.

        Parameters
        ----------
        X : array-like or frame
            An array, a list of rows, or a frame from pandas, Polars, Arrow or Dask.
        y : array-like or str
            A number for each row, or the name of a column of ``X``.
        privacy_id : array-like or str, optional
            Whose row each is, or the name of a column of ``X``. All the rows of one id are then
            protected together, which is user-level privacy.

        Returns
        -------
        PrivateIsotonicRegressor
            This estimator, fitted.
        """
        policy = self._policy(privacy_id)
        source = open_table(type(self).__name__, policy, X, y, privacy_id=privacy_id)
        source = source.split(self._public_width(source.layout.table, policy))
        points = self._points(source.names)
        grid = PublicGrid.parse(self.domain, self.increasing, self.missing, source.names, points)
        grid.check_layout(source.layout, policy)
        has_ids = privacy_id is not None
        try:
            job = self._job(
                grid, self.epsilon, self.bounds, has_ids, loss=self.loss, confidence=self.confidence
            )
            fit = fit_privately(
                job,
                grid.scan(source, job.bounds, policy),
                budget=self.budget,
                random_state=self.random_state,
                progress=self.progress,
            )
        except TooManyAntichainsError as error:
            raise ValueError(f"{error}; a lower resolution also means fewer antichains") from None
        return self._keep(GridModel.of(source.schema(grid.columns), fit))

    def _points(self, names: list[Hashable]) -> int:
        if self.resolution is None:
            first, *others = parse_increasing(self.increasing, names)
            is_line = first is not None and not others and not parse_missing(self.missing)
            return self._default_points(is_line, self.loss)
        points = checks.whole(self.resolution, "resolution", 2)
        checks.within_limit(points, MAX_RESOLUTION, "the resolution", "lower it")
        return points

    def _public_width(self, table: object, policy: Policy) -> int | None:
        """A list's number of columns must come from the domain, and not from its first row."""
        if not serves_every_column(self.domain):
            return len(self.domain) if hasattr(self.domain, "__len__") else None
        if not isinstance(table, (list, tuple)):
            return None
        if policy.ignores_invalid:
            raise TypeError(
                "with on_invalid='ignore', a list of rows needs one entry of domain per column;"
                " give a list of ranges, or pass an array"
            )
        if not policy.hides_count:
            return None
        # An empty list has no first row, and the fit must not show that it was empty.
        width = len(self.increasing) if isinstance(self.increasing, (list, tuple)) else 1
        if table and is_row(table[0]) and len(table[0]) != width:
            raise ValueError(
                "where the number of rows is private, a list of rows needs one entry of domain per"
                " column; give a list of ranges, or pass an array"
            )
        return width

    def _load(self, content: Item) -> Self:
        return self._keep(GridModel.from_json(content))
