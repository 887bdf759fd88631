"""Small array idioms shared by every layer."""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

#: Below this many keys, NumPy's plain sort and search beat the extra passes that ours make.
LONG = 4096
#: An integer column within this span serves as its own digits; two such fit in one int64.
DIGIT_SPAN = 2**31
#: The bits of a float's fraction, and the finest power of two that ``sums_by`` divides by.
FRACTION_BITS, LEAST_EXPONENT = 52, -1000
#: Floats hold every integer below this size, and from here on skip some.
EXACT_INTEGERS = 2**53
#: The difference of two floats beyond this may overflow.
HUGE = 1e307
#: Up to this length, an axis is swept slice by slice. NumPy's ``accumulate`` pays for each line.
SHORT_AXIS = 16


def offsets(sizes: Array) -> Array:
    """Return where consecutive runs of the given sizes start, and where the last one ends."""
    out = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=out[1:])
    return out


def ranges(starts: Array, sizes: Array) -> Array:
    """Concatenate ``arange(start, start + size)`` over all pairs."""
    ends = offsets(sizes)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], sizes)


def run_starts(keys: Array) -> Array:
    """Return the first position of each run of equal keys, or of equal rows."""
    new = np.ones(len(keys), bool)
    differs = keys[1:] != keys[:-1]
    new[1:] = differs if keys.ndim == 1 else differs.any(axis=1)
    return np.flatnonzero(new)


def run_sizes(starts: Array, size: int) -> Array:
    """Like ``np.diff(starts, append=size)``, without its copy."""
    sizes = np.empty(len(starts), np.int64)
    np.subtract(starts[1:], starts[:-1], out=sizes[:-1])
    sizes[-1:] = size - starts[-1:]
    return sizes


def run_numbers(starts: Array, size: int) -> Array:
    """Number each of ``size`` positions by its run."""
    return np.repeat(np.arange(len(starts)), run_sizes(starts, size))


def inverse_permutation(order: Array) -> Array:
    out = np.empty(len(order), np.int64)
    out[order] = np.arange(len(order))
    return out


def sort_with_order(keys: Array) -> tuple[Array, Array]:
    """Return a stable argsort of the keys, and the sorted keys. (-0.0 may come before 0.0.)

    Sorting plain integers is several times faster than an argsort. So each key's leading bits are
    packed with its position and sorted, and a merge sort mends what the dropped bits left.
    """
    if len(keys) < LONG or keys.dtype not in (np.int64, np.float64):
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    packed = keys.view(np.int64)
    if keys.dtype.kind == "f" and packed.min() < 0:  # the bits of negative floats run backward
        packed = packed ^ (packed >> 63 & (2**63 - 1))
    low, position_bits = int(packed.min()), len(keys).bit_length()
    key_bits = (int(packed.max()) - low).bit_length()
    dropped = max(key_bits + position_bits - 63, 0)
    packed = packed >> dropped
    packed -= low >> dropped
    packed <<= position_bits
    packed |= np.arange(len(keys))
    packed.view(np.uint64).sort()
    packed &= 2**position_bits - 1
    ordered = np.take(keys, packed)
    if dropped and (ordered[1:] < ordered[:-1]).any():
        mend = np.argsort(ordered, kind="stable")
        return packed[mend], ordered[mend]
    return packed, ordered


def search(ordered: Array, keys: Array, side: Literal["left", "right"] = "left") -> Array:
    """Like ``np.searchsorted``, but a long array is visited in order, which spares the cache."""
    if min(len(ordered), keys.size) < LONG:
        return np.searchsorted(ordered, keys, side)
    order, keys = sort_with_order(keys)
    out = np.empty(len(keys), np.int64)
    out[order] = np.searchsorted(ordered, keys, side)
    return out


def sorted_union(first: Array, second: Array) -> Array:
    """Like ``np.union1d``, and much faster if both are sorted, as a merge sort needs one pass."""
    merged = np.sort(np.concatenate([first, second]), kind="stable")
    return merged[run_starts(merged)]


def dense_ranks(values: Array) -> tuple[Array, Array]:
    """Return the sorted distinct values and the position of each value among them."""
    return np.unique(values, return_inverse=True)


def sort_rows(rows: Array) -> tuple[Array, Array]:
    """Return an order that sorts the rows lexicographically, and where distinct rows start."""
    key = rows[:, 0]
    if rows.shape[1] > 1 and len(rows):
        key, span = np.zeros(len(rows), np.int64), 1
        for column in rows.T:
            digits, base = _digits(column)
            if span * base >= 2**63:
                distinct, key = dense_ranks(key)
                span = len(distinct)
            key, span = key * base + digits, span * base
            if base == len(rows) and column.dtype.kind == "f":
                break  # its numbers are all distinct, so no tie is left for later columns
    order, ordered = sort_with_order(key)
    return order, run_starts(ordered)


