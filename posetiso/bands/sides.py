"""A poset as a band sees it: points with coordinates, or else a bare graph.

Only lower limits are ever computed. The upper ones are the lower limits of ``1 - y`` on the dual
order, so each side has a ``dual`` flag, under which it turns the order over.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, distinct_rows, inverse_permutation, product, run_starts
from .._support.checks import Bounds
from ..order.algorithms.cloud import Cloud
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.envelope import Ceiling, Floor
from ..order.functions import Binned, Function, Listed
from .boxes import boxes
from .cones import MOST_ANCHORS, cones
from .family import Family
from .walks import walks

#: A band on a grid with more elements than this is stored by its corners alone.
MAX_TABLE = 2**20
#: Beside cones, boxes get this share of the error. They win only where some axes hardly matter,
#: and then by so much that a small share serves.
BOXES_SHARE = 0.2


class Claims(NamedTuple):
    """Lower limits in [0, 1], each of which holds at its anchor and everywhere above."""

    anchors: Array
    limits: Array


class Side(ABC):
    def __init__(self, domain: Domain, dual: bool) -> None:
        self.domain, self.dual = domain, dual

    @abstractmethod
    def of_elements(self, codes: Array, size: Array, sums: Array) -> list[Family]:
        """Return families of sets, where each of these distinct elements is a cell."""

    @abstractmethod
    def of_cells(self, cell: Array, sums: Array) -> list[Family]:
        """Return families of sets, given the cell of each index. Each cell has size 1."""

    @abstractmethod
    def function(self, claims: Claims, bounds: Bounds) -> Function:
        """Spread the limits along the order, in the units of the labels."""

    def _scaled(self, limits: Array, bounds: Bounds) -> Array:
        low, high = bounds
        distance = (high - low) * np.maximum(limits, 0)
        return np.clip(high - distance if self.dual else low + distance, low, high)


class GraphSide(Side):
    """Anchors are indices."""

    def __init__(self, domain: Domain, dual: bool) -> None:
        super().__init__(domain, dual)
        self.dag = domain.dag.dual if dual else domain.dag

    def of_elements(self, codes: Array, size: Array, sums: Array) -> list[Family]:
        cell = np.full(self.domain.size, -1)
        cell[codes[:, 0]] = np.arange(len(codes))
        return [walks(self.dag, cell, size, sums)]

    def of_cells(self, cell: Array, sums: Array) -> list[Family]:
        return [walks(self.dag, cell, np.ones(len(sums)), sums)]

    def function(self, claims: Claims, bounds: Bounds) -> Function:
        limits = np.zeros(self.domain.size)
        np.maximum.at(limits, claims.anchors, claims.limits)
        return Listed(self._scaled(self.dag.max_below(limits), bounds))


class CoordinateSide(Side):
    """Grids, points and chains. Anchors are coordinates, negated on the dual."""

    def of_elements(self, codes: Array, size: Array, sums: Array) -> list[Family]:
        return _families(self._coordinates(codes), size, sums)

    def of_cells(self, cell: Array, sums: Array) -> list[Family]:
        members = np.argsort(cell, kind="stable")
        starts = run_starts(cell[members])
        corners = np.maximum.reduceat(self._coordinates(self.domain.unravel(members)), starts)
        return _families(corners, np.ones(len(starts)), sums[cell[members[starts]]])

    def of_bins(self, edges: Sequence[Array], sums: Array, only_boxes: bool) -> list[Family]:
        """Return families of sets, where the cells are products of bins, in C order."""
        ends = [self._bin_ends(axis, firsts) for axis, firsts in enumerate(edges)]
        corners = product(ends)
        size = np.ones(len(corners))
        return [boxes(corners, size, sums)] if only_boxes else _families(corners, size, sums)

    def _bin_ends(self, axis: int, firsts: Array) -> Array:
        """Return the highest coordinate of each bin. On points, edges count distinct values."""
        domain = self.domain
        if isinstance(domain, PointDomain):
            values = np.unique(domain.cloud.points[:, axis])
            lasts = np.append(firsts[1:], len(values)) - 1
            return -values[firsts] if self.dual else values[lasts]
        lasts = np.append(firsts[1:] - 1, domain.shape[axis] - 1)
        return -firsts if self.dual else lasts

    def _coordinates(self, codes: Array) -> Array:
        domain = self.domain
        if isinstance(domain, GridDomain):
            coordinates = codes
        elif isinstance(domain, PointDomain):
            coordinates = domain.cloud.points[domain.place[codes[:, 0]]]
        else:
            coordinates = domain.dag.level[codes]
        return -coordinates if self.dual else coordinates

    def function(self, claims: Claims, bounds: Bounds) -> Function:
        domain = self.domain
        if isinstance(domain, GridDomain) and domain.size > MAX_TABLE:
            return self._on_large_grid(claims, bounds)
        if isinstance(domain, GridDomain):
            limits = np.zeros(domain.size)
            codes = -claims.anchors if self.dual else claims.anchors
            np.maximum.at(limits, domain.index(codes), claims.limits)
            limits = -domain.min_above(-limits) if self.dual else domain.max_below(limits)
        else:
            corners, at_corners = _rises(claims)
            elements = self._coordinates(domain.unravel(np.arange(domain.size)))
            limits = Cloud(corners).max_below(at_corners, elements)
        return Listed(self._scaled(limits, bounds))

    def _on_large_grid(self, claims: Claims, bounds: Bounds) -> Function:
        corners, limits = _rises(claims)
        values = self._scaled(limits, bounds)
        function: Floor | Ceiling
        if self.dual:  # negating the corners reverses their order
            function = Ceiling(Cloud(-corners[::-1]), values[::-1], bounds[1])
        else:
            function = Floor(Cloud(corners), values, bounds[0])
        if len(self.domain.shape) > 1:
            return function
        # A lower limit rises on reaching an anchor, and an upper limit on leaving one.
        starts = np.union1d(0, function.cloud.points[:, 0] + self.dual)
        starts = starts[starts < self.domain.size]
        return Binned.steps(starts, function.at(self.domain, starts[:, None]))


def side_of(domain: Domain, dual: bool) -> Side:
    has_coordinates = isinstance(domain, (GridDomain, PointDomain)) or domain.dag.is_chain
    return CoordinateSide(domain, dual) if has_coordinates else GraphSide(domain, dual)


def _families(corners: Array, size: Array, sums: Array) -> list[Family]:
    varying_axes = (corners.min(axis=0) < corners.max(axis=0)).sum()
    # On a plane, boxes are fine enough to beat cones that must do with some of the anchors.
    if varying_axes <= 1 or (varying_axes == 2 and len(size) > MOST_ANCHORS):
        return [boxes(corners, size, sums)]
    return [
        boxes(corners, size, sums)._replace(share=BOXES_SHARE),
        cones(corners, size, sums)._replace(share=1 - BOXES_SHARE),
    ]


def _rises(claims: Claims) -> Claims:
    """Keep the anchors at which the limit rises above all those below, in lexicographic order."""
    points, position = distinct_rows(claims.anchors)
    best = np.zeros(len(points))
    np.maximum.at(best, position, claims.limits)
    # Of equal limits, the one that comes first wins, since it may lie below the others.
    standing = -inverse_permutation(np.argsort(-best, kind="stable")).astype(float)
    kept = Cloud(points).max_below(standing, points) == standing
    return Claims(points[kept], best[kept])
