"""A diagram: boxes or dots, rings around antichains, and colour on the edges that a level cuts."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from ..._support.arrays import Array
from .._forms import drawing
from .._forms.cuts import VERDICTS, Cut, verdicts
from .._forms.drawing import BADGE, PADDING, RING_INSET, Arrangement, Drawing, outline
from .._forms.network import Network
from .._forms.palette import ValueRange
from . import style
from .canvas import Canvas
from .style import Entry, Style

#: The most chains or antichains in a legend, levels with badges, and layers that are named.
MAX_ENTRIES, MAX_BADGES, MAX_TICKS = 9, 3, 16
#: A figure of our own keeps its usual size while boxes fit in it at this scale.
READABLE_SCALE = 0.85
#: Otherwise it grows up to this many inches, of which so many go to titles and the like.
LARGEST_FIGURE, MARGINS = np.array([14.0, 14.0]), np.array([2.4, 1.6])
#: Each verdict's marker in the legend, and its shape in a node.
_MARKERS = {-1: "v", 0: "D", 1: "^"}
_BADGES = {
    -1: np.array([(-4, 3.5), (4, 3.5), (0, -4), (-4, 3.5)]),
    0: np.array([(-3.5, 0), (0, 3.5), (3.5, 0), (0, -3.5), (-3.5, 0)]),
    1: np.array([(-4, -3.5), (4, -3.5), (0, 4), (-4, -3.5)]),
}


class Diagram:
    """What is marked on a network. ``chains`` holds the nodes of each chain, from the lowest up."""

    def __init__(
        self,
        network: Network,
        cuts: Sequence[Cut],
        is_labelled: bool | None,
        chains: Sequence[Array] = (),
    ) -> None:
        self.network, self.cuts, self.chains = network, cuts, chains
        self.is_labelled = network.is_labelled if is_labelled is None else is_labelled
        self.marked = [network.marked(cut)[1] for cut in cuts]
        self.rings = np.zeros(network.dag.size)
        for nodes in (*chains, *self.marked):
            self.rings[nodes] += 1
        #: The cuts on which the band gives a verdict.
        self.judged = []
        if network.limits is not None:
            single = [number for number, cut in enumerate(cuts) if len(cut.levels) == 1]
            self.judged = single[: MAX_BADGES if self.is_labelled else 1]

    def _plan(self, room: Array) -> Arrangement:
        badges = len(self.judged)
        return drawing.best_plan(
            self.network, room, self.rings, badges, self.is_labelled, style.font()
        )

    def figure_size(self, usual: Array) -> Array:
        """Return the inches that a new figure needs, for labels that can be read."""
        room = np.maximum(usual - MARGINS, 1) * 72
        if self._plan(room).scale(room) > READABLE_SCALE:
            return usual
        room = (LARGEST_FIGURE - MARGINS) * 72
        plan = self._plan(room)
        return np.maximum(usual, plan.needs * plan.scale(room) / 72 + MARGINS)

    def draw(self, ax: Axes, value_range: ValueRange) -> list[Entry]:
        room = style.size_in_points(ax)
        if self.network.values is not None:
            room[0] *= style.BESIDE_COLOUR_BAR
        canvas = Canvas(ax, self._plan(room).spread(room))
        faint = {"color": style.ink(), "alpha": 0.35, "linewidth": 0.8, "zorder": 1}
        canvas.add_edges(np.arange(len(self.network.dag.head)), faint)
        rings_drawn = np.zeros(self.network.dag.size)
        entries = self._draw_chains(canvas, rings_drawn)
        entries += self._draw_cuts(canvas, rings_drawn)
        entries += self._draw_nodes(canvas, value_range)
        entries += self._draw_verdicts(canvas)
        self._label_axes(ax, canvas.layout)
        canvas.rescale()
        return entries

    def _draw_rings(self, canvas: Canvas, nodes: Array, drawn: Array, colour: object) -> None:
        """Ring the nodes, outside the rings that they have."""
        nodes = np.unique(nodes)
        drawn[nodes] += 1
        rings = [outline(canvas.layout.sizes[node], drawn[node] - RING_INSET) for node in nodes]
        look = {"facecolors": "none", "edgecolors": [colour], "linewidths": 1.9, "zorder": 4}
        canvas.add_shapes(nodes, rings, look)

    def _draw_chains(self, canvas: Canvas, rings_drawn: Array) -> list[Entry]:
        dag, entries = self.network.dag, []
        pairs = zip(dag.tail.tolist(), dag.head.tolist(), strict=True)
        edge_of = {pair: edge for edge, pair in enumerate(pairs)}
        for number, chain in enumerate(self.chains):
            pen = style.line_style(number) | {"linewidth": 2.2}
            edges = []
            for low, high in pairwise(chain.tolist()):
                edges += [edge_of[pair] for pair in pairwise(self.network.path(low, high))]
            canvas.add_edges(np.array(edges, np.int64), pen | {"zorder": 2})
            self._draw_rings(canvas, chain, rings_drawn, pen["color"])
            entries.append(style.line_entry(f"chain {number + 1}", pen))
        if len(entries) > MAX_ENTRIES:
            return [Entry(f"{len(entries)} chains", entries[0].handle)]
        return entries

    def _draw_cuts(self, canvas: Canvas, rings_drawn: Array) -> list[Entry]:
        entries = []
        is_plain = np.ones(len(self.network.dag.head), bool)
        for number, (cut, nodes) in enumerate(zip(self.cuts, self.marked, strict=True)):
            pen = style.line_style(number) | {"linewidth": 1.8 if self.is_labelled else 1.1}
            if self.chains and number == 0:  # the chains have the colours
                pen["color"] = style.ink()
            crossed = self.network.crossed(cut) & is_plain
            is_plain &= ~crossed
            canvas.add_edges(np.flatnonzero(crossed), pen | {"zorder": 2})
            self._draw_rings(canvas, nodes, rings_drawn, pen["color"])

            ring = {"marker": "o", "markersize": 9, "markeredgewidth": 2}
            key = pen | ring | {"markerfacecolor": style.paper(canvas.ax)}
            if not cut.levels:
                key["linestyle"] = "none"
            entries.append(style.line_entry(self.network.cut_label(cut, len(nodes)), key))
        if len(entries) > MAX_ENTRIES and not self.cuts[0].levels:
            return [Entry(f"{len(entries)} antichains", entries[0].handle)]
        return entries

    def _draw_nodes(self, canvas: Canvas, value_range: ValueRange) -> list[Entry]:
        network, ax = self.network, canvas.ax
        widths = np.full(network.dag.size, 0.6)
        widths[network.focus] = 2.4
        look: Style = {"edgecolors": [style.ink()], "linewidths": widths, "zorder": 3}
        if network.values is None:
            look["facecolors"] = [style.paper(ax)]
        else:
            look |= {"array": network.values, "cmap": style.colour_map()}
        boxes = list(map(outline, canvas.layout.sizes))
        fills = canvas.add_shapes(np.arange(network.dag.size), boxes, look)
        if network.values is not None:
            fills.set_clim(*value_range.covering(network.values))
            style.colour_bar(ax, fills, network.subject.value_label)
        if canvas.layout.is_labelled:
            canvas.add_labels(fills, BADGE * len(self.judged))
        if not len(network.focus):
            return []
        bold = {"marker": "s", "markersize": 9, "markeredgewidth": 2.4, "markerfacecolor": "none"}
        return [style.line_entry("given", bold | {"color": style.ink(), "linestyle": "none"})]

    def _draw_verdicts(self, canvas: Canvas) -> list[Entry]:
        if self.network.limits is None or not self.judged:
            return []
        nodes = np.arange(self.network.dag.size)
        for rank, number in enumerate(self.judged):
            found = verdicts(self.network.limits, self.cuts[number].levels[0])
            shifts = np.zeros((len(nodes), 2))
            if self.is_labelled:
                shifts[:, 0] = PADDING / 2 + BADGE * (rank + 0.5) - canvas.layout.sizes[:, 0] / 2
            badges = [_BADGES[verdict] + shifts[node] for node, verdict in enumerate(found)]
            colour = style.line_style(number)["color"]
            look = {
                "facecolors": ["white" if verdict == 0 else colour for verdict in found],
                "edgecolors": [colour if verdict == 0 else "white" for verdict in found],
            }
            canvas.add_shapes(nodes, badges, look | {"linewidths": 0.7, "zorder": 5})

        entries = []
        colour = style.line_style(self.judged[0])["color"] if len(self.judged) == 1 else style.ink()
        for verdict, words in VERDICTS.items():
            key = {"marker": _MARKERS[verdict], "linestyle": "none", "color": colour}
            if verdict == 0:
                key["markerfacecolor"] = style.paper(canvas.ax)
                words += f" at {self.network.subject.confidence}"
            entries.append(style.line_entry(words, key))
        return entries

    def _label_axes(self, ax: Axes, layout: Drawing) -> None:
        along, across = (ax.xaxis, ax.yaxis) if layout.is_sideways else (ax.yaxis, ax.xaxis)
        stride = max(-(-len(layout.layer_places) // MAX_TICKS), 1)
        names = self.network.layer_names[::stride]
        along.set_ticks(layout.layer_places[::stride], names, fontsize="small")
        along.set_label_text(self.network.layer_title, **style.literal())
        across.set_ticks([])
        across.set_label_text(self.network.across_title)
        ax.spines[["top", "right", "left" if layout.is_sideways else "bottom"]].set_visible(False)
        ax.grid(False)
