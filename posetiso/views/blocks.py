"""A fit's own structure: its blocks, the connected components of its level sets, as a poset.

An edge between two blocks leads to a strictly higher value, so the blocks have no cycle.
"""

from collections.abc import Hashable, Iterable, Iterator, Set
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .._support.arrays import Array, offsets
from .._support.checks import within_limit
from ..order.domains.axis import Axis
from ..order.domains.base import UnknownElementError
from ..order.domains.graph import GraphDomain
from ..order.functions import Function, Tabled
from ..order.graphs.lazy_tables import Attributes
from ..order.poset import Poset
from .naming import Naming

T = TypeVar("T")

#: This many blocks take about a gigabyte, and several seconds.
MAX_BLOCKS = 2**20
#: Up to this many elements, members are listed. Past it, their names would cost more than the fit.
MAX_LISTED_MEMBERS = 2**18
#: How many members are spelled out at a time, while they are iterated over.
BATCH = 4096


class Members(Set[Hashable]):
    """The elements of one block of a large poset: a set that is never listed whole."""

    __slots__ = ("_block", "_naming", "_number", "_size", "_table")

    def __init__(self, naming: Naming, table: Tabled, block: Array, number: int, size: int) -> None:
        self._naming, self._table, self._block = naming, table, block
        self._number, self._size = number, size

    @classmethod
    def _from_iterable(cls, elements: Iterable[T]) -> frozenset[T]:
        """Make the result of a set operation, as ``Set`` asks."""
        return frozenset(elements)

    def __len__(self) -> int:
        return self._size

    def __bool__(self) -> bool:
        return True  # its size may be too large for len()

    def __contains__(self, element: object) -> bool:
        try:
            codes = self._naming.find(element)
        except UnknownElementError:
            return False
        (cell,) = self._table.cell_of(self._naming.domain, codes)
        return bool(self._block[cell] == self._number)

    def __iter__(self) -> Iterator[Hashable]:
        cells = np.flatnonzero(self._block == self._number)
        for first in range(0, len(cells), BATCH):
            batch = cells[first : first + BATCH]
            lowest, highest = self._table.corners(self._naming.domain, batch)
            is_single = (lowest == highest).all(axis=1)
            yield from self._naming.elements(lowest[is_single], typed=True)
            for low, high in zip(lowest[~is_single], highest[~is_single], strict=True):
                for codes in _box(low, high):
                    yield from self._naming.elements(codes, typed=True)

    def __repr__(self) -> str:
        return f"<a set of {self._size:,} elements>"


def _box(low: Array, high: Array) -> Iterator[Array]:
    """Yield the codes from ``low`` to ``high`` in batches, counting as an odometer does."""
    lengths = high - low + 1
    start = np.zeros(len(low), np.int64)
    while True:
        digits = np.tile(start, (BATCH + 1, 1))
        carry = np.arange(BATCH + 1)
        for axis in reversed(range(len(low))):
            carry, digits[:, axis] = np.divmod(digits[:, axis] + carry, lengths[axis])
        is_inside = carry == 0
        yield low + digits[:BATCH][is_inside[:BATCH]]
        if not is_inside[BATCH]:
            return
        start = digits[BATCH]


def blocks(naming: Naming, function: Function) -> Poset:
    """Return the blocks, numbered by rising value, each with ``value``, ``size``, ``members``."""
    domain = naming.domain
    table = function.tabulated(domain)
    block = table.level_sets(domain)
    count = int(block.max(initial=-1)) + 1
    cure = "fit.values and fit.antichain have no such limit"
    within_limit(count, MAX_BLOCKS, "the number of blocks", cure)

    values = np.empty(count)
    values[block] = table.values.ravel()
    sizes = table.counts(domain, block)
    members: Iterable[Set[Hashable]]
    if domain.size <= MAX_LISTED_MEMBERS:
        members = _listed_members(naming, table, block)
    else:
        members = (Members(naming, table, block, *numbered) for numbered in enumerate(sizes))

    attributes: dict[Hashable, Attributes] = {}
    for number, (value, size, held) in enumerate(zip(values.tolist(), sizes, members, strict=True)):
        attributes[number] = {"value": value, "size": size, "members": held}
    lower, upper = table.cells(domain).pairs_between(block)
    poset = Poset()
    poset._adopt(GraphDomain(Axis(range(count)), lower, upper), attributes)  # edges stay in arrays
    return poset


def _listed_members(naming: Naming, table: Tabled, block: Array) -> list[frozenset[Hashable]]:
    codes = naming.domain.unravel(np.arange(naming.domain.size))
    block_of_element = block[table.cell_of(naming.domain, codes)]
    elements = naming.elements(codes[np.argsort(block_of_element)], typed=True)
    starts = offsets(np.bincount(block_of_element)).tolist()
    return [frozenset(elements[start:stop]) for start, stop in pairwise(starts)]
