"""An optional progress bar that solvers advance without being handed it, and notices of waits."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_bar: ContextVar[Any] = ContextVar("posetiso_progress", default=None)


@contextmanager
def progress_bar(show: bool, description: str) -> Iterator[None]:
    if not show:
        yield
        return
    # In a notebook, tqdm.auto warns unless it can draw a widget.
    has_widgets = importlib.util.find_spec("ipywidgets") is not None
    tqdm = importlib.import_module("tqdm.auto" if has_widgets else "tqdm").tqdm
    with tqdm(desc=description, unit=" rounds") as bar:
        token = _bar.set(bar)
        try:
            yield
            bar.update()
        finally:
            _bar.reset(token)


def advance(note: str) -> None:
    """Count one round. In a private fit the note must be public or already released."""
    if (bar := _bar.get()) is not None:
        bar.set_postfix_str(note, refresh=False)
        bar.update()


def announce(text: str) -> None:
    """Tell a person at a terminal or in a notebook. Logs and pipes get nothing."""
    if sys.stderr is None:
        return
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    at_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    if in_notebook or at_terminal:
        print(text, file=sys.stderr, flush=True)
