"""A fit along one axis."""

import numpy as np

from ..._support.arrays import Array
from .._subject import Subject

#: A longer axis is sampled. This is finer than a screen, and leaves room to zoom.
MAX_POINTS = 4000


class Curves:
    note = ""

    def __init__(self, subject: Subject, is_joined: bool = False) -> None:
        self.scale = subject.scales[0]
        self.ruler = self.scale.ruler(MAX_POINTS)
        self.sample = subject.on_product([self.ruler.probes])
        self.is_joined = (is_joined or subject.interpolates) and len(self.ruler.probes) > 1

    def line(self) -> tuple[Array, Array]:
        """Return the corners of the fit's line."""
        if self.is_joined:
            return self.scale.display(self.ruler.places), self.sample.values
        return self._treads(self.ruler.borders), np.repeat(self.sample.values, 2)

    def band(self) -> tuple[Array, Array, Array] | None:
        """Return places, and the lower and upper limit at each.

        A band is never interpolated: between two elements it takes the wider limit on each side.
        """
        if self.sample.limits is None:
            return None
        lower, upper = self.sample.limits
        ends = self.ruler.borders
        if self.is_joined:
            ends, lower, upper = self.ruler.places, lower[:-1], upper[1:]
        return self._treads(ends), np.repeat(lower, 2), np.repeat(upper, 2)

    def _treads(self, ends: Array) -> Array:
        """List where each step begins and ends."""
        return self.scale.display(np.repeat(ends, 2)[1:-1])

    def thresholds(self, levels: list[float]) -> Array:
        """Return where the line passes each level."""
        values = self.sample.values
        if self.is_joined:
            return self.scale.display(np.interp(levels, values, self.ruler.places))
        return self.scale.display(self.ruler.borders[np.searchsorted(values, levels, "right")])
