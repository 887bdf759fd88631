"""The tables that a notebook shows. All text is escaped here."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

#: The most characters in a cell.
MAX_TEXT = 300


def summary(title: str, facts: Mapping[str, object], samples: Sequence[Sequence[str]] = ()) -> str:
    """Return a titled table of facts, and one of ``samples``, whose first row is its header."""
    tables = _table(_cells([name], "th") + _cells([fact], "td") for name, fact in facts.items())
    if samples:
        header, *rows = samples
        tables += _table([_cells(header, "th"), *(_cells(row, "td") for row in rows)])
    heading = f"<strong>{escape(title)}</strong>"
    # These classes keep MathJax from reading text with two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{tables}</div>'


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _cells(items: Iterable[object], tag: str) -> str:
    texts = (escape(shorten(str(item), MAX_TEXT)) for item in items)
    return "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts)


def _table(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
