"""The least and the greatest monotone function through some points of a large grid."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, distinct_rows
from .._support.saved import Item, finite_numbers
from .domains.base import Domain
from .functions import Scattered, saved_points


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
        return cls(*saved_points(item, domain), float(finite_numbers([item["default"]])[0]))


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
