"""Text that Plotly shows as it was typed."""

import textwrap
from collections.abc import Iterable, Sequence

from ..._support.html import shorten

#: Plotly reads ``<`` and ``&`` as HTML, ``%{`` as a template, and ``$`` as the start of a formula.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})
#: The characters in a line of a caption, and in a list of names.
LINE, LIST = 105, 150


def plain(text: str) -> str:
    """Escape a text. Its line breaks stay line breaks."""
    return "<br>".join(line.translate(_ENTITIES) for line in text.splitlines())


def lines(texts: Iterable[str]) -> str:
    return "<br>".join(map(plain, texts))


def listing(names: Sequence[str], count: int) -> str:
    """Join the first names of ``count``, as many as there is room for."""
    shown: list[str] = []
    for name in names:
        if shown and len("; ".join([*shown, name])) > LIST:
            break
        shown.append(shorten(name, LIST))
    if len(shown) < count:
        shown.append(f"and {count - len(shown):,} more")
    return "; ".join(shown)


def paragraph(text: str, width: int = LINE) -> str:
    return lines(textwrap.wrap(text, width, break_on_hyphens=False))
