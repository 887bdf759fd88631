"""Models that are not private. Their poset is the distinct rows of their table."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._support.arrays import Array, distinct_rows, offsets
from .._support.saved import Item, decode_array, encode_array, integers, require
from ..data.entries import Weighted, grouped
from ..data.reversal import warn_if_reversed
from ..order.algorithms.factors import Categories
from ..order.algorithms.rows import RowOrder, blanks_last, with_blanks
from ..order.domains.base import Domain
from ..order.domains.rows import domain_of_rows, solvable
from ..views.naming import Naming
from .model import Held, TableModel
from .schema import Schema
from .training import Training, order_of, points_and_entries, signs_of


@dataclass(frozen=True, eq=False)
class RowModel(TableModel):
    order: RowOrder

    def coordinates(self, numbers: Array) -> Array:
        """Turn the falling columns round. Doing so again gives the numbers back."""
        signs = signs_of(self.columns)
        return numbers if signs.min() > 0 else numbers * signs + 0

    def limits(self, numbers: Array) -> tuple[Array, Array]:
        """Return the best limits that the fitted rows imply. The proof allows no interpolation."""
        band, domain, points = self.fit.band, self.fit._domain, self.coordinates(numbers)
        assert band is not None and self.fit.bounds is not None
        below = self.order.max_below(band.lower._function.everywhere(domain), points)
        above = self.order.min_above(band.upper._function.everywhere(domain), points)
        return np.maximum(below, self.fit.bounds[0]), np.minimum(above, self.fit.bounds[1])

    def antichain_within(self, level: float, held: Held) -> Array:
        points = with_blanks(distinct_rows(blanks_last(self.coordinates(self._slice(held))))[0])
        numbers = self.coordinates(points)
        is_above = self.at(numbers) > level
        tops = solvable(order_of(points, self.columns)).tops(is_above)
        return numbers[tops[~is_above[tops]]]

    def _slice(self, held: Held) -> Array:
        """Move the fitted rows that bear on a slice to its held numbers.

        If one column is left, add all its categories and its blank, with rows or without.
        """
        positions, values = list(held), list(held.values())
        numbers = self.coordinates(self.order.points).copy()
        moved = numbers.copy()
        moved[:, positions] = values
        moved = moved[self._bearing_on(numbers, moved)]
        (k, *others) = (k for k in range(len(self.columns)) if k not in held)
        if others:
            return moved
        categories = np.arange(len(self.columns[k].categories))
        along = np.append(categories, [np.nan] * self.order.factors[k].has_blank)
        listed = np.tile(moved[0], (len(along), 1))
        listed[:, k] = along
        return np.concatenate([moved, listed])

    def _bearing_on(self, numbers: Array, moved: Array) -> Array:
        """Say which fitted rows shape the predictions where they have been moved to."""
        return np.ones(len(numbers), bool)

    def warn_if_reversed(self, training: Training) -> None:
        numbers, y = training.sample
        points, factors = self.coordinates(numbers), self.order.factors
        heights = [factors[k].heights(points[:, k]) for k in self.order.ordered]
        cure = "check the directions in increasing, or set increasing='auto'"
        if heights:
            slices = self.order.slice_of(points)
            warn_if_reversed(np.column_stack(heights), y, lambda: self.at(numbers), cure, slices)


@dataclass(frozen=True, eq=False)
class SlicedModel(RowModel):
    """An exact fit says nothing of a slice without rows, such as that of a new category.

    A row there is answered by the same kind of fit to the same entries, without the columns that
    set it apart. Which those are does not depend on its ordered columns, so it stays monotone.
    """

    #: What such fits are made from, or ``None`` if no row can fall outside the fitted slices.
    entries: Weighted | None = field(kw_only=True)

    @abstractmethod
    def refitted(self, order: RowOrder, entries: Weighted) -> Self:
        """Fit other entries in the same way."""

    @property
    @abstractmethod
    def pools(self) -> bool:
        """Whether the entries at one point are pooled into their mean."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_coarser"}

    def _bearing_on(self, numbers: Array, moved: Array) -> Array:
        """Only the rows of a slice shape it, unless it has none."""
        stays = (self.order.slice_keys(moved) == self.order.slice_keys(numbers)).all(axis=1)
        return stays if stays.any() else ~stays

    def answers(self, numbers: Array, ask: Callable[[Self, Array, Array], Array]) -> Array:
        """Gather ``ask(model, points, rows)`` from the model that has the slice of those rows."""
        points, rows = self.coordinates(numbers), np.arange(len(numbers))
        if self.entries is None or not len(rows):
            return ask(self, points, rows)
        routes = list(self._routes(points, rows))
        found = np.concatenate([ask(*route) for route in routes])
        answers = np.empty_like(found)
        answers[np.concatenate([own_rows for *_, own_rows in routes])] = found
        return answers

    def _routes(self, points: Array, rows: Array) -> Iterator[tuple[Self, Array, Array]]:
        is_known = self.order.slice_of(points) >= 0
        if is_known.any():
            yield self, points[is_known], rows[is_known]
        if is_known.all():
            return
        points, rows = points[~is_known], rows[~is_known]
        patterns, pattern = distinct_rows(self._setting_apart(points).astype(np.int64))
        by_pattern = np.split(np.argsort(pattern), offsets(np.bincount(pattern))[1:-1])
        for dropped, members in zip(patterns.astype(bool), by_pattern, strict=True):
            coarser = self._without(dropped)
            yield from coarser._routes(np.where(dropped, 0, points[members]), rows[members])

    def _setting_apart(self, points: Array) -> Array:
        """Say which columns to leave out for each point whose slice has no rows.

        Those are the first of these that it has any of: columns in which its value or its blank is
        new, free columns, columns in which it is blank, and columns in which other rows are.
        """
        keys, known = self.order.slice_keys(points), self.order.known_keys
        is_new = np.column_stack([~np.isin(*pair) for pair in zip(keys.T, known.T, strict=True)])
        varies = (known != known[0]).any(axis=0)
        is_free = np.array([not factor.is_ordered for factor in self.order.factors])
        dropped = is_new
        for choice in (varies & is_free, varies & np.isnan(points), varies):
            dropped = np.where(dropped.any(axis=1, keepdims=True), dropped, choice)
        return dropped

    @cached_property
    def _coarser(self) -> dict[bytes, Self]:
        return {}

    def _without(self, dropped: Array) -> Self:
        """Return the fit in which each dropped column is one category, numbered 0."""
        if (key := dropped.tobytes()) not in self._coarser:
            assert self.entries is not None
            points = np.where(dropped, 0, points_of(self.order, self.entries))
            merged = grouped(blanks_last(points), self.entries.y, self.entries.weight, self.pools)
            points, entries = points_and_entries(*merged)
            pairs = zip(self.order.factors, dropped, strict=True)
            factors = [Categories(1) if is_dropped else factor for factor, is_dropped in pairs]
            self._coarser[key] = self.refitted(RowOrder(points, factors), entries)
        return self._coarser[key]

    def to_json(self) -> Item:
        return {**super().to_json(), "entries": _entries_to_json(self.entries)}


