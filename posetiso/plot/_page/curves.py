"""Curves with their bands, and marks that follow the slider."""

import numpy as np
from matplotlib.colors import to_rgb

from .._forms.curves import Course, Curves
from .._forms.cuts import Cut
from .._forms.palette import CROSSED, curve_look
from . import text
from .page import Page, Stop, caption
from .traces import INK, Spec, axis_layout, scatter

#: Each element of a single curve has a dot if there are at most this many.
MAX_DOTS = 60
#: The room above and below the curves, as a share of their height.
MARGIN = 0.04
DASHES = ("solid", "dash", "dot", "dashdot")
#: Pixels for a legend beside the plot, and for each character of its longest line.
LEGEND_KEY, CHARACTER = 70, 7


class CurvePage(Page[Curves]):
    def lay_out(self) -> None:
        low, high = self.value_range.covering(np.concatenate([f.heights for f in self.forms]))
        margin = MARGIN * (high - low)
        self.floor = low - margin * (self.value_range.low is None)
        ceiling = high + margin * (self.value_range.high is None)
        title = {"text": text.plain(self.subject.value_label)}
        self.layout["xaxis"] = axis_layout(self.first.axis)
        self.layout["yaxis"] = {"title": title, "range": [self.floor, ceiling]}
        self.layout["hoverdistance"] = -1  # the nearest element answers, however far it is
        if self.first.has_categories:
            name = self.first.view.scales[1].name
            beside = {"orientation": "v", "x": 1.01, "yanchor": "top"}
            self.layout["legend"] = self.layout["legend"] | beside | {"title": text.plain(name)}
            longest = max(len(each) for form in self.forms for each in [name, *form.names])
            self.layout["margin"]["r"] = LEGEND_KEY + CHARACTER * max(longest, len("limits cross"))

    def _looks(self, curves: Curves) -> list[Spec]:
        """Return each curve's line. A category that is singled out keeps its colour."""
        if not curves.has_categories:
            return [{"color": INK}]
        first = self.first.names
        numbers = [first.index(name) if name in first else 0 for name in curves.names]
        looks = map(curve_look, numbers, curves.is_blank)
        return [{"color": colour, "dash": DASHES[dash]} for colour, dash in looks]

    def draw_fit(self, curves: Curves) -> list[Spec]:
        traces: list[Spec] = []
        for number, look in enumerate(self._looks(curves)):
            for course in curves.courses[number]:
                traces += self._band(curves, course, look["color"], is_first=not traces)
                traces += self._course(curves, course, curves.names[number], look)
        # A slice that singles out one category leaves the traces of the others empty.
        empty = [
            trace | {"x": [], "y": [], "hovertext": [], "showlegend": False} for trace in traces
        ]
        return traces + empty * (len(self.first.names) - len(curves.names))

    def _band(self, curves: Curves, course: Course, colour: str, is_first: bool) -> list[Spec]:
        if course.estimates.limits is None:
            return []
        red, green, blue = (round(255 * part) for part in to_rgb(colour))
        faint = f"rgba({red},{green},{blue},{0.15 if course.cells.is_line else 0.35})"
        name: Spec = {"name": text.plain(f"{self.subject.confidence} band"), "showlegend": is_first}
        name["legendrank"] = 2000  # after the curves, whose rank is Plotly's default of 1000
        if not course.cells.is_line:
            gaps = np.full(len(course.places), np.nan)
            heights = np.column_stack([*course.estimates.limits, gaps]).ravel()
            bar = {"color": faint, "width": 6}
            return [scatter(np.repeat(course.places, 3), heights, "lines", line=bar, **name)]

        x, lower, upper = course.band()
        shade = {"fill": "toself", "fillcolor": faint, "line": {"width": 0}}
        # Each outline has no height where the other has any.
        outline = np.append(x, x[::-1])
        valid = np.append(lower, np.maximum(lower, upper)[::-1])
        traces = [scatter(outline, valid, "lines", **name, **shade)]
        if self._has_crossings:
            crossed = np.append(lower, np.minimum(lower, upper)[::-1])
            warning = shade | name | {"fillcolor": CROSSED, "name": "limits cross"}
            traces.append(scatter(outline, crossed, "lines", **warning))
        return traces

    @property
    def _has_crossings(self) -> bool:
        band = self.subject.fitted().band
        return band is not None and band.rejects_monotonicity

    def _course(self, curves: Curves, course: Course, name: str, look: Spec) -> list[Spec]:
        scale = curves.axis.scale
        lines = [
            [f"{scale.name}: {word}" if scale.is_named else word]
            for word in scale.words(course.cells.probes)
        ]
        if curves.has_categories:
            lines = [[f"{curves.view.scales[1].name}: {name}", *line] for line in lines]
        hover = self.hover_lines(lines, course.estimates)
        points = course.places, course.estimates.values
        if not course.cells.is_line:
            marker = {"color": look["color"], "size": 8, "symbol": "diamond"}
            named = {} if curves.axis.parts[0].is_line else {"name": text.plain(name)}
            return [scatter(*points, "markers", marker=marker, hovertext=hover, **named)]
        has_dots = len(hover) <= MAX_DOTS and not curves.has_categories
        marker = {"color": look["color"], "size": 5, "opacity": float(has_dots)}
        line = scatter(*course.line(), "lines", name=text.plain(name), line=look)
        return [line, scatter(*points, "markers", marker=marker, hovertext=hover)]

    def stop(self, curves: Curves, cut: Cut, name: str, colour: str) -> Stop:
        if curves.is_one_chain:
            ends = np.repeat(curves.courses[0][0].thresholds(cut.levels), 3)
            heights = np.ravel([(self.floor, level, np.nan) for level in cut.levels])
            line: Spec = {"color": colour}
        else:
            colour = INK if curves.has_categories and not cut.is_stage else colour
            ends = np.tile(curves.axis.ends[[0, 1, 1]], len(cut.levels))
            heights = np.ravel([(level, level, np.nan) for level in cut.levels])
            line = {"color": colour, "width": 1}
        rule = scatter(ends, heights, "lines", line=line)

        if self.subject.axes == 1 and curves.is_one_chain:
            codes = cut.codes(self.subject)
            x = curves.axis.display(curves.axis.place(self.subject.probes_of(codes)[0]))
            dots = scatter(
                x, self.subject.at(codes).values, "markers", hovertext=self.hover_of(codes)
            )
            dots |= {"name": name, "showlegend": True, "marker": {"color": colour, "size": 11}}
            return Stop([rule, dots], caption(self.subject, cut, codes))
        points = [curves.frontier(number, cut.levels) for number in range(len(curves.courses))]
        x, y = map(np.concatenate, zip(*points, strict=True))
        name = "frontier" if curves.view.hides_order else name
        ring = {"symbol": "circle-open", "color": colour, "size": 13, "line": {"width": 2}}
        return Stop([rule, scatter(x, y, "markers", name=name, marker=ring)])
