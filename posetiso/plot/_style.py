"""Colours that survive colour blindness, and text that is never read as markup."""

from functools import cache
from typing import Any, NamedTuple

from matplotlib import font_manager, patheffects
from matplotlib.lines import Line2D

COLOUR_MAP = "cividis"
#: Okabe and Ito's palette. Dashes repeat the distinction, for print.
COLOURS = ("#D55E00", "#56B4E9", "#009E73", "#CC79A7", "#E69F00", "#0072B2", "#000000")
DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("WenQuanYi Zen Hei", "Arial Unicode MS", "Microsoft YaHei", "Nirmala UI", "Malgun Gothic"),
)


class Cut(NamedTuple):
    """Levels to draw in one style, each with the antichain to mark."""

    label: str
    levels: list[float]
    antichains: list[Any]


def line_style(number: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "linestyle": DASHES[number % len(DASHES)],
        "linewidth": max(2.8 - 0.45 * abs(number), 1.4),
    }


def halo(style: dict[str, Any]) -> list[Any]:
    return [patheffects.withStroke(linewidth=style["linewidth"] + 1.6, foreground="white")]


@cache
def _installed_fallbacks() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _FALLBACKS if name in installed]


def literal() -> dict[str, Any]:
    """Return the options under which a label is drawn as it is spelled."""
    families = [*font_manager.FontProperties().get_family(), *_installed_fallbacks()]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def legend(ax: Any, entries: list[tuple[str, dict[str, Any]]]) -> None:
    if not entries:
        return
    handles = [Line2D([], [], **style) for _, style in entries]
    # Above the frame it hides nothing, and the title moves up to make room.
    columns = min(len(entries), 3)
    box = ax.legend(
        handles,
        [label for label, _ in entries],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderaxespad=0.1,
        ncols=columns,
        frameon=False,
        fontsize="small",
    )
    for text in box.get_texts():
        text.set(**literal())


def title(ax: Any, text: str) -> None:
    box = ax.get_legend()
    rows = -(-len(box.get_texts()) // 3) if box else 0
    ax.set_title(text, pad=8 + 14 * rows, fontsize="medium", **literal())


def colour_bar(ax: Any, artist: Any, label: str) -> None:
    ax.figure.colorbar(artist, ax=ax).set_label(label, **literal())
