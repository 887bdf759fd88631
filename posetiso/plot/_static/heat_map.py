"""A heat map, with a staircase for each level and hatching where a band leaves it undecided."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .._cuts import VERDICTS, Cut, verdicts
from .._forms.heat_map import HeatMap
from .._palette import ValueRange
from .._subject import Subject
from . import style
from .style import Entry

#: More dots than this would only thicken their staircase.
MAX_MARKS = 40
#: A vector file holds a picture in place of more cells than this.
MAX_VECTOR_CELLS = 2500
HATCHES = ("///", "\\\\\\", "|||", "---")


def draw(
    ax: Axes, subject: Subject, heat_map: HeatMap, cuts: Sequence[Cut], value_range: ValueRange
) -> list[Entry]:
    table = heat_map.sample.values
    low, high = value_range.covering(table)
    colours: style.Style = {"cmap": style.colour_map(), "vmin": low, "vmax": high}
    is_large = table.size > MAX_VECTOR_CELLS
    mesh = ax.pcolormesh(*heat_map.borders(), table.T, rasterized=is_large, **colours)
    style.colour_bar(ax, mesh, subject.value_label)

    entries = []
    for number, cut in enumerate(cuts):
        entries.append(_staircases(ax, subject, heat_map, cut, number))
        if heat_map.sample.limits is not None and len(cut.levels) == 1:
            entries.append(_undecided(ax, subject, heat_map, cut.levels[0], number))
    if len(cuts) == 1 and len(cuts[0].levels) == 1:
        _name_sure_corners(ax, heat_map, cuts[0].levels[0])

    for axis, scale, ruler in zip(
        (ax.xaxis, ax.yaxis), heat_map.scales, heat_map.rulers, strict=True
    ):
        style.label_axis(axis, scale, ruler)
    return entries


def _staircases(ax: Axes, subject: Subject, heat_map: HeatMap, cut: Cut, number: int) -> Entry:
    pen = style.line_style(number)
    halo = style.halo(ax, pen["linewidth"])
    for level in cut.levels:
        ax.plot(*heat_map.staircase(level), zorder=3 - number / 100, path_effects=halo, **pen)
    # A slice seldom passes through the antichain's elements, and they may be vastly many.
    if heat_map.held or not 0 < len(codes := cut.codes(subject)) <= MAX_MARKS:
        return style.line_entry(cut.label, pen)
    x, y = heat_map.locate(codes)
    area = 90 / (1 + 0.8 * number)  # later dots are smaller, and show inside earlier ones
    ax.scatter(x, y, area, color=pen["color"], edgecolors=style.paper(ax), linewidths=0.7, zorder=4)
    return style.line_entry(cut.label, pen | {"marker": "o"})


def _undecided(ax: Axes, subject: Subject, heat_map: HeatMap, level: float, number: int) -> Entry:
    hatching: style.Style = {
        "facecolor": "none",
        "edgecolor": style.line_style(number)["color"],
        "hatch": HATCHES[number % len(HATCHES)],
        "linewidth": 0,
    }
    ax.fill(*heat_map.undecided(level), zorder=2, **hatching)
    return Entry(f"undecided at {subject.confidence}", Patch(**hatching))


def _name_sure_corners(ax: Axes, heat_map: HeatMap, level: float) -> None:
    """Say what lies on each side of the hatching, in the lowest and in the highest corner."""
    if heat_map.sample.limits is None:
        return
    table = verdicts(heat_map.sample.limits, level)
    for verdict, end in ((-1, 0), (1, -1)):
        if table[end, end] != verdict:
            continue
        is_right, is_top = (r.borders[end] == r.borders.max() for r in heat_map.rulers)
        ax.annotate(
            VERDICTS[verdict],
            (is_right, is_top),
            (-4 if is_right else 4, -4 if is_top else 4),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if is_right else "left",
            va="top" if is_top else "bottom",
            fontsize="small",
            bbox={"facecolor": style.paper(ax), "edgecolor": "none", "pad": 1.5, "alpha": 0.85},
        )