def points_of(order: RowOrder, entries: Weighted) -> Array:
    """Return the point of each entry."""
    return order.points if entries.codes is None else order.points[entries.codes[:, 0]]


def poset_of_rows(schema: Schema, order: RowOrder) -> Domain:
    return domain_of_rows(order, signs_of(schema.columns))


def kept_entries(schema: Schema, entries: Weighted) -> Weighted | None:
    """Return the entries if a row to predict may lie in a slice that has none."""
    return entries if _has_slices(schema) else None


def _has_slices(schema: Schema) -> bool:
    return any(column.increasing is None or column.takes_blanks for column in schema.columns)


# Saving


def saved_order(schema: Schema, domain: Domain) -> RowOrder:
    """Return the order of a loaded model's rows, and raise unless they suit its columns."""
    width = len(domain.axes) or domain.points.shape[1]
    require(width == len(schema.columns) and len(domain.shape) == 1, "a column is missing")
    naming = Naming(domain, schema.columns)
    numbers = np.column_stack(naming.numbers(np.arange(domain.size)[:, None])).astype(np.float64)
    for column, held in zip(schema.columns, numbers.T, strict=True):
        is_allowed = column.holds(held) | (column.takes_blanks & np.isnan(held))
        require(is_allowed.all(), f"a row lies outside the values of column {column.name!r}")
    order = order_of(numbers * signs_of(schema.columns), schema.columns)
    keys = blanks_last(order.points)
    first_change = (keys[1:] != keys[:-1]).argmax(axis=1)[:, None]
    is_sorted = np.take_along_axis(keys[1:] > keys[:-1], first_change, axis=1).all()
    require(len(keys) and is_sorted, "the rows are out of order")
    require(poset_of_rows(schema, order) == domain, "the rows are not ordered as their columns are")
    return order


def _entries_to_json(entries: Weighted | None) -> Item | None:
    if entries is None:
        return None
    codes, y, weight = entries
    return {
        "counts": None if codes is None else encode_array(np.bincount(codes[:, 0])),
        "y": encode_array(y),
        "weight": None if weight is None else encode_array(weight),
    }


def saved_entries(item: Item | None, schema: Schema, points: int, pools: bool) -> Weighted | None:
    if item is None:
        require(not _has_slices(schema), "the entries are missing")
        return None
    y = decode_array(item["y"]).astype(np.float64)
    require(y.ndim == 1 and np.isfinite(y).all(), "a label is not a finite number")
    weight = None if item["weight"] is None else decode_array(item["weight"]).astype(np.float64)
    if weight is not None:
        require(weight.shape == y.shape, "the weights do not match the labels")
        require((np.isfinite(weight) & (weight > 0)).all(), "a weight is not a positive number")
    if item["counts"] is None:
        require(len(y) == points, "the entries do not match the rows")
        return Weighted(None, y, weight)
    counts = integers(item["counts"], len(y) + 1)
    is_complete = counts.shape == (points,) and counts.all() and counts.sum() == len(y)
    require(is_complete and not pools, "the entries do not match the rows")
    return Weighted(np.repeat(np.arange(points), counts)[:, None], y, weight)
