"""The estimator of whole distributions."""

from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_is_fitted

from .._support import checks
from .._support.aliases import Directions, Json, Numbers, Rows
from .._support.arrays import Array, interpolate, run_numbers, run_starts
from .._support.progress import progress_bar
from ..containers import computed_together, finite, floats, warn_if_misaligned
from ..data.entries import Weighted, tame_weights
from ..distribution.fitting import fit_distributions
from ..distribution.forecasts import Forecasts
from ..distribution.saving import decode_steps, encode_steps
from ..distribution.steps import Steps
from ..fit import Fit
from ..losses import Squared
from ..order.algorithms.cloud import Cloud
from ..order.domains.axis import Axis
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.functions import Listed
from ._base import Base
from ._nonprivate import saved_directions
from ._training import read_training

Question: TypeAlias = Callable[[Forecasts, Array, Array], Array]


class IsotonicDistribution(RegressorMixin, Base):
    """Isotonic distributional regression: the whole distribution of ``y``, monotone in the columns.

    For every threshold, the probability that ``y`` exceeds it is the exact isotonic fit of that
    event (Henzi, Ziegel and Gneiting, 2021). So quantiles never cross, and each rises along the
    columns. A new point gets, at each threshold, what :class:`IsotonicRegressor` would predict.
    The model is not private: it holds every distinct label.

    Parameters
    ----------
    increasing : bool, list of bool, mapping from column name to bool, or "auto"
        Whether ``y`` tends to be larger as a column rises. ``"auto"`` reads that from the rows.
    progress : bool
        Show a progress bar.

    Attributes
    ----------
    thresholds_ : ndarray
        The distinct labels, in rising order. Every predicted distribution lies on them.
    fit_ : Fit
        The mean of the distribution at each distinct row.
    poset_ : Poset
        The distinct rows, with categories as their positions and dates as days since 1970.
    increasing_ : array of bool
        The direction of each column.

    Examples
    --------
    >>> model = IsotonicDistribution().fit([1, 2, 3, 4], [10, 30, 20, 40])
    >>> model.cdf([2], [10, 20, 30])
    array([[0. , 0.5, 1. ]])
    >>> model.quantile([1, 2, 3, 4], 0.9)
    array([10., 30., 30., 40.])
    """

    increasing_: Array
    _steps: Steps

    def __init__(
        self, increasing: Directions | Literal["auto"] = True, *, progress: bool = False
    ) -> None:
        self.increasing = increasing
        self.progress = progress

    def fit(self, X: Rows, y: Numbers | str, sample_weight: Numbers | str | None = None) -> Self:
        """Fit any table that :class:`IsotonicRegressor` takes. A weight acts as that many rows."""
        training = read_training(self, X, y, sample_weight, self.increasing, pooled=False)
        if not len(training.labels):
            raise ValueError("there is nothing to fit: no rows, or every sample_weight is zero")
        starts = run_starts(training.points)
        domain = _domain(training.points[starts], training.signs)
        codes = run_numbers(starts, len(training.labels))[:, None]
        weight = None if training.weight is None else tame_weights(training.weight)

        with progress_bar(self.progress, "distributions"):
            steps, means = fit_distributions(domain, Weighted(codes, training.labels, weight))
        fit = Fit(domain, Listed(means), Squared(), None, None, method="distribution")
        self._steps = steps
        self.increasing_ = training.signs > 0
        return self._remember(fit, training.columns, training.named, training.y_name)

    @property
    def thresholds_(self) -> Array:
        """The distinct labels, in rising order."""
        check_is_fitted(self)
        return self._steps.thresholds.copy()

    def predict(self, X: Rows) -> Any:
        """Return the mean of each row's distribution. A Dask frame gives a lazy Dask array."""
        return self._predict(X)

    def cdf(self, X: Rows, thresholds: float | Numbers) -> Array:
        """Return the probability that ``y`` is at most each threshold.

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

        The levels 0 and 1 give the least and the greatest label that has any probability.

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
        """Return each row's continuous ranked probability score, in the units of ``y``.

        Lower is better. For a distribution on one value, it is the absolute error.

        Examples
        --------
        >>> IsotonicDistribution().fit([0, 0], [0, 4]).crps([0, 0], [2, 10])
        array([1., 7.])
        """
        X, y = computed_together(X, y)
        warn_if_misaligned(X=X, y=y)
        forecasts, queries = self._forecasts(self._read(X))
        labels = finite(y, "y")
        checks.same_length(len(queries), len(labels), "X", "y")
        return forecasts.crps(queries, labels)

    def _ask(self, question: Question, X: Rows, arguments: Array, single: bool) -> Any:
        """Answer at each row and argument; for a Dask frame, lazily."""

        def answer(model: IsotonicDistribution, rows: Rows) -> Array:
            forecasts, queries = model._forecasts(model._read(rows))
            table = question(forecasts, queries, arguments)
            return table[:, 0] if single else table

        return self._map_rows(answer, X)

    def _at(self, table: Array) -> Array:
        forecasts, queries = self._forecasts(table)
        if queries.shape[1] == 1:  # the mean of a mixture is the mixture of the means
            return interpolate(queries[:, 0], forecasts.cloud.points[:, 0], self.fit_.values)
        return forecasts.mean(queries)

    def _forecasts(self, table: Array) -> tuple[Forecasts, Array]:
        """Return the distributions, and the rows with each column turned so that they rise."""
        domain = self.fit_._domain
        if isinstance(domain, PointDomain):
            return Forecasts(domain.cloud, self._steps), table * domain.signs
        assert isinstance(domain, GridDomain)
        knots = np.asarray(domain.axes[0].labels, float)[:, None]
        sign = 1 if knots[0] <= knots[-1] else -1
        return Forecasts(Cloud(sign * knots), self._steps), sign * table

    def _saved(self) -> dict[str, Json]:
        return {
            **super()._saved(),
            "increasing": self.increasing_.tolist(),
            "distributions": encode_steps(self._steps),
        }

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        model = super()._from_saved(content)
        model._steps = decode_steps(content["distributions"], model.fit_._domain)
        model.increasing_ = saved_directions(content, model)
        return model


def _domain(points: Array, signs: Array) -> Domain:
    """Return the order of distinct, sorted points, whose columns were multiplied by their signs."""
    if len(signs) == 1:
        return GridDomain([Axis(points[:, 0] * signs[0] + 0)], scalar=True)
    return PointDomain(Cloud(points), signs, np.arange(len(points)))


def _one_or_many(numbers: object, name: str) -> tuple[Array, bool]:
    """Read a number or a column of them, and say whether it was a single one."""
    single = checks.is_real(numbers) or getattr(numbers, "shape", None) == ()
    values = floats([checks.plain(numbers)] if single else numbers, name)
    if np.isnan(values).any():
        raise ValueError(
            f"{name} must hold numbers, but item {np.isnan(values).argmax()} is not one"
        )
    return values, single
