"""A heat map, with a frontier that follows the slider."""

import numpy as np

from ..._support.arrays import Array
from .._forms.cuts import Cut
from .._forms.heat_map import HeatMap, Panel, with_gaps
from .._forms.palette import COLOUR_MAP
from . import text
from .page import Page, Stop, caption
from .traces import CLEAR, Spec, axis_layout, listed, scatter

#: The most dots for one stop. The caption still counts them all.
MAX_MARKS = 500


class HeatMapPage(Page[HeatMap]):
    def lay_out(self) -> None:
        for name, axis in zip("xy", self.first.axes, strict=True):
            self.layout[f"{name}axis"] = axis_layout(axis) | {"showgrid": False}
        self.layout["hoverdistance"] = 1  # or a dot would answer for the cells around it
        low, high = self.value_range.covering(np.concatenate([f.shown_values for f in self.forms]))
        self._colours = {"colorscale": COLOUR_MAP, "zmin": low, "zmax": high}
        self._names = list(map(self._names_in, self.first.panels))

    def _names_in(self, panel: Panel) -> list[list[str]]:
        """Name each cell, row by row."""
        view = self.first.view
        first, second = view.scales
        across = list(map(text.plain, first.words(panel.across.probes)))
        up = list(map(text.plain, second.words(panel.up.probes)))
        if view.shown == (0, 1) and not (first.is_named or view.held):
            return [[f"({x}, {y})" for x in across] for y in up]
        x_name, y_name = text.plain(first.name), text.plain(second.name)
        return [[f"{x_name} = {x}<br>{y_name} = {y}" for x in across] for y in up]

    def draw_fit(self, heat_map: HeatMap) -> list[Spec]:
        hover = ["%{text}", *map(text.plain, heat_map.view.settings)]
        hover.append(text.plain(f"{self.subject.value_label}: ") + "%{z:.6~g}")
        if heat_map.table.limits is not None:
            band = text.plain(f"{self.subject.confidence} band: ")
            hover.append(band + "%{customdata[0]:.6~g} to %{customdata[1]:.6~g}")
        across, up = heat_map.axes
        traces: list[Spec] = []
        for panel, names in zip(heat_map.panels, self._names, strict=True):
            values, limits = panel.estimates
            trace = {"type": "heatmap", "text": names, "z": values.T.tolist(), **self._colours}
            trace["x"] = listed(across.display(panel.across.borders))
            trace["y"] = listed(up.display(panel.up.borders))
            trace["hovertemplate"] = "<br>".join(hover) + "<extra></extra>"
            if limits is not None:
                trace["customdata"] = np.dstack([limit.T for limit in limits]).tolist()
            traces.append(trace | {"colorbar": self.colour_bar(), "showscale": not traces})
        return traces

    def stop(self, heat_map: HeatMap, cut: Cut, name: str, colour: str) -> Stop:
        traces = []
        if heat_map.table.limits is not None and not cut.is_stage:
            words = f"undecided at {self.subject.confidence}; the rest is surely below or above"
            look = _hatching(colour) | {"name": text.plain(words)}
            traces.append(_lines(heat_map, heat_map.undecided(cut.levels[0]), look))
        line: Spec = {"line": {"color": colour, "width": 3}}
        if heat_map.has_order and (heat_map.view.held or not heat_map.panels[0].is_ordered):
            line["name"] = "frontier in this slice" if heat_map.view.held else "frontier"
        traces.append(_lines(heat_map, heat_map.frontier(cut.levels), line))

        marker = {"color": colour, "size": 11, "line": {"color": "white", "width": 1}}
        dots: Spec = {"name": name, "marker": marker}
        if not heat_map.view.held and heat_map.panels[0].is_ordered:
            codes = cut.codes(self.subject)
            marks = _thinned(codes)
            x, y = heat_map.display(heat_map.locate(marks))
            traces.append(scatter(x, y, "markers", hovertext=self.hover_of(marks), **dots))
            return Stop(traces, caption(self.subject, cut, codes))
        if heat_map.lists_elements or not heat_map.has_order:
            dots["name"] = name if heat_map.has_order else "at or below the level"
            x, y = heat_map.display(_thinned(heat_map.maximal(cut.levels)))
            traces.append(scatter(x, y, "markers", **dots))
        return Stop(traces)


def _lines(heat_map: HeatMap, lines: list[Array], look: Spec) -> Spec:
    x, y = heat_map.display(with_gaps(lines or [np.full((1, 2), np.nan)]))
    return scatter(x, y, "lines", **look)


def _thinned(marks: Array) -> Array:
    return marks[:: -(-len(marks) // MAX_MARKS) or 1]


def _hatching(colour: str) -> Spec:
    """Return the look of a hatched polygon. The cells keep their colours between its lines."""
    pattern: Spec = {"shape": "/", "size": 10, "solidity": 0.12}
    pattern |= {"fgcolor": colour, "fgopacity": 1, "bgcolor": CLEAR}
    return {"fill": "toself", "fillcolor": CLEAR, "fillpattern": pattern, "line": {"width": 0}}
