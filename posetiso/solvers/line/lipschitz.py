"""Squared loss with a limit on each rise, by dynamic programming on the derivative.

The least loss of a prefix, as a function of its last value, has a rising piecewise linear
derivative. Its pieces sit on two stacks, left and right of its zero. Allowing a rise inserts a
flat piece at the zero, and the next label tilts all pieces and moves the zero.
"""

import numpy as np

from ..._support.arrays import Array
from ..._support.checks import Bounds
from ..._support.kernels import inlined, kernel


def fit_lipschitz(y: Array, weight: Array, limit: Array, bounds: Bounds) -> Array:
    """Fit values with ``0 <= f[i + 1] - f[i] <= limit[i]``."""
    low, high = (float(np.clip(end, *bounds)) for end in (y.min(), y.max()))
    return _fit(y, weight, np.minimum(limit, high - low), low, high)


@inlined
def _put(piece: Array, at: int, length: float, jump: float, born: float) -> None:
    piece[at, 0], piece[at, 1], piece[at, 2] = length, jump, born


@kernel(small=3_000, compile_seconds=0.9)
def _fit(y: Array, weight: Array, limit: Array, low: float, high: float) -> Array:
    # A piece is (length, jump, born), and rises by jump + length * (weight added since born).
    # The left stack grows up from row 0, and the right one down from the last row.
    piece = np.empty((3 * len(y) + 2, 3))
    left, right = 0, len(piece) - 1
    _put(piece, right, max(y.max(), high) - low, 0.0, 0.0)
    out = np.empty(len(y))
    zero, mass = low, 0.0
    for i in range(len(y)):
        if i:
            right -= 1
            _put(piece, right, limit[i - 1], 0.0, mass)
        mass += weight[i]
        upward = zero < y[i]
        need = weight[i] * abs(zero - y[i])
        while need > 0 and (right < len(piece) if upward else left > 0):
            at = right if upward else left - 1
            length, jump, born = piece[at, 0], piece[at, 1], piece[at, 2]
            rise = jump + length * (mass - born)
            share = need / rise if need < rise else 1.0
            need -= rise
            # That share of the piece moves to the other stack, and the zero moves past it.
            _put(piece, at, length * (1 - share), jump * (1 - share), born)
            is_used_up = share == 1.0
            if upward:
                _put(piece, left, length * share, jump * share, born)
                left += 1
                right += is_used_up
                zero += share * length
            else:
                right -= 1
                left -= is_used_up
                _put(piece, right, length * share, jump * share, born)
                zero -= share * length
        if need > 0 and not upward:  # stopped by the lower bound, where the derivative jumps
            right -= 1
            _put(piece, right, 0.0, need, mass)
        out[i] = max(zero, low)

    # Each value so far is best for its prefix. Going backward, it yields to the one after it.
    out[-1] = min(out[-1], high)
    for i in range(len(y) - 2, -1, -1):
        out[i] = min(max(out[i], out[i + 1] - limit[i]), out[i + 1])
    return out
