"""Short strings as rows of 64-bit integers, called words, which are equal when the strings are.

Among very many distinct strings, sorting such rows is faster than filling a hash table.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.aliases import Foreign
from .._support.arrays import Array

WORD_BYTES = 8
#: Every row is as wide as the longest, so beyond this many bytes a hash table is quicker.
MAX_BYTES = 64
#: UTF-8 never uses this byte, so it can pad a string without ambiguity.
_PADDING = 0xFF
#: An odd multiplier that mixes bits well. A poor one would cost time, and never exactness.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def hash_words(words: Array) -> Array:
    """Return a 64-bit hash of each row."""
    hashes = words[:, 0] * _SCRAMBLE
    for column in words.T[1:]:
        hashes ^= hashes >> np.uint64(32)  # a product mixes bits upward only
        hashes ^= column
        hashes *= _SCRAMBLE
    return hashes.view(np.int64)


def words_of_array(texts: Array) -> Array:
    """Read NumPy's strings, which it has padded already."""
    longest = int(np.strings.str_len(texts).max(initial=0))
    characters = np.ascontiguousarray(texts).view(np.uint32).reshape(-1, texts.itemsize // 4)
    characters = characters[:, :longest]
    narrowest = np.min_scalar_type(characters.max(initial=0))
    width = _whole_words(longest * narrowest.itemsize) // narrowest.itemsize
    padded = np.zeros((len(texts), width), narrowest)
    padded[:, :longest] = characters
    return padded.view(np.uint64)


def words_of_strings(texts: list[str]) -> Array | None:
    """Read Python's strings, unless one is long or holds the NUL that separates them here."""
    encoded = np.frombuffer("\0".join(texts).encode("utf-8", "surrogatepass"), np.uint8)
    separators = np.flatnonzero(encoded == 0)
    if len(separators) != len(texts) - 1:
        return None
    return _words(encoded, np.r_[0, separators + 1], np.r_[separators, len(encoded)])


def words_of_arrow(texts: Foreign) -> Array | None:
    """Read one chunk of ``large_string`` without nulls, unless a string is long."""
    _, offsets, content = texts.buffers()
    marks = np.frombuffer(offsets, np.int64, len(texts) + 1, offset=8 * texts.offset)
    encoded = np.frombuffer(content or b"", np.uint8)[marks[0] : marks[-1]]
    marks = marks - marks[0]
    return _words(encoded, marks[:-1], marks[1:])


def _words(encoded: Array, starts: Array, stops: Array) -> Array | None:
    lengths = stops - starts
    width = _whole_words(int(lengths.max(initial=0)))
    if width > MAX_BYTES:
        return None
    windows = sliding_window_view(np.pad(encoded, (0, width)), width)
    words = windows.view(f"V{width}")[:, 0][starts].view(np.uint64)
    words = words.reshape(len(starts), width // WORD_BYTES)
    is_beyond = np.arange(width) >= np.arange(width + 1)[:, None]
    padding_by_length = (is_beyond * _PADDING).astype(np.uint8).view(np.uint64)
    words |= padding_by_length.take(lengths, axis=0)
    return words


def _whole_words(size: int) -> int:
    """Round a number of bytes up to one word or more."""
    return max(-(-size // WORD_BYTES), 1) * WORD_BYTES
