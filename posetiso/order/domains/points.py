"""Points under the componentwise order."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..._support.aliases import Element, Rows
from ..._support.arrays import Array, dense_ranks, inverse_permutation, sort_rows
from ..._support.saved import (
    Item,
    decode_value,
    encode_array,
    encode_value,
    finite_numbers,
    require,
)
from ...containers import column_names, read_columns
from ..algorithms.cloud import Cloud
from ..algorithms.dag import Dag
from .axis import Axis
from .base import Domain, connected_components, distinct_pairs
from .grid import GridDomain

#: Integer coordinates stay below this, so that their differences fit in 64 bits.
MAX_INTEGER = 2**61


class PointDomain(Domain):
    """Distinct points. Element ``i`` is ``cloud.points[place[i]] * signs``.

    The cloud is sorted and rises along every column, so a falling column is stored negated.
    By default every column rises, and the elements are in the order of the cloud.
    """

    cloud: Cloud

    def __init__(
        self,
        cloud: Cloud,
        signs: Array | None = None,
        place: Array | None = None,
        names: Sequence[Element] = (),
    ) -> None:
        self.cloud, self.names, self.shape = cloud, tuple(names), (len(cloud),)
        self.signs = np.ones(cloud.points.shape[1], np.int64) if signs is None else signs
        self.place = np.arange(len(cloud)) if place is None else place

    @classmethod
    def of_rows(cls, rows: Array, signs: Array, names: Sequence[Element] = ()) -> Self:
        """Merge equal rows, and keep the elements in order of first appearance."""
        rows = rows * signs
        order, starts = sort_rows(rows)
        first = np.minimum.reduceat(order, starts) if len(rows) else order
        return cls(Cloud(rows[first]), signs, np.argsort(first), names)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PointDomain)
            and np.array_equal(self.signs, other.signs)
            and np.array_equal(self.points, other.points)
        )

    def __repr__(self) -> str:
        return f"PointOrder({self.size} points in {len(self.signs)} dimensions)"

    @property
    def points(self) -> Array:
        return self.cloud.points[self.place] * self.signs + 0  # adding zero turns -0.0 into 0.0

    @cached_property
    def element(self) -> Array:  # type: ignore[override]
        """The index of each point of the cloud."""
        return inverse_permutation(self.place)

    @cached_property
    def dag(self) -> Dag:
        covers = self.cloud.dag
        return Dag(self.size, self.element[covers.tail], self.element[covers.head])

    @property
    def chain_order(self) -> Array | None:
        points = self.cloud.points
        return self.element if (points[1:] >= points[:-1]).all() else None

    def dual(self) -> Self:
        return self.of_rows(self.points, -self.signs, self.names)

    def encode(self, x: Rows) -> Array:
        columns = read_columns(x, len(self.signs))
        given = column_names(x) or []
        if len(set(given)) == len(given) > 0 and set(given) == set(self.names):
            columns = [columns[given.index(name)] for name in self.names]
        if self.cloud.points.dtype.kind == "i":
            # A row that is no such integer lands just below them all, where there is no point.
            integers = Axis(range(-MAX_INTEGER, MAX_INTEGER))
            rows = np.column_stack([integers.encode(column) for column in columns]) - MAX_INTEGER
        else:
            rows = np.column_stack([column.floats() for column in columns])
            rows[np.isnan(rows)] = np.inf  # no point either, and it can be sorted
        found = self.cloud.find(rows * self.signs)
        found[found >= 0] = self.element[found[found >= 0]]
        return found[:, None]

    def decode(self, codes: Array) -> list[Element]:
        rows = self.coordinates(codes) * self.signs + 0
        return list(map(tuple, rows.tolist()))

    def max_below(self, values: Array) -> Array:
        return self.cloud.max_below(values[self.element], self.cloud.points)[self.place]

    def min_above(self, values: Array) -> Array:
        return self.cloud.min_above(values[self.element], self.cloud.points)[self.place]

    def tops(self, group: Array) -> Array:
        key = self._by_group_then_backward(group)
        return np.flatnonzero(self.min_above(key) == key)

    def _by_group_then_backward(self, group: Array) -> Array:
        """Return a key that rises from group to group, and falls along the order within one.

        So a point is maximal in its group if no point above it has a smaller key, and minimal if
        no point below it has a larger one.
        """
        return group.astype(float) * self.size - self.place

    def components(self, key: Array) -> Array:
        """Connect comparable points with equal keys, without their edges, which may be very many.

        Each round joins every point's component to the highest-numbered ones that it meets below
        and above it at its own key. Of two comparable points in different components, one moves.
        """
        rank = dense_ranks(key)[1]
        component = np.arange(self.size)
        while True:
            count = int(component.max(initial=-1)) + 1
            # The key leads, so the largest number below and the least above have the point's key.
            rising = rank * count + component
            falling = rank * count + (count - 1 - component)
            below = self.max_below(1.0 * rising).astype(np.int64) % count
            above = count - 1 - self.min_above(1.0 * falling).astype(np.int64) % count
            if (below == component).all() and (above == component).all():
                return component
            merged = connected_components(count, np.tile(component, 2), np.append(below, above))
            component = merged[component]

    def pairs_between(self, group: Array) -> tuple[Array, Array]:
        """Use only the covers among the points that are minimal or maximal in their own groups.

        If a point of one group lies below a point of another, then a minimal point of the first
        lies below a maximal point of the second. So these order the groups as all covers would.
        """
        key = self._by_group_then_backward(group)
        minimal = np.flatnonzero(self.max_below(key) == key)
        places = np.sort(self.place[np.union1d(minimal, self.tops(group))])
        covers = Cloud(self.cloud.points[places]).dag
        held = group[self.element[places]]
        groups = int(group.max(initial=0)) + 1
        return distinct_pairs([(held[covers.tail], held[covers.head])], groups)

    def to_json(self) -> Item:
        return {
            "type": "points",
            "points": encode_array(self.points),
            "increasing": (self.signs > 0).tolist(),
            "names": list(map(encode_value, self.names)),
        }

    @classmethod
    def from_json(cls, item: Item) -> Self:
        require(set(map(type, item["increasing"])) == {bool}, "a column has no direction")
        points, signs = finite_numbers(item["points"]), np.where(item["increasing"], 1, -1)
        names = list(map(decode_value, item["names"]))
        if not len(points):
            points = points.reshape(0, len(signs))
        is_table = points.ndim == 2 and points.shape[1:] == signs.shape and len(signs) > 0
        is_named_well = len(names) in (0, len(signs))
        require(is_table and is_named_well, "the points do not match their columns")
        domain = cls.of_rows(points, signs, names)
        require(domain.size == len(points), "a point is repeated")
        return domain


def domain_of_points(points: Array, signs: Array | None = None) -> PointDomain | GridDomain:
    """Return the order on distinct, sorted points, in which element ``i`` is ``points[i] * signs``.

    Points of one column make a total order, whose elements are numbers instead of tuples.
    """
    if points.shape[1] > 1:
        return PointDomain(Cloud(points), signs)
    numbers = points[:, 0] if signs is None else points[:, 0] * signs[0]
    return GridDomain([Axis(numbers + 0)], scalar=True)  # adding zero turns -0.0 into 0.0
