"""Corners: steps and interactions, each a product of a few gates that lie between 0 and 1.

A corner with a positive height may hold only rising gates on rising axes, and one with a negative
height only falling gates. The first kind adds where all of some columns are high; the second, in
effect, where any is. Either is monotone, in floating point too, whatever its other gates do.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array, offsets
from .axes import Axes, Places, add_rows

#: Values of corners that are worked out at a time. This many stay in the processor's cache.
CELLS = 2**16
#: But never for fewer points than this, or NumPy would spend its time between rows.
FEWEST_POINTS = 256


class Ramp(NamedTuple):
    """A gate that is 0 at the rank ``start`` and 1 at ``stop``, which may be the lower."""

    axis: int
    start: float
    stop: float


class Subset(NamedTuple):
    """A gate that is open to some of the categories on a nominal axis."""

    axis: int
    #: How far it is open at each knot. Bytes are hashed only once, however many there are.
    percents: bytes


Gate: TypeAlias = Ramp | Subset
Corner: TypeAlias = tuple[Gate, ...]


def direction(corner: Corner, axes: Axes) -> int:
    """Return the sign that a corner's height must have, or 0 if it may have either."""
    for gate in corner:
        if isinstance(gate, Ramp) and axes.each[gate.axis].kind == "rising":
            return 1 if gate.start < gate.stop else -1
    return 0


class Corners:
    """Some corners, laid out to be evaluated together."""

    def __init__(self, corners: Sequence[Corner], axes: Axes) -> None:
        members = list(chain.from_iterable(corners))
        gates = dict.fromkeys(members)
        ramps = [gate for gate in gates if isinstance(gate, Ramp)]
        subsets = [gate for gate in gates if isinstance(gate, Subset)]
        self._ramp_axes = np.array([ramp.axis for ramp in ramps], np.intp)
        self._starts = np.array([ramp.start for ramp in ramps])[:, None]
        self._slopes = np.array([1 / (ramp.stop - ramp.start) for ramp in ramps])[:, None]
        self._subset_axes = np.array([subset.axis for subset in subsets], np.intp)
        percents = [subset.percents for subset in subsets]
        self._subset_values = np.frombuffer(b"".join(percents), np.uint8) / 100
        firsts = offsets(np.array(list(map(len, percents)), np.intp))[:-1]
        self._shifts = (firsts - axes.starts[self._subset_axes])[:, None]

        # Long corners go first, so that those which have a k-th gate are a leading run.
        sizes = np.array(list(map(len, corners)), np.intp)
        self._order = np.argsort(-sizes, kind="stable")
        self._size = len(corners)
        in_order: list[Gate] = [*ramps, *subsets]
        number = {gate: k for k, gate in enumerate(in_order)}
        numbers = np.array(list(map(number.get, members)), np.intp)
        starts, sizes = offsets(sizes)[self._order], sizes[self._order]
        self._layers = [numbers[starts[sizes > k] + k] for k in range(sizes.max(initial=0))]

    def _products(self, places: Places) -> Array:
        gates = np.empty((len(self._starts) + len(self._shifts), places.size))
        ramps, subsets = gates[: len(self._starts)], gates[len(self._starts) :]
        np.subtract(places.ranks[self._ramp_axes], self._starts, out=ramps)
        ramps *= self._slopes
        ramps.clip(0.0, 1.0, out=ramps)
        subsets[:] = self._subset_values[places.left[self._subset_axes] + self._shifts]
        products = np.ones((self._size, places.size))
        for layer in self._layers:
            products[: len(layer)] *= gates[layer]
        return products

    def _batches(self, count: int) -> list[slice]:
        size = max(CELLS // max(self._size, 1), FEWEST_POINTS)
        return [slice(start, start + size) for start in range(0, count, size)]

    def each(self, places: Places) -> Array:
        """Return a row for each corner, and a column for each point."""
        values = np.empty((self._size, places.size))
        for batch in self._batches(places.size):
            values[self._order, batch] = self._products(places.take(batch))
        return values

    def total(self, heights: Array, places: Places) -> Array:
        """Return the sum of the corners, each times its height, at each point."""
        total, heights = np.empty(places.size), heights[self._order, None]
        for batch in self._batches(places.size):
            products = self._products(places.take(batch))
            products *= heights
            total[batch] = add_rows(products)
        return total
