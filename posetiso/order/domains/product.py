"""Products of any orders, in coordinates. A product of chains alone is a grid."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, repeat
from typing import Any, Self

import numpy as np

from ..._support.aliases import Element, Foreign
from ..._support.arrays import Array, lines_along
from ..._support.checks import within_limit
from ..._support.limits import MAX_COORDINATES, check_listing
from ..._support.saved import Item, integers, require
from ...containers import read_columns
from ..algorithms.dag import Dag
from ..algorithms.factors import Categories, Chain, Factor, FreeNumbers, Graph
from .axis import Axis, even_length
from .base import Domain
from .graph import GraphDomain, edges_from_json, edges_to_json

#: The most axes of a poset that a user builds, whose values must fit in one NumPy array.
MAX_AXES = 32
#: The most axes of any product, and so the most columns of a private estimator.
MAX_FACTORS = 256
#: How a saved file names the order along an axis.
_ORDERS = {Chain: "chain", FreeNumbers: "free", Categories: "categories", Graph: "graph"}


class ProductDomain(Domain):
    """Each axis names the elements of its factor. A blank comes after them, and is ``None``."""

    is_product = True

    def __init__(self, axes: Sequence[Axis], factors: Sequence[Factor]) -> None:
        self.axes, self._factors = tuple(axes), tuple(factors)
        pairs = zip(axes, factors, strict=True)
        self.shape = tuple(len(axis) + factor.has_blank for axis, factor in pairs)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ProductDomain):
            return False
        if self.axes != other.axes or self.scalar != other.scalar:
            return False
        return list(map(factor_to_json, self.factors)) == list(map(factor_to_json, other.factors))

    def __repr__(self) -> str:
        return f"Poset(a product of {' x '.join(map(str, self.shape))} elements)"

    # Elements

    def __iter__(self) -> Iterator[Element]:
        """Yield the elements in node order."""
        if self.scalar:
            return iter(self.axes[0].nodes())
        return _product(list(zip(self.axes, self.factors, strict=True)))

    def encode(self, x: Foreign) -> Array:
        if self.scalar:
            return self.axes[0].encode(x)[:, None]
        columns = read_columns(x, len(self.axes))
        codes = []
        for axis, factor, cells in zip(self.axes, self.factors, columns, strict=True):
            position = axis.encode(cells)
            if factor.has_blank:
                position = np.where(cells.missing(), len(axis), position)
            codes.append(position)
        return np.column_stack(codes)

    def decode(self, codes: Array) -> list[Element]:
        columns = [self.names_on(k, positions) for k, positions in enumerate(codes.T)]
        return columns[0] if self.scalar else list(zip(*columns, strict=True))

    def names_on(self, k: int, positions: Array) -> list[Element]:
        """Return the names at some positions on axis ``k``."""
        axis = self.axes[k]
        if not self.factors[k].has_blank:
            return axis.take(positions)
        is_named = positions < len(axis)
        names = iter(axis.take(positions[is_named]))
        return [next(names) if named else None for named in is_named.tolist()]

    def position_on(self, k: int, name: Element) -> int:
        """Return the position of a name on axis ``k``, or -1."""
        is_blank = name is None and self.factors[k].has_blank
        return len(self.axes[k]) if is_blank else self.axes[k].position(name)

    def flip(self, values: Array) -> Array:
        for k, axis in enumerate(self.axes):
            if axis.backward:
                positions = axis.flipped(np.arange(self.shape[k]))
                values = lines_along(values, self.shape, k).take(positions, axis=1).ravel()
        return values

    def node_order(self, codes: Array) -> Array:
        places = list(map(Axis.flipped, self.axes, codes.T))
        return np.lexsort(places[::-1])

    # The order

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self._factors

    def edge_count(self) -> int:
        if not self.size:
            return 0
        sides = zip(self.axes, self.factors, self.shape, strict=True)
        return sum(self.size // length * f.edge_count(len(axis)) for axis, f, length in sides)

    @cached_property
    def dag(self) -> Dag:
        self.check_codes_listable()
        cure = "this step lists every edge, so use smaller factors, or their hasse_diagram()"
        within_limit(self.edge_count(), MAX_COORDINATES, "the number of edges", cure)
        if not self.size:
            return Dag(0, *np.empty((2, 0), np.int64))
        lower, upper = zip(*self.edge_ends(np.arange(self.size)), strict=True)
        return Dag(self.size, np.concatenate(lower, axis=None), np.concatenate(upper, axis=None))

    @property
    def chain_order(self) -> Array | slice | None:
        if max(self.shape) != self.size:
            return None
        k = self.shape.index(self.size)  # the other axes have one element each
        factor = self.factors[k]
        if self.size <= 1 or (factor.is_chain and not factor.has_blank):
            return slice(None)
        return super().chain_order if factor.is_ordered and not factor.has_blank else None

    def dual(self) -> Self:
        sides = zip(self.axes, self.factors, strict=True)
        axes = [axis.reversed() if factor.is_chain else axis for axis, factor in sides]
        return type(self)(axes, [factor.dual() for factor in self.factors])

    def steps(self, k: int, position: int, upward: bool) -> list[int]:
        """Return the positions on axis ``k`` that are one edge above one, or one edge below."""
        length = len(self.axes[k])
        is_blank = position == length
        return [] if is_blank else self.factors[k].steps(position, length, upward)

    def neighbours(self, code: Array, upward: bool) -> Array:
        parts = code.tolist()
        found = [
            [*parts[:k], moved, *parts[k + 1 :]]
            for k, position in enumerate(parts)
            for moved in self.steps(k, position, upward)
        ]
        return np.array(found, np.int64).reshape(-1, len(parts))

    def _ends_on(self, k: int) -> tuple[Array | slice, Array | slice]:
        """Return the lower and the upper ends of the edges along axis ``k``."""
        factor, length = self.factors[k], len(self.axes[k])
        if factor.is_chain:  # slices copy nothing
            return slice(0, max(length - 1, 0)), slice(1, length)
        return factor.edges(length)

    def edge_ends(self, table: Array) -> Iterator[tuple[Array, Array]]:
        # Axis by axis, since all the edges together may far outnumber the elements.
        for k in range(len(self.shape)):
            lower, upper = self._ends_on(k)
            lines = lines_along(table, self.shape, k)
            yield lines[:, lower], lines[:, upper]

    # Bins

    def cells(self, edges: Sequence[Array]) -> "ProductDomain":
        axes, factors = [], []
        for axis, factor, firsts in zip(self.axes, self.factors, edges, strict=True):
            has_blank = bool(factor.has_blank and firsts[-1] == len(axis))  # in a bin of its own
            bins = len(firsts) - has_blank
            if factor.is_chain:
                factor = Chain(has_blank=has_blank)
            elif not factor.is_ordered or bins == 1:
                factor = Categories(bins, has_blank=has_blank)
            else:
                require(len(firsts) == len(axis) + factor.has_blank, "a graph has been binned")
            axes.append(Axis(range(bins)))
            factors.append(factor)
        return ProductDomain(axes, factors)

    def intervals(self, edges: Sequence[Array]) -> list[Array]:
        split = []
        for factor, length, firsts in zip(self.factors, self.shape, edges, strict=True):
            if not factor.is_chain:  # only a chain has runs of elements
                check_listing(length, 1)
                firsts = np.arange(length)
            elif factor.has_blank:
                firsts = np.union1d(firsts, length - 1)
            split.append(firsts)
        return split

    # Saving

    def to_json(self) -> Item:
        orders = list(map(factor_to_json, self.factors))
        return {"type": "product", **self._axes_to_json(), "orders": orders}

    def _axes_to_json(self) -> Item:
        item: Item = {"axes": [axis.to_json() for axis in self.axes]}
        if backward := [k for k, axis in enumerate(self.axes) if axis.backward]:
            item["backward"] = backward
        return item

    @classmethod
    def from_json(cls, item: Item) -> Self:
        axes = axes_from_json(item, MAX_FACTORS)
        require(len(item["orders"]) == len(axes), "an axis has no order")
        pairs = zip(axes, item["orders"], strict=True)
        nodes = sum(len(axis) for axis, order in pairs if order["type"] == "graph")
        require(nodes <= MAX_COORDINATES, "the graphs are too large")
        return cls(axes, list(map(factor_from_json, item["orders"], axes)))


def axes_from_json(item: Item, most_axes: int) -> list[Axis]:
    require(1 <= len(item["axes"]) <= most_axes, "the number of axes is wrong")
    computed = sum(even_length(axis) for axis in item["axes"] if "even" in axis)
    require(computed <= MAX_COORDINATES, "the axes are too long")
    axes = list(map(Axis.from_json, item["axes"]))
    for k in integers(item.get("backward", []), len(axes)):
        axes[k].backward = True
    return axes


def factor_to_json(factor: Factor) -> Item:
    edges = edges_to_json(factor.dag) if isinstance(factor, Graph) else {}
    return {"type": _ORDERS[type(factor)], "blank": bool(factor.has_blank), **edges}


def factor_from_json(item: Item, axis: Axis) -> Factor:
    has_blank = item["blank"]
    require(isinstance(has_blank, bool), "an axis neither has a blank nor lacks one")
    if item["type"] == "graph":
        return Graph(GraphDomain(axis, *edges_from_json(item, axis)).dag, has_blank=has_blank)
    if item["type"] == "categories":
        return Categories(len(axis), has_blank=has_blank)
    return {"chain": Chain, "free": FreeNumbers}[item["type"]](has_blank=has_blank)


def _product(sides: Sequence[tuple[Axis, Factor]]) -> Iterator[tuple[Any, ...]]:
    """Like ``itertools.product`` of the axes, which would copy each of them before it yields."""
    if not all(len(axis) + factor.has_blank for axis, factor in sides):
        return iter(())
    *earlier, (axis, factor) = sides
    names, blank = axis.nodes(), [None] * factor.has_blank
    heads = _product(earlier) if earlier else [()]
    rows = (zip(*map(repeat, head), chain(names, blank), strict=False) for head in heads)
    return chain.from_iterable(rows)
