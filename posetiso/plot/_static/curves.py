"""Curves with their bands, and a mark wherever one passes a level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from .._forms.curves import Course, Curves
from .._forms.cuts import Cut
from .._forms.palette import CROSSED, ValueRange, curve_look
from . import style
from .style import Entry, Style

#: The size of the first cut's dots. Each later cut's are a point smaller, down to half of it.
DOT = 8
LINE_WIDTH = 1.6
#: The opacity of the band of a single curve, of each band among several, and of a dot's bar.
BAND, BAND_AMONG_MANY, BAR = 0.2, 0.13, 0.35


def draw(ax: Axes, curves: Curves, cuts: Sequence[Cut], value_range: ValueRange) -> list[Entry]:
    pens = _pens(curves)
    entries = []
    notes: dict[str, Artist] = {}
    for name, courses, pen in zip(curves.names, curves.courses, pens, strict=True):
        handles = [_draw_course(ax, course, pen) for course in courses]
        entries.append(Entry(name, handles[0]))
        for course in courses:
            notes |= _draw_band(ax, curves, course, pen["color"])
    if curves.has_categories:
        entries.insert(0, style.text_entry(f"{curves.view.scales[1].name}:"))
    faint: Style = {"color": style.ink(), "alpha": 0.13, "linewidth": 0.7, "zorder": 1}
    if others := [ax.plot(*course.line(), **faint)[0] for course in curves.others()]:
        entries.append(Entry(f"{len(others)} others", others[0]))

    marks = [Entry(*note) for note in notes.items()]
    for number, cut in enumerate(cuts):
        if curves.is_one_chain:
            marks.append(_draw_thresholds(ax, curves, cut, number))
        else:
            marks.append(_draw_levels(ax, curves, cut, number, pens))
    if marks and curves.has_categories:
        marks[0] = marks[0]._replace(begins_row=True)
    _label_axes(ax, curves, value_range)
    return entries + marks


def draw_classes(
    ax: Axes, forms: Sequence[Curves], classes: Sequence[object], value_range: ValueRange
) -> list[Entry]:
    """Draw a calibrator's curve for each class."""
    entries = []
    for number, (curves, name) in enumerate(zip(forms, classes, strict=True)):
        pen = style.line_style(number) | {"linewidth": LINE_WIDTH}
        entries.append(Entry(f"class {name}", _draw_course(ax, curves.courses[0][0], pen)))
    _label_axes(ax, forms[0], value_range)
    return entries


def _pens(curves: Curves) -> list[Style]:
    if not curves.has_categories:
        return [{"color": style.ink(), "linewidth": LINE_WIDTH}]
    looks = [curve_look(*numbered) for numbered in enumerate(curves.is_blank)]
    return [
        {"color": colour, "linestyle": style.DASHES[dash], "linewidth": LINE_WIDTH}
        for colour, dash in looks
    ]


def _draw_course(ax: Axes, course: Course, pen: Style) -> Artist:
    if course.cells.is_line:
        return ax.plot(*course.line(), zorder=3, **pen)[0]
    dots: Style = {"color": pen["color"], "linestyle": "none", "marker": "D", "markersize": 4.5}
    return ax.plot(course.places, course.estimates.values, zorder=5, **dots)[0]


def _draw_band(ax: Axes, curves: Curves, course: Course, colour: ColorType) -> dict[str, Artist]:
    """Shade the band of a line, or give each dot a bar. Return what the legend should explain."""
    if course.estimates.limits is None:
        return {}
    key = Patch(color=style.ink(), alpha=BAND, linewidth=0)
    drawn: dict[str, Artist] = {f"{curves.subject.confidence} band": key}
    if not course.cells.is_line:
        ax.vlines(course.places, *course.estimates.limits, color=colour, alpha=BAR, linewidth=4)
        return drawn
    places, lower, upper = course.band()
    is_crossed = lower > upper
    opacity = BAND if len(curves.courses) == 1 else BAND_AMONG_MANY
    shade: Style = {"color": colour, "alpha": opacity, "linewidth": 0}
    ax.fill_between(places, lower, upper, ~is_crossed, **shade)
    if is_crossed.any():
        shade |= {"color": CROSSED, "alpha": 0.6}
        drawn["limits cross"] = ax.fill_between(places, lower, upper, is_crossed, **shade)
    return drawn


def _draw_thresholds(ax: Axes, curves: Curves, cut: Cut, number: int) -> Entry:
    """Drop a line from each point at which the one curve passes a level."""
    pen: Style = style.line_style(number) | {"linewidth": style.THINNEST}
    dot: Style = {"marker": "o", "markersize": max(DOT - number, DOT / 2)}
    places = curves.courses[0][0].thresholds(cut.levels)
    floor = min(curves.heights.min(), *cut.levels)
    ax.vlines(places, floor, cut.levels, zorder=2 - number / 100, **pen)
    ax.plot(places, cut.levels, linestyle="none", color=pen["color"], zorder=4, **dot)
    return style.line_entry(cut.label, pen | dot)


def _draw_levels(ax: Axes, curves: Curves, cut: Cut, number: int, pens: list[Style]) -> Entry:
    """Rule a line at each level, and ring its antichain on each curve."""
    rule: Style = style.line_style(number) | {"linewidth": 0.9}
    if curves.has_categories:  # the curves have the colours
        rule["color"] = style.ink()
    for level in cut.levels:
        ax.axhline(level, zorder=2, **rule)
    ring: Style = {"marker": "o", "markersize": DOT + 1, "markerfacecolor": "none"}
    ring["markeredgewidth"] = 1.6
    is_marked = False
    for curve, pen in enumerate(pens):
        x, y = curves.frontier(curve, cut.levels)
        colour = pen["color"] if curves.has_categories else rule["color"]
        ax.plot(x, y, linestyle="none", color=colour, zorder=4, **ring)
        is_marked |= bool(np.size(y))
    return style.line_entry(cut.label, rule | ring if is_marked else rule)


def _label_axes(ax: Axes, curves: Curves, value_range: ValueRange) -> None:
    style.label_axis(ax.xaxis, curves.axis)
    if curves.axis.is_names:
        ax.set_xlim(*curves.axis.ends)
    ax.set_ylabel(curves.subject.value_label, **style.literal())
    if value_range != ValueRange():
        ax.set_ylim(value_range.low, value_range.high)
