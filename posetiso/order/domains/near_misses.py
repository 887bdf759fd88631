"""Other ways that a label may have been written. They explain a miss, and never make a match."""

import datetime
from contextlib import suppress
from itertools import islice, product

import numpy as np

from ..._support.aliases import Element
from ...containers import kind_of

#: A tuple's parts multiply their spellings, so only this many are tried.
_MOST_SPELLINGS = 256


def respellings(label: object) -> list[Element]:
    """Return what a label would be, had a file's reader made text of it or parsed it."""
    if isinstance(label, (tuple, list)):
        choices = [[part, *respellings(part)] for part in label]
        return list(islice(product(*choices), 1, _MOST_SPELLINGS))
    if isinstance(label, str):
        return _parsed(label)
    if isinstance(label, bytes):
        return [label.decode(errors="replace")]
    if kind_of(label) == "date":
        return [str(label), str(label)[: len("YYYY-MM-DD")], *_with_or_without_zone(label)]
    if isinstance(label, float) and label.is_integer():
        return [str(label), str(int(label))]
    if isinstance(label, float):
        with np.errstate(all="ignore"):
            narrow = np.float32(label)
        return [str(label), float(str(narrow))] if float(narrow) == label else [str(label)]
    return [str(label)] if isinstance(label, int) and label.bit_length() <= 64 else []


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
