"""Monotone functions on codes, stored compactly enough for domains that cannot be listed.

A new kind is a frozen dataclass that defines the abstract methods, and gets a line in
``storage/registry.py``. Its blocks, tables and antichains then come from ``breakpoints``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar, Self

import numpy as np

from .._support.aliases import Json
from .._support.arrays import (
    Array,
    interpolate,
    lines_along,
    product,
    ranges,
    run_starts,
    search,
)
from .._support.checks import within_limit
from .._support.saved import Item, encode_array, finite_numbers, integers, require
from .domains.base import Domain
from .domains.grid import GridDomain

#: The most cells at which a function is evaluated to tabulate it. This many take a few seconds.
MAX_CELLS = 2**21
#: The most dimensions that NumPy allows an array.
_MAX_DIMENSIONS = 64


class Function(ABC):
    """A monotone function on the codes of a domain. Mapping its ``values`` upward keeps it so."""

    values: Array
    #: Whether ``at`` answers for a few codes at once, with no index to build first.
    is_quick: ClassVar[bool] = True

    @abstractmethod
    def at(self, domain: Domain, codes: Array) -> Array:
        """Return the value at each code."""

    @abstractmethod
    def to_json(self) -> Item:
        """Describe the function, with a ``"type"`` that names its kind."""

    @classmethod
    @abstractmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        """Undo ``to_json``, and raise unless the result is monotone on the domain."""

    def check_listable(self, domain: Domain) -> None:  # noqa: B027
        """Raise if this kind of function knows that it is too large to list, and a better cure."""

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        """For each axis, return 0 and every position whose value may differ from the one before."""
        _check_cells(max(domain.shape))
        return [np.arange(length) for length in domain.shape]

    def minimal_codes(self, domain: Domain) -> Array:
        """Return codes among which are the minimal elements of every level set."""
        domain.check_codes_listable()
        return domain.unravel(np.arange(domain.size))

    def extent(self) -> tuple[float, float]:
        """Return two numbers between which every value lies."""
        return float(self.values.min()), float(self.values.max())

    def count_values(self) -> int | None:
        """Count the distinct values that the function takes, if they are all among ``values``."""
        return None

    def with_values(self, values: Array) -> "Function":
        return replace(self, values=values)  # type: ignore[type-var]

    def everywhere(self, domain: Domain) -> Array:
        """Return the value at each index."""
        self.check_listable(domain)
        domain.check_codes_listable()
        return self.at(domain, domain.unravel(np.arange(domain.size)))

    def tabulated(self, domain: Domain) -> "Tabled":
        """Return the same function on cells that each have a lowest and a highest element."""
        self.check_listable(domain)
        if not domain.is_product:
            return Listed(self.everywhere(domain))
        edges = domain.intervals(self.breakpoints(domain))
        _check_cells(math.prod(map(len, edges)))
        return self._on_bins(domain, edges)

    def _on_bins(self, domain: Domain, edges: Sequence[Array]) -> "Binned":
        return Binned.of_flat(edges, self.at(domain, product(edges)))

    def antichain(self, domain: Domain, level: float) -> Array:
        """Return the codes of the maximal elements whose value is at most ``level``."""
        table = self.tabulated(domain)
        codes, is_above = table.tops(domain, table.values.ravel() > level)
        return codes[~is_above]


def _check_cells(cells: int) -> None:
    cure = "ask predict, or an estimator's antichain(level, at=...), or fit a coarser poset"
    within_limit(cells, MAX_CELLS, "the number of cells on which this fit may differ", cure)


def saved_values(item: Item, order: Domain) -> Array:
    """Read a saved value for each index of ``order``, and raise unless they are monotone."""
    values = finite_numbers(item["values"]).astype(float)
    require(values.shape == (order.size,), "the values do not match the poset")
    require(np.array_equal(order.max_below(values), values), "the values are not monotone")
    return values


def saved_positions(items: Json, length: int) -> Array:
    """Read rising positions on an axis."""
    array = integers(items, length)
    require(array.ndim == 1 and (np.diff(array) > 0).all(), "positions are out of order")
    return array


class Tabled(Function):
    """A function that is constant on each of some cells. ``values.ravel()`` has one for each."""

    @abstractmethod
    def cells(self, domain: Domain) -> Domain:
        """Return the order on the cells."""

    @abstractmethod
    def cell_of(self, domain: Domain, codes: Array) -> Array:
        """Return the cell of each element."""

    @abstractmethod
    def corners(self, domain: Domain, cells: Array) -> tuple[Array, Array]:
        """Return the codes of each cell's lowest element, and of its highest."""

    @abstractmethod
    def counts(self, domain: Domain, group: Array) -> list[int]:
        """Given a group for each cell, count each group's elements exactly."""

    def at(self, domain: Domain, codes: Array) -> Array:
        return self.values.ravel()[self.cell_of(domain, codes)]

    def count_values(self) -> int:
        return len(np.unique(self.values))

    def level_sets(self, domain: Domain) -> Array:
        """Return the block of each cell. Blocks are connected level sets, numbered by value."""
        return self.cells(domain).level_sets(self.values.ravel())

    def tops(self, domain: Domain, group: Array) -> tuple[Array, Array]:
        """Return the codes of the maximal elements of each group of cells, and their groups."""
        cells = self.cells(domain).tops(group)
        return self.corners(domain, cells)[1], group[cells]


