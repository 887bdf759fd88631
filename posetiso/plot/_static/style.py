"""Colours from Matplotlib's current style, and text that is never read as markup."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.dates import ConciseDateFormatter
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ..._support.arrays import Array
from .._forms import palette
from .._forms.axes import DrawnAxis
from .._forms.drawing import text_width

#: Keyword arguments for one of Matplotlib's artists.
Style: TypeAlias = dict[str, Any]
Colour: TypeAlias = tuple[float, float, float, float]

#: Dashes repeat the distinction between colours, for print.
DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
#: Each line is thinner than the one before, so that lines which coincide can both be seen.
THICKEST, THINNING, THINNEST = 2.8, 0.45, 1.4
#: Labels along the x-axis are slanted once they have this many characters in all, and stand
#: upright once there are this many of them.
CROWDED, UPRIGHT = 45, 16
SLANTED: Style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
#: What a legend's entry needs beside its text, and the height of its rows, in ems.
HANDLE, ROW = 4.4, 1.6
#: A legend may be this much wider than its Axes, which has margins.
OVERHANG = 1.15
#: The share of an Axes that a colour bar leaves it.
BESIDE_COLOUR_BAR = 0.85
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("WenQuanYi Zen Hei", "Arial Unicode MS", "Microsoft YaHei", "Nirmala UI", "Malgun Gothic"),
)


class Entry(NamedTuple):
    """One line of a legend."""

    label: str
    handle: Artist
    #: Whether it begins a new row, unless the whole legend fits in one.
    begins_row: bool = False


def new_axes(inches: Array | None = None) -> Axes:
    import matplotlib.pyplot as plt

    size = None if inches is None else (inches[0], inches[1])
    return plt.subplots(figsize=size, layout="constrained")[1]


def line_entry(label: str, look: Style) -> Entry:
    return Entry(label, Line2D([], [], **look))


def text_entry(label: str) -> Entry:
    return line_entry(label, {"linestyle": "none"})


def ink() -> Colour:
    return to_rgba(mpl.rcParams["text.color"])


def paper(ax: Axes) -> Colour:
    """Return the background's colour, or the opposite of the ink if there is no background."""
    background = to_rgba(ax.get_facecolor())
    red, green, blue, _ = ink()
    return background if background[3] > 0 else (1 - red, 1 - green, 1 - blue, 1)


def colour_map() -> str:
    """Return the style's colour map if it sets one, and otherwise ours."""
    chosen = mpl.rcParams["image.cmap"]
    return palette.COLOUR_MAP if chosen == mpl.rcParamsDefault["image.cmap"] else chosen


def line_style(number: int) -> Style:
    colours = (*palette.COLOURS, ink())
    return {
        "color": colours[number % len(colours)],
        "linestyle": DASHES[number % len(DASHES)],
        "linewidth": max(THICKEST - THINNING * number, THINNEST),
    }


def halo(ax: Axes, width: float) -> list[patheffects.AbstractPathEffect]:
    """Set a line of this width off from the colours under it."""
    return [patheffects.withStroke(linewidth=width + 1.6, foreground=paper(ax))]


@cache
def _installed_fallbacks() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _FALLBACK_FONTS if name in installed]


def font() -> FontProperties:
    return FontProperties(family=[*FontProperties().get_family(), *_installed_fallbacks()])


def literal() -> Style:
    """Return the options under which a label is drawn as it is spelled."""
    return {"parse_math": False, "usetex": False, "fontfamily": font().get_family()}


def size_in_points(ax: Axes) -> Array:
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def label_axis(axis: Axis, drawn: DrawnAxis) -> None:
    axis.set_label_text(drawn.scale.title, **literal())
    if (ticks := drawn.ticks()) is not None:
        places, names = ticks
        is_crowded = axis is axis.axes.xaxis and sum(map(len, names)) > CROWDED
        slant: Style = SLANTED if is_crowded else {}
        if len(names) >= UPRIGHT:
            slant = {"rotation": 90 * is_crowded, "fontsize": "small"}
        axis.set_ticks(places, names, **literal(), **slant)
    elif drawn.is_date:
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))
    elif drawn.is_whole_numbers:
        axis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )


def colour_bar(ax: Axes, artist: ScalarMappable, label: str) -> None:
    ax.figure.colorbar(artist, ax=ax).set_label(label, **literal())


def caption(ax: Axes, title: str, entries: Sequence[Entry]) -> None:
    """Put a legend above the frame, where it hides nothing, and the title above that."""
    em = FontProperties(size="small").get_size_in_points()
    if entries:
        _keep_clear(ax, ROW * em * _legend(ax, entries, em) + 2)
    ax.set_title(title, fontsize="medium", **literal())


def _keep_clear(ax: Axes, points: float) -> None:
    """Reserve a strip above the frame. Matplotlib lifts even a later title over an inset."""
    to_top = ScaledTranslation(0, 1, ax.transAxes)  # type: ignore[arg-type]
    inches_above = ax.figure.dpi_scale_trans + to_top
    strip = blended_transform_factory(ax.transAxes, inches_above)
    ax.inset_axes((0, 0, 1, points / 72), transform=strip, navigate=False).set_axis_off()


def _legend(ax: Axes, entries: Sequence[Entry], em: float) -> int:
    """Add a legend that reads from left to right, and return its number of rows."""
    width_of = {entry.label: em * (HANDLE + text_width(entry.label, font())) for entry in entries}
    fitting = {}  # for each number of rows, the fewest columns that need no more
    for columns in range(len(entries), 0, -1):
        grid = _in_rows(entries, columns)
        widths = [width_of.get(entry.label, 0) for entry in grid]
        width = sum(max(widths[k::columns]) for k in range(columns))
        if width <= OVERHANG * size_in_points(ax)[0] or columns == 1:
            fitting[len(grid) // columns] = columns
    rows, columns = min(fitting.items())
    grid = _in_rows(entries, columns)
    # Matplotlib fills one column after another.
    by_column = np.argsort(np.arange(len(grid)) % columns, kind="stable").tolist()
    legend = ax.legend(
        [grid[k].handle for k in by_column],
        [grid[k].label for k in by_column],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderaxespad=0.1,
        columnspacing=1.4,
        ncols=columns,
        frameon=False,
        fontsize=em,
    )
    # A program that reads the legend gets it in the same order as the eye.
    as_read = [k for k in np.argsort(by_column).tolist() if legend.texts[k].get_text()]
    legend.texts = [legend.texts[k] for k in as_read]
    legend.legend_handles = [legend.legend_handles[k] for k in as_read]
    for text in legend.texts:
        text.set(**literal())
    return rows


def _in_rows(entries: Sequence[Entry], columns: int) -> list[Entry]:
    """Add empty entries, so that each row is full and begins where it should."""
    grid: list[Entry] = []
    for entry in entries:
        if entry.begins_row and columns < len(entries):
            grid += [text_entry("")] * (-len(grid) % columns)
        grid.append(entry)
    return grid + [text_entry("")] * (-len(grid) % columns)
