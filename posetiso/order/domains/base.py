"""What a fit knows of its poset: labels and order, immutable and free of node attributes.

An element's *code* is a row of integers within ``shape``: its coordinates on a grid, and its
position in node order elsewhere. Its *index* is the flattened code.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.aliases import Element, Foreign
from ..._support.arrays import Array
from ..._support.checks import within_limit
from ...containers import first, is_missing, opened, row_at
from ..algorithms.dag import Dag
from ..algorithms.dilworth import Chains, dilworth
from .spelling import respellings

#: The most elements that an implicit poset is ever spelled out to.
MAX_LISTED = 2**24
#: The most integers in all their codes together: half a gigabyte.
_MAX_COORDINATES = 2**26


class Domain(ABC):
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    @abstractmethod
    def dag(self) -> Dag:
        """The order on indices."""

    @abstractmethod
    def encode(self, x: Foreign) -> Array:
        """Return the code of each row, with -1 somewhere in it if it is no element."""

    @abstractmethod
    def decode(self, codes: Array) -> list[Element]:
        """Return the labels."""

    @cached_property
    def chains(self) -> Chains:
        return dilworth(self.dag)

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)
        cached = [k for k in vars(self) if isinstance(getattr(kind, k, None), cached_property)]
        return {key: value for key, value in vars(self).items() if key not in cached}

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
        """Encode a collection of elements, as opposed to rows of data."""
        if isinstance(elements, (str, bytes)) or not isinstance(elements, Iterable):
            raise TypeError(f"expected a collection of elements; for one, write [{elements!r}]")
        listed = opened(elements.keys() if isinstance(elements, Mapping) else elements, "elements")
        codes = self.encode(listed)
        if (unknown := codes.min(axis=1) < 0).any():
            element = row_at(listed, first(unknown))
            hint = self._near_miss(element)
            cause = f"{element!r} is not an element of the poset"
            raise UnknownElementError(f"{cause}; {hint}" if hint else cause)
        return codes

    def index(self, codes: Array) -> Array:
        if len(self.shape) == 1:
            return codes[:, 0]
        return codes @ np.array([math.prod(self.shape[k + 1 :]) for k in range(len(self.shape))])

    def unravel(self, index: Array) -> Array:
        if len(self.shape) == 1 or not len(index):
            return index.reshape(-1, len(self.shape))
        return np.column_stack(np.unravel_index(index, self.shape))

    def flip(self, values: Array) -> Array:
        """Turn one value per index into one per node, or the other way."""
        return values

    def node_order(self, codes: Array) -> Array:
        """Return the permutation that sorts codes as their nodes are listed."""
        return np.argsort(codes[:, 0])

    def labels(self, index: Array | None = None) -> list[Element]:
        """Return the labels at some indices, or all of them."""
        if index is None:
            self.check_spellable()
            index = np.arange(self.size)
        return self.decode(self.unravel(index))

    def check_listable(self) -> None:
        cure = "this step lists every element, so use a coarser poset"
        within_limit(self.size, MAX_LISTED, "the number of elements", cure)

    def check_spellable(self) -> None:
        """Refuse to list the code of every element, which on many axes costs more than a value."""
        self.check_listable()
        coordinates = self.size * len(self.shape)
        cure = "this step lists every element, so use fewer axes"
        within_limit(coordinates, _MAX_COORDINATES, "the number of coordinates", cure)

    def max_below(self, values: Array) -> Array:
        """Return the largest value at or below each element."""
        return self.dag.max_below(values)

    def min_above(self, values: Array) -> Array:
        return self.dag.min_above(values)

    def tops(self, group: Array) -> Array:
        """Given a rising group for each element, return those that are maximal in their own."""
        top = np.ones(self.size, bool)
        top[self.dag.tail[group[self.dag.tail] == group[self.dag.head]]] = False
        return np.flatnonzero(top)


class UnknownElementError(KeyError, ValueError):
    """A missing key to ``fit[element]``, and a bad value everywhere else."""

    __str__ = ValueError.__str__
