"""What every page has: a title, a slider for the level, and one for the stage of a bisection.

Each stop of a slider has traces of its own, and the slider only shows and hides them. So controls
cannot undo one another, and the page needs no script but Plotly's.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import Array
from .._cuts import Cut
from .._palette import COLOURS, ValueRange
from .._scales import Scale
from .._subject import Sample, Subject
from . import text

#: A part of a Plotly figure, as its JSON schema has it.
Spec: TypeAlias = dict[str, Any]

INK = "#222222"
#: Labels are measured in Matplotlib's font. Verdana has nearly the same widths.
FONT_FAMILY = "DejaVu Sans, Verdana, sans-serif"
#: Pixels: the plot's usual height, and the margins beside it.
HEIGHT, LEFT, RIGHT = 400, 110, 130
#: Pixels above the plot: a line of the title, the room around the title, and the legend.
TITLE_LINE, TITLE_MARGIN, LEGEND = 20, 26, 34
#: Pixels for each control. They stand above the plot, so that a tall one cannot push them out of
#: the window.
SLIDER, MENU = 74, 44
#: Pixels below the plot: its axis, and each caption.
AXIS, CAPTION = 60, 36
#: How many names a caption looks at. It shows those that fit.
MAX_NAMES = 60
#: An axis of this many whole steps or fewer gets a tick at each, and none between.
FEW_STEPS = 12

_TITLE: Spec = {"y": 1, "yanchor": "top", "pad": {"t": 24}, "font": {"size": 15}}
#: It ignores clicks, which would show traces that belong to other stops.
_LEGEND: Spec = {
    "orientation": "h",
    "x": 0,
    "y": 1,
    "yanchor": "bottom",
    "itemclick": False,
    "itemdoubleclick": False,
}


class Stop(NamedTuple):
    """What one position of a slider shows."""

    traces: list[Spec]
    caption: str


class Page(ABC):
    def __init__(self, subject: Subject, note: str, value_range: ValueRange) -> None:
        self.subject, self.value_range = subject, value_range
        self.traces: list[Spec] = []
        self.height = HEIGHT
        self.layout: Spec = {
            "template": "plotly_white",
            "title": {"text": text.plain(f"{subject.heading}\n{note}".strip())} | _TITLE,
            "font": {"family": FONT_FAMILY, "size": 12, "color": INK},
            "hovermode": "closest",
            "hoverlabel": {"align": "left", "bgcolor": "white", "font": {"color": INK}},
            "legend": _LEGEND,
            # Selecting does nothing here, and sharing would upload the fit.
            "modebar": {"remove": ["select2d", "lasso2d", "sendChartToCloud"]},
            "annotations": [],
            "sliders": [],
        }
        #: The pixels below the plot that are taken so far.
        self.below = AXIS
        #: Each control from the top down, with its height.
        self._controls: list[tuple[Spec, int]] = []

    @abstractmethod
    def draw_fit(self) -> None:
        """Add the traces that no slider of levels changes, and lay out the axes."""

    @abstractmethod
    def stop(self, cut: Cut, name: str, colour: str) -> Stop:
        """Return traces that mark a cut. ``name`` is what the legend calls its elements."""

    def add_controls(self) -> None:  # noqa: B027 (most forms have none)
        """Add controls of the form's own, once all traces are in."""

    def figure(self, levels: Sequence[Cut], stages: Sequence[Cut]) -> Spec:
        self.draw_fit()
        stops = {cut.label: self.stop(cut, "antichain", COLOURS[0]) for cut in levels}
        self._add_slider("level", stops, (len(stops) - 1) // 2)
        if stages:
            stops = {cut.label: self.stop(cut, "chosen in the stage", COLOURS[2]) for cut in stages}
            self._add_slider("stage", {"none": Stop([], ""), **stops}, 0)
        self.add_controls()
        above = LEGEND
        for control, height in reversed(self._controls):
            control |= {"x": 0, "xanchor": "left", "y": 1 + above / self.height}
            control |= {"yanchor": "bottom", "pad": {"t": 0, "b": 0}}
            above += height
        above += TITLE_MARGIN + TITLE_LINE * (1 + self.layout["title"]["text"].count("<br>"))
        self.layout["height"] = above + self.height + self.below
        margin = {"l": LEFT, "r": RIGHT, "t": above, "b": self.below}
        self.layout["margin"] = margin | self.layout.get("margin", {})
        return {"data": self.traces, "layout": self.layout}

    def _add_slider(self, name: str, stops: dict[str, Stop], active: int) -> None:
        first = len(self.traces)
        owners = [number for number, stop in enumerate(stops.values()) for _ in stop.traces]
        traces = [trace for stop in stops.values() for trace in stop.traces]
        for trace, owner in zip(traces, owners, strict=True):
            trace["visible"] = owner == active
        self.traces += traces

        caption = f"annotations[{len(self.layout['annotations'])}].text"
        steps = []
        for number, (label, stop) in enumerate(stops.items()):
            shown = {"visible": [owner == number for owner in owners]}
            arguments = [shown, {caption: stop.caption}, list(range(first, len(self.traces)))]
            short_label = label.removeprefix(f"{name} ")
            steps.append({"label": short_label, "method": "update", "args": arguments})
        self.add_slider(name, steps, active)
        self._add_caption(list(stops.values())[active].caption)

    def add_slider(self, name: str, steps: list[Spec], active: int) -> None:
        slider = {"name": name, "steps": steps, "active": active, "ticklen": 3, "minorticklen": 0}
        slider["currentvalue"] = {"prefix": text.plain(f"{name}: "), "offset": 2}
        self.layout["sliders"].append(slider)
        self._controls.append((slider, SLIDER))

    def add_menu(self, buttons: list[Spec], active: int) -> None:
        menu = {"buttons": buttons, "active": active, "bgcolor": "white"}
        self.layout["updatemenus"] = [menu]
        self._controls.append((menu, MENU))

    def _add_caption(self, caption: str) -> None:
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "yshift": -self.below}
        anchors = {"xanchor": "left", "yanchor": "top", "align": "left", "showarrow": False}
        self.layout["annotations"].append({"text": caption, "font": {"size": 11}} | place | anchors)
        self.below += CAPTION

    def caption(self, cut: Cut, codes: Array, where: str = "") -> str:
        """Name the elements of a cut's antichains, or the first of them."""
        what = f"Antichain at {cut.label}" if cut.chosen is None else f"Chosen in {cut.label}"
        if not len(codes):
            return text.paragraph(f"{what}{where}: no element")
        names = text.listing(self.subject.words(codes[:MAX_NAMES]), len(codes))
        return text.paragraph(f"{what}{where} ({len(codes):,}): {names}")

    def hover_lines(self, names: Sequence[str], sample: Sample) -> list[str]:
        """Return hover text for some elements."""
        values, limits = sample
        label = self.subject.value_label
        rows = [[name, f"{label}: {value:.6g}"] for name, value in zip(names, values, strict=True)]
        if limits is not None:
            for row, lower, upper in zip(rows, *limits, strict=True):
                row.append(f"{self.subject.confidence} band: {lower:.6g} to {upper:.6g}")
        return list(map(text.lines, rows))

    def hover_of(self, codes: Array) -> list[str]:
        return self.hover_lines(self.subject.words(codes), self.subject.at(codes))

    def colour_bar(self) -> Spec:
        return {"title": {"text": text.plain(self.subject.value_label), "side": "right"}}


