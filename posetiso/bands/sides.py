"""One side of a band: which sets of rows may bound an element, and how far each bound reaches.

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
from ..order.algorithms.dag import Dag
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.functions import Binned, Function, Listed, bin_of, last_codes
from ..order.scattered import Ceiling, Floor
from .boxes import boxes
from .cones import MOST_ANCHORS, cones
from .family import Family
from .walks import walks

#: A band on a product with more elements than this is stored by its steps alone.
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
    def of_bins(self, edges: Sequence[Array], sums: Array, only_boxes: bool) -> list[Family]:
        """Return families of sets, where the cells are products of bins, in C order.

        With ``only_boxes``, each set is a product of runs of bins.
        """

    @abstractmethod
    def function(self, claims: Claims, bounds: Bounds) -> Function:
        """Spread the limits along the order, and scale them to the bounds."""

    def _spread(self, order: Domain, codes: Array, limits: Array, bounds: Bounds) -> Array:
        """Return, for each index of an order, the best of the limits that reach it."""
        best = np.zeros(order.size)
        np.maximum.at(best, order.index(codes), limits)
        return self._scaled(-order.min_above(-best) if self.dual else order.max_below(best), bounds)

    def _steps(self, positions: Array, length: int) -> Array:
        """Return where a limit steps up along an axis: at each anchor, or if upper just after."""
        starts = np.union1d(0, positions + self.dual)
        return starts[starts < length]

    def _scaled(self, limits: Array, bounds: Bounds) -> Array:
        low, high = bounds
        distance = (high - low) * np.maximum(limits, 0)
        return np.clip(high - distance if self.dual else low + distance, low, high)


class GraphSide(Side):
    """Any order, by its edges. Anchors are codes."""

    def of_elements(self, codes: Array, size: Array, sums: Array) -> list[Family]:
        self.domain.check_codes_listable()
        cell = np.full(self.domain.size, -1)
        cell[self.domain.index(codes)] = np.arange(len(codes))
        return self._on_elements(cell, size, sums)

    def of_cells(self, cell: Array, sums: Array) -> list[Family]:
        return self._on_elements(cell, np.ones(len(sums)), sums)

    def of_bins(self, edges: Sequence[Array], sums: Array, only_boxes: bool) -> list[Family]:
        # A bin that holds unrelated elements lies below nothing, so it is split. Its parts are
        # still one cell, which a walk counts once it has met them all.
        parts = self.domain.intervals(edges)
        order = self.domain.cells(parts)
        bins = zip(edges, parts, strict=True)
        bin_of_part = product([bin_of(firsts, own_firsts) for firsts, own_firsts in bins])
        cell = GridDomain.of_shape(list(map(len, edges))).index(bin_of_part)
        anchors = product(parts if self.dual else last_codes(parts, self.domain))
        dags = _lines_of_chains(order) if only_boxes else [order.dag]
        families = [self._walks(dag, cell, np.ones(len(sums)), sums) for dag in dags]
        return [family._replace(anchors=anchors, share=1 / len(dags)) for family in families]

    def _walks(self, dag: Dag, cell: Array, size: Array, sums: Array) -> Family:
        return walks(dag.dual if self.dual else dag, cell, size, sums)

    def _on_elements(self, cell: Array, size: Array, sums: Array) -> list[Family]:
        family = self._walks(self.domain.dag, cell, size, sums)
        return [family._replace(anchors=self.domain.unravel(family.anchors))]

    def function(self, claims: Claims, bounds: Bounds) -> Function:
        domain = self.domain
        if not domain.is_product or domain.size <= MAX_TABLE:
            return Listed(self._spread(domain, claims.anchors, claims.limits, bounds))
        pairs = zip(claims.anchors.T, domain.shape, strict=True)
        edges = domain.intervals([self._steps(positions, length) for positions, length in pairs])
        bins = np.column_stack(list(map(bin_of, edges, claims.anchors.T)))
        return Binned.of_flat(edges, self._spread(domain.cells(edges), bins, claims.limits, bounds))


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
        ends = [self._bin_ends(axis, firsts) for axis, firsts in enumerate(edges)]
        corners = product(ends)
        size = np.ones(len(corners))
        return [boxes(corners, size, sums)] if only_boxes else _families(corners, size, sums)

    def _bin_ends(self, axis: int, firsts: Array) -> Array:
        """Return the highest coordinate of each bin. On points, edges count distinct values."""
        domain = self.domain
        if domain.cloud is not None:
            values = np.unique(domain.cloud.points[:, axis])
            lasts = np.append(firsts[1:], len(values)) - 1
            return -values[firsts] if self.dual else values[lasts]
        return -firsts if self.dual else np.append(firsts[1:], domain.shape[axis]) - 1

    def _coordinates(self, codes: Array) -> Array:
        coordinates = self.domain.coordinates(codes)
        return -coordinates if self.dual else coordinates

    def function(self, claims: Claims, bounds: Bounds) -> Function:
        domain = self.domain
        if domain.is_grid and domain.size > MAX_TABLE:
            return self._on_large_grid(claims, bounds)
        if domain.is_grid:
            codes = -claims.anchors if self.dual else claims.anchors
            return Listed(self._spread(domain, codes, claims.limits, bounds))
        corners, at_corners = _rises(claims)
        elements = self._coordinates(domain.unravel(np.arange(domain.size)))
        return Listed(self._scaled(Cloud(corners).max_below(at_corners, elements), bounds))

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
        starts = self._steps(function.cloud.points[:, 0], self.domain.size)
        return Binned.steps(starts, function.at(self.domain, starts[:, None]))


def side_of(domain: Domain, dual: bool) -> Side:
    has_coordinates = domain.is_grid if domain.is_product else domain.has_coordinates
    return CoordinateSide(domain, dual) if has_coordinates else GraphSide(domain, dual)


def _lines_of_chains(order: Domain) -> list[Dag]:
    """Return the edges along each chain of a product, so that a walk stays within a box."""
    batches = zip(order.factors, order.edge_ends(np.arange(order.size)), strict=True)
    edges = [ends for factor, ends in batches if factor.is_chain]
    no_edges = np.empty(0, np.int64), np.empty(0, np.int64)
    return [Dag(order.size, low.ravel(), high.ravel()) for low, high in edges or [no_edges]]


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
