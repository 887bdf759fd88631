"""Total orders and grids, which answer order questions in closed form."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from itertools import compress, product
from typing import Any, SupportsIndex, TypeAlias

import numpy as np

from .._support.aliases import Element
from .._support.arrays import Array, distinct_rows, inverse_permutation
from .._support.checks import whole, within_limit
from .._support.limits import MAX_LISTED, check_listing, declared_size, in_memory
from .algorithms import boxes, counting
from .algorithms.cloud import Cloud
from .domains.axis import Axis
from .domains.graph import GraphDomain
from .domains.grid import GridDomain
from .domains.lazy_set import LazySet, as_range
from .domains.product import MAX_AXES
from .poset import Elements, Poset, poset_of
from .product import ProductOrder

#: The most sets in an ``antichain_decomposition``. Even a set of one element takes 200 bytes.
MAX_LEVELS = 2**22

#: A length, or names from lowest to highest.
AxisLike: TypeAlias = SupportsIndex | Iterable[Hashable]


class _ProductOfChains(ProductOrder):
    _order: GridDomain

    def hasse_diagram(self) -> Poset:
        return self.copy()

    def width(self) -> int:
        return boxes.width(self._order.shape)

    def maximum_antichain(self) -> set[Element]:
        shape = self._order.shape
        check_listing(self.width(), len(shape), "width() gives the size of this antichain")
        return set(self._order.decode(boxes.middle_rank(shape))) if self else set()

    def chain_decomposition(self) -> list[Sequence[Element]]:
        self._order.check_codes_listable()
        return super().chain_decomposition() if self else []

    def antichain_decomposition(self) -> list[set[Element]]:
        self._order.check_codes_listable()
        within_limit(self.height(), MAX_LEVELS, "the number of antichains", "height() counts them")
        levels: list[set[Element]] = [set() for _ in range(self.height())]
        if self:
            ranks = map(sum, product(*map(range, self._order.shape)))
            for element, rank in zip(_box(self._order, self._order.shape), ranks, strict=True):
                levels[rank].add(element)
        return levels

    def count_antichains(self) -> int:
        return _count_antichains(sorted(self._order.shape)) if self else 1

    def antichains(self, max_size: int | None = None) -> Iterator[frozenset[Element]]:
        limit = math.inf if max_size is None else whole(max_size, "max_size", 0)
        is_chain = self._order.chain_order is not None
        yield frozenset()
        if limit > 0:
            yield from (frozenset([element]) for element in self)
        if limit > 1 and not is_chain:  # only now are the elements listed
            yield from (found for found in super().antichains(max_size) if len(found) > 1)

    def _closure(self, elements: Elements, upward: bool) -> AbstractSet[Element]:
        codes = self._codes(self._extremes(elements))
        if upward:
            return _below(self._order.dual(), np.array(self._order.shape) - 1 - codes)
        return _below(self._order, codes)

    def _extremes(self, elements: Elements) -> Elements:
        """Return elements with the same lower set and the same upper set as these."""
        return elements

    def subposet(self, S: Elements) -> Poset:
        result = self._restricted(S)
        self._copy_node_attributes(result)
        return result

    def _restricted(self, elements: Elements) -> Poset:
        codes = distinct_rows(self._codes(elements))[0]
        dag, order = Cloud(codes).dag, self._order.node_order(codes)
        axis, place = Axis(self._order.decode(codes[order])), inverse_permutation(order)
        return poset_of(GraphDomain(axis, place[dag.tail], place[dag.head]))


def _count_antichains(sides: list[int]) -> int:
    """Count them in a box whose sides are listed from shortest to longest."""
    a, b, c, *more = [1] * (3 - len(sides)) + sides
    if not more:
        return boxes.plane_partitions(a, b, c)
    if a == 1:
        return _count_antichains(sides[1:])
    # The count goes slice by slice along the longest side, and keeps each lower set of a slice
    # apart. So what it would cost is known before the box is spelled out.
    states = _count_antichains(sides[:-1])
    counting.check_states(states)
    counting.check_updates(states * math.prod(sides), nodes=0)
    return counting.count_antichains(GridDomain.of_shape(sides[::-1]).dag)


def _box(domain: GridDomain, lengths: Sequence[int]) -> Iterable[Element]:
    """Yield the elements within the first few names of each axis."""
    pairs = zip(domain.axes, lengths, strict=True)
    sides = [Axis(axis.names[:length]).sequence() for axis, length in pairs]
    return sides[0] if domain.scalar else product(*sides)


def _below(domain: GridDomain, codes: Array) -> AbstractSet[Element]:
    """Return the lower set of some codes, which is the union of a box under each.

    If the boxes overlap much, it is quicker to sweep once through a box that holds them all.
    """
    outer = GridDomain.of_shape((codes.max(axis=0, initial=-1) + 1).tolist())
    if domain.scalar and outer.size > MAX_LISTED:
        return LazySet(domain.axes[0].names[: outer.size])
    corners = (codes + 1).tolist()
    volume = sum(map(math.prod, corners))
    check_listing(min(volume, outer.size), len(domain.axes), "leq tests one element at a time")
    if volume <= outer.size:
        return set().union(*(_box(domain, corner) for corner in corners))
    seeds = np.zeros(outer.size, np.int8)
    seeds[outer.index(codes)] = -1
    return set(compress(_box(domain, outer.shape), outer.min_above(seeds).tolist()))


class TotalOrder(_ProductOfChains):
    """A chain. It is read-only, and free at any size.

    Parameters
    ----------
    m_or_labels : int, iterable or nx.DiGraph
        A length, for the elements ``range(m)``, or distinct elements from lowest to highest. A
        graph is followed along its edges, and refused unless it is a chain.

    Examples
    --------
    >>> TotalOrder(["low", "mid", "high"]).leq("mid", "high")
    True
    >>> TotalOrder(2**60).height() == 2**60
    True
    """

    def __init__(self, m_or_labels: AxisLike) -> None:
        self._start(GridDomain([_axis(m_or_labels)], scalar=True))

    def chain_decomposition(self) -> list[Sequence[Element]]:
        chain = LazySet(self._order.axes[0].names)
        return [chain if len(chain) > MAX_LISTED else list(chain)] if self else []

    def _run(self, elements: Elements) -> range | None:
        """If the elements are a range too long to list, return their positions, and else None."""
        if declared_size(elements) <= MAX_LISTED:
            return None
        if isinstance(elements, TotalOrder):
            elements = LazySet(elements._order.axes[0].names)
        run = as_range(elements)
        if run is None or not isinstance(self._order.axes[0].names, range):
            return None
        # Both are evenly spaced, so the first two and the last vouch for the rest.
        first, second, last = self._codes([run[0], run[1], run[-1]])[:, 0].tolist()
        return range(min(first, last), max(first, last) + 1, abs(second - first))

    def _extremes(self, elements: Elements) -> Elements:
        run, axis = self._run(elements), self._order.axes[0]
        return elements if run is None else [axis[run[0]], axis[run[-1]]]

    def _restricted(self, elements: Elements) -> Poset:
        run, axis = self._run(elements), self._order.axes[0]
        if run is None:
            names: Any = self._order.decode(distinct_rows(self._codes(elements))[0])
        else:
            names = axis.names[run.start : run.stop : run.step]
        return self.of_domain(GridDomain([Axis(names, axis.backward)], scalar=True))


class Grid(_ProductOfChains):
    """A product of total orders, with tuples as elements. It is read-only, and free at any size.

    Parameters
    ----------
    *axes : int, iterable or TotalOrder
        Each is a length, names from lowest to highest, or a :class:`TotalOrder`, whose node order
        it keeps. So ``Grid(4, TotalOrder(3).dual())`` falls along an array's second axis. Any
        other graph must be a chain.

    See Also
    --------
    Poset.product : The product of any posets.

    Examples
    --------
    >>> G = Grid(3, ["small", "large"])
    >>> G.leq((0, "large"), (2, "small")), G.count_antichains()
    (False, 10)
    """

    def __init__(self, *axes: AxisLike) -> None:
        within_limit(len(axes), MAX_AXES, "the number of axes", "combine or drop some")
        self._start(GridDomain([_axis(axis) for axis in axes]))


def _axis(spec: AxisLike) -> Axis:
    if isinstance(spec, TotalOrder):
        return spec._order.axes[0]
    if isinstance(spec, LazySet):
        return spec.axis
    return Axis.parse(spec if isinstance(spec, range) else in_memory(spec, "this axis"))


@poset_of.register
def _of_grid(domain: GridDomain) -> Poset:
    return TotalOrder.of_domain(domain) if domain.scalar else Grid.of_domain(domain)
