"""What the estimators share: a model of their table, the questions that it answers, and saving."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._support.aliases import Element, FilePath, Foreign, Json, Numbers, Rows
from .._support.arrays import Array
from .._support.saved import Item
from ..containers import computed_together, is_lazy, native, objects
from ..data.partitions import map_rows
from ..fit import Fit
from ..order import Poset
from ..storage import files
from ..storage.options import decode_option, encode_option
from ..table.model import Modelled, TableModel

if TYPE_CHECKING:
    import pandas as pd


class ScoreMixin:
    """scikit-learn's ``score``, for Dask frames too. It must come before scikit-learn's mixins."""

    predict: Callable[[Rows], Any]

    def score(self, X: Rows, y: Rows, sample_weight: Numbers | None = None) -> float:
        """Return the R² of a regressor's predictions, or the accuracy of a classifier's.

        Parameters
        ----------
        X : array-like or frame
            As in ``predict``.
        y : array-like
            What was observed in each row.
        sample_weight : array-like, optional
            A weight for each row.

        Returns
        -------
        float
            At most 1. It is computed from the rows as they are, with no privacy.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> X, y = [1, 2, 3, 4], [0, 3, 1, 4]
        >>> IsotonicRegressor().fit(X, y).score(X, y)
        0.8
        """
        from sklearn.metrics import accuracy_score, r2_score  # slow to import, and seldom needed

        metric = accuracy_score if is_classifier(self) else r2_score
        predicted, y, sample_weight = computed_together(self.predict(X), y, sample_weight)
        return float(metric(y, predicted, sample_weight=sample_weight))


class Base(BaseEstimator, Modelled):
    fit_: Fit

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        missing = getattr(self, "missing", None)
        tags.input_tags.allow_nan = isinstance(missing, str) and missing == "separate"
        return tags

    def _keep(self, model: TableModel) -> Self:
        """Become fitted, with the attributes that scikit-learn expects."""
        self._models, self.fit_ = (model,), model.fit
        names = model.schema.names
        self.n_features_in_ = len(names)
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, object)
        return self

    def _model(self) -> TableModel:
        check_is_fitted(self)
        return self._models[0]

    @property
    def poset_(self) -> Poset:
        """The order that was fitted."""
        return self._model().fit.poset

    def antichain(self, level: float, at: Mapping[Any, Any] | None = None) -> set[Element]:
        """Return the maximal elements predicted at or below a level, in the table's own values.

        Parameters
        ----------
        level : float
            The prediction that the elements do not exceed.
        at : mapping, optional
            Values at which to hold some columns, by name or position. The antichain is then that
            of the other columns, within this slice. ``None`` holds a column at its blank.

        Returns
        -------
        set
            With several columns, each element is a tuple of them all. A blank is ``None``, and
            dates are ``datetime`` objects in UTC.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> X = [[1, "Hull"], [2, "Hull"], [1, "York"], [2, "York"]]
        >>> model = IsotonicRegressor([True, None]).fit(X, [10, 20, 20, 30])
        >>> sorted(model.antichain(20))
        [(1.0, 'York'), (2.0, 'Hull')]
        >>> model.antichain(20, at={1: "York"})
        {(1.0, 'York')}
        """
        return self._model().antichain(level, at)

    def blocks(self) -> Poset:
        """Return the connected level sets of the fit, as :meth:`posetiso.Fit.blocks` does.

        Returns
        -------
        Poset
            Members are in the table's own values, with the types and zones of :meth:`to_frame`.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> blocks = IsotonicRegressor().fit([1, 2, 3], [4, 2, 9]).blocks()
        >>> blocks.nodes[0]["value"], sorted(blocks.nodes[0]["members"])
        (3.0, [1, 2])
        """
        return self._model().blocks()

    def to_frame(self) -> "pd.DataFrame":
        """Return the fit as a pandas table, in the names, types and units of ``X``'s columns.

        Returns
        -------
        pandas.DataFrame
            A row for each element of ``poset_``, with ``value``, ``block``, and with a band
            ``lower`` and ``upper`` as ``predict_interval`` gives them. If a private grid has over
            2**22 points, each range keeps only the highest point of each flat stretch.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> IsotonicRegressor().fit([1, 2, 3], [4, 2, 9]).to_frame()["value"].tolist()
        [3.0, 3.0, 9.0]
        """
        return self._model().to_frame()

    def inverse(self, level: float | Numbers) -> Any:
        """Return where the prediction first reaches a level, in the one column's own values.

        Parameters
        ----------
        level : float or array-like
            Within the range of the predictions.

        Returns
        -------
        value or ndarray
            The least such value for a rising fit, and the greatest for a falling one. An array of
            levels gives an array.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> model = IsotonicRegressor().fit([10, 20, 40], [0.0, 0.25, 0.75])
        >>> round(model.inverse(0.5), 6)
        30.0
        """
        return self._model().inverse(level)

    def _read(self, X: Rows) -> Array:
        return self._model().schema.read(X, type(self).__name__)

    def _predictions(self, X: Rows) -> Array:
        return self._model().predict(self._read(X))

    def _map_rows(self, method: Callable[[Any, Any], Array], X: Foreign) -> Any:
        """Return ``method(self, X)``, or for a Dask frame a lazy array of that by partition."""
        if not is_lazy(X := native(X)):
            return method(self, X)
        check_is_fitted(self)
        return map_rows(X, partial(method, self._snapshot()))

    def _snapshot(self) -> Self:
        """Return a copy for Dask's workers, which a later ``fit`` does not change."""
        return copy.copy(self)

    def save(self, path: FilePath) -> None:
        """Write the fitted estimator as JSON, atomically. :func:`posetiso.load` reads it.

        An estimator that is not private holds the distinct rows of its table, and so does its file.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace.

        Examples
        --------
        >>> import posetiso
        >>> from posetiso.estimators import IsotonicRegressor
        >>> IsotonicRegressor().fit([1, 2, 3], [4, 2, 9]).save("model.json")
        >>> posetiso.load("model.json").predict([3])
        array([9.])
        """
        check_is_fitted(self)
        ours = (kind for kind in type(self).__mro__ if kind.__module__.startswith(__package__))
        params = {name: encode_option(value) for name, value in self._saved_params().items()}
        files.write(path, next(ours).__name__, {"params": params, **self._saved()})

    def _saved_params(self) -> dict[str, Json]:
        return self.get_params(deep=False)

    def _saved(self) -> Item:
        return self._models[0].to_json()

    @classmethod
    def _from_saved(cls, content: Item) -> Self:
        params = {name: decode_option(value) for name, value in content["params"].items()}
        return cls(**params)._load(content)

    def _load(self, content: Item) -> Self:
        """Become fitted from what ``_saved`` gave."""
        raise NotImplementedError


