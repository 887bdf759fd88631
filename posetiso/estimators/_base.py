"""What the estimators share: their columns, their fit, the questions it answers, and saving."""

import copy
import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._support import checks
from .._support.aliases import Element, FilePath, Foreign, Json, Numbers, Rows
from .._support.arrays import Array
from ..containers import finite, first, is_frame, is_lazy, native, objects
from ..data.columns import Column, check_table, read_table, split_table
from ..data.partitions import map_rows
from ..fit import Band, Fit, fit_from_json, fit_to_json
from ..order import Poset
from ..order.domains.grid import GridDomain
from ..storage import files
from ..storage.options import decode_option, encode_option
from ..views.blocks import blocks
from ..views.frame import to_frame
from ..views.naming import Naming
from ._inverse import first_reaching

if TYPE_CHECKING:
    import pandas as pd


class Base(BaseEstimator):
    """A fit, and the columns that turn a table into its coordinates. Subclasses define ``_at``."""

    fit_: Fit
    _columns: list[Column]

    def _remember(self, fit: Fit, columns: list[Column], named: bool, y_name: Hashable) -> Self:
        self.fit_, self._columns, self._named = fit, columns, named
        self._y_name = y_name if isinstance(y_name, str) and y_name else None
        self.n_features_in_ = len(columns)
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(column.name, str) for column in columns):
            self.feature_names_in_ = np.array([column.name for column in columns], object)
        return self

    def _fitted(self) -> Fit:
        check_is_fitted(self)
        return self.fit_

    @property
    def _naming(self) -> Naming:
        return Naming(self._fitted()._domain, self._columns)

    @property
    def poset_(self) -> Poset:
        """The order that was fitted."""
        return self._fitted().poset

    def antichain(self, level: float) -> set[Element]:
        """Return the maximal elements predicted at or below ``level``, in the table's own values.

        With several columns, each is a tuple. Dates are ``datetime`` objects, in UTC.
        """
        fit = self._fitted()
        if math.isnan(level := checks.real(level, "level")):
            raise ValueError("level must be a number, not NaN")
        return set(self._naming.elements(fit._function.antichain(fit._domain, level)))

    def blocks(self) -> Poset:
        """Return the connected sets of equal value, as :meth:`posetiso.Fit.blocks` does.

        Members are in the table's own values, with the types and time zones of :meth:`to_frame`.
        """
        return blocks(self._naming, self._fitted()._function)

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas table of the fit, in the names, types and units of ``X``'s columns.

        It has a row for each element of ``poset_``, with ``value``, ``block``, and with a band
        ``lower`` and ``upper`` as ``predict_interval`` gives them. If a private grid has over 2**22
        points, each range keeps only the highest point of each stretch in which the fit is flat.
        """
        fit = self._fitted()
        limits = None if fit.band is None else partial(self._limits_at_elements, fit.band)
        return to_frame(self._naming, fit._function, limits)

    def inverse(self, level: float | Numbers) -> Any:
        """Return where the prediction first reaches ``level``, in the one column's own values.

        That is the least such value for a rising fit, and the greatest for a falling one.

        Parameters
        ----------
        level : float or array-like
            Within the range of the predictions. An array of levels gives an array.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> model = IsotonicRegressor().fit([10, 20, 40], [0.0, 0.25, 0.75])
        >>> round(model.inverse(0.5), 6)
        30.0
        """
        domain = self._fitted()._domain
        if len(self._columns) != 1 or not isinstance(domain, GridDomain):
            raise ValueError(
                f"inverse needs one column, not {len(self._columns)}; with more, antichain(level)"
                " gives the frontier"
            )
        column, axis = self._columns[0], domain.axes[0]
        single = np.ndim(level) == 0  # type: ignore[arg-type]
        levels = finite([checks.plain(level)] if single else level, "level")
        if column.kind == "category":
            values = self._first_categories(levels)
        else:
            values = list(map(column.restore, self._crossings(levels, axis[0], axis[-1]).tolist()))
        if single:
            return values[0]
        return np.array(values) if column.kind == "number" else objects(values)

    def _first_categories(self, levels: Array) -> list[Any]:
        categories = self._columns[0].categories
        heights = self._at(np.arange(len(categories), dtype=np.float64)[:, None])
        if heights[0] > heights[-1]:
            categories, heights = categories[::-1], heights[::-1]
        _check_reached(levels, heights[0], heights[-1])
        return [categories[k] for k in np.searchsorted(heights, levels).tolist()]

    def _crossings(self, levels: Array, lowest: float, highest: float) -> Array:
        """Search between the numbers at the two ends of the order."""
        sign = 1 if lowest <= highest else -1

        def rising(along: Array) -> Array:
            return self._at(sign * along[:, None])

        start, stop = sign * lowest, sign * highest
        _check_reached(levels, *rising(np.array([start, stop])))
        return sign * first_reaching(rising, levels, start, stop) + 0.0

    def _read(self, X: Rows) -> Array:
        """Read a table like the one fitted, matching columns by name where both have names."""
        check_is_fitted(self)
        expected = [column.name for column in self._columns]
        no_rows = isinstance(X, (list, tuple)) and not X
        names, cells = split_table(X, len(expected) if no_rows else None)
        if names is not None and self._named and is_frame(X):
            if set(names) - self._unused_names() != set(expected):
                raise ValueError(
                    "The feature names should match those that were passed during fit:"
                    f" X has the columns {names}, and should have {expected}"
                )
            cells = [cells[names.index(name)] for name in expected]
        elif names is not None and self._named and len(expected) == 1 and names != expected:
            checks.warn(f"X is named {names[0]!r}, but {expected[0]!r} was fitted")
        if len(cells) != len(expected):
            raise ValueError(
                f"X has {len(cells)} features, but {type(self).__name__} is expecting"
                f" {len(expected)} features as input. Reshape your data to (n, {len(expected)})."
            )
        table = read_table(self._columns, cells)
        check_table(self._columns, cells, table)
        return table

    def _unused_names(self) -> set[Hashable]:
        """Return the columns that a frame may hold beside the fitted ones."""
        return set()

    def _at(self, table: Array) -> Array:
        """Predict at rows of numbers."""
        raise NotImplementedError

    def _limits(self, band: Band, table: Array) -> tuple[Array, Array]:
        """Return the limits of the band at rows of numbers."""
        raise NotImplementedError

    def _limits_at_elements(self, band: Band, codes: Array) -> tuple[Array, Array]:
        """Return what ``_limits`` gives at some elements. An estimator that rounds widens it."""
        return band._at(codes)

    def _predict(self, X: Rows) -> Any:
        return self._map_rows(Base._predictions, X)

    def _predictions(self, X: Rows) -> Array:
        return self._at(self._read(X))

    def _map_rows(self, method: Callable[[Any, Any], Array], X: Foreign) -> Any:
        """Return ``method(self, X)``, or for a Dask frame a lazy array of that by partition."""
        if not is_lazy(X := native(X)):
            return method(self, X)
        check_is_fitted(self)
        return map_rows(X, partial(method, self._snapshot()))

    def _snapshot(self) -> Self:
        """Return a copy for Dask's workers, which a later ``fit`` does not change."""
        return copy.copy(self)

    def _saved_params(self) -> dict[str, Json]:
        return self.get_params(deep=False)

    def save(self, path: FilePath) -> None:
        """Write the fitted estimator as JSON, atomically. :func:`posetiso.load` reads it."""
        check_is_fitted(self)
        ours = (kind for kind in type(self).__mro__ if kind.__module__.startswith(__package__))
        files.write(path, next(ours).__name__, self._saved())

    def _saved(self) -> dict[str, Json]:
        columns = [[c.name, c.kind, c.categories, c.subkind, c.zone] for c in self._columns]
        params = self._saved_params()
        return {
            "params": {name: encode_option(value) for name, value in params.items()},
            "columns": encode_option(columns),
            "named": self._named,
            "target": self._y_name,
            "fit": self._saved_fit(),
        }

    def _saved_fit(self) -> dict[str, Json]:
        return fit_to_json(self.fit_)

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        fit = fit_from_json(content["fit"])
        columns = list(map(Column.from_saved, decode_option(content["columns"])))
        estimator = cls(**{name: decode_option(value) for name, value in content["params"].items()})
        return estimator._remember(fit, columns, content["named"], content["target"])


class Intervals(Base):
    """An estimator that takes ``confidence``."""

    def predict_interval(self, X: Rows) -> Any:
        """Return a lower and an upper limit for the true mean at each row, in shape ``(n, 2)``.

        They hold at all points at once, with the probability given as ``confidence``, if the true
        mean is monotone. They bound the mean, not single labels. A Dask frame gives a lazy array.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> model = IsotonicRegressor(bounds=(0, 1), confidence=0.95)
        >>> model.fit([0, 1] * 1000, [0, 0, 0, 1] * 500).predict_interval([1]).round(1)
        array([[0.5, 0.5]])
        """
        if self._fitted().band is None:
            raise ValueError(
                "this model was fitted without a band; set confidence, such as 0.95, and fit again"
            )
        return self._map_rows(Intervals._intervals, X)

    def _intervals(self, X: Rows) -> Array:
        assert self.fit_.band is not None
        return np.column_stack(self._limits(self.fit_.band, self._read(X)))


def _check_reached(levels: Array, least: float, greatest: float) -> None:
    if (outside := (levels < least) | (levels > greatest)).any():
        raise ValueError(
            f"the level {levels[first(outside)]} is never crossed: predictions run from {least} to"
            f" {greatest}"
        )
