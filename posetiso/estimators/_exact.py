"""The exact estimator."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from .. import _checks, _rows, losses
from .._arrays import Array, interpolate, run_numbers, run_starts
from .._columns import Column, read_table
from .._functions import Scattered, bin_of
from .._progress import progress_bar
from ..order.axis import Axis
from ..order.cloud import Cloud
from ..order.domain import Domain
from ..order.grid_domain import GridDomain
from ..order.point_domain import PointDomain, directions
from ..regression import check_exact_options, fit_grouped
from ..shapes import PiecewiseConstant
from . import _dask
from ._base import Base, target, training_table


def _summarise(
    columns: list[Column], signs: Array, pooled: bool, values: list[Any], y: Any, weight: Any = None
) -> _rows.Weighted:
    table, y = read_table(columns, values), _checks.finite(y, "y")
    _checks.same_length(len(table), len(y), "X", "y")
    if weight is not None:
        weight = _checks.weights(weight, len(y))
    return _rows.weighted(table if signs.min() > 0 else table * signs, y, weight, pooled)


class IsotonicRegressor(RegressorMixin, Base):
    """Exact isotonic regression on any number of columns.

    With one column, predictions interpolate linearly and are flat outside the data. With more, a
    new point gets the midpoint of the largest fitted value below it and the smallest above it.

    Parameters
    ----------
    increasing : bool, list of bool, or mapping from column name to bool
    loss, bounds, shape, progress
        As in :func:`posetiso.isotonic_regression`. A shape needs one column, is measured in that
        column's units (days, for dates), and holds across the range of the data.

    Attributes
    ----------
    fit_ : Fit
    poset_ : Poset
        The distinct rows, with categories as their positions and dates as days since 1970.

    Examples
    --------
    >>> IsotonicRegressor([True, False]).fit([[0, 1], [1, 0]], [2, 4]).predict([[0.5, 0.5]])
    array([3.])
    """

    def __init__(
        self,
        increasing: Any = True,
        loss: Any = "squared",
        bounds: Any = None,
        shape: Any = None,
        *,
        progress: bool = False,
    ) -> None:
        self.increasing = increasing
        self.loss = loss
        self.bounds = bounds
        self.shape = shape
        self.progress = progress

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit an array, a pandas or Polars frame, or a Dask frame (whose ``y`` may be a name)."""
        if lazy := _dask.is_dask(X):
            X, y = _dask.split_target(X, y)
        names, values, named = training_table(X)
        loss, signs = losses._parse(self.loss), directions(self.increasing, names)
        if self.shape is not None and len(names) > 1:
            raise ValueError(
                f"shape={self.shape} needs a total order: one column, not {len(names)}"
            )
        check_exact_options(GridDomain.of_shape([1]), loss, self.bounds, self.shape, "auto")
        columns, pooled = list(map(Column.infer, names, values)), isinstance(loss, losses.Squared)
        summarise = partial(_summarise, columns, signs, pooled)
        weights = () if sample_weight is None else (sample_weight,)
        if lazy:
            _dask.check_categories(names, values)
            merge = partial(_rows.merge_weighted, pooled=pooled)
            points, labels, weight = _dask.reduce(summarise, merge, X, y, *weights)
        else:
            y = target(y, self)
            tamed = (_rows.tame_weights(_checks.weights(w, len(y))) for w in weights)
            points, labels, weight = summarise(values, y, *tamed)
        assert points is not None

        codes = None
        if not pooled and len(starts := run_starts(points)) < len(points):
            codes = run_numbers(starts, len(points))[:, None]
            points = points[starts]
        domain: Domain
        if len(names) == 1:
            domain = GridDomain([Axis(points[:, 0] * signs[0] + 0)], scalar=True)
        else:
            domain = PointDomain(Cloud(points), signs, np.arange(len(points)))
        data = _rows.Weighted(codes, labels, None if weight is None else _rows.tame_weights(weight))
        with progress_bar(self.progress, "exact fit"):
            fit = fit_grouped(domain, data, loss, self.bounds, self.shape, at=points[:, 0])
        return self._remember(fit, columns, named, getattr(y, "name", None))

    def predict(self, X: Any) -> Any:
        """Predict at any points. A Dask frame gives a lazy Dask array."""
        return self._predict(X)

    def _at(self, table: Array) -> Array:
        domain, values = self.fit_._domain, self.fit_.values
        if isinstance(domain, PointDomain):
            function = Scattered(domain.cloud, values[domain.element])
            return function.at(domain, table * domain.signs)
        assert isinstance(domain, GridDomain)
        knots, x = np.asarray(domain.axes[0].labels), table[:, 0]
        sign = 1 if knots[0] <= knots[-1] else -1
        firsts = run_starts(values)
        if isinstance(self.fit_.shape, PiecewiseConstant):
            return values[firsts][np.maximum(bin_of(sign * knots[firsts], sign * x), 0)]
        kept = np.zeros(len(values), bool)  # the two ends of each flat stretch
        kept[firsts] = kept[firsts - 1] = True
        return interpolate(sign * x, sign * knots[kept], values[kept])
