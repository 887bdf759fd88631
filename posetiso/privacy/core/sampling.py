"""Every random draw. Integers are drawn exactly, and no possible outcome has probability zero."""

import math
import numbers
import os
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..._support.aliases import Seed
from ..._support.arrays import Array

#: A bound on how far ``Source.choose`` strays from one log-weight, apart from a relative 2**-50.
CHOICE_ERROR = 2.0**-42
#: Noise is cut off here. Any sum would saturate with more, so that changes no release.
FURTHEST = 2**62


class Source:
    """Randomness from the operating system, with no buffer; or from a seed, for tests."""

    def __init__(self, random_state: Seed = None) -> None:
        self._bytes: Callable[[int], bytes] = os.urandom
        if isinstance(random_state, (np.random.Generator, np.random.RandomState)):
            self._bytes = random_state.bytes
        elif isinstance(random_state, numbers.Integral) and not isinstance(random_state, bool):
            if int(random_state) < 0:
                raise ValueError(f"random_state must not be negative, not {random_state}")
            self._bytes = np.random.default_rng(int(random_state)).bytes
        elif random_state is not None:
            raise TypeError(
                f"random_state must be None, an integer or a NumPy Generator, not {random_state!r}"
            )

    def _words(self, size: int) -> Array:
        """Draw uniform integers below 2**63."""
        return np.frombuffer(self._bytes(8 * size), "<i8")[:size] & (2**63 - 1)

    def below(self, limits: Array) -> Array:
        """Draw a uniform integer from ``range(limit)`` for each limit."""
        words = self._words(len(limits))
        out = words % limits
        # A word from the last, incomplete run of `limit` values would favour small results.
        if (again := words - out > (2**63 - 1) - limits).any():
            out[again] = self.below(limits[again])
        return out

    def _coins(self, chance: Array) -> Array:
        """Flip coins with exactly these floating-point chances, however small."""
        scaled = chance * 2.0**53
        whole, draw = np.floor(scaled), self._words(len(chance)) >> 10
        heads = draw < whole
        if (tie := (draw == whole) & (scaled > whole)).any():
            heads[tie] = self._coins((scaled - whole)[tie])
        return heads

    def _survives(self, exponent: Array) -> Array:
        """Flip coins with chances ``exp(-exponent)``, in factors too large to underflow."""
        heads, going = np.ones(len(exponent), bool), np.arange(len(exponent))
        while len(going):
            heads[going] = self._coins(np.exp(-np.clip(exponent, 0, 512)))
            further = heads[going] & (exponent > 512)
            going, exponent = going[further], exponent[further] - 512
        return heads

    def choose(self, log_weight: Array, starts: Array) -> Array:
        """Draw one position from each ``starts[k]:starts[k + 1]``, in proportion to its weight.

        Weights are rounded up to positive integers to propose a position, and the proposal is
        then accepted with the ratio of true to rounded weight. So even a weight far below the
        smallest float keeps its exact share.
        """
        top = np.maximum.reduceat(log_weight, starts[:-1])
        shifted = np.repeat(top, np.diff(starts))
        np.subtract(log_weight, shifted, out=shifted)
        shifted += 28 * math.log(2)  # a constant, so that no run affects the rounding in another
        weight = np.maximum(shifted, -1.0)
        running = np.zeros(len(weight) + 1, np.int64)
        running[1:] = np.exp(weight, out=weight)
        running[1:] += 1
        ends = np.cumsum(running, out=running)[starts]
        ends, totals = ends[1:], np.diff(ends)
        chosen, pending = np.empty(len(top), np.int64), np.arange(len(top))
        while len(pending):
            draw = ends[pending] - 1 - self.below(totals[pending])
            chosen[pending] = proposal = np.searchsorted(running, draw, side="right") - 1
            rounded = running[proposal + 1] - running[proposal]
            pending = pending[~self._survives(np.log(rounded) - shifted[proposal])]
        return chosen

    def _exp_coins(self, numerator: Array, denominator: int) -> Array:
        """Flip coins with chances exactly ``exp(-numerator / denominator)``, at least 1 / e."""
        heads, going, k = np.empty(len(numerator), bool), np.arange(len(numerator)), 1
        while len(going):
            heads[going] = k % 2 == 1
            if denominator * k < 2**62:
                going = going[self.below(np.full(len(going), denominator * k)) < numerator[going]]
            else:
                going = going[self.below(np.full(len(going), denominator)) < numerator[going]]
                going = going[self.below(np.full(len(going), k)) == 0]
            k += 1
        return heads

    def _geometric(self, scale: Fraction, attempts: int) -> Array:
        """Draw whole numbers with chances in proportion to ``exp(-k / scale)``.

        This is the exact sampler of Canonne, Kamath and Steinke (2020), for many draws at once.
        Most attempts give one. The scale is first rounded up, by less than one part in 2**40.
        """
        shift = max(42 - math.ceil(scale).bit_length(), 0)
        shift = min(shift + max(math.floor(1 / scale).bit_length() - 1, 0), 62)
        steps = math.ceil(scale * 2**shift)
        if steps >= 2**62:
            raise ValueError("epsilon is too small for noise on 64-bit sums; use a larger one")
        part = self.below(np.full(attempts, steps))
        part = part[self._exp_coins(part, steps)]
        wholes, going = np.zeros(len(part), np.int64), np.arange(len(part))
        while len(going := going[self._exp_coins(np.ones(len(going), np.int64), 1)]):
            wholes[going] += 1
        if (int(wholes.max(initial=0)) + 1) * steps >= 2**62:  # rare, and needs big integers
            part, wholes = part.astype(object), wholes.astype(object)
        return (part + steps * wholes) >> shift

    def laplace(self, scale: Fraction, size: int) -> Array:
        """Draw integers with chances in proportion to ``exp(-abs(k) / scale)``."""
        batches: list[Array] = []
        missing = size
        while missing > 0 or not batches:
            magnitude = self._geometric(scale, min(2 * missing + 8, 2**20))
            magnitude = np.minimum(magnitude, FURTHEST).astype(np.int64)
            negative = self._words(len(magnitude)) & 1 == 1
            batches.append(np.where(negative, -magnitude, magnitude)[~negative | (magnitude > 0)])
            missing -= len(batches[-1])
        return np.concatenate(batches)[:size]

    def cube(self, scale: Fraction, size: int) -> Array:
        """Draw one vector ``z`` of integers, with chances as ``exp(-max(abs(z)) / scale)``.

        It is a uniform point of a cube whose radius ``r`` has chances in proportion to its number
        of points, ``(2 r + 1) ** size``, times ``exp(-r / scale)``. The chance of ``z`` is then a
        geometric series over the radii that hold it, and in proportion to its first term.

        A sum of ``size + 1`` geometric numbers has ``(r + 1) ... (r + size)`` in place of the
        number of points. Keeping it with the chance ``(2 r + 1) / (2 r + 2 k)``, for each ``k``
        from 1 to ``size``, corrects that. Raising the scale to ``size`` keeps most of them.
        """
        scale = max(scale, Fraction(size))
        while True:
            parts: list[int] = []
            while len(parts) <= size:
                parts += self._geometric(scale, 2 * size + 8).tolist()
            radius = sum(parts[: size + 1])
            side = 2 * radius + 1
            if all(self._below_one(2 * (radius + k)) < side for k in range(1, size + 1)):
                break
        point = (self._below_one(side) - radius for _ in range(size))
        return np.array([min(max(each, -FURTHEST), FURTHEST) for each in point], np.int64)

    def _below_one(self, limit: int) -> int:
        """Draw one uniform integer from ``range(limit)``, which may exceed 64 bits."""
        length = limit.bit_length() // 8 + 2
        while True:
            word = int.from_bytes(self._bytes(length), "little")
            if word - word % limit + limit <= 256**length:  # not from the last, incomplete run
                return word % limit