@dataclass(frozen=True, eq=False)
class Listed(Tabled):
    """One value per element, so each element is a cell."""

    values: Array

    def at(self, domain: Domain, codes: Array) -> Array:
        return self.values[domain.index(codes)]

    def cells(self, domain: Domain) -> Domain:
        return domain

    def cell_of(self, domain: Domain, codes: Array) -> Array:
        return domain.index(codes)

    def corners(self, domain: Domain, cells: Array) -> tuple[Array, Array]:
        codes = domain.unravel(cells)
        return codes, codes

    def counts(self, domain: Domain, group: Array) -> list[int]:
        return np.bincount(group).tolist()

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        if len(domain.shape) == 1:
            return [run_starts(self.values)]
        return [np.arange(length) for length in domain.shape]

    def everywhere(self, domain: Domain) -> Array:
        return self.values

    def tabulated(self, domain: Domain) -> Tabled:
        return self

    def to_json(self) -> Item:
        return {"type": "listed", "values": encode_array(self.values)}

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        return cls(saved_values(item, domain))


def bin_of(edges: Array, coordinates: Array) -> Array:
    """Return the bin of each coordinate, where ``edges`` holds each bin's first coordinate."""
    return search(edges, coordinates, "right") - 1


@dataclass(frozen=True, eq=False)
class Binned(Tabled):
    """Constant on products of bins. ``edges[k]`` holds the first code of each bin on axis ``k``.

    An axis that is a graph has one bin, or one for each element.
    """

    edges: Sequence[Array]
    #: A table with a dimension for each axis, or flat if NumPy cannot have so many.
    values: Array

    @classmethod
    def of_flat(cls, edges: Sequence[Array], values: Array) -> Self:
        is_table = len(edges) <= _MAX_DIMENSIONS
        return cls(edges, values.reshape(list(map(len, edges))) if is_table else values)

    @classmethod
    def constant(cls, domain: Domain, value: float) -> Self:
        return cls.of_flat([np.zeros(1, np.int64)] * len(domain.shape), np.array([value]))

    @classmethod
    def steps(cls, starts: Array, values: Array) -> Self:
        """Make a step function on one axis, with no edge at which the value stays the same."""
        kept = run_starts(values)
        return cls([starts[kept]], values[kept])

    def cells(self, domain: Domain) -> Domain:
        return domain.cells(self.edges)

    def cell_of(self, domain: Domain, codes: Array) -> Array:
        cell = bin_of(self.edges[0], codes[:, 0])
        for firsts, positions in zip(self.edges[1:], codes.T[1:], strict=True):
            cell *= len(firsts)
            cell += bin_of(firsts, positions)
        return cell

    def corners(self, domain: Domain, cells: Array) -> tuple[Array, Array]:
        bins = self.cells(domain).unravel(cells)
        return codes_at(self.edges, bins), codes_at(last_codes(self.edges, domain), bins)

    def counts(self, domain: Domain, group: Array) -> list[int]:
        dtype = np.int64 if domain.size < 2**63 else object
        bins = zip(self.edges, last_codes(self.edges, domain), strict=True)
        widths = [(lasts - firsts + 1).astype(dtype) for firsts, lasts in bins]
        totals = np.zeros(group.max() + 1, dtype)
        np.add.at(totals, group, reduce(np.kron, widths))
        return totals.tolist()

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        return self.edges

    def minimal_codes(self, domain: Domain) -> Array:
        return product(domain.intervals(self.edges))

    def everywhere(self, domain: Domain) -> Array:
        domain.check_listable()
        table, shape = self.values.ravel(), list(map(len, self.edges))
        for k, length in reversed(list(enumerate(domain.shape))):
            if shape[k] < length:
                widths = np.diff(self.edges[k], append=length)
                table = np.repeat(lines_along(table, shape, k), widths, axis=1)
                shape[k] = length
        return table.ravel()

    def tabulated(self, domain: Domain) -> Tabled:
        intervals = domain.intervals(self.edges)
        is_split = list(map(len, intervals)) == list(map(len, self.edges))
        return self if is_split else super().tabulated(domain)

    def to_json(self) -> Item:
        edges = list(map(encode_array, self.edges))
        return {"type": "binned", "edges": edges, "values": encode_array(self.values.ravel())}

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        edges = [saved_positions(*pair) for pair in zip(item["edges"], domain.shape, strict=True)]
        require(all(firsts[0] == 0 for firsts in edges), "the first bin is missing")
        return cls.of_flat(edges, saved_values(item, domain.cells(edges)))


