"""A heat map, with a frontier for each level and hatching where a band leaves it undecided."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..._support.arrays import Array
from .._forms.cuts import VERDICTS, Cut, verdicts
from .._forms.heat_map import HeatMap, with_gaps
from .._forms.palette import ValueRange
from . import style
from .style import Entry

#: More dots than this would only thicken their staircase.
MAX_MARKS = 40
#: A vector file holds a picture in place of more cells than this.
MAX_VECTOR_CELLS = 2500
HATCHES = ("///", "\\\\\\", "|||", "---")


def draw(ax: Axes, heat_map: HeatMap, cuts: Sequence[Cut], value_range: ValueRange) -> list[Entry]:
    low, high = value_range.covering(heat_map.shown_values)
    colours: style.Style = {"cmap": style.colour_map(), "vmin": low, "vmax": high}
    across, up = heat_map.axes
    for panel in heat_map.panels:
        x, y = across.display(panel.across.borders), up.display(panel.up.borders)
        table = panel.estimates.values.T
        mesh = ax.pcolormesh(x, y, table, rasterized=table.size > MAX_VECTOR_CELLS, **colours)
    style.colour_bar(ax, mesh, heat_map.subject.value_label)

    entries = []
    for number, cut in enumerate(cuts):
        entries.append(_frontier(ax, heat_map, cut, number))
        if heat_map.table.limits is not None and len(cut.levels) == 1:
            entries.append(_undecided(ax, heat_map, cut.levels[0], number))
    if len(cuts) == 1 and len(cuts[0].levels) == 1:
        _name_sure_corners(ax, heat_map, cuts[0].levels[0])

    style.label_axis(ax.xaxis, across)
    style.label_axis(ax.yaxis, up)
    return entries


def _frontier(ax: Axes, heat_map: HeatMap, cut: Cut, number: int) -> Entry:
    pen = style.line_style(number)
    if not heat_map.panels[0].is_ordered:  # strokes are too short for dashes
        pen |= {"linestyle": "solid", "solid_capstyle": "butt"}
    if heat_map.has_order:
        line = heat_map.display(with_gaps(heat_map.frontier(cut.levels)))
        halo = style.halo(ax, pen["linewidth"])
        ax.plot(*line, zorder=3 - number / 100, path_effects=halo, **pen)
    if not len(marks := _marks(heat_map, cut)):
        return style.line_entry(cut.label, pen)
    area = 90 / (1 + 0.8 * number)  # later dots are smaller, and show inside earlier ones
    dot: style.Style = {"color": pen["color"], "edgecolors": style.paper(ax), "linewidths": 0.7}
    x, y = heat_map.display(marks)
    ax.scatter(x, y, s=area, zorder=4, **dot)
    if heat_map.has_order:
        return style.line_entry(cut.label, pen | {"marker": "o"})
    return style.line_entry(f"at or below {cut.label}", pen | {"marker": "o", "linestyle": "none"})


def _marks(heat_map: HeatMap, cut: Cut) -> Array:
    """Return the places of the antichain's elements, if they are known and few enough."""
    if not heat_map.has_order:  # there is no frontier, so only dots can show the level
        return heat_map.maximal(cut.levels)
    marks = np.empty((0, 2))
    if heat_map.view.held and heat_map.lists_elements:
        marks = heat_map.maximal(cut.levels)
    elif not heat_map.view.held and heat_map.panels[0].is_ordered:
        marks = heat_map.locate(cut.codes(heat_map.subject))
    return marks if len(marks) <= MAX_MARKS else marks[:0]


def _undecided(ax: Axes, heat_map: HeatMap, level: float, number: int) -> Entry:
    hatching: style.Style = {
        "facecolor": "none",
        "edgecolor": style.line_style(number)["color"],
        "hatch": HATCHES[number % len(HATCHES)],
        "linewidth": 0,
    }
    for polygon in heat_map.undecided(level):
        ax.fill(*heat_map.display(polygon), zorder=2, **hatching)
    return Entry(f"undecided at {heat_map.subject.confidence}", Patch(**hatching))


def _name_sure_corners(ax: Axes, heat_map: HeatMap, level: float) -> None:
    """Say what lies on each side of the hatching, in the lowest and in the highest corner."""
    panel = heat_map.panels[0]
    if panel.estimates.limits is None or not panel.is_ordered:
        return
    table = verdicts(panel.estimates.limits, level)
    for verdict, end in ((-1, 0), (1, -1)):
        if table[end, end] != verdict:
            continue
        x, y = (axis.share(axis.parts[0].borders[end]) for axis in heat_map.axes)
        is_right, is_top = x > 0, y > 0
        ax.annotate(
            VERDICTS[verdict],
            (x, y),
            (-4 if is_right else 4, -4 if is_top else 4),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if is_right else "left",
            va="top" if is_top else "bottom",
            fontsize="small",
            bbox={"facecolor": style.paper(ax), "edgecolor": "none", "pad": 1.5, "alpha": 0.85},
        )
