"""Numbering the distinct items of a column: categories, the ids of people, or the ends of edges.

Hashes only propose groups. Items are then compared whole, so no result depends on a hash.
"""

from collections.abc import Hashable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from .._support.aliases import Foreign
from .._support.arrays import Array, number_rows
from .scalars import key_of
from .string_keys import hash_words, words_of_array, words_of_arrow, words_of_strings

#: Integers that span at most this many values for each item index a table, which spares a sort.
_SPARSEST_TABLE = 4
#: Sorting strings beats Arrow's hash table once that outgrows the cache: if nearly all of so many
#: evenly spaced rows are distinct.
_SAMPLE_ROWS, _NEARLY_ALL = 2**14, 0.9


class Numbering(NamedTuple):
    #: The number of each item.
    numbers: Array
    #: Where each number first appears.
    firsts: Array


def number_values(values: Array) -> Array:
    """Give equal items of a 1-D array one small number, and others different ones, in any order.

    Objects are compared by :func:`key_of`. One that has no key, or cannot be hashed, gets -1.
    """
    if not len(values):
        return np.empty(0, np.int64)
    if values.dtype == object:
        return _number_objects(values)
    if values.dtype.kind == "U":
        return _number_words(words_of_array(values)).numbers
    if values.dtype.kind == "f":
        integers = (values + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
    else:
        integers = values.astype(np.int64, copy=False)  # one to one, even where it wraps around
    least = int(integers.min())
    if int(integers.max()) - least <= _SPARSEST_TABLE * len(integers):
        return integers - least
    return number_rows(integers[:, None])[1]


def number_distinct(values: Array) -> Numbering:
    """Number the distinct items of a 1-D array 0, 1, 2, ... in order of first appearance.

    Objects that have no key, or cannot be hashed, all count as one item.
    """
    slots = number_values(values)
    first_in_slot = np.full(slots.max(initial=-1) + 2, len(values))  # the last slot is for -1
    np.minimum.at(first_in_slot, slots, np.arange(len(values)))
    firsts = np.sort(first_in_slot[first_in_slot < len(values)])
    number_of_slot = np.empty(len(first_in_slot), np.int64)
    number_of_slot[slots[firsts]] = np.arange(len(firsts))
    return Numbering(number_of_slot[slots], firsts)


def number_arrow_strings(column: Foreign) -> tuple[Array, Foreign]:
    """Return each row's position among an Arrow column's distinct strings, or -1, and those."""
    texts = column.cast("large_string")
    if hasattr(texts, "combine_chunks"):
        texts = texts.combine_chunks()
    step = len(texts) // _SAMPLE_ROWS
    if step and len(texts[::step].unique()) > _NEARLY_ALL * len(texts) / step:
        present = texts.drop_null()
        if (words := words_of_arrow(present)) is not None:
            numbers, firsts = _number_words(words)
            codes = np.full(len(texts), -1)
            codes[texts.is_valid().to_numpy(zero_copy_only=False)] = numbers
            return codes, present.take(firsts)
    encoded = texts.dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary


def _number_words(words: Array) -> Numbering:
    if words.shape[1] == 1:
        firsts, numbers = number_rows(hash_words(words)[:, None])  # one word's hash is one to one
        return Numbering(numbers, firsts)
    return _number_by_hash(words, hash_words(words))


def _number_by_hash(rows: Array, hashes: Array) -> Numbering:
    """Group rows by sorting their hashes, and give new numbers to those that only collided."""
    firsts, numbers = number_rows(hashes[:, None])
    differs = rows != rows.take(firsts, axis=0).take(numbers, axis=0)
    if differs.any():
        collided = np.flatnonzero(differs.any(axis=1))
        more_firsts, more_numbers = number_rows(rows[collided])
        numbers[collided] = len(firsts) + more_numbers
        firsts = np.concatenate([firsts, collided[more_firsts]])
    return Numbering(numbers, firsts)


def _number_objects(values: Array) -> Array:
    items = values.tolist()
    types = set(map(type, items))
    if types == {str} and (words := words_of_strings(items)) is not None:
        return _number_words(words).numbers
    if types in ({str}, {int}, {bytes}):
        hashes = np.fromiter(map(hash, items), np.int64, len(items))
        return _number_by_hash(values[:, None], hashes).numbers

    first_row: dict[Hashable, int] = {}
    if types <= {int, float, str}:
        return np.fromiter(map(first_row.setdefault, items, count()), np.int64, len(items))

    def number(item: Any, row: int) -> int:
        try:
            key = item if type(item) in (str, int) else key_of(item)
            return -1 if key is None else first_row.setdefault(key, row)
        except Exception:  # a value's own methods may fail in any way, and spoil only its row
            return -1

    return np.fromiter(map(number, items, count()), np.int64, len(items))
