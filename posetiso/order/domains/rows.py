"""The distinct rows of a table in which some column is free, a DAG, or has blanks."""

from functools import cached_property
from typing import Self

import numpy as np

from ..._support.aliases import Element, Rows
from ..._support.arrays import Array, sort_rows
from ..._support.limits import MAX_COORDINATES
from ..._support.saved import Item, decode_array, encode_array, integers, require
from ...containers import read_columns
from ..algorithms.cloud import Cloud
from ..algorithms.dag import Dag
from ..algorithms.factors import Categories, Factor, Graph
from ..algorithms.rows import RowOrder, blanks_last
from .axis import Axis
from .base import Domain
from .graph import GraphDomain
from .points import PointDomain, domain_of_points
from .product import factor_from_json, factor_to_json


class RowDomain(Domain):
    """Element ``i`` is ``order.points[i] * signs``, as a tuple with ``None`` for a blank."""

    def __init__(self, order: RowOrder, signs: Array) -> None:
        self.order, self.signs, self.shape = order, signs, (len(order),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RowDomain) and self.to_json() == other.to_json()

    def __repr__(self) -> str:
        return f"Poset({self.size} rows of {len(self.signs)} columns)"

    @property
    def points(self) -> Array:
        return self.order.points * self.signs + 0  # adding zero turns -0.0 into 0.0

    @cached_property
    def solvable(self) -> Domain:
        return solvable(self.order)

    @cached_property
    def _lookup(self) -> Cloud:
        return Cloud(blanks_last(self.order.points))

    @property
    def dag(self) -> Dag:
        return self.solvable.dag

    def encode(self, x: Rows) -> Array:
        keys = []
        for cells, sign in zip(read_columns(x, len(self.signs)), self.signs, strict=True):
            numbers = cells.floats() * sign
            numbers[~np.isfinite(numbers)] = -np.inf  # no row has it, and it can be sorted
            keys.append(np.where(cells.missing(), np.inf, numbers))
        return self._lookup.find(np.column_stack(keys))[:, None]

    def decode(self, codes: Array) -> list[Element]:
        numbers = self.order.points[codes[:, 0]] * self.signs + 0
        rows = numbers.astype(object)
        rows[np.isnan(numbers)] = None
        return list(map(tuple, rows.tolist()))

    def max_below(self, values: Array) -> Array:
        return self.solvable.max_below(values)

    def min_above(self, values: Array) -> Array:
        return self.solvable.min_above(values)

    def tops(self, group: Array) -> Array:
        return self.solvable.tops(group)

    def components(self, key: Array) -> Array:
        return self.solvable.components(key)

    def pairs_between(self, group: Array) -> tuple[Array, Array]:
        return self.solvable.pairs_between(group)

    def to_json(self) -> Item:
        return {
            "type": "rows",
            "columns": list(map(encode_array, self.points.T)),
            "increasing": (self.signs > 0).tolist(),
            "orders": list(map(factor_to_json, self.order.factors)),
            "sizes": list(map(_size, self.order.factors)),
        }

    @classmethod
    def from_json(cls, item: Item) -> Self:
        signs = np.where(item["increasing"], 1, -1)
        sizes = integers(item["sizes"], MAX_COORDINATES).tolist()
        require(sum(sizes) <= MAX_COORDINATES, "the columns have too many categories")
        axes = [Axis(range(size)) for size in sizes]
        factors = [factor_from_json(*pair) for pair in zip(item["orders"], axes, strict=True)]
        numbers = np.column_stack(list(map(decode_array, item["columns"]))).astype(np.float64)
        require(numbers.shape[1:] == signs.shape == (len(factors),), "a column is missing")
        points = numbers * signs
        for column, factor, size in zip(points.T, factors, sizes, strict=True):
            filled = column[~np.isnan(column)]
            require(factor.has_blank == (len(filled) < len(column)), "a blank is out of place")
            require(np.isfinite(filled).all(), "a coordinate is not a finite number")
            require(
                factor.is_numeric or np.isin(filled, range(size)).all(), "a category is unknown"
            )
        ranking, starts = sort_rows(blanks_last(points))
        is_sorted = np.array_equal(ranking, np.arange(len(points)))
        require(is_sorted and 0 < len(starts) == len(points), "the rows are out of order")
        return cls(RowOrder(points, factors), signs)


def _size(factor: Factor) -> int:
    """Return how many names a factor has. One of numbers has none."""
    if isinstance(factor, Graph):
        return factor.dag.size
    return factor.size if isinstance(factor, Categories) else 0


def domain_of_rows(order: RowOrder, signs: Array) -> Domain:
    """Return the poset that an estimator shows. Chains without blanks make plain points."""
    return domain_of_points(order.points, signs) if order.is_plain else RowDomain(order, signs)


def solvable(order: RowOrder) -> Domain:
    """Return the same order on the same indices, in the form that the solvers are quickest on."""
    if order.is_plain:
        return domain_of_points(order.points)
    if not order.is_copied and order.is_embedded:
        return PointDomain(order.cloud, place=order.place)
    return GraphDomain(Axis(range(len(order))), *order.edges())
