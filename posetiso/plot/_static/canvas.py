"""The parts of a diagram in an Axes, kept in proportion at any size of figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from ..._support.arrays import Array
from .._forms.drawing import FONT, PADDING, Drawing
from .._forms.palette import text_colours
from . import style
from .style import Style

#: Boxes grow to this scale in a roomy Axes. Dots shrink to this one, and then overlap.
LARGEST_SCALE, SMALLEST_DOTS = 1.25, 0.4
#: The shares of their size at which labels are tried, until all fit in their boxes.
FONT_STEPS = np.linspace(1, 0.7, 7)


class Canvas(Artist):
    """Adds a drawing's parts to an Axes, and rescales them just before they are drawn.

    An Axes has its final size only then, and text does not scale with it unaided.
    """

    zorder = 0

    def __init__(self, ax: Axes, layout: Drawing) -> None:
        super().__init__()
        self.ax, self.layout = ax, layout
        self._shapes: list[tuple[PathCollection, Array]] = []
        self._edges: list[tuple[LineCollection, Array]] = []
        self._labels: list[Text] = []
        self._fills: PathCollection | None = None
        self._indent = 0.0
        ax.set(xlim=(0, layout.extent[0]), ylim=(0, layout.extent[1]))
        ax.add_artist(self).set_in_layout(False)

    def add_shapes(self, nodes: Array, polygons: Sequence[Array], look: Style) -> PathCollection:
        """Draw a polygon, given in points, around each node's centre."""
        shapes = PathCollection(
            [Path(polygon, closed=True) for polygon in polygons],
            offsets=self.layout.centres[nodes],
            offset_transform=self.ax.transData,
            transform=IdentityTransform(),
            **look,
        )
        self._shapes.append((shapes, np.array(shapes.get_linewidth())))
        self.ax.add_collection(shapes, autolim=False)
        return shapes

    def add_edges(self, edges: Array, look: Style) -> None:
        lines = LineCollection([], **look)
        self._edges.append((lines, edges))
        self.ax.add_collection(lines, autolim=False)

    def add_labels(self, fills: PathCollection, indent: float) -> None:
        """Write each node's text, centred in what an indent leaves of its box."""
        self._fills, self._indent = fills, indent
        look: Style = {"ha": "center", "in_layout": False, "zorder": 5, "clip_on": True}
        for (x, y), text in zip(self.layout.centres, self.layout.texts, strict=True):
            alignment = "center" if "\n" in text else "center_baseline"
            self._labels.append(self.ax.text(x, y, text, va=alignment, **look, **style.literal()))

    def rescale(self) -> float:
        """Fit the parts to the Axes as it is now, and return their scale."""
        layout = self.layout
        span = np.abs([np.diff(self.ax.get_xlim())[0], np.diff(self.ax.get_ylim())[0]])
        stretch = style.size_in_points(self.ax) / span
        scale = min(*stretch, LARGEST_SCALE)
        if not layout.is_labelled:
            scale = max(scale, SMALLEST_DOTS)
        for shapes, line_widths in self._shapes:
            shapes.set_sizes(np.array([scale**2]))
            shapes.set_linewidth((line_widths * min(scale, 1) ** 0.5).tolist())
        routes = layout.routes(scale / stretch[0 if layout.is_sideways else 1])
        for lines, edges in self._edges:
            lines.set_segments([routes[edge] for edge in edges])
        if self._fills is None:
            return scale
        self._fills.update_scalarmappable()
        fills = np.broadcast_to(self._fills.get_facecolor(), (len(self._labels), 4))
        shifted = layout.centres[:, 0] + self._indent / 2 * scale / stretch[0]
        for label, x, colour in zip(self._labels, shifted, text_colours(fills), strict=True):
            label.set(x=x, fontsize=FONT * scale, color=colour)
        return scale

    def draw(self, renderer: RendererBase) -> None:
        scale = self.rescale()
        if not self._labels:
            return
        # Letters are fitted to whole pixels, which widens small text unevenly.
        widths = self.layout.sizes[:, 0] - self._indent - PADDING
        pixels = widths * scale * np.asarray(renderer.points_to_pixels(1.0))
        for font_size in FONT * scale * FONT_STEPS:
            for label in self._labels:
                label.set_fontsize(font_size)
            if all([label.get_window_extent(renderer).width for label in self._labels] <= pixels):
                break
