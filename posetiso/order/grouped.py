"""Functions on a product that depend only on the group of each coordinate.

A bin is a run of codes. A group is any set of them, such as some towns that are alike, or a run of
numbers together with the blank. So a small table can cover a product that is too large to list.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._support.arrays import Array
from .._support.saved import Item, encode_array, integers, require
from .algorithms.dag import Dag
from .algorithms.factors import Chain, Factor, Graph
from .domains.axis import Axis
from .domains.base import Domain, distinct_pairs
from .domains.grid import GridDomain
from .domains.product import ProductDomain
from .functions import Function, bin_of, saved_positions, saved_values


class Grouping(NamedTuple):
    """The groups on one axis: the run of codes from ``starts[i]`` on belongs to ``group[i]``."""

    starts: Array
    group: Array

    @property
    def size(self) -> int:
        return int(self.group.max()) + 1

    def of(self, codes: Array) -> Array:
        return self.group[bin_of(self.starts, codes)]


def quotient(domain: Domain, groupings: Sequence[Grouping]) -> Domain:
    """Return the order that a product induces on its groups. Raises if that has a cycle."""
    axes = [Axis(range(grouping.size)) for grouping in groupings]
    lengths = map(len, domain.axes)
    factors = list(map(_quotient_of_factor, domain.factors, lengths, groupings))
    is_grid = all(factor.is_chain for factor in factors)
    return GridDomain(axes) if is_grid else ProductDomain(axes, factors)


def _quotient_of_factor(factor: Factor, length: int, grouping: Grouping) -> Factor:
    if factor.is_chain:  # a chain's own edges may be too many to list
        along = grouping.group[grouping.starts < length]
        ends = along[:-1], along[1:]
    else:
        lower, upper = factor.edges(length)
        ends = grouping.of(lower), grouping.of(upper)
    tail, head = distinct_pairs([ends], grouping.size)
    is_chain = len(tail) == grouping.size - 1 and (head == tail + 1).all()
    return Chain() if is_chain else Graph(Dag(grouping.size, tail, head))


@dataclass(frozen=True, eq=False)
class Grouped(Function):
    """Constant on products of groups. ``values`` has one for each index of their ``quotient``."""

    groupings: Sequence[Grouping]
    values: Array

    def at(self, domain: Domain, codes: Array) -> Array:
        cell = np.zeros(len(codes), np.int64)
        for grouping, column in zip(self.groupings, codes.T, strict=True):
            cell = cell * grouping.size + grouping.of(column)
        return self.values[cell]

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        return [grouping.starts for grouping in self.groupings]

    def to_json(self) -> Item:
        return {
            "type": "grouped",
            "starts": [encode_array(grouping.starts) for grouping in self.groupings],
            "groups": [encode_array(grouping.group) for grouping in self.groupings],
            "values": encode_array(self.values),
        }

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        require(domain.is_product, "groups need a product")
        groupings = []
        for runs, groups, length in zip(item["starts"], item["groups"], domain.shape, strict=True):
            starts = saved_positions(runs, length)
            require(len(starts) > 0 and starts[0] == 0, "the first run is missing")
            group = integers(groups, len(starts))
            require(group.shape == starts.shape, "the groups do not match the runs")
            groupings.append(Grouping(starts, group))
        return cls(groupings, saved_values(item, quotient(domain, groupings)))