class Nonprivate(Base):
    """An estimator whose poset is the distinct rows of its table."""

    increasing_: Array

    def _keep(self, model: TableModel) -> Self:
        orders = [column.stated_order for column in model.columns]
        has_directions = all(isinstance(order, bool) for order in orders)
        self.increasing_ = np.array(orders) if has_directions else objects(orders)
        return super()._keep(model)


class Regressor(Base):
    """An estimator that predicts a number, and takes ``confidence``."""

    def predict(self, X: Rows) -> Any:
        """Predict at any rows.

        Parameters
        ----------
        X : array-like or frame
            The columns that were fitted. A frame may order them otherwise.

        Returns
        -------
        ndarray of shape (n,)
            For a Dask frame, a lazy Dask array.
        """
        return self._map_rows(Base._predictions, X)

    def predict_interval(self, X: Rows) -> Any:
        """Return a lower and an upper limit for the true mean at each row.

        They hold at all rows at once, with the probability given as ``confidence``, if the true
        mean is monotone. They bound the mean, not single labels.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`predict`.

        Returns
        -------
        ndarray of shape (n, 2)
            For a Dask frame, a lazy Dask array.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicRegressor
        >>> model = IsotonicRegressor(bounds=(0, 1), confidence=0.95)
        >>> model.fit([0, 1] * 1000, [0, 0, 0, 1] * 500).predict_interval([1]).round(1)
        array([[0.5, 0.5]])
        """
        if self._model().fit.band is None:
            raise ValueError(
                "this model was fitted without a band; set confidence, such as 0.95, and fit again"
            )
        return self._map_rows(Regressor._intervals, X)

    def _intervals(self, X: Rows) -> Array:
        return np.column_stack(self._model().limits(self._read(X)))
