"""A network laid out on a page, in points.

Each label stands inside its node's box, and boxes have room for their rings. Within a layer an edge
runs straight along the order, in a place of its own; it slants only in the gap between two layers.
So no label can meet an edge, a ring or another label.
"""

import textwrap
import unicodedata
import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..._support.arrays import Array
from .layers import Layers
from .network import Network

#: The size of the text, the height of a line of it, and the space around it in a box.
FONT, LINE, PADDING = 9.0, 11.5, 4.0
#: The diameter of a node without a label, and the corner radius of any node.
DOT, CORNER = 12.0, 6.0
#: The room for one ring around a node, and for one badge in it.
RING, BADGE = 3.5, 10.0
#: A ring is drawn this share of its room short of the outside, to leave room for its line.
RING_INSET = 0.3
#: The least and the most space between two nodes of a layer, and between two layers.
GAP, WIDE_GAP, RISE, HIGH_RISE = 7.0, 45.0, 9.0, 60.0
#: Edges that fan out to a broad layer need a gap of this share of its breadth, to be told apart.
SLOPE = 0.06
#: The width of a passing edge's place.
LANE = 5.0
#: Labels may be wrapped at these lengths. Each comes with how much it must enlarge the text.
WRAPPINGS = {60: 1.0, 24: 1.05, 14: 1.15}
#: A label is cut off after this many lines.
MAX_LINES = 4
#: The order runs sideways only if that makes the text this much larger.
SIDEWAYS_GAIN = 1.25


@dataclass(frozen=True)
class Drawing:
    """Coordinates are pairs (x, y). The order runs up, or to the right if ``is_sideways``."""

    layers: Layers
    texts: list[str]
    is_sideways: bool
    #: The size of each node's box, and the number of rings around it.
    sizes: Array
    rings: Array
    #: The centre of each node, and then of each place where an edge passes a layer.
    places: Array
    #: Where each layer lies along the order.
    layer_places: Array
    extent: Array

    @property
    def centres(self) -> Array:
        return self.places[: self.layers.nodes]

    @property
    def is_labelled(self) -> bool:
        return any(self.texts)

    def routes(self, shrink: float = 1.0, to_rings: bool = True) -> list[Array]:
        """Return the corners of each edge, for nodes that are drawn at this share of their size.

        An edge ends at a node's outermost ring, or else at its box.
        """
        if not self.is_labelled:
            return [self.places[path] for path in self.layers.paths]
        along = np.array([1, 0] if self.is_sideways else [0, 1])
        reach = shrink * (self.sizes @ along / 2 + RING * self.rings * to_rings)
        layer_reach = _layer_maxima(self.layers, reach)[self.layers.level]
        entries = self.places - layer_reach[:, None] * along
        exits = self.places + layer_reach[:, None] * along
        routes = []
        for tail, *passed, head in self.layers.paths:
            start = self.places[tail] + reach[tail] * along
            end = self.places[head] - reach[head] * along
            lanes = [corner for place in passed for corner in (entries[place], exits[place])]
            routes.append(np.array([start, exits[tail], *lanes, entries[head], end]))
        return routes


def outline(size: Array, rings: float = 0) -> Array:
    """Return a closed polygon around the origin: a box with round corners, or a ring around one."""
    quarter = np.linspace(0, np.pi / 2, 7)
    radius = CORNER + RING * rings
    arcs = []
    for turn, corner in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        angles = quarter + turn * np.pi / 2
        arc = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        arcs.append((size / 2 - CORNER) * corner + arc)
    return np.vstack([*arcs, arcs[0][:1]])


