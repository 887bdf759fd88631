"""A few elements of a product that is too large to list, and the order among them."""

from functools import cached_property

import numpy as np

from ..._support.arrays import Array, search
from ..._support.limits import MAX_LISTED
from ..algorithms.cloud import Cloud
from ..algorithms.rows import RowOrder
from ..algorithms.spanned_grid import SPARSITY
from .base import Domain
from .points import PointDomain
from .rows import solvable

#: A product with over this many elements for each one with data is quicker to fit as a cloud. It is
#: far more than on a grid, since the edges among points of a wide DAG are slow to find.
PRODUCT_SPARSITY = 128


class ProductCloud:
    """What a ``Cloud`` is to a grid, for any product: distinct codes in lexicographic order."""

    def __init__(self, domain: Domain, points: Array) -> None:
        self.domain, self.points = domain, points

    def __len__(self) -> int:
        return len(self.points)

    def __reduce__(self) -> tuple[type["ProductCloud"], tuple[Domain, Array]]:
        return ProductCloud, (self.domain, self.points)

    @cached_property
    def rows(self) -> RowOrder:
        return RowOrder(self._as_rows(self.points), self.domain.factors)

    @cached_property
    def _occupied(self) -> list[Array]:
        return [np.unique(column) for column in self.points.T]

    def _as_rows(self, codes: Array) -> Array:
        """Return floats that compare with the points as these codes do, with NaN for a blank."""
        rows = codes.astype(np.float64)
        for k, factor in enumerate(self.domain.factors):
            positions, occupied = np.ascontiguousarray(codes[:, k]), self._occupied[k]
            if factor.is_numeric:  # a long axis has more positions than floats can tell apart
                rows[:, k] = search(occupied, positions) + search(occupied, positions, "right")
            rows[positions == len(self.domain.axes[k]), k] = np.nan
        return rows

    def max_below(self, values: Array, queries: Array) -> Array:
        """Return the largest value at or below each query, or -inf."""
        return self.rows.max_below(values, self._as_rows(queries))

    def min_above(self, values: Array, queries: Array) -> Array:
        """Return the smallest value at or above each query, or inf."""
        return self.rows.min_above(values, self._as_rows(queries))


def is_sparse(domain: Domain, occupied: int) -> bool:
    """Say whether this is a product that is better fitted at its occupied elements alone."""
    if domain.is_grid:
        return domain.size > SPARSITY * occupied
    return domain.is_product and domain.size > min(PRODUCT_SPARSITY * occupied, MAX_LISTED)


def cloud_of(domain: Domain, codes: Array) -> Cloud | ProductCloud:
    """Return distinct, sorted codes of a product as a cloud, which can be searched."""
    return Cloud(codes) if domain.is_grid else ProductCloud(domain, codes)


def order_of(cloud: Cloud | ProductCloud) -> Domain:
    """Return the order on a cloud's points, for a solver."""
    return PointDomain(cloud) if isinstance(cloud, Cloud) else solvable(cloud.rows)
