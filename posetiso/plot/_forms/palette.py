"""Colours that survive colour blindness, on light and dark backgrounds."""

from typing import NamedTuple

import numpy as np

from ..._support import checks
from ..._support.arrays import Array

COLOUR_MAP = "cividis"
#: Okabe and Ito's palette, without its black and its yellow.
COLOURS = ("#D55E00", "#56B4E9", "#009E73", "#CC79A7", "#E69F00", "#0072B2")
#: Where a band's lower limit lies above its upper one.
CROSSED = COLOURS[0]
#: The curve of the blank.
GREY = "#888888"
#: Dash patterns tell curves apart once the colours are used up.
DASH_PATTERNS = 4
#: How much red, green and blue add to a colour's brightness (ITU-R BT.601).
_LUMA = np.array([0.299, 0.587, 0.114])
#: Black text reads better than white on a colour brighter than this.
_BRIGHT = 0.55


class ValueRange(NamedTuple):
    """The values at the ends of the colour bar, or of a curve's axis. ``None`` follows the fit."""

    low: float | None = None
    high: float | None = None

    @classmethod
    def parse(cls, vmin: float | None, vmax: float | None) -> "ValueRange":
        low = None if vmin is None else checks.real(vmin, "vmin")
        high = None if vmax is None else checks.real(vmax, "vmax")
        given = [end for end in (low, high) if end is not None]
        if not np.isfinite(given).all() or (np.diff(given) <= 0).any():
            raise ValueError(f"vmin and vmax must be finite and rise, not {vmin!r} and {vmax!r}")
        return cls(low, high)

    def covering(self, values: Array) -> tuple[float, float]:
        """Fill in the open ends from the values, so that the range has some length."""
        low = float(values.min() if self.low is None else self.low)
        high = float(values.max() if self.high is None else self.high)
        if low < high:
            return low, high
        margin = max(abs(low), abs(high)) / 10 or 0.1
        if self.low is not None:
            return low, low + margin
        return high - margin, high + margin * (self.high is None)


def curve_look(number: int, is_blank: bool) -> tuple[str, int]:
    """Return the colour of a category's curve, and the number of its dash pattern."""
    if is_blank:
        return GREY, 1
    return COLOURS[number % len(COLOURS)], number // len(COLOURS) % DASH_PATTERNS


def text_colours(fills: Array) -> list[str]:
    """Return black or white, whichever reads better, for each row of RGBA."""
    return ["black" if brightness > _BRIGHT else "white" for brightness in fills[:, :3] @ _LUMA]
