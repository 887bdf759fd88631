"""Functions that are known at a few elements of a large product, and filled in between on demand.

Monotonicity leaves each other element a range: from the largest value below it to the smallest
above. A fit takes the midpoint of that range, and the two limits of a band take its ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, distinct_rows, midpoint, number_rows
from .._support.checks import within_limit
from .._support.limits import MAX_LISTED
from .._support.saved import Item, encode_array, finite_numbers, integers, require
from .algorithms.cloud import Cloud
from .algorithms.heights import staircase_heights
from .domains.base import Domain
from .domains.grid import GridDomain
from .domains.sparse import ProductCloud, cloud_of
from .functions import Binned, Function, bin_of, codes_at, last_codes

#: The most coordinates that one round of the search for a scattered fit's antichain may hold. It
#: admits as many lines as a listed poset has elements, on up to three axes.
MAX_SEARCH = 3 * MAX_LISTED


def between(below: Array, above: Array, fitted: Array) -> Array:
    """Fill in a value from the largest fitted one below and the smallest above, or infinities."""
    return midpoint(np.maximum(below, fitted.min()), np.minimum(above, fitted.max()))


def fill(domain: Domain, index: Array, fitted: Array) -> Array:
    """Extend values at some indices to every element."""
    below, above = np.full(domain.size, -np.inf), np.full(domain.size, np.inf)
    below[index] = above[index] = fitted
    return between(domain.max_below(below), domain.min_above(above), fitted)


@dataclass(frozen=True, eq=False)
class Scattered(Function):
    """Values at some elements, and elsewhere the midpoint of the range that those leave."""

    cloud: Cloud | ProductCloud
    values: Array
    is_quick = False

    def at(self, domain: Domain, codes: Array) -> Array:
        if domain.is_product and len(codes) > len(self.cloud):
            edges = self.breakpoints(domain)
            if math.prod(map(len, edges)) <= len(codes):
                return self._on_bins(domain, edges).at(domain, codes)
        return self._searched(codes)

    def everywhere(self, domain: Domain) -> Array:
        domain.check_listable()
        return self._on_bins(domain, self.breakpoints(domain)).everywhere(domain)

    def _searched(self, codes: Array) -> Array:
        """Return the value at each code, by a search among the points."""
        below = self.cloud.max_below(self.values, codes)
        return between(below, self.cloud.min_above(self.values, codes), self.values)

    def _filled(self, cells: Domain, index: Array) -> Array:
        """Return the value in each cell, given the cell of each point."""
        return fill(cells, index, self.values)

    def breakpoints(self, domain: Domain) -> Sequence[Array]:
        """Along a chain, the value changes only on reaching or on leaving a point's coordinate."""
        edges = [
            np.unique(np.r_[0, column, np.minimum(column + 1, length - 1)])
            for column, length in zip(self.cloud.points.T, domain.shape, strict=True)
        ]
        return domain.intervals(edges)

    def _on_bins(self, domain: Domain, edges: Sequence[Array]) -> Binned:
        cells = domain.cells(edges)
        bins = np.column_stack(list(map(bin_of, edges, self.cloud.points.T)))
        return Binned.of_flat(edges, self._filled(cells, cells.index(bins)))

    def antichain(self, domain: Domain, level: float) -> Array:
        edges = self.breakpoints(domain)
        longest = int(np.argmax(list(map(len, edges))))
        lines = GridDomain.of_shape([1 if k == longest else len(e) for k, e in enumerate(edges)])
        cure = "use fewer columns, or fewer distinct values in them"
        within_limit(lines.size * len(edges), MAX_SEARCH, "the search for this antichain", cure)
        cells = lines.size * len(edges[longest])
        if cells <= MAX_LISTED or not domain.is_grid:
            within_limit(cells, MAX_LISTED, "the search for this antichain", cure)
            return self._on_bins(domain, edges).antichain(domain, level)

        # Along each line in the longest direction, search for the last cell within the level.

        def bins_at(line: Array, height: Array) -> Array:
            bins = lines.unravel(line).copy()
            bins[:, longest] = height
            return bins

        def is_low(line: Array, height: Array) -> Array:
            return self._searched(codes_at(edges, bins_at(line, height))) <= level

        heights = staircase_heights(lines.shape, len(edges[longest]), is_low).ravel()
        top = lines.tops(-heights)
        top = top[heights[top] >= 0]
        return codes_at(last_codes(edges, domain), bins_at(top, heights[top]))

    def to_json(self) -> Item:
        points = encode_array(self.cloud.points)
        return {"type": "scattered", "points": points, "values": encode_array(self.values)}

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        return cls(*_saved_points(item, domain))


def _saved_points(item: Item, domain: Domain) -> tuple[Cloud | ProductCloud, Array]:
    """Read some elements of a product, and values that rise along them."""
    require(domain.is_product, "scattered points need a product")
    points = integers(item["points"], max(domain.shape)).reshape(-1, len(domain.shape))
    require(len(points) > 0 and (points < domain.shape).all(), "a point is out of range")
    by_code, _ = number_rows(points)
    require(len(by_code) == len(points), "a point is repeated")
    values = finite_numbers(item["values"]).astype(float)
    require(values.shape == by_code.shape, "the values do not match the points")
    cloud, values = cloud_of(domain, points[by_code]), values[by_code]
    is_monotone = np.array_equal(cloud.max_below(values, cloud.points), values)
    require(is_monotone, "the values are not monotone")
    return cloud, values


@dataclass(frozen=True, eq=False)
class _Envelope(Scattered):
    #: The value where no point bounds it.
    default: float

    def extent(self) -> tuple[float, float]:
        least, greatest = super().extent()
        return min(least, self.default), max(greatest, self.default)

    def to_json(self) -> Item:
        return {**super().to_json(), "type": type(self).__name__.lower(), "default": self.default}

    @classmethod
    def from_json(cls, item: Item, domain: Domain) -> Self:
        require(domain.is_grid, "the limits of a band are scattered only on a grid")
        return cls(*_saved_points(item, domain), float(finite_numbers([item["default"]])[0]))


class Floor(_Envelope):
    """The largest value at or below an element, and at least ``default``."""

    def minimal_codes(self, domain: Domain) -> Array:
        origin = np.zeros((1, len(domain.shape)), np.int64)
        return distinct_rows(np.vstack([origin, self.cloud.points]))[0]

    def _searched(self, codes: Array) -> Array:
        return np.maximum(self.cloud.max_below(self.values, codes), self.default)

    def _filled(self, cells: Domain, index: Array) -> Array:
        seeds = np.full(cells.size, self.default, np.float64)
        seeds[index] = np.maximum(self.values, self.default)
        return cells.max_below(seeds)


class Ceiling(_Envelope):
    """The smallest value at or above an element, and at most ``default``."""

    def _searched(self, codes: Array) -> Array:
        return np.minimum(self.cloud.min_above(self.values, codes), self.default)

    def _filled(self, cells: Domain, index: Array) -> Array:
        seeds = np.full(cells.size, self.default, np.float64)
        seeds[index] = np.minimum(self.values, self.default)
        return cells.min_above(seeds)
