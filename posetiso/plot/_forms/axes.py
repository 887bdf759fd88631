"""An axis as it is drawn: a line or a row of names, and beyond a gap the blank."""

import numpy as np
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from ..._support.arrays import Array
from ..._support.html import shorten
from ...views.naming import spell
from .._subjects import AxisCells, AxisScale
from .._subjects.scales import BLANK, borders_around

#: The most ticks along a line of names, and along one of numbers that has a blank.
MAX_TICKS, BESIDE_BLANK = 12, 6
#: The most characters in a tick, or in a line of a legend.
MAX_NAME = 28
#: The least width of the blank's cell, and the gap before it, as shares of the line's length.
BLANK_WIDTH, BLANK_GAP = 0.08, 0.065


class DrawnAxis:
    """If some probes are ``picked``, they stand side by side. Otherwise the whole line is drawn."""

    def __init__(self, scale: AxisScale, most: int, picked: Array | None = None) -> None:
        self.scale, self.is_names = scale, picked is not None
        if picked is not None:
            places = np.arange(len(picked), dtype=np.float64)
            self.parts = [AxisCells(picked, places, borders_around(places), False, is_line=False)]
            return
        self.parts = [scale.cells(most)]
        if len(scale.blank):
            self.parts.append(_blank_beside(self.parts[0], scale.blank))

    @property
    def probes(self) -> Array:
        return np.concatenate([part.probes for part in self.parts])

    @property
    def slices(self) -> list[slice]:
        """Where each part lies among the ``probes``."""
        first = len(self.parts[0].probes)
        return [slice(0, first), slice(first, None)][: len(self.parts)]

    @property
    def is_date(self) -> bool:
        return self.scale.is_date and not self.is_names

    @property
    def is_whole_numbers(self) -> bool:
        """Whether the cells are consecutive integers, which need no ticks between them."""
        line = self.parts[0]
        is_unit = np.abs(np.diff(line.borders)) == 1
        return not self.is_date and bool(is_unit.all() and (line.places % 1 == 0).all())

    @property
    def ends(self) -> Array:
        return self.display(self._ends)

    @property
    def _ends(self) -> Array:
        return np.array([self.parts[0].borders.min(), self.parts[-1].borders.max()])

    def share(self, place: float) -> float:
        """Say how far along the axis a place lies, from 0 to 1."""
        return float(np.interp(place, self._ends, [0, 1]))

    def display(self, places: Array) -> Array:
        return places if self.is_names else self.scale.display(places)

    def place(self, probes: Array) -> Array:
        """Return where some probes are drawn, or NaN for those that are not."""
        is_blank, places = self.scale.is_blank(probes), np.full(len(probes), np.nan)
        if self.is_names:
            for probe, place in zip(self.probes, self.parts[0].places, strict=True):
                places[is_blank if np.isnan(probe) else probes == probe] = place
            return places
        places[~is_blank] = self.scale.place(probes[~is_blank])
        places[is_blank] = self.parts[-1].places[0]
        return places

    def ticks(self) -> tuple[Array, list[str]] | None:
        """Return the ticks and their texts, unless the plotting library can choose them."""
        if self.is_names:
            places, texts = self.parts[0].places, self.scale.words(self.probes)
        elif names := self.scale.names:
            chosen = range(0, len(names), -(-len(names) // MAX_TICKS))
            places, texts = np.array(chosen, np.float64), [str(names[k]) for k in chosen]
        elif len(self.parts) > 1:  # the library's own would run on beneath the blank
            places, texts = self._number_ticks()
        else:
            return None
        if len(self.parts) > 1:
            places = np.append(places, self.display(self.parts[1].places))
            texts = [*texts, BLANK]
        return places, [shorten(text, MAX_NAME) for text in texts]

    def _number_ticks(self) -> tuple[Array, list[str]]:
        line = self.parts[0]
        if len(line.places) <= 2:
            return self.display(line.places), self.scale.words(line.probes)
        low, high = self.display(np.sort(line.places[[0, -1]]))
        if not self.is_date:
            locator = MaxNLocator(BESIDE_BLANK, steps=[1, 2, 5, 10], integer=self.is_whole_numbers)
            ticks = np.array([t for t in locator.tick_values(low, high) if low <= t <= high])
            return ticks, [spell(tick + 0) for tick in ticks.tolist()]
        start, stop = dates.date2num([low, high])
        calendar = dates.AutoDateLocator(minticks=3, maxticks=BESIDE_BLANK)
        days = np.asarray(calendar.tick_values(*dates.num2date([start, stop])))
        days = days[(start <= days) & (days <= stop)]
        places = self.display(days - start + line.places.min())
        return places, dates.ConciseDateFormatter(calendar).format_ticks(days.tolist())


def _blank_beside(line: AxisCells, blank: Array) -> AxisCells:
    length = np.ptp(line.borders)
    start = line.borders.max() + BLANK_GAP * length
    width = length * max(BLANK_WIDTH, 1 / len(line.probes))
    borders = np.array([start, start + width])
    return AxisCells(blank, np.array([start + width / 2]), borders, False, is_line=False)
