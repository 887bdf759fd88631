"""One axis of a fit: where to ask the fit along it, where to draw that, and what to call it.

A *probe* is a coordinate at which the fit can be asked: a code on a grid, a number among points.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import Array, midpoint, run_starts
from ..columns import NumberColumn
from ..order.domains.axis import Axis
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.functions import Binned, Function, Joined, Listed
from ..views.naming import Naming, spell

#: The most labels along an axis whose elements are not numbers.
MAX_TICKS = 12
#: Stops among many points are rounded to this many digits of their range, to be read easily.
STOP_DIGITS = 3
#: The units of an axis of durations, from the longest, and how many of each make a day.
PER_DAY = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86_400}


class Ruler(NamedTuple):
    """An axis cut into cells, from lowest to highest in the order, with a probe for each."""

    probes: Array
    #: Where the probes are drawn, and where their cells begin and end.
    places: Array
    borders: Array


class Scale(ABC):
    def __init__(self, naming: Naming, k: int, name: Hashable) -> None:
        self.naming, self.k = naming, k
        self.column = naming.columns[k] if naming.columns else NumberColumn(name)
        self.is_named = isinstance(name, str)
        unnamed = "element" if naming.axes == 1 else f"axis {name}"
        self.name = str(name) if self.is_named else unnamed

    @property
    def title(self) -> str:
        return f"{self.name} ({self._unit})" if self.column.kind == "duration" else self.name

    @cached_property
    def _unit(self) -> str:
        """The longest unit that goes at least twice into the longest duration."""
        days = np.abs(self.place(self.stops(2))).max()
        return next((unit for unit, count in PER_DAY.items() if days * count >= 2), "seconds")

    def display(self, places: Array) -> Array:
        """Turn places into what a plotting library takes: numbers, or dates."""
        if self.column.kind == "duration":
            return places * PER_DAY[self._unit]
        return self.column.display(places)

    def ticks(self) -> tuple[range, list[str]] | None:
        """Return places and labels for an axis whose elements are not numbers."""
        labels = self._tick_labels()
        if not labels:
            return None
        places = range(0, len(labels), -(-len(labels) // MAX_TICKS))
        return places, [str(labels[place]) for place in places]

    def words(self, probes: Array) -> list[str]:
        return list(map(spell, self.column.values(self.place(probes))))

    def _tick_labels(self) -> Sequence[Hashable]:
        return self.column.categories

    def _read(self, value: object) -> float:
        number = float(self.column.read([value])[0])
        if not np.isfinite(number):
            kind = self.column.kind
            wanted = "one of its values" if kind == "category" else f"a {kind}"
            raise ValueError(f"at holds {self.name!r} at {value!r}, which is not {wanted}")
        return number

    @abstractmethod
    def place(self, probes: Array) -> Array:
        """Return where the probes are drawn. For an estimator, these are its column's numbers."""

    @abstractmethod
    def ruler(self, most: int) -> Ruler:
        """Cut the axis into its elements, or into about ``most`` runs of them."""

    @abstractmethod
    def stops(self, most: int) -> Array:
        """Return up to ``most`` probes, spread from end to end."""

    @abstractmethod
    def middle(self) -> Array:
        """Return one probe halfway along."""

    @abstractmethod
    def probe_of(self, value: object) -> Array:
        """Return one probe for a value that the user gave."""


