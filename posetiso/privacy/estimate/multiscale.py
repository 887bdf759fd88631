"""Kernel smoothing of a table at widths from coarse to fine, and what it does to noise."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._support.arrays import Array

#: Each width is this much narrower than the last. Closer widths cost time and gain little.
WIDTH_RATIO = 2.0
#: In cells: the width of the narrowest kernel, whose weights are 1/4, 1/2 and 1/4.
NARROWEST = 2


def widths(shape: Sequence[int], widest: float = np.inf) -> Iterator[float]:
    """Yield the widths at which to smooth a table, in cells, from half its extent down."""
    extent = min(max(shape), widest)
    width = extent / WIDTH_RATIO
    while width > 1.1 * NARROWEST:  # anything nearer would repeat the narrowest
        yield width
        width /= WIDTH_RATIO
    if extent > NARROWEST + 1:
        yield NARROWEST


def _box(length: int, width: float) -> int:
    """Return the odd width of the moving average that, applied twice, gives about this width."""
    return int(min(width, length) / 2**0.5) | 1


def blur(table: Array, width: float) -> Array:
    """Smooth along every axis with a triangular kernel, which is mirrored at the borders."""
    from scipy.ndimage import uniform_filter1d

    for axis, length in enumerate(table.shape):
        if (box := _box(length, width)) >= 3:
            table = uniform_filter1d(uniform_filter1d(table, box, axis), box, axis)
        elif width > 1 and length > 2:  # the narrowest kernel
            table = table / 4 + 0.75 * uniform_filter1d(table, 3, axis)
    return table


def noise_factor(shape: Sequence[int], width: float) -> float:
    """Return the factor by which ``blur`` scales the variance of noise, averaged over the cells.

    Times the number of cells, it is also how many independent values the blurred table holds.
    """
    factor = 1.0
    for length in shape:
        if (box := _box(length, width)) >= 3:
            squared_weights = (2 * box**2 + 1) / (3 * box**3)
        elif width > 1 and length > 2:
            squared_weights = 3 / 8
        else:
            continue
        # At a border the kernel overlaps its mirror image. The two borders add half a value.
        factor *= squared_weights + 1 / (2 * length)
    return factor


def margin(table: Array, axis: int) -> Array:
    """Sum over every axis but one. The result broadcasts against the table."""
    return table.sum(tuple(k for k in range(table.ndim) if k != axis), keepdims=True)
