"""Drawing is slow, so the default run takes only some of a table of cases."""

import pytest


def some_pairs(firsts, seconds):
    """Return every pair. Each first is quick with one second, in turn, and slow with the others."""
    return [
        pytest.param(first, second, marks=[] if k == row % len(seconds) else [pytest.mark.slow])
        for row, first in enumerate(firsts)
        for k, second in enumerate(seconds)
    ]
