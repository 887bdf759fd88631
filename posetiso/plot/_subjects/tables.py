"""An estimator's table. Its model makes every prediction, and its columns name every value."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..._support.arrays import Array, run_starts
from ...columns import INVALID, Column
from ...order.domains.base import Domain
from ...order.functions import Function
from ...table.model import TableModel
from ...views.naming import spell
from .base import Estimates, Subject, Wording
from .scales import AxisCells, AxisScale, borders_around, rounded, spread

#: The units of an axis of durations, from the longest, and how many of each make a day.
PER_DAY = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86_400}
#: A column is held at the middle one of this many stops, so that a slider can offer it too.
USUAL_STOPS = 11


class TableSubject(Subject):
    is_table = True

    def __init__(self, model: TableModel, wording: Wording) -> None:
        if wording.value_label is None:
            wording = wording._replace(value_label=model.schema.target)
        super().__init__(model.naming, model.fit, wording)
        self.model = model

    def _limits_at(self, codes: Array) -> tuple[Array, Array]:
        return self.model.limits_at(codes)

    def probes_of(self, codes: Array) -> list[Array]:
        return self.naming.numbers(codes)

    def on_rows(self, rows: Array) -> Estimates:
        numbers = np.asarray(rows, np.float64)
        limits = None if self.model.fit.band is None else self.model.limits(numbers)
        return Estimates(self.model.at(numbers), limits)


class RowSubject(TableSubject):
    """A model that is not private, whose elements are the distinct rows of its table."""

    @cached_property
    def _numbers(self) -> list[Array]:
        return self.probes_of(np.arange(self.domain.size)[:, None])

    @property
    def _has_slices(self) -> bool:
        """Whether the rows that share their free values are fitted apart from all others."""
        return self.fitted().method != "smoothed"

    @cached_property
    def scales(self) -> Sequence[AxisScale]:
        described = zip(self.model.columns, self.names, self._numbers, strict=True)
        return [
            RowScale(column, name, self.axes == 1, numbers, self._has_slices)
            for column, name, numbers in described
        ]

    def typical(self, held: Mapping[int, Array]) -> list[Array]:
        """Hold the free columns of an exact fit at values that occur together, and often."""
        probes = super().typical(held)
        free = [k for k, scale in enumerate(self.scales) if not scale.factor.is_ordered]
        if not self._has_slices:
            return probes
        rows = np.arange(self.domain.size)
        for k in sorted(free, key=lambda k: k not in held):
            numbers = self._numbers[k][rows]
            if k not in held and not np.isnan(numbers).all():
                probes[k] = _commonest(numbers[~np.isnan(numbers)], probes[k])
            is_same = np.isnan(numbers) if np.isnan(probes[k]) else numbers == probes[k]
            rows = rows[is_same] if is_same.any() else rows
        return probes


def _commonest(numbers: Array, near: Array) -> Array:
    """Return the mode. Of several, take the nearest to a number."""
    distinct, counts = np.unique(numbers, return_counts=True)
    modes = distinct[counts == counts.max()]
    return modes[[np.argmin(np.abs(modes - near))]]


class PublicSubject(TableSubject):
    """A private model, whose elements are the product of its columns' public axes."""

    probes_are_elements = True

    @cached_property
    def scales(self) -> Sequence[AxisScale]:
        return [PublicScale(self.model, *named) for named in enumerate(self.names)]


class ColumnScale(AxisScale):
    """A column, whose probes are its numbers. They are drawn where they lie."""

    def __init__(self, column: Column, name: Hashable, is_only: bool, has_blank: bool) -> None:
        super().__init__(name, is_only)
        self.column, self.factor = column, column.factor(has_blank)
        self.blank = np.full(int(has_blank), np.nan)
        self.is_date = column.kind == "date"

    @property
    def title(self) -> str:
        return f"{self.name} ({self._unit})" if self.column.kind == "duration" else self.name

    @cached_property
    def _unit(self) -> str:
        """The longest unit that goes at least twice into the longest duration."""
        days = np.abs(self._quantiles(2)).max(initial=0)
        return next((unit for unit, count in PER_DAY.items() if days * count >= 2), "seconds")

    def display(self, places: Array) -> Array:
        if self.column.kind == "duration":
            return places * PER_DAY[self._unit]
        return self.column.display(places)

    @property
    def names(self) -> Sequence[Hashable]:
        return self.column.categories

    def _words(self, probes: Array) -> list[str]:
        if self.column.categories:
            is_known = self.column.holds(probes)
            known = iter(self.column.values(probes[is_known]))
            return [spell(next(known)) if each else "(new)" for each in is_known.tolist()]
        is_flag = self.count <= 2 and self.column.kind == "number"  # typed, booleans are words
        typed = is_flag and bool(np.isin(probes, (0, 1)).all())
        return list(map(spell, self.column.values(probes, typed)))

    def place(self, probes: Array) -> Array:
        return probes

    def stops(self, most: int) -> Array:
        quantiles = self._quantiles(most)
        if self.count <= most or self.column.categories:
            return quantiles
        unit = PER_DAY[self._unit] if self.column.kind == "duration" else 1
        return rounded(quantiles * unit) / unit

    def _quantiles(self, most: int) -> Array:
        """Return every value, or else up to ``most`` distinct quantiles, lowest in order first."""
        raise NotImplementedError

    def _near(self, median: float) -> Array:
        """Return the median itself, or a round number near it if the column has many values."""
        if self.column.categories:
            return np.array([median])
        stops = self.stops(USUAL_STOPS)
        return stops[[np.argmin(np.abs(stops - median))]]

    def probe_of(self, value: object) -> Array:
        probe = self.column.read([value])
        if probe[0] == INVALID:
            wanted = "one of its values" if self.column.categories else f"a {self.column.kind}"
            raise ValueError(f"at holds {self.name!r} at {value!r}, which is not {wanted}")
        return probe


