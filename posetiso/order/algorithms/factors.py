"""The order of one column. A table is a product of these, and one row lies below another if it
does so in every factor.

A factor speaks of *coordinates*, never of the user's values. A column that falls has been turned
round by then, so there is no falling factor. In a table of floats a blank is NaN, and a category
that the fit never met is ``UNSEEN``. Among the integer codes of a product, a blank is the last.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from ..._support.arrays import Array
from .dag import Dag

#: The coordinate of a category that is not among a free column's own.
UNSEEN = -1


@dataclass(frozen=True, eq=False)
class Factor:
    #: Whether there is one more element, the blank, which compares with nothing.
    has_blank: bool = field(default=False, kw_only=True)
    #: Whether any two elements compare, so that a fit must be monotone in this column.
    is_ordered: ClassVar[bool]
    #: Whether coordinates lie on a line, so that near ones are alike. Otherwise they are names.
    is_numeric: ClassVar[bool]
    #: Whether it is both: a total order, which may be too long to list.
    is_chain: ClassVar[bool] = False

    def edges(self, length: int) -> tuple[Array, Array]:
        """Return pairs that generate the order on ``length`` codes, of which none is the blank."""
        return np.empty(0, np.int64), np.empty(0, np.int64)

    def edge_count(self, length: int) -> int:
        return len(self.edges(length)[0])

    def steps(self, code: int, length: int, upward: bool) -> list[int]:
        """Return the codes one edge above a code that is not the blank, or one edge below."""
        return []

    def height(self, length: int) -> int:
        """Return the size of a longest chain."""
        return 1

    def dual(self) -> Self:
        """Return the opposite order on the same codes. For a chain, reverse its axis instead."""
        return self

    def heights(self, coordinates: Array) -> Array:
        """Return numbers that rise along an ordered factor, or are NaN where it is blank."""
        return coordinates


@dataclass(frozen=True, eq=False)
class Chain(Factor):
    """Numbers along which the fit rises."""

    is_ordered = True
    is_numeric = True
    is_chain = True

    def edges(self, length: int) -> tuple[Array, Array]:
        return np.arange(length - 1), np.arange(1, length)

    def edge_count(self, length: int) -> int:
        return max(length - 1, 0)

    def steps(self, code: int, length: int, upward: bool) -> list[int]:
        moved = code + (1 if upward else -1)
        return [moved] if 0 <= moved < length else []

    def height(self, length: int) -> int:
        return length


@dataclass(frozen=True, eq=False)
class FreeNumbers(Factor):
    """Numbers with no direction, such as the hour of the day: an antichain that has distances."""

    is_ordered = False
    is_numeric = True


@dataclass(frozen=True, eq=False)
class Categories(Factor):
    """An antichain of the positions ``range(size)``."""

    size: int
    is_ordered = False
    is_numeric = False


@dataclass(frozen=True, eq=False)
class Graph(Factor):
    """The nodes of a DAG, by position."""

    dag: Dag
    is_ordered = True
    is_numeric = False

    def edges(self, length: int) -> tuple[Array, Array]:
        return self.dag.tail, self.dag.head

    def steps(self, code: int, length: int, upward: bool) -> list[int]:
        return (self.dag if upward else self.dag.dual).successors(code).tolist()

    def height(self, length: int) -> int:
        return self.dag.height

    def dual(self) -> Self:
        return replace(self, dag=self.dag.dual)

    def heights(self, coordinates: Array) -> Array:
        nodes = np.nan_to_num(coordinates, nan=self.dag.size).astype(np.int64)
        return np.append(self.dag.level, np.nan)[nodes]
