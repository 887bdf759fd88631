"""The estimator of whole distributions."""

from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from sklearn.base import RegressorMixin

from .._support import checks
from .._support.aliases import Missing, Numbers, Orders, Rows
from .._support.arrays import Array
from .._support.progress import progress_bar
from .._support.saved import Item
from ..containers import computed_together, finite, floats, warn_if_misaligned
from ..data.policy import Policy
from ..distribution.forecasts import Forecasts
from ..table.distribution import DistributionModel
from ..table.source import open_table
from ..table.training import read_training
from ._base import Base, Nonprivate, ScoreMixin

Question: TypeAlias = Callable[[Forecasts, Array, Array], Array]


class IsotonicDistribution(ScoreMixin, RegressorMixin, Nonprivate):
    """Isotonic distributional regression: the whole distribution of ``y``, monotone in the columns.

    For every threshold, the probability that ``y`` exceeds it is the exact isotonic fit of that
    event [1]_. So quantiles never cross, and each rises along the ordered columns. A new row gets,
    at each threshold, what :class:`IsotonicRegressor` would predict. The model is not private: it
    holds every distinct label.

    Parameters
    ----------
    increasing : bool, None, Poset, list or mapping of these, or "auto"
        The order of each column, as in :class:`IsotonicRegressor`.
    progress : bool
        Show a progress bar.
    missing : "raise" or "separate"
        With ``"separate"``, a blank in ``X`` is a value of its own, which compares with no other.

    Attributes
    ----------
    thresholds_ : ndarray
        The distinct labels, in rising order. Every predicted distribution lies on them.
    fit_ : Fit
        The mean of the distribution at each distinct row.
    poset_ : Poset
        The distinct rows, as in :class:`IsotonicRegressor`.
    increasing_ : ndarray
        The order of each column.

    References
    ----------
    .. [1] A. Henzi, J. F. Ziegel and T. Gneiting, "Isotonic distributional regression", Journal of
       the Royal Statistical Society B, 2021.

    Examples
    --------
    >>> from posetiso.estimators import IsotonicDistribution
    >>> model = IsotonicDistribution().fit([1, 2, 3, 4], [10, 30, 20, 40])
    >>> model.predict([2])
    array([25.])
    >>> model.cdf([2], [10, 20, 30])
    array([[0. , 0.5, 1. ]])
    >>> model.quantile([1, 2, 3, 4], 0.9)
    array([10., 30., 30., 40.])
    """

    def __init__(
        self,
        increasing: Orders | Literal["auto"] = True,
        *,
        progress: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.increasing = increasing
        self.progress = progress
        self.missing = missing

    def fit(self, X: Rows, y: Numbers | str, sample_weight: Numbers | str | None = None) -> Self:
        """Fit a table.

        Parameters
        ----------
        X : array-like or frame
            An array, a list of rows, or a frame from pandas, Polars, Arrow or Dask.
        y : array-like or str
            A number for each row, or the name of a column of ``X``.
        sample_weight : array-like or str, optional
            How many rows each stands for, or the name of a column of ``X``.

        Returns
        -------
        IsotonicDistribution
            This estimator, fitted.
        """
        source = open_table(type(self).__name__, Policy(), X, y, sample_weight=sample_weight)
        training = read_training(source, self.increasing, self.missing, pooled=False)
        with progress_bar(self.progress, "distributions"):
            model = DistributionModel.fitted(training)
        model.warn_if_reversed(training)
        return self._keep(model)

    def _model(self) -> DistributionModel:
        model = super()._model()
        assert isinstance(model, DistributionModel)
        return model

    @property
    def thresholds_(self) -> Array:
        """The distinct labels, in rising order."""
        return self._model().steps.thresholds.copy()

    def predict(self, X: Rows) -> Any:
        """Return the mean of each row's distribution.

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

    def cdf(self, X: Rows, thresholds: float | Numbers) -> Array:
        """Return the probability that ``y`` is at most each threshold.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`predict`.
        thresholds : float or array-like
            Any numbers, in any order.

        Returns
        -------
        ndarray
            A row for each row of ``X`` and a column for each threshold. A single number as
            ``thresholds`` gives one value for each row.
        """
        values, single = _one_or_many(thresholds, "thresholds")
        return self._ask(Forecasts.cdf, X, values, single)

    def quantile(self, X: Rows, q: float | Numbers) -> Array:
        """Return the least label at which each row's distribution function reaches each level.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`predict`.
        q : float or array-like
            Levels from 0 to 1. Those two give the least and the greatest label that has any
            probability.

        Returns
        -------
        ndarray
            A row for each row of ``X`` and a column for each level. A single number as ``q``
            gives one value for each row.
        """
        levels, single = _one_or_many(q, "q")
        if (outside := (levels < 0) | (levels > 1)).any():
            raise ValueError(
                f"q must lie between 0 and 1, as 0.5 does for the median, not {levels[outside][0]}"
            )
        return self._ask(Forecasts.quantile, X, levels, single)

    def crps(self, X: Rows, y: Numbers) -> Array:
        """Return each row's continuous ranked probability score.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`predict`.
        y : array-like
            What was observed in each row.

        Returns
        -------
        ndarray of shape (n,)
            In the units of ``y``; lower is better. For a distribution on one value, it is the
            absolute error.

        Examples
        --------
        >>> from posetiso.estimators import IsotonicDistribution
        >>> IsotonicDistribution().fit([0, 0], [0, 4]).crps([0, 0], [2, 10])
        array([1., 7.])
        """
        X, y = computed_together(X, y)
        warn_if_misaligned(X=X, y=y)
        numbers, labels = self._read(X), finite(y, "y")
        checks.same_length(len(numbers), len(labels), "X", "y")
        return self._model().ask(
            numbers, lambda forecasts, points, rows: forecasts.crps(points, labels[rows])
        )

    def _ask(self, question: Question, X: Rows, arguments: Array, single: bool) -> Any:
        """Answer at each row and argument; for a Dask frame, lazily."""

        def answer(estimator: IsotonicDistribution, rows: Rows) -> Array:
            model, numbers = estimator._model(), estimator._read(rows)
            table = model.ask(numbers, lambda forecasts, at, _: question(forecasts, at, arguments))
            return table[:, 0] if single else table

        return self._map_rows(answer, X)

    def _load(self, content: Item) -> Self:
        return self._keep(DistributionModel.from_json(content))


def _one_or_many(numbers: object, name: str) -> tuple[Array, bool]:
    """Read a number or a column of them, and say whether it was a single one."""
    single = checks.is_real(numbers) or getattr(numbers, "shape", None) == ()
    values = floats([checks.plain(numbers)] if single else numbers, name)
    if np.isnan(values).any():
        raise ValueError(
            f"{name} must hold numbers, but item {np.isnan(values).argmax()} is not one"
        )
    return values, single
