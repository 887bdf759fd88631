"""What every page has: a title, a slider for the level, one for the stage, and a choice of slice.

Each stop of the first two sliders has traces of its own, which they only show and hide. The choice
of slice only swaps the data in all traces. So controls cannot undo one another, and the page needs
no script but Plotly's.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from ..._support.arrays import Array
from .._forms.cuts import Cut
from .._forms.palette import COLOURS, ValueRange
from .._subjects import Estimates, Subject
from . import text
from .controls import Choices
from .traces import INK, Spec, restyles

F = TypeVar("F")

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
    caption: str = ""


class Page(ABC, Generic[F]):
    """``forms`` has one form for each slice. All of them must give traces of the same kinds."""

    def __init__(self, choices: Choices, forms: Sequence[F], value_range: ValueRange) -> None:
        self.choices, self.forms, self.value_range = choices, forms, value_range
        self.subject: Subject = choices.start.subject
        self.first = forms[choices.active]
        self.height, self.below = HEIGHT, AXIS
        self.layout: Spec = {
            "template": "plotly_white",
            "font": {"family": FONT_FAMILY, "size": 12, "color": INK},
            "hovermode": "closest",
            "hoverlabel": {"align": "left", "bgcolor": "white", "font": {"color": INK}},
            "legend": _LEGEND,
            # Selecting does nothing here, and sharing would upload the fit.
            "modebar": {"remove": ["select2d", "lasso2d", "sendChartToCloud"]},
            "margin": {"l": LEFT, "r": RIGHT},
            "annotations": [],
            "sliders": [],
        }
        #: The traces of each slice.
        self._traces: list[list[Spec]] = []
        #: Each control from the top down, with its height.
        self._controls: list[tuple[Spec, int]] = []

    @abstractmethod
    def lay_out(self) -> None:
        """Lay out the axes, which all slices share."""

    @abstractmethod
    def draw_fit(self, form: F) -> list[Spec]:
        """Return the traces that no slider of levels changes."""

    @abstractmethod
    def stop(self, form: F, cut: Cut, name: str, colour: str) -> Stop:
        """Return traces that mark a cut. ``name`` is what the legend calls its elements."""

    def note(self, form: F) -> str:
        """Return what the title says of a form, beside what it says of its slice."""
        return ""

    def figure(self, levels: Sequence[Cut], stages: Sequence[Cut]) -> Spec:
        self.lay_out()
        self._traces = list(map(self.draw_fit, self.forms))
        stops = {cut.label: self._stops(cut, "antichain", COLOURS[0]) for cut in levels}
        self._add_cuts("level", stops, (len(stops) - 1) // 2)
        if stages:
            stops = {c.label: self._stops(c, "chosen in the stage", COLOURS[2]) for c in stages}
            self._add_cuts("stage", {"none": [Stop([])] * len(self.forms), **stops}, 0)
        titles = self._titles()
        self.layout["title"] = {"text": titles[self.choices.active]} | _TITLE
        if len(self.forms) > 1:
            self._add_choices(titles)
        self._stack(title_lines=1 + max(title.count("<br>") for title in titles))
        return {"data": self._traces[self.choices.active], "layout": self.layout}

    def _stops(self, cut: Cut, name: str, colour: str) -> list[Stop]:
        return [self.stop(form, cut, name, colour) for form in self.forms]

    def _titles(self) -> list[str]:
        titles = []
        for view, form in zip(self.choices.slices, self.forms, strict=True):
            lines = filter(None, [self.subject.heading, view.note, self.note(form)])
            titles.append(text.lines(lines))
        return titles

    def _add_cuts(self, name: str, stops: dict[str, list[Stop]], active: int) -> None:
        """Add a slider, given for each of its labels a stop in each slice."""
        first, owners = len(self._traces[0]), []
        for number, by_slice in enumerate(stops.values()):
            owners += [number] * len(by_slice[0].traces)
            for traces, stop in zip(self._traces, by_slice, strict=True):
                traces += [trace | {"visible": number == active} for trace in stop.traces]

        # A caption is no trace, and so could not follow the choice of slice.
        captions = [each[0].caption if len(each) == 1 else "" for each in stops.values()]
        if len(stops) == 1:  # Plotly draws no slider for it
            captions = [captions[0] or text.plain(*stops)]
        annotation = f"annotations[{len(self.layout['annotations'])}].text"
        steps = []
        for number, (label, caption) in enumerate(zip(stops, captions, strict=True)):
            shown = {"visible": [owner == number for owner in owners]}
            arguments = [shown, {annotation: caption}, list(range(first, first + len(owners)))]
            short_label = label.removeprefix(f"{name} ")
            steps.append({"label": short_label, "method": "update", "args": arguments})
        self._add_slider(name, steps, active)

        place = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "yshift": -self.below}
        anchors = {"xanchor": "left", "yanchor": "top", "align": "left", "showarrow": False}
        words = {"text": captions[active], "font": {"size": 11}}
        self.layout["annotations"].append(words | place | anchors)
        self.below += CAPTION * any(captions)

    def _add_choices(self, titles: list[str]) -> None:
        updates, indices = restyles(self._traces)
        steps = []
        for label, update, title in zip(self.choices.labels, updates, titles, strict=True):
            arguments = [update, {"title.text": title}, indices]
            steps.append({"label": text.plain(label), "method": "update", "args": arguments})
        if self.choices.is_slider:
            name = self.subject.scales[self.choices.axes[0]].name
            self._add_slider(name, steps, self.choices.active)
            return
        menu = {"buttons": steps, "active": self.choices.active, "bgcolor": "white"}
        self.layout["updatemenus"] = [menu]
        self._controls.insert(0, (menu, MENU))

    def _add_slider(self, name: str, steps: list[Spec], active: int) -> None:
        slider = {"name": name, "steps": steps, "active": active, "ticklen": 3, "minorticklen": 0}
        slider["currentvalue"] = {"prefix": text.plain(f"{name}: "), "offset": 2}
        self.layout["sliders"].append(slider)
        self._controls.append((slider, SLIDER if len(steps) > 1 else 0))

    def _stack(self, title_lines: int) -> None:
        """Place the controls between the title and the legend, and size the figure."""
        above = LEGEND
        for control, height in reversed(self._controls):
            control |= {"x": 0, "xanchor": "left", "y": 1 + above / self.height}
            control |= {"yanchor": "bottom", "pad": {"t": 0, "b": 8 * (height == MENU)}}
            above += height
        above += TITLE_MARGIN + TITLE_LINE * title_lines
        self.layout["height"] = above + self.height + self.below
        self.layout["margin"] |= {"t": above, "b": self.below}

    def colour_bar(self) -> Spec:
        return {"title": {"text": text.plain(self.subject.value_label), "side": "right"}}

    def hover_lines(self, names: Sequence[Sequence[str]], estimates: Estimates) -> list[str]:
        """Return hover text for some elements, given the lines that name each."""
        values, limits = estimates
        label = self.subject.value_label
        rows = [[*name, f"{label}: {value:.6g}"] for name, value in zip(names, values, strict=True)]
        if limits is not None:
            for row, lower, upper in zip(rows, *limits, strict=True):
                row.append(f"{self.subject.confidence} band: {lower:.6g} to {upper:.6g}")
        return list(map(text.lines, rows))

    def hover_of(self, codes: Array) -> list[str]:
        names = [[word] for word in self.subject.words(codes)]
        return self.hover_lines(names, self.subject.at(codes))


def caption(subject: Subject, cut: Cut, codes: Array, where: str = "") -> str:
    """Name the elements of a cut's antichains, or the first of them."""
    what = f"Chosen in {cut.label}" if cut.is_stage else f"Antichain at {cut.label}"
    if not len(codes):
        return text.paragraph(f"{what}{where}: no element")
    names = text.listing(subject.words(codes[:MAX_NAMES]), len(codes))
    return text.paragraph(f"{what}{where} ({len(codes):,}): {names}")
