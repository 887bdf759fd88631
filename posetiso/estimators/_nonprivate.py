"""What the regressor and the classifier share: an exact or a smoothed fit, and its predictions."""

from typing import Self

import numpy as np

from .._support import checks
from .._support.aliases import Json, OpenRange
from .._support.arrays import Array, interpolate, run_numbers, run_starts
from ..data.entries import Weighted, tame_weights
from ..fit import Fit
from ..losses import AnyLoss, Distance
from ..order.algorithms.cloud import Cloud
from ..order.domains.axis import Axis
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.factors import Chain
from ..order.functions import Listed, Scattered, bin_of
from ..regression import fit_grouped
from ..shapes import PiecewiseConstant, Shape
from ..smoothing.fitting import Smoothing, fit_smoothed
from ..smoothing.model import Model
from ..smoothing.saving import decode_model, encode_model
from ..storage.validation import require
from ._base import Base
from ._training import Training


def exact_fit(
    training: Training, loss: AnyLoss, bounds: OpenRange | None, shape: Shape | None
) -> Fit:
    domain, starts = _order_of(training)
    if isinstance(domain, PointDomain) and _is_antichain(domain.cloud):
        checks.warn(
            "no two rows of X are comparable, so the exact fit only repeats its labels; check the"
            " directions in increasing, drop columns that mirror others, or set smoothing='auto'"
        )
    size = len(training.labels)
    codes = None if len(starts) == size else run_numbers(starts, size)[:, None]
    data = Weighted(codes, training.labels, _weight(training))
    return fit_grouped(domain, data, loss, bounds, shape, at=training.points[starts, 0])


def smoothed_fit(
    training: Training, loss: Distance, bounds: OpenRange | None, smoothing: Smoothing
) -> tuple[Fit, Model | None]:
    """Return the model's values at the training points, and the model if they do not say all."""
    domain, _ = _order_of(training)
    limits = checks.open_bounds(bounds)
    entries = training.points, training.labels, _weight(training)
    factors = [Chain()] * len(training.columns)
    values, model = fit_smoothed(*entries, factors, loss, limits, smoothing)
    stated = None if bounds is None else limits
    return Fit(domain, Listed(values), loss, stated, None, "smoothed"), model


def _weight(training: Training) -> Array | None:
    return None if training.weight is None else tame_weights(training.weight)


def _order_of(training: Training) -> tuple[Domain, Array]:
    """Return the order on the distinct points, and the first entry of each."""
    if not len(training.labels):
        raise ValueError("there is nothing to fit: no rows, or every sample_weight is zero")
    starts = run_starts(training.points)
    points = training.points if len(starts) == len(training.points) else training.points[starts]
    if len(training.columns) > 1:
        return PointDomain(Cloud(points), training.signs, np.arange(len(points))), starts
    knots = points[:, 0] * training.signs[0] + 0  # adding zero turns -0.0 into 0.0
    return GridDomain([Axis(knots)], scalar=True), starts


def _is_antichain(cloud: Cloud) -> bool:
    """Say whether there are several points, and none lies below another."""
    if len(cloud) < 2:
        return False
    # The highest point nearly always has another below it, which spares the search.
    highest = cloud.points[cloud.ranks.sum(axis=1).argmax()]
    if (cloud.points <= highest).all(axis=1).sum() > 1:
        return False
    earliness = -np.arange(len(cloud), dtype=np.float64)  # a point below another comes before it
    return np.array_equal(cloud.max_below(earliness, cloud.points), earliness)


class Nonprivate(Base):
    """An estimator whose poset is the distinct rows of its table."""

    #: Whether predictions rise with each column.
    increasing_: Array
    #: What predicts between the training points, if ``fit_`` alone does not.
    _model: Model | None

    def _keep(self, fit: Fit, model: Model | None, training: Training) -> Self:
        self.increasing_, self._model = training.signs > 0, model
        return self._remember(fit, training.columns, training.named, training.y_name)

    @property
    def _signs(self) -> Array:
        return np.where(self.increasing_, 1, -1)

    def _at(self, table: Array) -> Array:
        domain, values = self.fit_._domain, self.fit_.values
        points = table * self._signs
        if self._model is not None:
            return self._model.at(points)
        if isinstance(domain, PointDomain):
            return Scattered(domain.cloud, values[domain.element]).at(domain, points)

        assert isinstance(domain, GridDomain)
        knots, x = np.asarray(domain.axes[0].labels) * self._signs[0], points[:, 0]
        firsts = run_starts(values)
        if isinstance(self.fit_.shape, PiecewiseConstant):
            step = np.maximum(bin_of(knots[firsts], x), 0)
            return values[firsts][step]
        kept = np.zeros(len(values), bool)  # the two ends of each flat stretch
        kept[firsts] = kept[firsts - 1] = True
        return interpolate(x, knots[kept], values[kept])

    def _saved(self) -> dict[str, Json]:
        model = None if self._model is None else encode_model(self._model)
        return {**super()._saved(), "increasing": self.increasing_.tolist(), "model": model}

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        estimator = super()._from_saved(content)
        fit, domain = estimator.fit_, estimator.fit_._domain
        estimator.increasing_ = saved_directions(content, estimator)
        estimator._model = None
        if isinstance(domain, PointDomain) and fit.method == "smoothed" and content["model"]:
            factors = [Chain()] * len(domain.signs)
            estimator._model = decode_model(content["model"], domain.cloud.points, factors)
        return estimator


def saved_directions(content: Json, estimator: Base) -> Array:
    """Return ``increasing_`` for an estimator that is being loaded."""
    increasing = _directions_of(estimator.fit_._domain, content.get("increasing"))
    require(len(increasing) == estimator.n_features_in_, "a column is missing")
    return increasing


def _directions_of(domain: Domain, stated: list[bool] | None) -> Array:
    """Read the directions from the order. Only a single number has none, and needs them stated."""
    if isinstance(domain, PointDomain):
        return domain.signs > 0
    if not isinstance(domain, GridDomain):
        raise ValueError("an estimator's poset is neither points nor numbers")
    knots = np.asarray(domain.axes[0].labels)
    return np.array([knots[0] < knots[-1] if len(knots) > 1 else stated != [False]])
