"""A private fit on a table's public axes. A row gets the value of the point that it rounds to."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, interpolate, product
from .._support.checks import within_limit
from .._support.saved import Item, require
from ..bands.rounding import allow_for_rounding, stepped
from ..fit import Fit, fit_from_json
from ..order.functions import MAX_CELLS, Binned
from ..shapes import PiecewiseConstant
from .model import Held, TableModel
from .public import PublicGrid
from .schema import Schema


@dataclass(frozen=True, eq=False)
class GridModel(TableModel):
    @classmethod
    def of(cls, schema: Schema, fit: Fit) -> Self:
        rounded = PublicGrid(schema.columns, fit._domain.axes).rounded
        return cls(schema, allow_for_rounding(fit, rounded))

    @property
    def grid(self) -> PublicGrid:
        return PublicGrid(self.columns, self.fit._domain.axes)

    def at(self, numbers: Array) -> Array:
        return value_at(self.fit, self.grid.positions(numbers))

    def limits(self, numbers: Array) -> tuple[Array, Array]:
        return self.limits_at(self.grid.codes(numbers))

    def limits_at(self, codes: Array) -> tuple[Array, Array]:
        """Rows that round to a point may lie on either side of it, so its neighbours bound it."""
        band, domain, bounds = self.fit.band, self.fit._domain, self.fit.bounds
        assert band is not None and bounds is not None
        below, has_below = stepped(domain, codes, self.grid.rounded, -1)
        above, has_above = stepped(domain, codes, self.grid.rounded, 1)
        lower = np.where(has_below, band.lower._function.at(domain, below), bounds[0])
        return lower, np.where(has_above, band.upper._function.at(domain, above), bounds[1])

    def antichain_within(self, level: float, held: Held) -> Array:
        domain, function = self.fit._domain, self.fit._function
        row = np.zeros((1, len(self.columns)))
        row[0, list(held)] = list(held.values())
        held_codes = self.grid.codes(row)[0]
        edges = domain.intervals(function.breakpoints(domain))
        probes = [held_codes[[k]] if k in held else firsts for k, firsts in enumerate(edges)]
        cells = math.prod(map(len, probes))
        within_limit(
            cells, MAX_CELLS, "the number of cells in this slice", "hold more columns in at="
        )

        one_bin = np.zeros(1, np.int64)
        edges = [one_bin if k in held else firsts for k, firsts in enumerate(edges)]
        table = Binned.of_flat(edges, function.at(domain, product(probes)))
        codes, is_above = table.tops(domain, table.values.ravel() > level)
        rows = np.column_stack(self.naming.numbers(codes[~is_above])).astype(np.float64)
        rows[:, list(held)] = list(held.values())
        return rows

    @classmethod
    def from_json(cls, item: Item) -> Self:
        schema, fit = Schema.from_json(item), fit_from_json(item["fit"])
        check_axes(schema, fit)
        return cls.of(schema, fit)


def check_axes(schema: Schema, fit: Fit) -> None:
    """Raise unless a loaded private fit lies on the axes of these columns."""
    domain = fit._domain
    require(len(domain.axes) == len(schema.columns), "a column is missing")
    for column, axis in zip(schema.columns, domain.axes, strict=True):
        require(column.matches(axis), f"column {column.name!r} does not match its axis")
    expected = PublicGrid(schema.columns, domain.axes).domain
    require(expected == domain, "the poset is not the product of the columns")


def value_at(fit: Fit, positions: Array) -> Array:
    """Return a private fit between the points of its axes: the nearest value, or a shape's line."""
    if fit.shape is None or isinstance(fit.shape, PiecewiseConstant):
        return fit._function.at(fit._domain, np.rint(positions).astype(np.int64))
    return interpolate(positions[:, 0], np.arange(fit._domain.size), fit.values)
