"""Numbering the distinct items of a long sequence, in order of first appearance."""

from collections.abc import Hashable
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..._support.aliases import Element
from ..._support.arrays import Array, run_numbers, run_starts, sort_with_order
from ..._support.checks import plain
from ...containers import key_of

#: Keys index a table directly if it is at most this many times as long as they are. Else they are
#: sorted first, which takes longer but no more memory.
_SPARSEST_TABLE = 4


class Numbering(NamedTuple):
    #: The number of each item.
    numbers: Array
    #: Where each number first appears.
    firsts: Array


def number_integers(keys: Array) -> Numbering:
    if not len(keys):
        return Numbering(keys, keys)
    least = int(keys.min())
    span = int(keys.max()) - least + 1
    if span <= _SPARSEST_TABLE * len(keys):
        slots = keys - least
        first_in_slot = np.full(span, len(keys))
        np.minimum.at(first_in_slot, slots, np.arange(len(keys)))
    else:
        order, ordered = sort_with_order(keys)
        starts = run_starts(ordered)
        slots = np.empty(len(keys), np.int64)
        slots[order] = run_numbers(starts, len(keys))
        first_in_slot = order[starts]
    firsts = np.sort(first_in_slot[first_in_slot < len(keys)])
    number_of_slot = np.empty(len(first_in_slot), np.int64)
    number_of_slot[slots[firsts]] = np.arange(len(firsts))
    return Numbering(number_of_slot[slots], firsts)


def number_text(items: Array) -> tuple[Numbering, list[str]] | None:
    """Number names that are all text by their hashes, unless two of those collide.

    Sorting hashes is faster than filling a large dictionary.
    """
    if not len(items) or type(items[0]) is not str:
        return None
    with suppress(TypeError, ValueError):  # from an item that is no text
        numbering = number_integers(np.fromiter(map(hash, items), np.int64, len(items)))
        names = items[numbering.firsts]
        is_repeat = np.ones(len(items), bool)
        is_repeat[numbering.firsts] = False
        is_text = set(map(type, names)) == {str}
        if is_text and (names[numbering.numbers[is_repeat]] == items[is_repeat]).all():
            return numbering, names.tolist()
    return None


def number_objects(items: Array) -> tuple[Numbering, list[Element]]:
    """Number any names, and list the distinct ones. A date is one element however it is stored."""
    is_simple = set(map(type, items)) <= {int, float, str}
    first_seen: dict[Any, int] = {}
    positions = map(first_seen.setdefault, items if is_simple else map(_key, items), count())
    numbering = number_integers(np.fromiter(positions, np.int64, len(items)))
    names = items[numbering.firsts].tolist()
    return numbering, names if is_simple else list(map(_name, names))


def _key(item: object) -> Any:
    if item is np.ma.masked:
        return None
    key = key_of(item)
    if not isinstance(key, Hashable):
        raise TypeError(f"an element must be hashable, as numbers and text are, not {item!r}")
    return key


def _name(item: object) -> Any:
    """Return a row, such as a cell of a column of lists, as a tuple."""
    return tuple(map(_name, item)) if isinstance(item, list) else plain(item)
