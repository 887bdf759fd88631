"""A curve, with its band and a threshold that follows the slider."""

import numpy as np

from .._cuts import Cut
from .._forms.curve import Curves
from .._palette import CROSSED, ValueRange
from .._subject import Subject
from . import text
from .page import INK, Page, Stop, axis, listed, scatter

#: Each element has a dot if there are at most this many.
MAX_DOTS = 60
#: The room above and below the curve, as a share of its height.
MARGIN = 0.04


class CurvePage(Page):
    def __init__(self, subject: Subject, curve: Curves, value_range: ValueRange) -> None:
        super().__init__(subject, curve.note, value_range)
        self.curve = curve
        values, limits = curve.sample
        low, high = value_range.covering(np.concatenate([values, *(limits or ())]))
        margin = MARGIN * (high - low)
        self.floor = low - margin * (value_range.low is None)
        self.ceiling = high + margin * (value_range.high is None)

    def draw_fit(self) -> None:
        curve, scale, ruler = self.curve, self.curve.scale, self.curve.ruler
        if (band := curve.band()) is not None:
            x, lower, upper = band
            shade = {"fill": "toself", "fillcolor": "rgba(0,0,0,0.15)", "line": {"width": 0}}
            name = text.plain(f"{self.subject.confidence} band")
            # Each outline has no height where the other has any.
            outline = np.append(x, x[::-1])
            valid = np.append(lower, np.maximum(lower, upper)[::-1])
            self.traces.append(scatter(outline, valid, "lines", name=name, **shade))
            if (lower > upper).any():
                crossed = np.append(lower, np.minimum(lower, upper)[::-1])
                warning = shade | {"fillcolor": CROSSED}
                self.traces.append(
                    scatter(outline, crossed, "lines", name="limits cross", **warning)
                )
        self.traces.append(scatter(*curve.line(), "lines", name="fit", line={"color": INK}))

        names = scale.words(ruler.probes)
        if scale.is_named:
            names = [f"{scale.name}: {name}" for name in names]
        hover = self.hover_lines(names, curve.sample)
        dots = {"color": INK, "size": 5, "opacity": float(len(names) <= MAX_DOTS)}
        places = scale.display(ruler.places), curve.sample.values
        self.traces.append(scatter(*places, "markers", marker=dots, hovertext=hover))

        self.layout["xaxis"] = axis(scale, ruler.borders)
        title = {"text": text.plain(self.subject.value_label)}
        self.layout["yaxis"] = {"title": title, "range": [self.floor, self.ceiling]}
        self.layout["hoverdistance"] = -1  # the nearest element answers, however far it is

    def stop(self, cut: Cut, name: str, colour: str) -> Stop:
        scale, codes = self.curve.scale, cut.codes(self.subject)
        x: list[object] = []
        y: list[float | None] = []
        for place, level in zip(listed(self.curve.thresholds(cut.levels)), cut.levels, strict=True):
            x += [place, place, None]
            y += [self.floor, level, None]
        drop = scatter(np.array(x, object), np.array(y, object), "lines", line={"color": colour})

        places = scale.display(scale.place(self.subject.probes_of(codes)[0]))
        dots = scatter(
            places,
            self.subject.at(codes).values,
            "markers",
            name=name,
            marker={"color": colour, "size": 11},
            hovertext=self.hover_of(codes),
        )
        return Stop([drop, dots], self.caption(cut, codes))
