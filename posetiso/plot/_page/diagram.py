"""A diagram that zooms and pans, with rings that follow the slider."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties

from ..._support.arrays import Array
from .._forms import drawing
from .._forms.cuts import VERDICTS, Cut, verdicts
from .._forms.drawing import BADGE, DOT, FONT, PADDING, RING_INSET, outline
from .._forms.network import Network
from .._forms.palette import COLOUR_MAP, ValueRange, text_colours
from . import text
from .controls import Choices
from .page import HEIGHT, MAX_NAMES, RIGHT, Page, Stop, caption
from .traces import INK, Spec, scatter, strokes

#: Pixels for each point of the drawing, and the least and the most pixels that it gets.
PIXELS = 1.3
SMALLEST, LARGEST = np.array([700.0, HEIGHT]), np.array([1000.0, 700.0])
#: The smallest dot, in pixels, and the most layers that are named.
SMALLEST_DOT, MAX_TICKS = 6, 20
#: Pixels for an axis's title, for each character of its ticks, and for an axis with neither.
AXIS_TITLE, CHARACTER, BARE_AXIS = 70, 7, 10
#: Characters in a line of a hover label.
HOVER_LINE = 60
_SYMBOLS = {-1: "triangle-down", 0: "diamond", 1: "triangle-up"}


class DiagramPage(Page[Network]):
    """The networks of all slices have the same nodes and edges, and so share one drawing."""

    def __init__(self, choices: Choices, forms: Sequence[Network], value_range: ValueRange) -> None:
        super().__init__(choices, forms, value_range)
        network, subject = self.first, self.subject
        self.hover = {each: list(map(text.lines, each.details())) for each in forms}
        is_labelled = network.is_labelled if subject.is_labelled is None else subject.is_labelled
        self.badges = int(network.limits is not None)

        # Any node may get a ring from the level, and another from the stage.
        rings = np.full(network.dag.size, 1.0 + bool(subject.fitted().stages))
        font = FontProperties(family=["DejaVu Sans"])
        for room in (SMALLEST / PIXELS, LARGEST / PIXELS):
            plan = drawing.best_plan(network, room, rings, self.badges, is_labelled, font)
            if plan.scale(room) == 1:
                break
        #: Pixels for each point, once the drawing is shrunk to fit.
        self.scale = PIXELS * plan.scale(room)
        self.size = np.maximum(plan.needs * self.scale, SMALLEST).round()
        self.drawing = plan.spread(self.size / PIXELS)
        self.routes = [route.round(1) for route in self.drawing.routes(to_rings=False)]
        self.dot = max(DOT * self.scale, SMALLEST_DOT)

    def note(self, network: Network) -> str:
        return network.note

    def draw_fit(self, network: Network) -> list[Spec]:
        layout = self.drawing
        assert network.values is not None
        low, high = self.value_range.covering(np.array([each.values for each in self.forms]))
        traces = [strokes(self.routes, line={"color": "#B0B0B0", "width": 1})]
        borders = np.full(network.dag.size, 0.6)
        borders[network.focus] = 3
        if layout.is_labelled:
            fills = colormaps[COLOUR_MAP]((network.values - low) / (high - low))
            traces += self._boxes(fills, borders)
        # Behind a box, its unseen dot still answers the pointer and explains the colours.
        marker = {
            "color": network.values.tolist(),
            "colorscale": COLOUR_MAP,
            "cmin": low,
            "cmax": high,
            "colorbar": self.colour_bar(),
            "size": self.dot,
            "opacity": float(not layout.is_labelled),
            "line": {"color": INK, "width": borders.tolist()},
        }
        x, y = layout.centres.T
        return [*traces, scatter(x, y, "markers", marker=marker, hovertext=self.hover[network])]

    def _boxes(self, fills: Array, borders: Array) -> list[Spec]:
        layout, traces = self.drawing, []
        for node, fill in enumerate(fills):
            line = {"color": INK, "width": borders[node]}
            box = self._outline(node, 0)
            traces.append(strokes([box], fill="toself", fillcolor=to_hex(fill), line=line))
        x, y = layout.centres.T
        font = {"size": FONT * self.scale, "color": text_colours(fills)}
        labels = list(map(text.plain, layout.texts))
        indented = x + self.badges * BADGE / 2
        return [*traces, scatter(indented, y, "text", text=labels, textfont=font)]

    def _outline(self, node: int, rings: float) -> Array:
        return (self.drawing.centres[node] + outline(self.drawing.sizes[node], rings)).round(1)

    def lay_out(self) -> None:
        network, layout = self.first, self.drawing
        stride = max(-(-len(layout.layer_places) // MAX_TICKS), 1)
        along: Spec = {
            "title": {"text": text.plain(network.layer_title)},
            "tickvals": layout.layer_places[::stride].tolist(),
            "ticktext": network.layer_names[::stride],
        }
        across: Spec = {"showticklabels": False}
        axes = (along, across) if layout.is_sideways else (across, along)
        for name, spec, extent in zip("xy", axes, layout.extent.tolist(), strict=True):
            bare = {"range": [0, extent], "showgrid": False, "zeroline": False, "automargin": False}
            self.layout[f"{name}axis"] = spec | bare

        # Boxes fit their text only at the size that they were made for.
        longest_tick = 0 if layout.is_sideways else max(map(len, network.layer_names))
        left = AXIS_TITLE + CHARACTER * longest_tick
        self.height = int(self.size[1])
        self.layout["margin"]["l"] = left
        self.layout["width"] = left + int(self.size[0]) + RIGHT
        self.layout["dragmode"] = "pan"
        widest = layout.sizes[:, 0].max() * self.scale
        self.layout["hoverdistance"] = int(widest / 2 + self.dot)
        if not layout.is_sideways:
            self.below = BARE_AXIS

    def stop(self, network: Network, cut: Cut, name: str, colour: str) -> Stop:
        layout = self.drawing
        codes, owners = network.marked(cut)
        nodes = np.unique(owners)
        ring = 2 if cut.is_stage else 1
        crossed = [self.routes[edge] for edge in np.flatnonzero(network.crossed(cut))]
        traces = [strokes(crossed, line={"color": colour, "width": 1.6})]

        marker = {"symbol": "circle-open", "color": colour, "size": self.dot + 6 * ring}
        marker |= {"line": {"width": 2}, "opacity": float(not layout.is_labelled)}
        hover = [self._hover_on(network, node, codes[owners == node], cut) for node in nodes]
        x, y = layout.centres[nodes].T
        traces.append(scatter(x, y, "markers", name=name, marker=marker, hovertext=hover))
        if layout.is_labelled:
            traces[-1]["showlegend"] = False
            rings = [self._outline(node, ring - RING_INSET) for node in nodes]
            traces.append(strokes(rings, name=name, line={"color": colour, "width": 2.5}))
        if network.limits is not None and not cut.is_stage:
            traces += self._verdicts(verdicts(network.limits, cut.levels[0]), colour)
        where = "" if network.is_whole else ", in this view"
        return Stop(traces, caption(network.subject, cut, codes, where))

    def _hover_on(self, network: Network, node: int, codes: Array, cut: Cut) -> str:
        """Add to a node's hover text which of the cut's elements it holds, if it holds several."""
        if network.is_of_elements:
            return self.hover[network][node]
        names = text.listing(network.subject.words(codes[:MAX_NAMES]), len(codes))
        held = text.paragraph(
            f"{len(codes):,} in the antichain of {cut.label}: {names}", HOVER_LINE
        )
        return f"{self.hover[network][node]}<br><br>{held}"

    def _verdicts(self, found: Array, colour: str) -> list[Spec]:
        layout = self.drawing
        x, y = layout.centres.T
        if layout.is_labelled:
            x = x + (PADDING + BADGE - layout.sizes[:, 0]) / 2
        traces = []
        for verdict, words in VERDICTS.items():
            fill, edge = ("white", colour) if verdict == 0 else (colour, "white")
            marker = {"symbol": _SYMBOLS[verdict], "size": 0.65 * self.dot, "color": fill}
            marker["line"] = {"color": edge, "width": 0.8}
            name = text.plain(f"{words} at {self.subject.confidence}" if verdict == 0 else words)
            chosen = found == verdict
            traces.append(scatter(x[chosen], y[chosen], "markers", name=name, marker=marker))
        return traces
