"""A fit along one axis, over two, or against height in a poset too large for a diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _style
from ._subject import Subject

MAX_MARKS = 40


def curve(ax: Any, subject: Subject, cuts: Sequence[_style.Cut]) -> None:
    ruler = subject.ruler(0, 4000)
    values, borders = subject.values([ruler.probe]), ruler.column.display(ruler.borders)
    if ruler.probe[0] > ruler.probe[-1]:
        values, borders = values[::-1], borders[::-1]
    main: dict[str, Any] = {"color": "0.1", "linewidth": 1.6}
    if joined := subject.interpolates and len(values) > 1:
        knots = subject.place(0, np.sort(ruler.probe))
        ax.plot(ruler.column.display(knots), values, zorder=3, **main)
    else:
        ax.plot(borders, np.append(values, values[-1]), drawstyle="steps-post", zorder=3, **main)
    entries = [("fit", main)]
    for number, cut in enumerate(cuts):
        style = {**_style.line_style(number), "linewidth": 1.4}
        if joined:  # where the line crosses each level
            at = ruler.column.display(np.interp(cut.levels, values, knots))
        else:
            at = borders[np.searchsorted(values, cut.levels, side="right")]
        ax.vlines(at, min(values[0], *cut.levels), cut.levels, zorder=2 - number / 100, **style)
        ax.plot(at, cut.levels, "o", color=style["color"], markersize=max(8 - number, 4), zorder=4)
        entries.append((cut.label, {**style, "marker": "o"}))
    ruler.label(ax.xaxis)
    ax.set_ylabel(subject.value_name, **_style.literal())
    _style.legend(ax, entries)


def heat_map(ax: Any, subject: Subject, cuts: Sequence[_style.Cut], shown: Sequence[int]) -> str:
    """Draw two axes, with the others held halfway. Return words for where they are held."""
    across, up = (subject.ruler(k, 250) for k in shown)
    held = {k: subject.middle(k) for k in range(subject.axes) if k not in shown}
    probes = {shown[0]: across.probe, shown[1]: up.probe, **{k: at for k, (at, _) in held.items()}}
    table = subject.values([probes[k] for k in range(subject.axes)])
    table = np.moveaxis(table, shown, (0, 1)).reshape(len(across.probe), len(up.probe))
    x, y = across.column.display(across.borders), up.column.display(up.borders)
    mesh = ax.pcolormesh(x, y, table.T, cmap=_style.COLOUR_MAP, rasterized=table.size > 2500)
    _style.colour_bar(ax, mesh, subject.value_name)
    x, y, entries = ax.convert_xunits(x), ax.convert_yunits(y), []
    for number, cut in enumerate(cuts):
        style, band = _style.line_style(number), np.searchsorted(sorted(cut.levels), table)
        i, j = np.nonzero(band[1:] != band[:-1])
        walls = np.array([[x[i + 1], y[j]], [x[i + 1], y[j + 1]]]).transpose(2, 0, 1)
        i, j = np.nonzero(band[:, 1:] != band[:, :-1])
        floors = np.array([[x[i], y[j + 1]], [x[i + 1], y[j + 1]]]).transpose(2, 0, 1)
        for path in _joined(np.concatenate([walls, floors])):
            ax.plot(*path.T, **style, zorder=3 - number / 100, path_effects=_style.halo(style))
        marked = [element for antichain in cut.antichains for element in antichain]
        if not held and 0 < len(marked) <= MAX_MARKS:
            at = subject.locate(marked)[:, shown]
            spots = across.column.display(at[:, 0]), up.column.display(at[:, 1])
            size = 90 / (1 + 0.8 * number)
            ax.scatter(*spots, size, style["color"], edgecolors="white", linewidths=0.7, zorder=4)
        entries.append((cut.label, {**style, "marker": "" if held else "o"}))
    across.label(ax.xaxis)
    up.label(ax.yaxis)
    _style.legend(ax, entries)
    return ", ".join(words for _, words in held.values())


def _joined(segments: Any) -> list[Any]:
    """Join segments end to end, so that dashes run on around corners."""
    import networkx as nx

    graph = nx.Graph((tuple(a), tuple(b)) for a, b in segments.tolist())
    paths: list[list[Any]] = []
    for start, stop in nx.edge_dfs(graph, sorted(graph, key=graph.degree)):
        if not paths or paths[-1][-1] != start:
            paths.append([start])
        paths[-1].append(stop)
    return list(map(np.array, paths))


def profile(ax: Any, subject: Subject, cuts: Sequence[_style.Cut]) -> None:
    """Draw each element at its level and value, with the antichains in colour."""
    domain, values = subject.domain, subject.everywhere()
    level, grey = domain.dag.level, {"color": "0.6", "marker": ".", "linestyle": "none"}
    ax.plot(level, values, markersize=3, rasterized=True, **grey)
    entries: list[tuple[str, dict[str, Any]]] = [("element", grey)]
    for number, cut in enumerate(cuts):
        style = {**_style.line_style(number), "linewidth": 1.2}
        marked = domain.index(domain.codes([e for antichain in cut.antichains for e in antichain]))
        ax.hlines(cut.levels, -0.5, level.max() + 0.5, **style)
        ax.plot(level[marked], values[marked], ".", color=style["color"], zorder=3 - number / 100)
        entries.append((f"{cut.label} ({len(marked):,})", {**style, "marker": "."}))
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel("height in the order")
    ax.set_ylabel(subject.value_name, **_style.literal())
    _style.legend(ax, entries)
