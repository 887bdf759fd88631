"""A curve, with its band and a threshold for each level."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from .._cuts import Cut
from .._forms.curve import Curves
from .._palette import CROSSED, ValueRange
from .._subject import Subject
from . import style
from .style import Entry

#: The size of the first cut's dots. Each later cut's are a point smaller, down to half of it.
DOT = 8
LINE_WIDTH = 1.6


def draw(
    ax: Axes, subject: Subject, curve: Curves, cuts: Sequence[Cut], value_range: ValueRange
) -> list[Entry]:
    (line,) = ax.plot(*curve.line(), color=style.ink(), linewidth=LINE_WIDTH, zorder=3)
    entries = [Entry("fit", line)]
    floor = curve.sample.values[0]
    if (band := curve.band()) is not None:
        crossed = band[1] > band[2]
        shade = ax.fill_between(*band, where=~crossed, color=style.ink(), alpha=0.2, linewidth=0)
        entries.append(Entry(f"{subject.confidence} band", shade))
        if crossed.any():
            warning = ax.fill_between(*band, where=crossed, color=CROSSED, alpha=0.6, linewidth=0)
            entries.append(Entry("limits cross", warning))
        floor = min(floor, band[1][0])

    for number, cut in enumerate(cuts):
        pen: style.Style = style.line_style(number) | {"linewidth": style.THINNEST}
        dot: style.Style = {"marker": "o", "markersize": max(DOT - number, DOT / 2)}
        places = curve.thresholds(cut.levels)
        ax.vlines(places, min(floor, *cut.levels), cut.levels, zorder=2 - number / 100, **pen)
        ax.plot(places, cut.levels, linestyle="none", color=pen["color"], zorder=4, **dot)
        entries.append(style.line_entry(cut.label, pen | dot))

    _label_axes(ax, subject, curve, value_range)
    return entries


def draw_classes(
    ax: Axes, subjects: Sequence[Subject], classes: Sequence[object], value_range: ValueRange
) -> list[Entry]:
    """Draw a calibrator's curve for each class."""
    entries = []
    for number, (subject, name) in enumerate(zip(subjects, classes, strict=True)):
        curve = Curves(subject)
        pen: style.Style = style.line_style(number) | {"linewidth": LINE_WIDTH}
        entries.append(Entry(f"class {name}", ax.plot(*curve.line(), **pen)[0]))
    _label_axes(ax, subject, curve, value_range)
    return entries


def _label_axes(ax: Axes, subject: Subject, curve: Curves, value_range: ValueRange) -> None:
    style.label_axis(ax.xaxis, curve.scale, curve.ruler)
    ax.set_ylabel(subject.value_label, **style.literal())
    if value_range != ValueRange():
        ax.set_ylim(value_range.low, value_range.high)