@dataclass(frozen=True, eq=False)
class Joined(Function):
    """Straight lines between knots on a total order."""

    knots: Array
    values: Array

    def at(self, domain: Domain, codes: Array) -> Array:
        return interpolate(codes[:, 0], self.knots, self.values)

    def antichain(self, domain: Domain, level: float) -> Array:
        below, above = -1, domain.size
        while above - below > 1:
            middle = (below + above) // 2
            if self.at(domain, np.array([[middle]]))[0] <= level:
                below = middle
            else:
                above = middle
        return np.array([[below]]) if below >= 0 else np.empty((0, 1), np.int64)

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        rises = np.diff(self.values) > 0
        lengths = np.diff(self.knots)[rises]
        _check_cells(int(lengths.sum()))
        return [np.union1d(0, ranges(self.knots[:-1][rises] + 1, lengths))]

    def to_json(self) -> Item:
        return {
            "type": "joined",
            "knots": encode_array(self.knots),
            "values": encode_array(self.values),
        }

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        require(domain.is_line, "lines need a total order")
        knots = saved_positions(item["knots"], domain.size)
        require(len(knots) > 0, "there are no knots")
        return cls(knots, saved_values(item, GridDomain.of_shape([len(knots)])))


def last_codes(edges: Sequence[Array], domain: Domain) -> list[Array]:
    """Given the first code of each bin on each axis, return the last."""
    axes = zip(edges, domain.shape, strict=True)
    return [np.append(firsts[1:], length) - 1 for firsts, length in axes]


def codes_at(ends: Sequence[Array], bins: Array) -> Array:
    """Given one end of every bin on each axis, return that corner of each row of bins."""
    return np.column_stack([end[column] for end, column in zip(ends, bins.T, strict=True)])
