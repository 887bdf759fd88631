"""The slices among which a page lets the user choose, and what its control calls each."""

import math
from itertools import product

import numpy as np

from ..._support.arrays import Array
from .._forms.slices import Slice

#: The most slices on a page, and the most stops along one line.
MAX_SLICES, MAX_STOPS = 64, 11
#: Every combination is offered only if each line can then have this many stops.
FEWEST_STOPS = 3
#: The most held axes that can be moved.
MAX_MOVED = 10


class Choices:
    """Every combination of a few stops on each axis that can move, ``start`` among them.

    If those are too many, each choice moves one axis away from ``start``. An axis can move if it is
    held, or if it has a curve for each category, of which the user may then single one out.
    """

    def __init__(self, start: Slice, can_move: bool = True) -> None:
        self.start, self._scales = start, start.subject.scales
        axes = list(start.held)[:MAX_MOVED]
        if start.shown[1:] and start.is_curves and len(start.picked[start.shown[1]]) > 1:
            axes.insert(0, start.shown[1])
        axes = [k for k in axes if can_move and len(self._stops(k, FEWEST_STOPS)) > 1]
        #: Categories come first, so that a menu groups its lines by them.
        self.axes = sorted(axes, key=lambda k: self._scales[k].factor.is_numeric)
        combinations = self._combinations()
        self._moves_singly = not combinations
        self._moves = combinations or self._single_moves()
        self.active = self._moves.index({})
        self.slices = list(map(self._slice, self._moves))

    def _stops(self, k: int, most: int) -> list[Array | None]:
        """List where an axis may move to, with ``None`` for where it starts."""
        scale = self._scales[k]
        if k not in self.start.held:
            is_abridged = k in self.start.abridged
            probes = self._categories(k, most) if is_abridged else self.start.picked[k]
            return [None, *probes[:, None]]
        here = self.start.held[k]
        if not scale.factor.is_numeric:
            probes = self._categories(k, most)
        else:
            probes = scale.stops(most)
            if len(probes) > FEWEST_STOPS - 1 and scale.count > most:
                nearest = np.argmin(np.abs(probes - here))  # ``here`` will serve in its place
                probes = np.delete(probes, nearest) if 0 < nearest < len(probes) - 1 else probes
            probes = np.union1d(probes, here[~scale.is_blank(here)])
            probes = np.append(probes[np.argsort(scale.place(probes))], scale.blank)
        is_here = scale.is_blank(probes) if scale.is_blank(here) else probes == here
        stops = [
            None if here else probe for here, probe in zip(is_here, probes[:, None], strict=True)
        ]
        return stops if is_here.any() else [None, *stops]

    def _categories(self, k: int, most: int) -> Array:
        scale = self._scales[k]
        return np.append(np.sort(scale.stops(most)), scale.blank)

    def _combinations(self) -> list[dict[int, Array]]:
        for most in range(MAX_STOPS, FEWEST_STOPS - 1, -1):
            counts = [most if self._scales[k].factor.is_numeric else MAX_SLICES for k in self.axes]
            stops = list(map(self._stops, self.axes, counts))
            if math.prod(map(len, stops)) <= MAX_SLICES:
                ways = (zip(self.axes, probes, strict=True) for probes in product(*stops))
                return [{k: probe for k, probe in way if probe is not None} for way in ways]
        return []

    def _single_moves(self) -> list[dict[int, Array]]:
        """Give each line a few stops, and share the rest of the room among the categories."""
        lines = sum(self._scales[k].factor.is_numeric for k in self.axes)
        per_line = min(max(MAX_SLICES // (2 * len(self.axes) - lines), FEWEST_STOPS), MAX_STOPS)
        per_names = (MAX_SLICES - per_line * lines) // max(len(self.axes) - lines, 1)
        moves: list[dict[int, Array]] = [{}]
        for k in self.axes:
            most = per_line if self._scales[k].factor.is_numeric else max(per_names, FEWEST_STOPS)
            moves += [{k: probe} for probe in self._stops(k, most) if probe is not None]
        return moves

    def _slice(self, move: dict[int, Array]) -> Slice:
        view = self.start
        for k, probe in move.items():
            view = view.moved(k, probe)
        return view

    @property
    def is_slider(self) -> bool:
        """Whether one line moves. Otherwise a menu suits better."""
        if len(self.axes) != 1 or self.axes[0] not in self.start.held:
            return False
        return self._scales[self.axes[0]].factor.is_numeric

    @property
    def labels(self) -> list[str]:
        if self.is_slider:
            (k,) = self.axes
            return [self._scales[k].words(view.held[k])[0] for view in self.slices]
        return list(map(self._menu_label, self.slices, self._moves))

    def _menu_label(self, view: Slice, move: dict[int, Array]) -> str:
        """Say where all axes are, or if they move singly only where this slice differs."""
        if self._moves_singly:
            return ", ".join(map(view.setting, move)) or "change one value…"
        words = []
        for k in self.axes:
            is_one = k in view.held or k in move
            words.append(view.setting(k) if is_one else f"{self._scales[k].name} side by side")
        return "at " * (self.axes[0] in view.held) + ", ".join(words)
