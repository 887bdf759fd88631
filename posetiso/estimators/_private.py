"""The private regressor."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._support import checks
from .._support.aliases import (
    Directions,
    Ids,
    Method,
    Neighbours,
    Numbers,
    OnInvalid,
    Range,
    Rows,
    Seed,
)
from .._support.arrays import Array, interpolate
from .._support.checks import Bounds
from ..bands.between import limits_around
from ..containers import is_row, read_numbers
from ..data.columns import Table, split_table
from ..data.declared import check_kind
from ..data.pieces import Piece
from ..data.policy import Policy
from ..data.public import MAX_RESOLUTION, PublicGrid, TableDomain, is_range
from ..data.rows import ValidRows, valid_rows
from ..data.scans import scan_table
from ..fit import Band, Fit
from ..losses import LossLike
from ..order.domains.grid import GridDomain
from ..order.domains.points import directions
from ..order.product import MAX_AXES
from ..privacy.core.budget import PrivacyBudget
from ..privacy.fitting import TooManyAntichainsError, fit_privately
from ..shapes import PiecewiseConstant, Shape
from ._arguments import name_of, open_table, training_table
from ._base import Intervals
from ._secrets import PrivateBase, id_name, ids_of


def value_at(fit: Fit, positions: Array) -> Array:
    """Return a private fit between the points of its grid: the nearest value, or a shape's line."""
    if fit.shape is None or isinstance(fit.shape, PiecewiseConstant):
        return fit._function.at(fit._domain, np.rint(positions).astype(np.int64))
    return interpolate(positions[:, 0], np.arange(fit._domain.size), fit.values)


def _read_rows(grid: PublicGrid, bounds: Bounds, strict: bool, piece: Piece) -> ValidRows:
    cells = split_table(piece.table, len(grid.columns)).columns
    labels = read_numbers(piece.columns["y"], "y")
    checks.same_length(len(cells[0]), len(labels), "X", "y")
    codes, readable = grid.encode(cells)
    explain = partial(grid.fault, cells)
    return valid_rows(codes, readable, labels, ids_of(piece), bounds, Policy(not strict), explain)


class PrivateIsotonicRegressor(RegressorMixin, PrivateBase, Intervals):
    """Isotonic regression on a table, under pure epsilon-differential privacy.

    Every call of ``fit`` spends ``epsilon``, including those that a grid search makes.

    Parameters
    ----------
    epsilon : float
    domain : mapping from column name, or list with an entry per column
        Public knowledge of each column: a *tuple* ``(low, high)`` of numbers or dates, to which
        values are clamped, or a *list* of categories from lowest to highest. One tuple serves
        all columns.
    bounds : (low, high)
        The public range of ``y``.
    increasing : bool, list of bool, or mapping from column name to bool
    resolution : int, optional
        How many evenly spaced points stand for each range: by default 65,537 with one column
        and 1,025 with more.
    loss, method, shape, stages, budget, on_invalid, random_state, progress
        As in :func:`posetiso.private_isotonic_regression`. A shape needs one column, and is
        measured in that column's units.
    max_rows_per_id, neighbours
        What is protected, as in :func:`posetiso.private_isotonic_regression`. The ids themselves
        are given to ``fit``.
    confidence : float, optional
        The level of the band that ``predict_interval`` reads. It costs no more epsilon.

    Attributes
    ----------
    fit_ : Fit
    poset_ : Grid or TotalOrder

    Examples
    --------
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
        increasing: Directions = True,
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # noise swamps the small data sets of the checks
        return tags

    def fit(self, X: Rows, y: Numbers | str, privacy_id: Ids | None = None) -> Self:
        """Fit a table, spending ``epsilon``.

        Parameters
        ----------
        X : array, list of rows, or frame from pandas, Polars, Arrow or Dask
        y : array-like, or the name of a column of ``X``
        privacy_id : array-like, or the name of a column of ``X``, optional
            Whose row each is. All the rows of one id are then protected together.
        """
        strict = self._is_strict()
        source, layout = open_table(self, X, y, quiet=not strict, privacy_id=privacy_id)
        width = self._public_width(layout.table, self._hides_count(privacy_id))
        names, cells, named = training_table(layout.table, width)
        checks.within_limit(len(names), MAX_AXES, "the number of columns", "drop some")
        if isinstance(self.increasing, str):
            raise ValueError(
                f"increasing={self.increasing!r} is not for a private fit: 'auto' would read the"
                " directions from the rows; give True or False for each column"
            )
        signs = directions(self.increasing, names)
        grid = PublicGrid.parse(self.domain, names, signs, self._points(len(names)))
        grid.check_layout(cells, strict)
        if not strict:
            check_kind(read_numbers(layout.columns["y"], "y"), ["number"], "y")
        if isinstance(source, Piece):  # its columns have been read already
            source = Piece(Table(names, cells), source.columns)

        has_ids = privacy_id is not None
        try:
            job = self._job(
                grid, self.epsilon, self.bounds, has_ids, loss=self.loss, confidence=self.confidence
            )
            scan = scan_table(source, partial(_read_rows, grid, job.bounds, strict), len(names))
            fit = fit_privately(
                job,
                scan,
                budget=self.budget,
                random_state=self.random_state,
                progress=self.progress,
            )
        except TooManyAntichainsError as error:
            raise ValueError(f"{error}; a lower resolution also means fewer antichains") from None
        self._id_name = id_name(X, privacy_id)
        return self._remember(fit, grid.columns, named, name_of(layout.columns["y"]))

    def _points(self, columns: int) -> int:
        if self.resolution is None:
            return self._default_points(columns, self.loss)
        points = checks.whole(self.resolution, "resolution", 2)
        checks.within_limit(points, MAX_RESOLUTION, "the resolution", "lower it")
        return points

    def _public_width(self, table: object, hides_count: bool) -> int | None:
        """A list's number of columns must come from the domain, and not from its first row."""
        if not is_range(self.domain):
            return len(self.domain) if hasattr(self.domain, "__len__") else None
        if not isinstance(table, (list, tuple)):
            return None
        if self.on_invalid == "ignore":
            raise TypeError(
                "with on_invalid='ignore', a list of rows needs one entry of domain per column;"
                " give a list of ranges, or pass an array"
            )
        if not hides_count:
            return None
        # An empty list has no first row, and the fit must not show that it was empty.
        width = len(self.increasing) if isinstance(self.increasing, (list, tuple)) else 1
        if table and is_row(table[0]) and len(table[0]) != width:
            raise ValueError(
                "where the number of rows is private, a list of rows needs one entry of domain per"
                " column; give a list of ranges, or pass an array"
            )
        return width

    def predict(self, X: Rows) -> Any:
        """Predict at any points. A Dask frame gives a lazy Dask array."""
        return self._predict(X)

    def _grid(self) -> PublicGrid:
        assert isinstance(self.fit_._domain, GridDomain)
        return PublicGrid(self._columns, self.fit_._domain.axes)

    def _at(self, table: Array) -> Array:
        return value_at(self.fit_, self._grid().positions(table))

    def _limits(self, band: Band, table: Array) -> tuple[Array, Array]:
        return self._limits_at_elements(band, self._grid().codes(table))

    def _limits_at_elements(self, band: Band, codes: Array) -> tuple[Array, Array]:
        rounded = [column.kind != "category" for column in self._columns]
        return limits_around(band, codes, rounded)