class Arrangement:
    """One way to write a network's labels and to turn it, and the least room that it needs."""

    def __init__(
        self, layers: Layers, texts: list[str], sizes: Array, rings: Array, is_sideways: bool
    ) -> None:
        self.layers, self.texts, self.sizes, self.rings = layers, texts, sizes, rings
        self.is_sideways = is_sideways
        widths, depths = self._turned(sizes + 2 * RING * rings[:, None]).T
        lanes = np.full(len(layers.level) - layers.nodes, LANE)
        self.widths = np.append(widths + GAP, lanes)
        self.depths = _layer_maxima(layers, depths)
        breadth = layers.breadth(self.widths) + GAP
        rise = np.clip(SLOPE * breadth, RISE, HIGH_RISE)
        depth = self.depths.sum() + rise * (len(self.depths) - 1) + GAP
        self.needs = self._turned(np.maximum([breadth, depth], DOT))

    def _turned(self, pairs: Array) -> Array:
        """Turn (x, y) into (across the order, along it), or back."""
        return pairs[..., ::-1] if self.is_sideways else pairs

    def scale(self, room: Array) -> float:
        """Return the largest scale at which the plan fits in the room, up to full size."""
        return float(min(*(room / self.needs), 1))

    def spread(self, room: Array) -> Drawing:
        """Lay the plan out over a room of this shape."""
        layers, extent = self.layers, room / self.scale(room)
        breadth, depth = self._turned(extent)
        is_node = np.arange(len(self.widths)) < layers.nodes
        spare = breadth - GAP - np.bincount(layers.level, self.widths)
        shares = spare / np.maximum(np.bincount(layers.level, is_node), 1)
        widths = self.widths + is_node * np.minimum(shares, WIDE_GAP)[layers.level]
        across = layers.place(widths, breadth - GAP) + GAP / 2

        gaps = max(len(self.depths) - 1, 1)
        rise = min((depth - GAP - self.depths.sum()) / gaps, 2 * HIGH_RISE)
        ends = np.cumsum(self.depths + rise) - rise
        along = ends - self.depths / 2 + (depth - ends.max(initial=0)) / 2
        places = self._turned(np.column_stack([across, along[layers.level]]))
        return Drawing(
            layers, self.texts, self.is_sideways, self.sizes, self.rings, places, along, extent
        )


def best_plan(
    network: Network,
    room: Array,
    rings: Array,
    badges: int,
    is_labelled: bool,
    font: FontProperties,
) -> Arrangement:
    """Choose the wrapping and the direction that give the largest text in this room."""
    if not is_labelled:
        dots = np.full((network.dag.size, 2), DOT)
        return Arrangement(network.layers, [""] * len(dots), dots, rings, is_sideways=False)
    wrapped = {most: [_wrap(text, most) for text in network.texts] for most in WRAPPINGS}
    distinct = {text for texts in wrapped.values() for text in texts}
    size_of = {text: _box_size(text, badges, font) for text in distinct}
    merits = {}
    for (most, texts), is_sideways in product(wrapped.items(), (False, True)):
        sizes = np.array([size_of[text] for text in texts]).reshape(-1, 2)
        plan = Arrangement(network.layers, texts, sizes, rings, is_sideways)
        merits[plan] = plan.scale(room) / WRAPPINGS[most] / (SIDEWAYS_GAIN if is_sideways else 1)
    return max(merits, key=merits.__getitem__)


def _wrap(text: str, most: int) -> str:
    lines = []
    for line in text.splitlines():
        if len(line) <= most:
            lines.append(line)
        else:
            is_endless = max(map(len, line.split()), default=0) > max(WRAPPINGS)
            options: dict[str, Any] = {"break_long_words": is_endless, "break_on_hyphens": False}
            lines += textwrap.wrap(line, most, max_lines=MAX_LINES, placeholder="…", **options)
    return "\n".join(lines)


def _box_size(text: str, badges: int, font: FontProperties) -> tuple[float, float]:
    lines = text.split("\n")
    width = max(text_width(line, font) for line in lines) * FONT
    height = LINE * len(lines) + PADDING
    return max(width + 2 * PADDING + BADGE * badges, LINE + PADDING), height


def text_width(line: str, font: FontProperties) -> float:
    """Return a line's width in ems, also if its East Asian characters are missing from the font."""
    narrow = "".join(c for c in line if unicodedata.east_asian_width(c) not in "WF")
    with warnings.catch_warnings(action="ignore"):  # drawing warns of a missing glyph once more
        width = text_to_path.get_text_width_height_descent(narrow, font, ismath=False)[0]
    return width / font.get_size_in_points() + len(line) - len(narrow)


def _layer_maxima(layers: Layers, amounts: Array) -> Array:
    maxima = np.zeros(len(layers.rows))
    np.maximum.at(maxima, layers.level[: layers.nodes], amounts)
    return maxima
