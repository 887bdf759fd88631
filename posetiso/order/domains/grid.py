"""Products of total orders, in coordinates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..._support.arrays import (
    Array,
    inverse_permutation,
    lines_along,
    offsets,
    run_numbers,
    run_starts,
    running_max,
)
from ..._support.saved import Item
from ..algorithms.dilworth import Chains
from ..algorithms.factors import Chain
from .axis import Axis
from .product import MAX_FACTORS, ProductDomain, axes_from_json


class GridDomain(ProductDomain):
    """A product of total orders. A ``scalar`` one has one axis, and elements that are no tuples."""

    is_grid = True

    def __init__(self, axes: Sequence[Axis], scalar: bool = False) -> None:
        super().__init__(axes, [Chain()] * len(axes))
        self.scalar = scalar

    @classmethod
    def of_shape(cls, shape: Sequence[int]) -> "GridDomain":
        return cls([Axis(range(length)) for length in shape])

    def __repr__(self) -> str:
        parts = [
            f"TotalOrder({a.reversed()!r}).dual()" if a.backward else repr(a) for a in self.axes
        ]
        if self.scalar:
            return parts[0] if self.axes[0].backward else f"TotalOrder({parts[0]})"
        return f"Grid({', '.join(parts)})"

    def dual(self) -> Self:
        return type(self)([axis.reversed() for axis in self.axes], self.scalar)

    def cells(self, edges: Sequence[Array]) -> "GridDomain":
        return self.of_shape(list(map(len, edges)))

    @cached_property
    def chains(self) -> Chains:
        """The symmetric chain decomposition of de Bruijn, Tengbergen and Kruyswijk (1951).

        Axes are added one at a time. A chain times the new axis is a rectangle, which is peeled
        into L-shaped chains, or *hooks*. The middle elements of all chains form an antichain.
        """
        self.check_listable()
        # For each element of the axes so far: which chain it is in, and how far up that chain.
        number, step = np.zeros((2, 1), np.int64)
        lengths = np.ones(1, np.int64)
        for length in self.shape:
            hooks_of_chain = np.minimum(lengths, length)
            first_hook = offsets(hooks_of_chain)[:-1]
            along = np.arange(length)
            steps_left = lengths[number] - 1 - step
            hook = np.minimum(along, steps_left[:, None])
            step = (step[:, None] + along - hook).ravel()
            number = (first_hook[number][:, None] + hook).ravel()
            lengths = np.bincount(number)
        starts = offsets(lengths)
        nodes = inverse_permutation(starts[number] + step)
        middles = nodes[starts[:-1] + (lengths - 1) // 2]
        return Chains(nodes, starts, middles)

    def max_below(self, values: Array) -> Array:
        sides = [length for length in self.shape if length != 1]  # NumPy limits the dimensions
        return running_max(values.reshape(sides)).ravel()

    def min_above(self, values: Array) -> Array:
        return -self.max_below(-values[::-1])[::-1]

    def tops(self, group: Array) -> Array:
        top = np.ones(self.size, bool)
        for k, (lower, upper) in enumerate(self.edge_ends(group)):
            lines_along(top, self.shape, k)[:, :-1] &= lower != upper
        return np.flatnonzero(top)

    def level_sets(self, key: Array) -> Array:
        return run_numbers(run_starts(key), len(key)) if self.is_line else super().level_sets(key)

    def to_json(self) -> Item:
        return {"type": "total_order" if self.scalar else "grid", **self._axes_to_json()}

    @classmethod
    def from_json(cls, item: Item) -> Self:
        is_scalar = item["type"] == "total_order"
        return cls(axes_from_json(item, 1 if is_scalar else MAX_FACTORS), is_scalar)
