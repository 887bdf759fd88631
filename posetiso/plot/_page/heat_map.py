"""A heat map, with a staircase that follows the slider, and a control for the axes that are held.

That control swaps the data of every trace for another slice's, and leaves alone which are visible.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np

from ..._support.arrays import Array
from .._cuts import Cut
from .._forms.heat_map import MAX_CELLS, HeatMap
from .._palette import COLOUR_MAP, ValueRange
from .._subject import Subject
from . import text
from .page import Page, Spec, Stop, axis, listed, scatter

#: The most dots for one stop. The caption still counts them all.
MAX_MARKS = 500
#: The most stops for one held axis, and the most ways to hold all of them.
MAX_STOPS, MAX_SLICES = 11, 64
#: Every combination is offered only if each axis can then have this many stops.
FEWEST_STOPS = 3
#: The cells in all slices together. Each costs an evaluation of the model, and ten bytes or so.
ALL_CELLS = 100_000
#: The most held axes that a line of the menu spells out.
MAX_IN_MENU = 4
CLEAR = "rgba(0,0,0,0)"

#: Finds the x and the y of a trace in a slice.
Corners: TypeAlias = Callable[[HeatMap], list[Array]]


class HeatMapPage(Page):
    def __init__(self, subject: Subject, heat_map: HeatMap, value_range: ValueRange) -> None:
        super().__init__(subject, "", value_range)
        self.slices, self.first = [heat_map], heat_map
        if heat_map.held:
            holds = _ways_to_hold(subject, heat_map.held)
            most = min(math.isqrt(ALL_CELLS // len(holds)), MAX_CELLS)
            self.slices = [HeatMap(subject, heat_map.shown, held, most) for held in holds]
            self.first = self.slices[holds.index(heat_map.held)]
        #: Each trace over the cells, with the way to find its corners in any slice.
        self._outlines: list[tuple[Spec, Corners]] = []

    def draw_fit(self) -> None:
        x, y = self.first.borders()
        every_value = np.array([each.sample.values for each in self.slices])
        low, high = self.value_range.covering(every_value)
        colours = {"colorscale": COLOUR_MAP, "zmin": low, "zmax": high}
        cells = {"type": "heatmap", "x": listed(x), "y": listed(y), "text": self._names()}
        self.traces.append(
            cells | colours | self._data(self.first) | {"colorbar": self.colour_bar()}
        )
        for name, scale, ruler in zip("xy", self.first.scales, self.first.rulers, strict=True):
            self.layout[f"{name}axis"] = axis(scale, ruler.borders) | {"showgrid": False}
        self.layout["hoverdistance"] = 1  # or a dot would answer for the cells around it

    def _names(self) -> list[list[str]]:
        """Name each cell, row by row."""
        first, second = self.first.scales
        pairs = zip(self.first.scales, self.first.rulers, strict=True)
        across, up = (list(map(text.plain, scale.words(ruler.probes))) for scale, ruler in pairs)
        if self.first.shown == (0, 1) and not (first.is_named or self.first.held):
            return [[f"({x}, {y})" for x in across] for y in up]
        x_name, y_name = text.plain(first.name), text.plain(second.name)
        return [[f"{x_name} = {x}<br>{y_name} = {y}" for x in across] for y in up]

    def _data(self, heat_map: HeatMap) -> Spec:
        """Return the attributes of the heat map's trace that differ from slice to slice."""
        values, limits = heat_map.sample
        hover = ["%{text}", *map(text.plain, heat_map.held_words)]
        hover.append(text.plain(f"{self.subject.value_label}: ") + "%{z:.6~g}")
        data: Spec = {"z": values.T.tolist()}
        if limits is not None:
            band = text.plain(f"{self.subject.confidence} band: ")
            hover.append(band + "%{customdata[0]:.6~g} to %{customdata[1]:.6~g}")
            data["customdata"] = np.dstack([limit.T for limit in limits]).tolist()
        return data | {"hovertemplate": "<br>".join(hover) + "<extra></extra>"}

    def stop(self, cut: Cut, name: str, colour: str) -> Stop:
        traces = []
        if self.first.sample.limits is not None and cut.chosen is None:
            words = f"undecided at {self.subject.confidence}; the rest is surely below or above"
            look = hatching(colour) | {"name": text.plain(words)}
            traces.append(self._outline(lambda each: each.undecided(cut.levels[0]), look))
        line: Spec = {"line": {"color": colour, "width": 3}}
        if self.first.held:
            line["name"] = "frontier in this slice"
        traces.append(self._outline(lambda each: _staircases(each, cut.levels), line))
        if self.first.held and self.subject.is_large:  # whole antichains may be vast
            return Stop(traces, "")

        codes = cut.codes(self.subject)
        marker = {"color": colour, "size": 11, "line": {"color": "white", "width": 1}}
        dots: Spec = {"name": name, "marker": marker}
        if self.first.held:
            traces.append(self._outline(lambda each: each.locate(codes), dots, "markers"))
            return Stop(traces, self.caption(cut, codes, ", in all slices"))
        marks = codes[:: -(-len(codes) // MAX_MARKS) or 1]
        dots["hovertext"] = self.hover_of(marks)
        x, y = self.first.locate(marks)
        traces.append(scatter(x, y, "markers", **dots))
        return Stop(traces, self.caption(cut, codes))

    def _outline(self, corners: Corners, look: Spec, mode: str = "lines") -> Spec:
        x, y = corners(self.first)
        trace = scatter(x, y, mode, **look)
        self._outlines.append((trace, corners))
        return trace

    def add_controls(self) -> None:
        if not self.first.held:
            return
        active = self.slices.index(self.first)
        choices = [{"method": "restyle", "args": self._swap(each)} for each in self.slices]
        if len(self.first.held) == 1:
            ((k, _),) = self.first.held.items()
            scale = self.subject.scales[k]
            for choice, each in zip(choices, self.slices, strict=True):
                choice["label"] = text.plain(scale.words(each.held[k])[0])
            self.add_slider(scale.name, choices, active)
            return
        for choice, each in zip(choices, self.slices, strict=True):
            choice["label"] = text.plain(self._menu_label(each))
        self.add_menu(choices, active)

    def _menu_label(self, heat_map: HeatMap) -> str:
        """Say where all axes are held, or with many of them only where this slice differs."""
        words = heat_map.held_words
        if len(words) <= MAX_IN_MENU:
            return "at " + ", ".join(words)
        moved = [word for word in words if word not in self.first.held_words]
        return ", ".join(moved) or "the other axes as they were held at first"

    def _swap(self, heat_map: HeatMap) -> list[object]:
        """Return the arguments of a restyle that shows this slice in every trace."""
        corners_of = {id(trace): corners for trace, corners in self._outlines}
        found = [corners_of[id(trace)](heat_map) for trace in self.traces[1:]]
        # A restyle sets each attribute on each trace, and None clears one that a trace lacks.
        update = {key: [value, *[None] * len(found)] for key, value in self._data(heat_map).items()}
        update["x"] = [self.traces[0]["x"], *(listed(x) for x, _ in found)]
        update["y"] = [self.traces[0]["y"], *(listed(y) for _, y in found)]
        return [update]


def hatching(colour: str) -> Spec:
    """Return the look of a hatched polygon. The cells keep their colours between its lines."""
    pattern = {"shape": "/", "size": 8, "solidity": 0.2}
    pattern |= {"fgcolor": colour, "fgopacity": 1, "bgcolor": CLEAR}
    return {"fill": "toself", "fillcolor": CLEAR, "fillpattern": pattern, "line": {"width": 0}}


def _staircases(heat_map: HeatMap, levels: list[float]) -> list[Array]:
    """Return the corners of some staircases as one line with gaps."""
    x: list[object] = []
    y: list[object] = []
    for across, up in map(heat_map.staircase, levels):
        x += [*listed(across), None]
        y += [*listed(up), None]
    return [np.array(x, object), np.array(y, object)]


def _ways_to_hold(subject: Subject, start: dict[int, Array]) -> list[dict[int, Array]]:
    """List every combination of a few stops on each held axis, ``start`` among them.

    If those are too many, move one axis at a time away from ``start``.
    """

    def stops(k: int, most: int) -> list[Array]:
        scale = subject.scales[k]
        probes = scale.stops(most)
        nearest = np.argmin(np.abs(probes - start[k]))
        if 0 < nearest < len(probes) - 1 and len(scale.stops(most + 1)) > len(probes):
            probes = np.delete(probes, nearest)  # it is one sample of many, and start will serve
        probes = np.union1d(probes, start[k])
        return list(probes[np.argsort(scale.place(probes))][:, None])

    for most in range(MAX_STOPS, FEWEST_STOPS - 1, -1):
        choices = [stops(k, most) for k in start]
        if math.prod(map(len, choices)) <= MAX_SLICES:
            return [dict(zip(start, probes, strict=True)) for probes in product(*choices)]
    most = min(max(MAX_SLICES // len(start), 2), MAX_STOPS)
    moves = [(k, probe) for k in start for probe in stops(k, most) if probe != start[k]]
    return [start, *(start | {k: probe} for k, probe in moves)]