def listed(array: Array) -> list[Element]:
    """Turn numbers or dates into what JSON holds."""
    return np.datetime_as_string(array).tolist() if array.dtype.kind == "M" else array.tolist()


def scatter(x: Array, y: Array, mode: str, /, **more: object) -> Spec:
    """Return a trace that is in the legend only if it is named, and hovers only if it has text."""
    trace = {"type": "scatter", "x": listed(x), "y": listed(y), "mode": mode}
    hover = "text" if "hovertext" in more else "skip"
    return trace | {"hoverinfo": hover, "showlegend": "name" in more} | more


def strokes(paths: Sequence[Array], **more: object) -> Spec:
    """Return one trace of many separate lines."""
    gap = np.full((1, 2), np.nan)
    points = np.vstack([gap, *(part for path in paths for part in (path, gap))])
    x, y = np.where(np.isnan(points), np.array(None), points).T
    return scatter(x, y, "lines", **more)


def axis(scale: Scale, ends: Array) -> Spec:
    """Return the layout of an axis that runs over these places."""
    spec: Spec = {"title": {"text": text.plain(scale.title)}, "zeroline": False}
    spec["type"] = "date" if scale.column.kind == "date" else "linear"
    if ends.min() < ends.max():
        spec["range"] = listed(scale.display(np.array([ends.min(), ends.max()])))
    if (ticks := scale.ticks()) is not None:
        places, names = ticks
        spec |= {"tickvals": list(places), "ticktext": list(map(text.plain, names))}
    elif spec["type"] == "linear" and len(ends) - 1 <= FEW_STEPS:
        steps = np.abs(np.diff(scale.display(ends)))
        spec["dtick"] = 1 if (steps == 1).all() else None
    return spec
