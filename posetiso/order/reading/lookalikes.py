"""Warnings about names in an edge list that probably do not say what their author meant.

Two spellings of one name are two elements, which silently cuts every path through that name.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain

from ..._support.aliases import Element
from ..._support.checks import warn
from ..domains.axis import Axis
from ..domains.graph import GraphDomain
from ..domains.near_misses import respellings

#: Characters that print as nothing: a soft hyphen, zero-width spaces, direction marks, and the byte
#: order mark that some programs write before the first cell of a file.
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
#: Text that begins so may be a number or a date.
_NUMERIC = re.compile(r"\s*[-+.]?\d")


def warn_about_names(domain: GraphDomain) -> None:
    names = domain.axis.names
    if not isinstance(names, list):
        return
    types = set(map(type, names))
    if str in types:
        _warn_if_blank_text_links(domain, names)
    pairs = _lookalike_tuples(names) if types == {tuple} else _lookalikes(names, types)
    for first, second in pairs:
        if not _are_joined(domain, first, second):  # as a prefix is to the same text and a space
            warn(
                f"{first!a} and {second!a} are different elements, so no path leads"
                " through one to the other; if they are meant as one, give the names one type and"
                " one Unicode form, and strip their spaces"
            )
            return


def _warn_if_blank_text_links(domain: GraphDomain, names: list[Element]) -> None:
    """The ``csv`` module reads a blank cell as ``""``, which then joins unrelated rows.

    At one end only it makes no other elements comparable, and may be meant, as the empty prefix is.
    """
    blanks = (k for k, name in enumerate(names) if isinstance(name, str) and not name)
    blank = next(blanks, None)
    if blank is not None and blank in domain.dag.tail and blank in domain.dag.head:
        warn(
            "the empty string is an element with others both below and above it, which it makes"
            " comparable; drop those edges if it stands for a blank cell, or else rename it"
        )


def _are_joined(domain: GraphDomain, first: Element, second: Element) -> bool:
    a, b = domain.axis.position(first), domain.axis.position(second)
    return a in domain.dag.successors(b) or b in domain.dag.successors(a)


def _lookalikes(names: list[Element], types: set[type]) -> Iterator[tuple[Element, Element]]:
    """Yield pairs that differ only in spaces or Unicode form, or as a value and its text."""
    if not any(issubclass(kind, str) for kind in types):
        return
    texts = names if len(types) == 1 else [name for name in names if isinstance(name, str)]
    if not _is_surely_tidy(texts):
        first_with_form: dict[str, str] = {}
        for text in texts:
            first = first_with_form.setdefault(_tidied(text), text)
            if first != text:
                yield first, text
    if len(texts) < len(names):
        values = Axis([name for name in names if not isinstance(name, (str, bool))])
        for text in filter(_NUMERIC.match, texts):
            position = max(map(values.position, respellings(text)))
            if position >= 0:
                yield values[position], text


def _lookalike_tuples(names: list[Element]) -> Iterator[tuple[Element, Element]]:
    """Yield pairs of tuples that differ only in parts that look alike."""
    parts = list(dict.fromkeys(chain.from_iterable(names)))
    usual = {other: first for first, other in _lookalikes(parts, set(map(type, parts)))}
    first_with_form: dict[Element, Element] = {}
    for name in names if usual else ():
        first = first_with_form.setdefault(tuple(usual.get(part, part) for part in name), name)
        if first is not name:
            yield first, name


def _tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_INVISIBLE).split())


def _is_surely_tidy(texts: Sequence[str]) -> bool:
    """Check all the texts at once, since nearly always ``_tidied`` would change none of them."""
    joined = " ".join(["|", *texts, "|"])  # a space at the end of a text now meets another
    if "  " in joined or not joined.isprintable():
        return False
    return joined.isascii() or unicodedata.is_normalized("NFKC", joined)