class GridScale(Scale):
    def __init__(self, naming: Naming, k: int, name: Hashable, function: Function) -> None:
        super().__init__(naming, k, name)
        assert isinstance(naming.domain, GridDomain)
        self.axis, self.function = naming.domain.axes[k], function

    @cached_property
    def _is_numeric(self) -> bool:
        return _is_numeric(self.axis)

    def _tick_labels(self) -> Sequence[Hashable]:
        if self.naming.columns or self._is_numeric:
            return self.column.categories
        return self.axis.sequence()

    def place(self, probes: Array) -> Array:
        if self.naming.columns:
            return self.naming.along(self.k, probes)
        return np.array(self.axis.take(probes) if self._is_numeric else probes, float)

    def words(self, probes: Array) -> list[str]:
        if self.naming.columns:
            return super().words(probes)
        return list(map(spell, self.axis.take(probes)))

    def ruler(self, most: int) -> Ruler:
        probes = self.stops(most)
        if len(probes) == len(self.axis):
            places = self.place(probes)
            return Ruler(probes, places, _borders(places))
        changes = self._changes()
        stride = max(-(-len(changes) // most), 1)
        probes = np.union1d(probes, changes[::stride])
        places = self.place(probes)
        # Each cell runs from its probe to the next. The last element has a cell of no length.
        return Ruler(probes, places, np.append(places, places[-1]))

    def _changes(self) -> Array:
        """Return codes at which the fit is known to jump or bend."""
        if isinstance(self.function, Binned):
            return self.function.edges[self.k]
        if isinstance(self.function, Joined):
            return self.function.knots
        if isinstance(self.function, Listed) and self.naming.axes == 1:
            jumps = run_starts(self.function.values)[1:]
            return np.union1d(jumps - 1, jumps)
        return np.zeros(0, np.int64)

    def stops(self, most: int) -> Array:
        if len(self.axis) <= most:
            return np.arange(len(self.axis))
        last = len(self.axis) - 1
        return np.array([last * step // (most - 1) for step in range(most)])

    def middle(self) -> Array:
        return np.array([len(self.axis) // 2])

    def probe_of(self, value: object) -> Array:
        if self.naming.columns:
            return np.array([self.naming.nearest_position(self.k, self._read(value))])
        if (position := self.axis.position(value)) < 0:
            raise ValueError(f"at holds {self.name!r} at {value!r}, which is not in {self.axis!r}")
        return np.array([position])


class PointScale(Scale):
    """An axis that is probed by numbers: one of points, or an estimator's only column."""

    def __init__(self, naming: Naming, k: int, name: Hashable) -> None:
        super().__init__(naming, k, name)
        if isinstance(naming.domain, PointDomain):
            self.sign = int(naming.domain.signs[k])
            self._coordinates = naming.domain.cloud.points[:, k]
        else:
            numbers = naming.along(k, np.arange(naming.domain.size))
            self.sign = 1 if numbers[0] <= numbers[-1] else -1
            self._coordinates = numbers * self.sign

    @cached_property
    def _sorted(self) -> Array:
        """The coordinate of every point, or each category once, from lowest in the order."""
        if self.column.categories:
            return np.arange(len(self.column.categories), dtype=float)[:: self.sign]
        return np.sort(self._coordinates) * self.sign + 0  # adding zero turns -0.0 into 0.0

    @cached_property
    def _distinct(self) -> Array:
        return self._sorted[run_starts(self._sorted)]

    def place(self, probes: Array) -> Array:
        return probes

    def ruler(self, most: int) -> Ruler:
        probes = self._distinct
        if len(probes) > most and not self.column.categories:
            probes = np.linspace(probes[0], probes[-1], most)
        return Ruler(probes, probes, _borders(probes))

    def stops(self, most: int) -> Array:
        if len(self._distinct) <= most:
            return self._distinct
        quantiles = self._sorted[np.arange(most) * (len(self._sorted) - 1) // (most - 1)]
        if self.column.categories:
            return quantiles
        magnitude = int(np.log10(abs(float(quantiles[-1]) - float(quantiles[0]))) // 1)
        rounded = np.round(quantiles, STOP_DIGITS - 1 - magnitude) + 0
        return rounded[run_starts(rounded)]

    def middle(self) -> Array:
        return self._sorted[[len(self._sorted) // 2]]

    def probe_of(self, value: object) -> Array:
        return np.array([self._read(value)])


def _is_numeric(axis: Axis) -> bool:
    """Say whether the labels are numbers that only rise or only fall, and so can be places."""
    if not isinstance(axis.labels, list):
        return True
    if not all(checks.is_real(label) and not isinstance(label, bool) for label in axis.labels):
        return False
    steps = np.diff(np.array(axis.labels, float))
    return bool(np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all()))


def _borders(places: Array) -> Array:
    if len(places) == 1:
        return places + np.array([-0.5, 0.5])
    inner = midpoint(places[:-1], places[1:])
    return np.r_[2 * places[0] - inner[0], inner, 2 * places[-1] - inner[-1]]
