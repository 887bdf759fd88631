"""Run the snippets of some pages, and rewrite the output and the pictures that follow them.

Usage: python docs/refresh.py docs/guide/*.md

A ``text`` block straight after a snippet is what it prints. A picture straight after either is the
figure that it draws, unless the picture lies in another folder than the page's own ``images``.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

SNIPPET = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<output>.*?)```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>images/[^)]*)\))?",
    re.DOTALL,
)
DOTS_PER_INCH = 100


def run_snippets(text, title):
    """Run a page's snippets in one namespace, and yield each with its output and its figure."""
    names = {}
    for snippet in SNIPPET.finditer(text):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(snippet["code"], title, "exec"), names)
        yield snippet, printed.getvalue(), plt.gcf() if plt.get_fignums() else None
        plt.close("all")


def refresh(page):
    text = page.read_text(encoding="utf-8")
    pieces, copied = [], 0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for snippet, printed, figure in run_snippets(text, page.name):
            if snippet["output"] is not None:
                pieces += [text[copied : snippet.start("output")], printed]
                copied = snippet.end("output")
            if snippet["picture"] and figure:
                path = page.parent / snippet["picture"]
                figure.savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight")
    page.write_text("".join(pieces) + text[copied:], encoding="utf-8")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
