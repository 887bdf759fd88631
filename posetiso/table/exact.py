"""The exact fit of a table, and how it extends to rows that it has not seen."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._support import checks
from .._support.aliases import OpenRange
from .._support.arrays import Array, interpolate, midpoint, run_starts
from .._support.saved import Item
from ..bands.exact import exact_band
from ..data.entries import Weighted, weighted
from ..fit import Fit, fit_from_json
from ..losses import AnyLoss
from ..order.algorithms.rows import RowOrder
from ..order.domains.base import Domain
from ..order.domains.rows import solvable
from ..order.functions import Listed, bin_of
from ..regression import fit_grouped
from ..shapes import PiecewiseConstant, Shape
from .midpoints import tightest_limits, warn_if_misled
from .rows import SlicedModel, kept_entries, poset_of_rows, saved_entries, saved_order
from .schema import Schema
from .training import Training

#: If a smaller share of the rows compares with another, the fit is little but the labels.
FEWEST_COMPARED = 0.2


@dataclass(frozen=True, eq=False)
class ExactModel(SlicedModel):
    """Within a slice, lines join the values of one ordered column. With more, a row gets the
    midpoint of the largest value below it and the smallest above it.
    """

    @classmethod
    def fitted(
        cls, training: Training, loss: AnyLoss, bounds: OpenRange | None, shape: Shape | None
    ) -> Self:
        schema, order, entries = training.schema, training.order, training.tamed
        if shape is not None and not (order.is_plain and order.is_lines):
            found = f"not {len(schema.columns)}" if len(schema.columns) > 1 else "with a direction"
            raise ValueError(
                f"shape={shape} needs a total order: one column without blanks, {found}"
            )
        domain = poset_of_rows(schema, order)
        problem = domain if order.is_plain else solvable(order)
        fit = fit_grouped(problem, entries, loss, bounds, shape, at=order.points[:, 0])
        _warn_if_incomparable(training, problem, fit)
        return cls(
            schema, replace(fit, _domain=domain), order, entries=kept_entries(schema, entries)
        )

    def refitted(self, order: RowOrder, entries: Weighted) -> Self:
        loss: AnyLoss = self.fit.loss  # type: ignore[assignment]
        fit = fit_grouped(solvable(order), entries, loss, self.fit.bounds, None)
        return replace(self, fit=fit, order=order, entries=entries)

    @property
    def pools(self) -> bool:
        return self.fit.loss.pools

    @classmethod
    def from_json(cls, item: Item) -> Self:
        schema, fit = Schema.from_json(item), fit_from_json(item["fit"])
        order = saved_order(schema, fit._domain)
        entries = saved_entries(item["entries"], schema, len(order), fit.loss.pools)
        return cls(schema, fit, order, entries=entries)

    def at(self, numbers: Array) -> Array:
        return self.answers(numbers, lambda model, points, _: model._at(points)[:, 0])

    def predict(self, numbers: Array) -> Array:
        values, is_misled = self.answers(numbers, lambda model, points, _: model._at(points)).T
        warn_if_misled(is_misled)
        return values.copy()

    def _at(self, points: Array) -> Array:
        """Return, for points of known slices, a column of values and one that flags the misled."""
        values = self.fit._function.everywhere(self.fit._domain)
        if self.order.is_lines:
            on_lines = self._on_line if self.order.is_plain else self.order.interpolate
            return np.column_stack([on_lines(values, points), np.zeros(len(points))])
        low, high, is_misled = tightest_limits(self.order, values, points)
        return np.column_stack([midpoint(low, high), is_misled])

    def _on_line(self, values: Array, points: Array) -> Array:
        knots, x = self.order.points[:, 0], points[:, 0]
        firsts = run_starts(values)
        if isinstance(self.fit.shape, PiecewiseConstant):
            step = np.maximum(bin_of(knots[firsts], x), 0)
            return values[firsts][step]
        kept = np.zeros(len(values), bool)  # the two ends of each flat stretch
        kept[firsts] = kept[firsts - 1] = True
        return interpolate(x, knots[kept], values[kept])


def _warn_if_incomparable(training: Training, problem: Domain, fit: Fit) -> None:
    points = problem.size
    is_averaging = training.rows >= 2 * points and not training.order.is_plain
    if points < 2 or is_averaging or problem.is_line:
        return
    # A value that lies outside its own labels was pooled with another's, which spares the search.
    codes, y, _ = training.entries
    starts = np.arange(points) if codes is None else run_starts(codes)
    labels = y if fit.bounds is None else np.clip(y, *fit.bounds)
    values = fit._function.everywhere(problem)
    lowest, highest = np.minimum.reduceat(labels, starts), np.maximum.reduceat(labels, starts)
    is_moved = ~np.isclose(values, np.clip(values, lowest, highest), atol=0)
    if is_moved.mean() >= FEWEST_COMPARED:
        return
    index = np.arange(points, dtype=np.float64)
    compares = np.zeros(points, bool)
    for key in (index, -index):
        compares |= (problem.max_below(key) != key) | (problem.min_above(key) != key)
    if compares.mean() < FEWEST_COMPARED:
        how_many = f"only {compares.sum()} of {points} distinct" if compares.any() else "no two"
        checks.warn(
            f"{how_many} rows of X are comparable, so the exact fit only repeats its labels; check"
            " the directions in increasing, drop columns that are free or mirror others, or set"
            " smoothing='auto'"
        )


def with_band(fit: Fit, training: Training, confidence: float) -> Fit:
    """Attach a band. It comes from the rows, and owes nothing to the fitted values."""
    order, (codes, y, weight) = training.order, training.entries
    if codes is not None:
        _, y, weight = weighted(codes, y, weight, pooled=True)
    problem = fit._domain if order.is_plain else solvable(order)
    pooled = Weighted(None, y, weight)
    lower, upper, level, crossed = exact_band(problem, pooled, fit.bounds, confidence)
    if not order.is_plain:
        lower, upper = Listed(lower.everywhere(problem)), Listed(upper.everywhere(problem))
    return fit._with_band(lower, upper, level, crossed)
