"""A large poset, drawn as its blocks.

If the blocks are too many, the values are cut into ranges, and each range is a layer. A layer shows
its largest connected sets, and pools the rest. Edges only lead to higher layers, so there is no
cycle.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array, run_starts
from ...order.algorithms.covers import reduction
from ...order.algorithms.dag import Dag
from .._subjects import Subject
from .cuts import Cut, round_level
from .network import Network

#: The most nodes in a layer, and how many layers are aimed at. Their texts then fit on a page.
PER_LAYER, LAYERS = 4, 7
MAX_BLOCKS = PER_LAYER * LAYERS
#: The most levels that get a border between two layers to themselves.
MAX_BORDERS = 15
#: Any other border may move up by this share of a layer, to lie on a round number.
LEEWAY = 0.25
#: How many of a node's top elements are named when it is hovered over.
MAX_TOPS = 5


class BlockNetwork(Network):
    """A node for each block, or for each group of blocks. No group straddles one of ``levels``."""

    is_of_elements = False
    across_title = "blocks, each named by a top element"

    def __init__(self, subject: Subject, levels: Sequence[float] = ()) -> None:
        self.subject = subject
        #: The fit is constant on each cell of this table. ``_cells`` is their order.
        self._table = subject.function.tabulated(subject.domain)
        self._cells = self._table.cells(subject.domain)
        self._cell_values = values = self._table.values.ravel()
        block = self._cells.level_sets(values)
        blocks = int(block.max()) + 1
        self.is_merged = blocks > MAX_BLOCKS
        self.borders = _borders(np.unique(values), levels)
        self.part, self.group = self._merged() if self.is_merged else (block, block)

        count = int(self.group.max()) + 1
        self.dag = reduction(Dag(count, *self._cells.pairs_between(self.group)))
        self.lowest = self._least(values)
        self.highest = -self._least(-values)
        self.values = np.bincount(self.group, values) / np.bincount(self.group)
        self.level = self.dag.level
        if self.is_merged:
            range_of_group = np.searchsorted(self.borders, self.lowest)
            self.level = np.unique(range_of_group, return_inverse=True)[1]
        if subject.fitted().band is not None:
            self.limits = self._limits()

        self.sizes = self._table.counts(subject.domain, self.group)
        self.blocks, self.parts = self._count_within(block), self._count_within(self.part)
        self.tops = self._tops()
        self.texts = list(map(self._text, range(count)))
        self.note = f"{subject.domain.size:,} elements in {_counted(blocks, 'block')}"
        if self.is_merged:
            self.note += ", merged by value"

    def _merged(self) -> tuple[Array, Array]:
        """Return each cell's connected part of its range, and its group."""
        range_of_cell = np.searchsorted(self.borders, self._cell_values)
        part = self._cells.level_sets(range_of_cell)
        sizes = np.array(self._table.counts(self.subject.domain, part), float)
        range_of_part = np.empty(len(sizes), np.int64)
        range_of_part[part] = range_of_cell

        largest_first = np.lexsort((-sizes, range_of_part))
        ranges = range_of_part[largest_first]
        rank = np.arange(len(ranges)) - np.searchsorted(ranges, ranges)
        slot = np.empty(len(sizes), np.int64)
        slot[largest_first] = ranges * PER_LAYER + np.minimum(rank, PER_LAYER - 1)
        return part, np.unique(slot, return_inverse=True)[1][part]

    def _least(self, values: Array) -> Array:
        """Return the least of a value for each cell, within each group."""
        least = np.full(self.dag.size, np.inf)
        np.minimum.at(least, self.group, values)
        return least

    def _count_within(self, piece: Array) -> list[int]:
        """Count the pieces in each group, where no piece is in two."""
        group_of_piece = np.empty(piece.max() + 1, np.int64)
        group_of_piece[piece] = self.group
        return np.bincount(group_of_piece).tolist()

    def _limits(self) -> tuple[Array, Array]:
        corners = self._table.corners(self.subject.domain, np.arange(len(self.group)))
        at_lowest, at_highest = (self.subject.at(codes).limits for codes in corners)
        assert at_lowest is not None and at_highest is not None
        return self._least(at_lowest[0]), -self._least(-at_highest[1])

    def _tops(self) -> list[Array]:
        """Return each group's maximal cells, from the highest value down."""
        tops = self._cells.tops(self.group)
        tops = tops[np.lexsort((-self._cell_values[tops], self.group[tops]))]
        return np.split(tops, run_starts(self.group[tops])[1:])

    def _top_names(self, node: int, most: int) -> list[str]:
        _, highest = self._table.corners(self.subject.domain, self.tops[node][:most])
        return self.subject.words(highest)

    def _text(self, node: int) -> str:
        size = _counted(self.sizes[node], "element")
        other_tops = len(self.tops[node]) - 1
        name = self._top_names(node, 1)[0]
        return f"{name} and {other_tops:,} more\n{size}" if other_tops else f"{name}\n{size}"

    @property
    def layer_title(self) -> str:
        return (
            f"range of {self.subject.value_label}" if self.is_merged else "height among the blocks"
        )

    @property
    def layer_names(self) -> list[str]:
        if not self.is_merged:
            return super().layer_names
        assert self.highest is not None
        rows = [self.level == layer for layer in range(self.level.max() + 1)]
        return [_span(self.lowest[row].min(), self.highest[row].max(), 3) for row in rows]

    @property
    def is_labelled(self) -> bool:
        return True

    def marked(self, cut: Cut) -> tuple[Array, Array]:
        codes = cut.codes(self.subject)
        return codes, self.group[self._table.cell_of(self.subject.domain, codes)]

    def details(self) -> list[list[str]]:
        assert self.highest is not None
        details = []
        for node, tops in enumerate(self.tops):
            size = _counted(self.sizes[node], "element")
            pooled = f", in {self.parts[node]:,} separate parts" if self.parts[node] > 1 else ""
            lines = [
                f"{size} in {_counted(self.blocks[node], 'block')}{pooled}",
                f"{self.subject.value_label}: {_span(self.lowest[node], self.highest[node], 6)}",
                *self._band_lines(node),
                f"{_counted(len(tops), 'top element')}:",
                *self._top_names(node, MAX_TOPS),
            ]
            details.append([*lines, "…"] if len(tops) > MAX_TOPS else lines)
        return details


def _borders(values: Array, levels: Sequence[float]) -> list[float]:
    """Cut sorted distinct values into about ``LAYERS`` ranges, with a border at each level.

    Equal ranges of value would leave skewed values in one layer, and equal numbers of values would
    hide the few extreme ones. So the borders are even on the average of those two scales.
    """
    if len(values) == 1:
        return []
    share = (values - values[0]) / (values[-1] - values[0])
    scale = (share + np.linspace(0, 1, len(values))) / 2
    asked = list(levels[:MAX_BORDERS])
    distance = np.abs(np.arange(1, LAYERS)[:, None] - LAYERS * np.interp(asked, values, scale))
    free = (1 + np.flatnonzero((distance > 0.5).all(axis=1))) / LAYERS
    starts = values[np.searchsorted(scale, free, "right") - 1]
    ends = values[np.searchsorted(scale, free + LEEWAY / LAYERS, "right")]
    return sorted({*asked, *map(round_level, starts.tolist(), ends.tolist())})


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _span(low: float, high: float, digits: int) -> str:
    return f"{low:.{digits}g}" if low == high else f"{low:.{digits}g} to {high:.{digits}g}"
