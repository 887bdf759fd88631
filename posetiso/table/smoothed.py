"""The smoothed model of a table."""

from dataclasses import dataclass
from typing import Self

from .._support import checks
from .._support.aliases import OpenRange
from .._support.arrays import Array
from .._support.saved import Item, require
from ..data.entries import Weighted, weighted
from ..fit import Fit, fit_from_json, fit_to_json
from ..losses import Distance
from ..order.functions import Listed
from ..smoothing.fitting import Smoothing, fit_smoothed
from ..smoothing.model import Model
from ..smoothing.saving import decode_model, encode_model
from ..storage.registry import decode_domain
from .exact import ExactModel
from .rows import RowModel, kept_entries, points_of, poset_of_rows, saved_order
from .schema import Schema
from .training import Training


@dataclass(frozen=True, eq=False)
class SmoothedModel(RowModel):
    model: Model

    def at(self, numbers: Array) -> Array:
        return self.model.at(self.coordinates(numbers))

    def to_json(self) -> Item:
        """Leave out the values at the rows, which the model gives."""
        fit = fit_to_json(self.fit, with_function=False)
        return {**self.schema.to_json(), "fit": fit, "model": encode_model(self.model)}

    @classmethod
    def from_json(cls, item: Item) -> Self:
        schema, domain = Schema.from_json(item), decode_domain(item["fit"]["poset"])
        order = saved_order(schema, domain)
        model = decode_model(item["model"], order.points, order.factors)
        is_listed = "function" in item["fit"]  # as it is in version 2
        function = None if is_listed else Listed(model.at(order.points))
        fit = fit_from_json(item["fit"], domain, function)
        require(fit.method == "smoothed", "a fit that is not smoothed has a model")
        return cls(schema, fit, order, model)


def smoothed_model(
    training: Training, loss: Distance, bounds: OpenRange | None, smoothing: Smoothing
) -> RowModel:
    schema, order, entries = training.schema, training.order, training.tamed
    limits, points = checks.open_bounds(bounds), points_of(order, entries)
    values, model = fit_smoothed(
        points, entries.y, entries.weight, order.factors, loss, limits, smoothing
    )
    stated = None if bounds is None else limits
    fit = Fit(poset_of_rows(schema, order), Listed(values), loss, stated, None, "smoothed")
    if model is not None:
        return SmoothedModel(schema, fit, order, model)
    # On one rising or falling column, lines join the values as they do an exact fit's.
    kept = kept_entries(schema, entries)
    if kept is not None and kept.codes is not None and loss.pools:
        kept = Weighted(None, *weighted(kept.codes, kept.y, kept.weight, pooled=True)[1:])
    return ExactModel(schema, fit, order, entries=kept)


def load_regression(item: Item) -> RowModel:
    return (SmoothedModel if item.get("model") else ExactModel).from_json(item)
