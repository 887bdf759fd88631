"""An order from a function that compares two elements."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from ..._support.limits import listed
from ..algorithms.covers import covers_by_bits
from ..domains.axis import Axis
from ..domains.graph import GraphDomain

#: Every pair is asked about, so this many elements take 10**8 calls.
MAX_RELATION = 10_000


def read_relation(elements: Iterable[Hashable], leq: Callable[[Any, Any], object]) -> GraphDomain:
    """Read the arguments of ``Poset.from_relation``."""
    cure = "from_relation compares all pairs; pass edges to Poset or use from_points"
    names = listed(elements, "the number of elements", cure, MAX_RELATION)
    axis = Axis(names)
    axis.check_distinct()
    related = np.zeros((len(names), len(names)), bool)
    for row, a in zip(related, names, strict=True):
        row[:] = [a is not b and bool(leq(a, b)) for b in names]
    closure = GraphDomain(axis, *np.nonzero(related)).dag
    tail, head = covers_by_bits(closure, np.ones(len(names), bool))
    # If the relation is transitive along each cover, it is so along every path.
    for low, middle in zip(tail.tolist(), head.tolist(), strict=True):
        skipped = related[middle] & ~related[low]
        if skipped.any():
            a, b, c = names[low], names[middle], names[int(np.argmax(skipped))]
            raise ValueError(
                f"leq is not transitive: {a!r} <= {b!r} <= {c!r} but not {a!r} <= {c!r};"
                " to take the closure, pass the pairs to Poset"
            )
    return GraphDomain(axis, tail, head)
