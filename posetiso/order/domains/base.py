"""What a fit knows of its poset: names and order, immutable and free of node attributes.

An element's *code* is a row of integers within ``shape``: its position on each axis of a product,
or else its position in node order, the order in which NetworkX lists the nodes. Its *index* is the
flattened code. In ``Grid(["s", "m"], 3)`` the element ``("m", 2)`` has the code [1, 2] and index 5.

A new kind of domain defines ``shape`` and the abstract methods, and gets a line in
``storage/registry.py``. All else has a default that goes through ``dag``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._support.aliases import Element, Foreign
from ..._support.arrays import Array, inverse_permutation, run_starts
from ..._support.limits import check_listing
from ..._support.saved import Item
from ...containers import first, is_missing, opened, row_at
from ..algorithms.cloud import Cloud
from ..algorithms.dag import Dag
from ..algorithms.dilworth import Chains, dilworth
from ..algorithms.factors import Factor, Graph
from ..algorithms.maxflow import check_arcs
from .axis import Axis
from .near_misses import respellings


class Domain(ABC):
    shape: tuple[int, ...]
    #: The names along each axis of the codes. Points have none.
    axes: tuple[Axis, ...] = ()
    #: The names of the columns of ``points``, if they have any.
    names: tuple[Element, ...] = ()
    #: Whether this is a product of ``factors``, which is never listed unless it must be.
    is_product = False
    #: Whether it is a product of chains, with no blanks: codes then compare componentwise.
    is_grid = False
    #: Whether it is a product of one factor, whose elements are names instead of tuples of one.
    scalar = False
    #: Whether the edges were given, and not derived. Only such a poset can be edited as it is.
    stores_edges = False
    #: Points that compare componentwise as the elements do, or ``None``. With a cloud come
    #: ``place``, the point of each index, and ``element``, the index of each point.
    cloud: Cloud | None = None
    place: Array
    element: Array

    @property
    @abstractmethod
    def dag(self) -> Dag:
        """The order on indices."""

    @abstractmethod
    def encode(self, x: Foreign) -> Array:
        """Return the code of each row, with -1 somewhere in it if it is no element."""

    @abstractmethod
    def decode(self, codes: Array) -> list[Element]:
        """Return the elements with these codes."""

    @abstractmethod
    def to_json(self) -> Item:
        """Describe the domain, with a ``"type"`` that names its kind."""

    @classmethod
    @abstractmethod
    def from_json(cls, item: Item) -> Self:
        """Undo ``to_json``, and raise if the item is damaged.

        A few bytes can declare a vast poset. That is fine where it stays implicit, and must be
        refused where loading would have to list it.
        """

    @property
    def points(self) -> Array:
        """The numbers that name each element, if elements are rows of numbers; else no columns."""
        return np.empty((self.size, 0))

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)
        cached = [k for k in vars(self) if isinstance(getattr(kind, k, None), cached_property)]
        return {key: value for key, value in vars(self).items() if key not in cached}

    # Elements, codes and indices

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def codes(self, x: Foreign) -> Array:
        """Encode rows that must all be elements."""
        x = opened(x, "x")
        codes = self.encode(x)
        if codes.min(initial=0) < 0:
            raise self.unknown(x, first((codes < 0).any(axis=1)))
        return codes

    def unknown(self, x: Foreign, row: int) -> ValueError:
        """Explain why a row of ``x`` is no element."""
        item = row_at(x, row)
        if type(item) is tuple and len(item) == 1 and not isinstance(x, (list, tuple)):
            (item,) = item  # a table with one column
        if is_missing(item):
            cure = "a missing value never is, so drop or fill the row"
        else:
            cure = self._near_miss(item) or "add it to the poset or drop the row"
        return ValueError(
            f"row {row} of x is {item!r}, which is not an element of the poset; {cure}"
        )

    def _near_miss(self, item: object) -> str | None:
        """Point out an element that differs from ``item`` only in how it was written."""
        for spelling in respellings(item):
            codes = self.encode([spelling])
            if codes.min() >= 0:
                return f"{self.decode(codes)[0]!r} is one, so convert one side to match the other"
        return None

    def members(self, elements: object) -> Array:
        """Return the codes of a collection of elements. Unlike ``codes``, it takes a set too."""
        check_collection(elements)
        listed = opened(elements.keys() if isinstance(elements, Mapping) else elements, "elements")
        codes = self.encode(listed)
        if (unknown := codes.min(axis=1) < 0).any():
            element = row_at(listed, first(unknown))
            hint = self._near_miss(element)
            cause = f"{element!r} is not an element of the poset"
            raise UnknownElementError(f"{cause}; {hint}" if hint else cause)
        return codes

    def index(self, codes: Array) -> Array:
        """Turn codes into indices."""
        if len(self.shape) == 1:
            return codes[:, 0]
        return codes @ np.array([math.prod(self.shape[k + 1 :]) for k in range(len(self.shape))])

    def unravel(self, index: Array) -> Array:
        """Turn indices into codes."""
        if len(self.shape) == 1 or not len(index):
            return index.reshape(-1, len(self.shape))
        # NumPy allows only so many dimensions, and few axes of a listed product exceed length 1.
        long_axes = [k for k, length in enumerate(self.shape) if length > 1] or [0]
        columns = np.unravel_index(index, [self.shape[k] for k in long_axes])
        by_axis, zeros = dict(zip(long_axes, columns, strict=True)), np.zeros_like(index)
        return np.column_stack([by_axis.get(k, zeros) for k in range(len(self.shape))])

    def flip(self, values: Array) -> Array:
        """Reorder one value per index into node order, or back. They differ on a reversed axis."""
        return values

    def node_order(self, codes: Array) -> Array:
        """Return the permutation that sorts codes as their nodes are listed."""
        return np.argsort(codes[:, 0])

    def elements(self, index: Array | None = None) -> list[Element]:
        """Return the elements at some indices, or all of them."""
        if index is None:
            self.check_codes_listable()
            index = np.arange(self.size)
        return self.decode(self.unravel(index))

    @cached_property
    def listing(self) -> Axis:
        """Every element, by index."""
        return Axis(self.elements())

    def check_listable(self) -> None:
        """Refuse to list a value for every element, if they are too many."""
        check_listing(self.size, 1)

    def check_codes_listable(self) -> None:
        """Refuse to list the code of every element, which on many axes costs more than a value."""
        check_listing(self.size, len(self.shape))

    # The order

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The order along each axis of the codes."""
        return (Graph(self.dag),)

    @property
    def chain_order(self) -> Array | slice | None:
        """The indices from lowest to highest if every two elements compare, and else ``None``.

        It is ``slice(None)`` on a grid, whose indices rise already and may be too many to list.
        """
        return self.dag.order if self.dag.is_chain else None

    @property
    def is_line(self) -> bool:
        """Whether this is both a grid and a chain, so that an element's index is its rank."""
        return self.is_grid and self.chain_order is not None

    @property
    def has_coordinates(self) -> bool:
        return self.is_grid or self.cloud is not None or self.chain_order is not None

    def coordinates(self, codes: Array) -> Array:
        """Return rows of numbers that compare as these elements do, given ``has_coordinates``."""
        if self.cloud is not None:
            return self.cloud.points[self.place[codes[:, 0]]]
        return codes if self.is_grid else self.dag.level[self.index(codes), None]

    def dual(self) -> "Domain | None":
        """Return the opposite order with the same node order, if it is of this kind too."""
        return None

    def heights(self, codes: Array) -> Array:
        """Return columns of numbers that rise with the order, though they may not decide it."""
        if self.cloud is not None:
            return self.coordinates(codes)
        factors = self.factors
        columns = [
            factor.heights(codes[:, k]) for k, factor in enumerate(factors) if factor.is_ordered
        ]
        return np.column_stack(columns) if columns else codes[:, :0]

    @cached_property
    def chains(self) -> Chains:
        check_arcs(self.edge_count() + 3 * self.size)
        return dilworth(self.dag)

    def edge_count(self) -> int:
        """Count the edges of ``dag``, without listing them where that can be avoided."""
        return len(self.dag.head)

    def neighbours(self, code: Array, upward: bool) -> Array:
        """Return the codes of the elements one edge above an element, or one edge below."""
        dag = self.dag if upward else self.dag.dual
        return dag.successors(code[0])[:, None]

    def edge_ends(self, table: Array) -> Iterator[tuple[Array, Array]]:
        """Yield ``table[tail]`` and ``table[head]`` for the edges of ``dag``, some at a time."""
        yield table[self.dag.tail], table[self.dag.head]

    def cells(self, edges: Sequence[Array]) -> "Domain":
        """Return the order on the cells that come of cutting each axis of a product into bins.

        ``edges[k]`` holds the first position of each bin on axis ``k``.
        """
        raise ValueError(f"{self!r} is no product, so it has no bins")

    def intervals(self, edges: Sequence[Array]) -> list[Array]:
        """Add to the ``edges`` of bins until each bin has a lowest and a highest element.

        A bin of a chain has both already. A blank, a category or a graph's node gets its own bin.
        """
        raise ValueError(f"{self!r} is no product, so it has no bins")

    def max_below(self, values: Array) -> Array:
        """Return the largest value at or below each element."""
        return self.dag.max_below(values)

    def min_above(self, values: Array) -> Array:
        """Return the smallest value at or above each element."""
        return self.dag.min_above(values)

    def tops(self, group: Array) -> Array:
        """Return the indices of each group's maximal elements.

        ``group`` numbers the group of each index, and never falls along the order.
        """
        top = np.ones(self.size, bool)
        top[self.dag.tail[group[self.dag.tail] == group[self.dag.head]]] = False
        return np.flatnonzero(top)

    def level_sets(self, key: Array) -> Array:
        """Return each index's block: the connected part of the level set of ``key`` that holds it.

        ``key`` never falls along the order. Blocks are numbered from the lowest key up.
        """
        component = self.components(key)
        key_of_component = np.empty(component.max(initial=-1) + 1, key.dtype)
        key_of_component[component] = key
        return inverse_permutation(np.argsort(key_of_component, kind="stable"))[component]

    def components(self, key: Array) -> Array:
        """Number the same sets as ``level_sets`` does, in any order.

        A path between two elements with one key passes only through that key, so the edges within
        a level set suffice to connect it.
        """
        component, count = np.arange(len(key)), len(key)
        batches = zip(self.edge_ends(key), self.edge_ends(component), strict=True)
        for (low_key, high_key), (low, high) in batches:
            joins = (low_key == high_key) & (low != high)
            if joins.any():
                merged = connected_components(count, low[joins], high[joins])
                component[:] = merged[component]  # in place, so that later batches see it
                count = int(merged.max()) + 1
        return component

    def pairs_between(self, group: Array) -> tuple[Array, Array]:
        """Return the edges of the order on groups, which are numbered as for ``tops``."""
        return distinct_pairs(self.edge_ends(group), int(group.max(initial=0)) + 1)


def check_collection(elements: object) -> None:
    """Refuse a single element where a collection of them is expected."""
    if isinstance(elements, (str, bytes)) or not isinstance(elements, Iterable):
        raise TypeError(f"expected a collection of elements; for one, write [{elements!r}]")


def distinct_pairs(batches: Iterable[tuple[Array, Array]], size: int) -> tuple[Array, Array]:
    """Sort pairs of numbers below ``size``, dropping repeats and pairs of equal numbers."""
    keys = np.concatenate([(low * size + high)[low != high] for low, high in batches])
    keys.sort()  # np.unique would hash them, which is many times slower
    return np.divmod(keys[run_starts(keys)], size)


def connected_components(size: int, first: Array, second: Array) -> Array:
    """Number the connected components of an undirected graph with these edges."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


class UnknownElementError(KeyError, ValueError):
    """A missing key to ``fit[element]``, and a bad value everywhere else."""

    __str__ = ValueError.__str__