class RowScale(ColumnScale):
    """A column with the number of each distinct row.

    If it is free and the model ``has_slices``, only values that have rows are worth asking about.
    """

    has_counts = True

    def __init__(
        self, column: Column, name: Hashable, is_only: bool, numbers: Array, has_slices: bool = True
    ) -> None:
        is_blank = np.isnan(numbers)
        super().__init__(column, name, is_only, bool(is_blank.any()))
        self._sorted = np.sort(numbers[~is_blank])[:: column.sign]
        self._distinct = self._sorted[run_starts(self._sorted)]
        if column.categories:  # those without rows too
            self._distinct = np.arange(len(column.categories), dtype=np.float64)[:: column.sign]
        self.count = len(self._distinct)
        self._is_discrete = has_slices and not self.factor.is_ordered

    def cells(self, most: int) -> AxisCells:
        probes = self._distinct
        if self.count > most and not self.column.categories:
            even = np.linspace(probes[0], probes[-1], most)
            probes = np.r_[even[0], rounded(even)[1:-1], even[-1]]  # hovering names them
            if self._is_discrete:
                probes = np.unique(self._distinct[np.searchsorted(self._distinct, probes)])
        return AxisCells(probes, probes, borders_around(probes), self.factor.is_ordered)

    def stops(self, most: int) -> Array:
        if not self.factor.is_numeric:
            counts = np.bincount(self._sorted.astype(np.int64), minlength=self.count)
            return np.argsort(-counts, kind="stable")[:most].astype(np.float64)
        return self._quantiles(most) if self._is_discrete else super().stops(most)

    def _quantiles(self, most: int) -> Array:
        if self.count <= most:
            return self._distinct
        source = self._distinct if self.column.categories else self._sorted
        quantiles = source[spread(len(source), most)]
        return quantiles[run_starts(quantiles)]

    def _middle(self) -> Array:
        source = self._distinct if self.column.categories else self._sorted
        return self._near(source[len(source) // 2])


class PublicScale(ColumnScale):
    """A column with a public axis: its categories, or the points to which it is rounded."""

    def __init__(self, model: TableModel, k: int, name: Hashable) -> None:
        column, self._fit, self._k = model.columns[k], model.fit, k
        super().__init__(column, name, len(model.columns) == 1, column.takes_blanks)
        self._numbers = column.numbers_on(model.fit._domain.axes[k])
        self.count = len(self._numbers)

    def cells(self, most: int) -> AxisCells:
        domain, function = self._fit._domain, self._fit._function
        return cells_of_steps(self, domain, function, self._k, most, self._numbers.take)

    def _quantiles(self, most: int) -> Array:
        return self._numbers[spread(self.count, most)]

    def _middle(self) -> Array:
        return self._near(self._numbers[self.count // 2])


def cells_of_steps(
    scale: AxisScale,
    domain: Domain,
    function: Function,
    k: int,
    most: int,
    probes_at: Callable[[Array], Array],
) -> AxisCells:
    """Give each element on axis ``k`` of a product a cell, or else sample them with the jumps."""
    codes = spread(scale.count, most)
    if scale.count > most:
        with suppress(ValueError):  # a function that rises nearly everywhere will not list where
            jumps = function.breakpoints(domain)[k]
            jumps = jumps[jumps < scale.count]
            if len(jumps) > most:
                jumps = jumps[spread(len(jumps), most // 2)]
            codes = np.union1d(jumps, spread(scale.count, max(most - len(jumps), 2)))
    probes = probes_at(codes)
    places = scale.place(probes)
    # A sampled cell runs from its probe to the next, so the last has no length.
    borders = np.append(places, places[-1]) if scale.count > most else borders_around(places)
    return AxisCells(probes, places, borders, scale.factor.is_ordered)
