"""Products of total orders, in coordinates."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from ..._support.aliases import Element, Foreign
from ..._support.arrays import Array, inverse_permutation, offsets, running_max
from ...containers import read_columns
from ..algorithms.dag import Dag
from ..algorithms.dilworth import Chains
from .axis import Axis
from .base import Domain


class GridDomain(Domain):
    """A product of total orders. A ``scalar`` one has one axis, and labels that are not tuples."""

    def __init__(self, axes: Sequence[Axis], scalar: bool = False) -> None:
        self.axes, self.scalar = tuple(axes), scalar
        self.shape = tuple(map(len, axes))

    @classmethod
    def of_shape(cls, shape: Sequence[int]) -> "GridDomain":
        return cls([Axis(range(length)) for length in shape])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GridDomain):
            return False
        return self.axes == other.axes and self.scalar == other.scalar

    def __repr__(self) -> str:
        parts = [
            f"TotalOrder({a.reversed()!r}).dual()" if a.backward else repr(a) for a in self.axes
        ]
        if self.scalar:
            return parts[0] if self.axes[0].backward else f"TotalOrder({parts[0]})"
        return f"Grid({', '.join(parts)})"

    def __iter__(self) -> Iterator[Element]:
        if self.scalar:
            return iter(self.axes[0].nodes())
        return _product([axis.nodes() for axis in self.axes])

    @cached_property
    def dag(self) -> Dag:
        self.check_spellable()
        index = np.arange(self.size)
        strides = self.index(np.eye(len(self.shape), dtype=np.int64))
        tail, axis = np.nonzero(self.unravel(index) < np.array(self.shape) - 1)
        return Dag(self.size, tail, tail + strides[axis])

    @cached_property
    def chains(self) -> Chains:
        """Symmetric chains: each new axis cuts every chain's rectangle into nested hooks."""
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

    def encode(self, x: Foreign) -> Array:
        if self.scalar:
            return self.axes[0].encode(x)[:, None]
        columns = read_columns(x, len(self.axes))
        return np.column_stack([a.encode(c) for a, c in zip(self.axes, columns, strict=True)])

    def decode(self, codes: Array) -> list[Element]:
        columns = [axis.take(column) for axis, column in zip(self.axes, codes.T, strict=True)]
        return columns[0] if self.scalar else list(zip(*columns, strict=True))

    def flip(self, values: Array) -> Array:
        backward = tuple(k for k, axis in enumerate(self.axes) if axis.backward)
        return np.flip(values.reshape(self.shape), backward).ravel() if backward else values

    def node_order(self, codes: Array) -> Array:
        return np.lexsort((codes * [-1 if axis.backward else 1 for axis in self.axes]).T[::-1])

    def max_below(self, values: Array) -> Array:
        return running_max(values.reshape(self.shape)).ravel()

    def min_above(self, values: Array) -> Array:
        return -self.max_below(-values[::-1])[::-1]

    def tops(self, group: Array) -> Array:
        top = np.ones(self.shape, bool)
        for axis in range(top.ndim):
            table = np.moveaxis(group.reshape(self.shape), axis, 0)
            np.moveaxis(top, axis, 0)[:-1] &= table[:-1] != table[1:]
        return np.flatnonzero(top)


def _product(axes: Sequence[Sequence[Element]]) -> Iterator[tuple[Any, ...]]:
    """Like ``itertools.product``, which would copy every axis before it yields."""
    if len(axes) == 1:
        return zip(axes[0])
    if not all(map(len, axes)):
        return iter(())
    rows = (zip(*map(repeat, head), axes[-1], strict=False) for head in _product(axes[:-1]))
    return chain.from_iterable(rows)
