"""Other ways that a name may have been written. They explain a miss, and never make a match."""

import datetime
from contextlib import suppress
from itertools import islice, product

import numpy as np

from ..._support.aliases import Element
from ...containers import kind_of

#: A tuple's parts multiply their spellings, so only this many are tried.
_MOST_SPELLINGS = 256


def respellings(name: object) -> list[Element]:
    """Return what a name would be, had a file's reader made text of it or parsed it."""
    if isinstance(name, (tuple, list)):
        choices = [[part, *respellings(part)] for part in name]
        return list(islice(product(*choices), 1, _MOST_SPELLINGS))
    if isinstance(name, str):
        return _parsed(name)
    if isinstance(name, bytes):
        return [name.decode(errors="replace")]
    if kind_of(name) == "date":
        return [str(name), str(name)[: len("YYYY-MM-DD")], *_with_or_without_zone(name)]
    if isinstance(name, float) and name.is_integer():
        return [str(name), str(int(name))]
    if isinstance(name, float):
        with np.errstate(all="ignore"):
            narrow = np.float32(name)
        return [str(name), float(str(narrow))] if float(narrow) == name else [str(name)]
    return [str(name)] if isinstance(name, int) and name.bit_length() <= 64 else []


def _with_or_without_zone(date: object) -> list[Element]:
    if isinstance(date, np.datetime64):
        date = date.astype("M8[us]").item()
    if not isinstance(date, datetime.datetime):
        return []
    return [date.replace(tzinfo=None if date.tzinfo else datetime.UTC)]


def _parsed(text: str) -> list[Element]:
    bare = text.strip()
    found: list[Element] = [bare]
    for parse in (int, float, datetime.datetime.fromisoformat):
        with suppress(ValueError):
            found.append(parse(bare))
    return found
