"""One axis of a fit: where to ask the fit along it, where to draw that, and what to call it.

A *probe* is a coordinate at which the fit can be asked: a code on the axis of a product, or a
number of a table's column. A *place* is where along the axis it is drawn.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, midpoint, run_starts
from ...order.algorithms.dag import Dag
from ...order.algorithms.factors import Factor
from ...order.domains.axis import Axis
from ...order.domains.graph import GraphDomain

#: What pictures call a blank.
BLANK = "(blank)"


class AxisCells(NamedTuple):
    """Part of an axis, cut into cells with a probe for each. If ordered, the lowest comes first."""

    probes: Array
    #: Where the probes are drawn, and where their cells begin and end.
    places: Array
    borders: Array
    #: Whether the fit must rise from each cell to the next.
    is_ordered: bool
    #: Whether the cells lie on a line, so that a curve may join them. Otherwise they are names.
    is_line: bool = True


class AxisScale(ABC):
    #: The order along the axis, and how many values it has apart from any blank.
    factor: Factor
    count: int
    #: The probe of the blank, or no probe.
    blank: Array
    #: Whether ``stops`` picks the categories that have the most rows.
    has_counts = False
    #: Whether places are dates.
    is_date = False

    def __init__(self, name: Hashable, is_only: bool) -> None:
        self.is_named = isinstance(name, str)
        unnamed = "element" if is_only else f"axis {name}"
        self.name = str(name) if self.is_named else unnamed

    @property
    def title(self) -> str:
        return self.name

    @property
    def is_graph(self) -> bool:
        return not self.factor.is_numeric and len(self.factor.edges(self.count)[0]) > 0

    @cached_property
    def graph(self) -> GraphDomain:
        """The DAG of this axis. A blank is one more node, with no edges."""
        names = [*self.names, *[BLANK] * len(self.blank)]
        return GraphDomain(Axis.of_nodes(names), *self.factor.edges(self.count))

    def is_blank(self, probes: Array) -> Array:
        return np.isnan(probes) | np.isin(probes, self.blank)

    def words(self, probes: Array) -> list[str]:
        is_blank = self.is_blank(probes)
        filled = iter(self._words(probes[~is_blank]))
        return [BLANK if blank else next(filled) for blank in is_blank.tolist()]

    def display(self, places: Array) -> Array:
        """Turn places into what a plotting library takes: numbers, or dates."""
        return places

    @cached_property
    def typical(self) -> Array:
        """One probe: the middle of a line or of a DAG, or else the commonest or first category."""
        if not self.count:
            return self.blank
        if self.factor.is_numeric:
            return self._middle()
        if self.is_graph and not self.has_counts:
            return Dag(self.count, *self.factor.edges(self.count)).order[[self.count // 2]]
        return self.stops(2)[:1]

    @property
    @abstractmethod
    def names(self) -> Sequence[Hashable]:
        """The values that the places 0, 1, ... stand for, unless they stand for themselves."""

    @abstractmethod
    def _words(self, probes: Array) -> list[str]:
        """Return the text for probes of which none is blank."""

    @abstractmethod
    def place(self, probes: Array) -> Array:
        """Return where probes on a line are drawn."""

    @abstractmethod
    def cells(self, most: int) -> AxisCells:
        """Cut a line into its elements, or into about ``most`` runs of them."""

    @abstractmethod
    def stops(self, most: int) -> Array:
        """Return up to ``most`` probes that stand for the whole axis, without its blank."""

    @abstractmethod
    def _middle(self) -> Array:
        """Return one probe halfway along a line."""

    @abstractmethod
    def probe_of(self, value: object) -> Array:
        """Return one probe for a value that the user gave."""


def spread(count: int, most: int) -> Array:
    """Return up to ``most`` of the integers below ``count``, evenly spread from end to end."""
    if count <= most:
        return np.arange(count)
    return np.array([(count - 1) * step // (most - 1) for step in range(most)])


def borders_around(places: Array) -> Array:
    """Return the borders of cells that meet halfway between their places."""
    if len(places) == 1:
        return places + np.array([-0.5, 0.5])
    inner = midpoint(places[:-1], places[1:])
    return np.r_[2 * places[0] - inner[0], inner, 2 * places[-1] - inner[-1]]


def rounded(stops: Array) -> Array:
    """Round distinct sorted numbers by under half the way to their neighbours, the ends inward."""
    halves = np.abs(np.diff(stops / 2))
    room = np.minimum(np.append(halves, np.inf), np.append(np.inf, halves))
    if not (np.isfinite(room) & (room > 0)).all():
        return stops
    digits = -np.floor(np.log10(room)).astype(np.int64)
    result = np.array(list(map(round, stops.tolist(), digits.tolist())), np.float64)
    is_outside = (result < stops.min()) | (result > stops.max())
    inward = np.where(result < stops.min(), 1, -1) * 10.0**-digits
    moved = list(map(round, (result + inward).tolist(), digits.tolist()))
    result = np.where(is_outside, moved, result) + 0  # adding zero turns -0.0 into 0.0
    return result[run_starts(result)]
