"""Products of any orders, in coordinates. A product of chains alone is a grid."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._support.aliases import Element, Foreign
from ..._support.arrays import Array, lines_along
from ...containers import read_columns
from ..algorithms.dag import Dag
from ..factors import Factor
from .axis import Axis
from .base import Domain


class ProductDomain(Domain):
    """Each axis names the elements of its factor. A blank comes after them, and is ``None``."""

    def __init__(self, axes: Sequence[Axis], factors: Sequence[Factor]) -> None:
        self.axes, self.factors = tuple(axes), tuple(factors)
        pairs = zip(axes, factors, strict=True)
        self.shape = tuple(len(axis) + factor.has_blank for axis, factor in pairs)

    def __repr__(self) -> str:
        return f"Poset(a product of {' x '.join(map(str, self.shape))} elements)"

    @cached_property
    def dag(self) -> Dag:
        self.check_spellable()
        index = np.arange(math.prod(self.shape))
        tails, heads = [], []
        for k, (axis, factor) in enumerate(zip(self.axes, self.factors, strict=True)):
            lower, upper = factor.edges(len(axis))
            lines = lines_along(index, self.shape, k)
            tails.append(lines[:, lower].ravel())
            heads.append(lines[:, upper].ravel())
        return Dag(self.size, np.concatenate(tails), np.concatenate(heads))

    def encode(self, x: Foreign) -> Array:
        columns = read_columns(x, len(self.axes))
        codes = []
        for axis, factor, cells in zip(self.axes, self.factors, columns, strict=True):
            position = axis.encode(cells)
            if factor.has_blank:
                position = np.where(cells.missing(), len(axis), position)
            codes.append(position)
        return np.column_stack(codes)

    def decode(self, codes: Array) -> list[Element]:
        columns = []
        for axis, position in zip(self.axes, codes.T, strict=True):
            labels = axis.take(np.minimum(position, len(axis) - 1))
            for row in np.flatnonzero(position == len(axis)).tolist():
                labels[row] = None
            columns.append(labels)
        return list(zip(*columns, strict=True))