def _digits(column: Array) -> tuple[Array, int]:
    """Map a column to ``range(base)`` in order, without a sort when it holds small integers."""
    if column.dtype.kind == "i":
        base = int(column.max()) - int(column.min()) + 1
        if base < DIGIT_SPAN:
            return column - column.min(), base
    distinct, digits = dense_ranks(column)
    return digits, len(distinct)


def number_rows(rows: Array) -> tuple[Array, Array]:
    """Number distinct rows in sorted order. Return the first of each, and every row's number."""
    order, starts = sort_rows(rows)
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = run_numbers(starts, len(rows))
    return order[starts], numbers


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Return the sorted distinct rows and the position of each row among them."""
    firsts, position = number_rows(rows)
    return rows[firsts], position


def sums_by(index: Array, terms: Array, size: int) -> Array:
    """Like ``np.bincount``, exact for integers, and for floats nearly so however many there are.

    Each float is split into a part on a grid coarse enough to add exactly, and a tiny remainder.
    Each sum has its own grid, so the terms of one never affect the rounding of another.
    """
    if terms.dtype.kind == "i":
        out = np.zeros(size, np.int64)
        np.add.at(out, index, terms)
        return out
    exponent = np.frexp(np.bincount(index, np.abs(terms), size))[1]
    grid = np.ldexp(1.0, np.maximum(exponent - FRACTION_BITS, LEAST_EXPONENT))[index]
    coarse = np.rint(terms / grid) * grid
    exact_part = np.bincount(index, coarse, size)
    return np.add(exact_part, np.bincount(index, terms - coarse, size), dtype=float)


def lines_along(table: Array, shape: Sequence[int], axis: int) -> Array:
    """View a contiguous grid in three dimensions: the axes before one, itself, and those after."""
    return table.reshape(math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :]))


def product(coordinates: Sequence[Array]) -> Array:
    """Return a row for each way to take one coordinate from each axis, in C order."""
    return np.ascontiguousarray(product_by_column(coordinates))


def product_by_column(coordinates: Sequence[Array]) -> Array:
    """Like :func:`product`, with each column contiguous. On many axes that is far faster."""
    shape = list(map(len, coordinates))
    columns = np.empty((len(shape), math.prod(shape)), np.result_type(*coordinates))
    for axis, along in enumerate(coordinates):
        lines_along(columns[axis], shape, axis)[:] = along[:, None]
    return columns.T


def running_max(table: Array) -> Array:
    """Return the least table above this one that rises along every axis."""
    rising = table.copy()
    for axis, length in enumerate(table.shape):
        lines = lines_along(rising, table.shape, axis)
        if length > SHORT_AXIS:
            np.maximum.accumulate(lines, axis=1, out=lines)
        else:
            for k in range(1, length):
                np.maximum(lines[:, k - 1], lines[:, k], out=lines[:, k])
    return rising


def midpoint(low: Array, high: Array) -> Array:
    """Return a midpoint that cannot overflow and rises with both arguments."""
    return np.clip(low / 2 + high / 2, np.minimum(low, high), np.maximum(low, high))


def evenly(low: float, high: float, count: int) -> Array:
    """Like ``np.linspace``, by a formula that saved files can rely on."""
    return np.append(low + (high - low) * (np.arange(count - 1) / (count - 1)), high)


def binary_exponent(magnitude: float) -> int:
    """Return ``e`` with ``magnitude / 2**e`` in [1/2, 1). Scaling by it loses no digit."""
    return math.frexp(magnitude)[1]


def interpolate(x: Array, knots: Array, values: Array) -> Array:
    """Join rising values by lines, flat outside the knots.

    Unlike ``np.interp`` this forms no slope, so tiny gaps and huge values cannot overflow, and
    integer knots beyond 2**53 keep their digits.
    """
    if len(knots) == 1:
        return np.full(np.shape(x), values[0])
    x = np.clip(x, knots[0], knots[-1])
    left = np.minimum(search(knots, x, "right") - 1, len(knots) - 2)
    if max(-knots[0], knots[-1]) > HUGE:
        wide = np.maximum(-knots[left], knots[left + 1]) > HUGE
        x, start, stop = (np.where(wide, v / 2, v) for v in (x, knots[left], knots[left + 1]))
    else:
        start, stop = knots[left], knots[left + 1]
    share = (x - start) / (stop - start)
    low, high = values[left], values[left + 1]
    half_rise = share * (high / 2 - low / 2)
    return np.where(share == 1, high, np.minimum(low + half_rise + half_rise, high))
