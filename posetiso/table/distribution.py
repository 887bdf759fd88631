"""The whole distribution of ``y`` at any row of a table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from .._support.arrays import Array
from .._support.saved import Item
from ..data.entries import Weighted
from ..distribution.fitting import fit_distributions
from ..distribution.forecasts import Forecasts
from ..distribution.saving import decode_steps, encode_steps
from ..distribution.steps import Steps
from ..fit import Fit, fit_from_json
from ..losses import Squared
from ..order.algorithms.rows import RowOrder
from ..order.domains.rows import solvable
from ..order.functions import Listed
from .midpoints import tightest_limits, warn_if_misled
from .rows import SlicedModel, kept_entries, poset_of_rows, saved_entries, saved_order
from .schema import Schema
from .training import Training


@dataclass(frozen=True, eq=False)
class DistributionModel(SlicedModel):
    """The fit holds each row's mean."""

    steps: Steps

    @classmethod
    def fitted(cls, training: Training) -> Self:
        schema, order, entries = training.schema, training.order, training.tamed
        steps, means = fit_distributions(solvable(order), entries)
        fit = Fit(
            poset_of_rows(schema, order), Listed(means), Squared(), None, None, "distribution"
        )
        return cls(schema, fit, order, steps, entries=kept_entries(schema, entries))

    def refitted(self, order: RowOrder, entries: Weighted) -> Self:
        domain = solvable(order)
        steps, means = fit_distributions(domain, entries)
        fit = replace(self.fit, _domain=domain, _function=Listed(means))
        return replace(self, fit=fit, order=order, steps=steps, entries=entries)

    @property
    def pools(self) -> bool:
        return False

    def at(self, numbers: Array) -> Array:
        return self.answers(numbers, lambda model, points, _: model._means(points))

    def predict(self, numbers: Array) -> Array:
        if not self.order.is_lines:
            warn_if_misled(self.answers(numbers, lambda model, points, _: model._misled(points)))
        return self.at(numbers)

    def _misled(self, points: Array) -> Array:
        *_, is_misled = tightest_limits(self.order, self.fit._function.values, points)
        return is_misled

    def _means(self, points: Array) -> Array:
        if self.order.is_lines:  # the mean of a mixture is the mixture of the means
            return self.order.interpolate(self.fit._function.values, points)
        return Forecasts(self.order, self.steps).mean(points)

    def ask(self, numbers: Array, question: Callable[[Forecasts, Array, Array], Array]) -> Array:
        """Gather ``question(forecasts, points, rows)``, where the points are those of some rows."""

        def answer(model: DistributionModel, points: Array, rows: Array) -> Array:
            return question(Forecasts(model.order, model.steps), points, rows)

        return self.answers(numbers, answer)

    def to_json(self) -> Item:
        return {**super().to_json(), "distributions": encode_steps(self.steps)}

    @classmethod
    def from_json(cls, item: Item) -> Self:
        schema, fit = Schema.from_json(item), fit_from_json(item["fit"])
        order = saved_order(schema, fit._domain)
        steps = decode_steps(item["distributions"], fit._domain)
        entries = saved_entries(item["entries"], schema, len(order), pools=False)
        return cls(schema, fit, order, steps, entries=entries)
