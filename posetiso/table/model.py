"""What every fitted estimator holds: its columns and a fit. Plots and views ask this too."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import checks
from .._support.aliases import Element, Numbers
from .._support.arrays import Array
from .._support.saved import Item
from ..columns import INVALID, Column
from ..containers import finite, objects
from ..fit import Fit, fit_to_json
from ..order import Poset
from ..views.blocks import blocks
from ..views.frame import to_frame
from ..views.naming import Naming, as_elements
from .inverse import check_reached, first_reaching
from .schema import Schema

if TYPE_CHECKING:
    import pandas as pd

#: The number at which each of some columns is held, by the column's position.
Held = dict[int, float]


@dataclass(frozen=True, eq=False)
class TableModel(ABC):
    """A monotone function of a table's rows. It takes them as its columns' *numbers*."""

    schema: Schema
    fit: Fit

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.schema.columns

    @property
    def naming(self) -> Naming:
        return Naming(self.fit._domain, self.columns)

    @abstractmethod
    def at(self, numbers: Array) -> Array:
        """Return the prediction at each row."""

    def predict(self, numbers: Array) -> Array:
        """Return ``at`` for rows that a user asked about, with any warning that they deserve."""
        return self.at(numbers)

    @abstractmethod
    def limits(self, numbers: Array) -> tuple[Array, Array]:
        """Return the limits of the fit's band at each row."""

    def limits_at(self, codes: Array) -> tuple[Array, Array]:
        """Return what ``limits`` gives at some elements of the fit's poset."""
        assert self.fit.band is not None
        return self.fit.band._at(codes)

    @abstractmethod
    def antichain_within(self, level: float, held: Held) -> Array:
        """Return the maximal rows predicted at or below a level, among those with held numbers."""

    def to_json(self) -> Item:
        return {**self.schema.to_json(), "fit": fit_to_json(self.fit)}

    # Questions, in the table's own values

    def held(self, at: Mapping[Any, Any]) -> Held:
        """Read the argument ``at``, which maps the names or positions of columns to values."""
        if not hasattr(at, "items"):
            raise TypeError(f"at must map columns to the values at which they are held, not {at!r}")
        held = {}
        for name, value in at.items():
            k = self.schema.position_of(name)
            held[k] = _held_number(self.columns[k], value)
        return held

    def antichain(self, level: float, at: Mapping[Any, Any] | None = None) -> set[Element]:
        if math.isnan(level := checks.real(level, "level")):
            raise ValueError("level must be a number, not NaN")
        if at is None or not (held := self.held(at)):
            return set(self.naming.elements(self.fit._function.antichain(self.fit._domain, level)))
        if len(held) < len(self.columns):
            rows = self.antichain_within(level, held)
        else:
            rows = np.array([[held[k] for k in range(len(held))]])
            rows = rows[self.at(rows) <= level]
        given = {self.schema.position_of(name): value for name, value in at.items()}
        values = [
            [_as_held(column, held[k], given[k])] * len(rows)
            if k in held
            else column.values(numbers)
            for k, (column, numbers) in enumerate(zip(self.columns, rows.T, strict=True))
        ]
        return set(as_elements(values))

    def blocks(self) -> Poset:
        return blocks(self.naming, self.fit._function)

    def to_frame(self) -> "pd.DataFrame":
        limits = None if self.fit.band is None else self.limits_at
        return to_frame(self.naming, self.fit._function, limits)

    def inverse(self, level: float | Numbers) -> Any:
        column = self.columns[0]
        if len(self.columns) != 1:
            raise ValueError(
                f"inverse needs one column, not {len(self.columns)}; with more, antichain(level)"
                " gives the frontier"
            )
        if not column.factor(has_blank=False).is_chain:
            raise ValueError(
                f"inverse needs a column that rises or falls, unlike {column.name!r};"
                " antichain(level) gives the frontier"
            )
        is_single = np.ndim(level) == 0  # type: ignore[arg-type]
        levels = finite([checks.plain(level)] if is_single else level, "level")
        found = self._first_categories(levels) if column.categories else self._crossings(levels)
        values = column.values(found)
        if is_single:
            return values[0]
        return np.array(values) if column.kind == "number" else objects(values)

    def _first_categories(self, levels: Array) -> Array:
        column = self.columns[0]
        rising = np.arange(len(column.categories), dtype=np.float64)[:: column.sign]
        heights = self.at(rising[:, None])
        check_reached(levels, heights[0], heights[-1])
        return rising[np.searchsorted(heights, levels)]

    def _crossings(self, levels: Array) -> Array:
        """Search between the numbers at the two ends of the order."""
        sign = self.columns[0].sign
        coordinates = sign * self.naming.numbers(np.arange(self.fit._domain.size)[:, None])[0]
        coordinates = coordinates[~np.isnan(coordinates)]
        if not len(coordinates):
            raise ValueError("inverse needs a column with values, and this one was all blank")

        def rising(along: Array) -> Array:
            return self.at(sign * along[:, None])

        check_reached(levels, *rising(coordinates[[0, -1]]))
        return sign * first_reaching(rising, levels, coordinates[0], coordinates[-1]) + 0.0


def _held_number(column: Column, value: object) -> float:
    number = float(column.read([value])[0])
    if number == INVALID:
        wanted = "one of its values" if column.categories else f"a {column.kind}"
        raise ValueError(f"at holds {column.name!r} at {value!r}, which is not {wanted}")
    return number


def _as_held(column: Column, number: float, value: Hashable) -> Element:
    """Give a held value back as the column spells it. A new category has only the user's name."""
    is_new = not math.isnan(number) and not column.holds(np.array(number))
    return value if is_new else column.values(np.array([number]))[0]


class Modelled:
    """An estimator. Once fitted it has a model, or as a calibrator of many classes one for each."""

    _models: tuple[TableModel, ...] = ()


def models_of(estimator: Modelled) -> tuple[TableModel, ...]:
    """Return an estimator's models. One that is not fitted has none."""
    return estimator._models
