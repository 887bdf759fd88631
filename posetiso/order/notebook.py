"""The summary that a notebook shows of a poset. It never waits for a large one.

Only what is at hand is shown, or can be had from a small graph: a row is left out otherwise.
"""

import reprlib
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice

import networkx as nx
import numpy as np

from .._support import html
from .._support.arrays import Array
from .algorithms import boxes
from .domains.axis import Axis
from .domains.base import Domain
from .domains.graph import GraphDomain
from .domains.points import PointDomain
from .graphs import internals

#: A graph of up to this many nodes, and edges, is checked for the summary, without a compiler.
SMALL_GRAPH = 20_000
#: How many elements, or axes, are named.
_NAMED = 4
#: The most characters of a name.
_LONGEST_NAME = 40
#: A grid of more axes may have a width that takes a noticeable time.
_AXES_WITH_WIDTH = 12
#: Larger counts are written with an exponent.
_LARGEST_IN_FULL = 10**20

Facts = dict[str, str]


def summary(poset: nx.DiGraph, facts: Facts) -> str:
    title = type(poset).__name__.removeprefix("Implicit")
    if poset.name:
        title += f": {html.shorten(str(poset.name), _LONGEST_NAME)}"
    return html.summary(title, facts)


def product_facts(domain: Domain, height: int) -> Facts:
    facts = {"elements": _count(domain.size), "edges": _count(domain.edge_count())}
    facts["height"] = _count(height)
    if domain.is_grid and len(domain.axes) <= _AXES_WITH_WIDTH:
        facts["width"] = _count(boxes.width(domain.shape))
    if domain.scalar:
        return {**facts, "order": _chain(domain.axes[0])}
    facts["shape"] = " \N{MULTIPLICATION SIGN} ".join(map(_count, domain.shape))
    for k, (axis, factor) in enumerate(zip(domain.axes[:_NAMED], domain.factors, strict=False)):
        names = (_name(axis[position]) for position in range(len(axis)))
        facts[f"axis {k}"] = _chain(axis) if factor.is_chain else _some(names, len(axis))
    return facts


def _chain(axis: Axis) -> str:
    if len(axis) <= _NAMED + 1:
        return " < ".join(_name(axis[k]) for k in range(len(axis)))
    return " < ".join([_name(axis[0]), _name(axis[1]), "...", _name(axis[-1])])


def point_facts(domain: PointDomain) -> Facts:
    names: Sequence[object] = domain.names or range(len(domain.signs))
    columns = (
        f"{_name(name)} ({'increasing' if sign > 0 else 'decreasing'})"
        for name, sign in zip(names, domain.signs, strict=True)
    )
    return {**element_facts(domain), "columns": _some(columns, len(names))}


def element_facts(domain: Domain) -> Facts:
    first = domain.elements(np.arange(min(domain.size, _NAMED)))
    return {"elements": _count(domain.size), "first": _some(map(_name, first), domain.size)}


def graph_facts(domain: Domain) -> Facts:
    dag = domain.dag

    def named(is_chosen: Array) -> str:
        chosen = np.flatnonzero(is_chosen)
        return _some(map(_name, domain.elements(chosen[:_NAMED])), len(chosen))

    return {
        "elements": _count(dag.size),
        "edges": _count(len(dag.head)),
        "height": _count(dag.height),
        "minimal": named(dag.level == 0),
        "maximal": named(np.diff(dag.start) == 0),
    }


def unchecked_facts(graph: nx.DiGraph) -> Facts:
    """Describe a view or an edited graph, which may be large, and may have a cycle."""
    is_view = internals.underlying(graph) is not graph
    try:
        is_small = _is_small(graph)
    except ValueError:  # a filter hides most of a huge poset
        is_small = False
    if is_view and not is_small:
        return {"a view of": f"{_count(internals.underlying(graph).number_of_nodes())} elements"}
    counts = {"elements": _count(len(graph)), "edges": _count(graph.number_of_edges())}
    if not is_small:
        return {**counts, "order": "not checked for cycles yet; height() does that"}
    try:
        return graph_facts(GraphDomain.of_graph(graph))
    except ValueError as error:
        return {**counts, "error": str(error)}


def _is_small(graph: nx.DiGraph) -> bool:
    """Count nodes and edges, but only as far as needed."""
    counted = (graph, graph.edges)
    return not any(any(True for _ in islice(items, SMALL_GRAPH, None)) for items in counted)


def _count(number: int) -> str:
    return f"{number:,}" if number < _LARGEST_IN_FULL else f"{Decimal(number):.3e}"


def _name(name: object) -> str:
    is_container = isinstance(name, (tuple, frozenset))
    return html.shorten(reprlib.repr(name) if is_container else str(name), _LONGEST_NAME)


def _some(names: Iterable[str], total: int) -> str:
    shown = ", ".join(islice(names, _NAMED))
    return shown if total <= _NAMED else f"{shown} and {_count(total - _NAMED)} more"
