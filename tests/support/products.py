"""Random tables with every kind of column, and their order by brute force."""

import networkx as nx
import numpy as np
import pandas as pd

KINDS = ("rises", "falls", "text", "free", "narrow", "wide")


def random_dag(rng, size, edges):
    names = [f"n{k}" for k in rng.permutation(size)]
    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(names))
    pairs = np.sort(rng.integers(0, size, (edges, 2)), axis=1)
    graph.add_edges_from((names[a], names[b]) for a, b in pairs if a != b)
    return graph


def random_orders(rng, kinds):
    """Return `increasing` for columns of these kinds."""
    orders = {"rises": True, "falls": False, "text": None, "free": 0}
    sizes = {"narrow": (6, 9), "wide": (20, 16)}
    return {
        f"{kind}{k}": orders[kind] if kind in orders else random_dag(rng, *sizes[kind])
        for k, kind in enumerate(kinds)
    }


def random_rows(rng, increasing, rows, blanks=0.0, new=False):
    """With `new`, also draw numbers and categories that are never drawn without it."""
    columns = {}
    for name, order in increasing.items():
        if isinstance(order, nx.DiGraph):
            values = list(order)
        elif order is None:
            values = ["York", "Hull", "Bath"][: 2 + new]
        elif isinstance(order, bool):
            values = np.arange(-2, 11) / 2 if new else np.arange(5.0)
        else:
            values = [0.5, 2.0, 7.0][: 2 + new]
        columns[name] = pd.Series(rng.choice(values, rows)).mask(rng.random(rows) < blanks)
    return pd.DataFrame(columns)


def is_below(low, high, increasing):
    """Return a matrix that says whether each row of one frame is at or below each of another."""
    below = np.ones((len(low), len(high)), bool)
    for name, order in increasing.items():
        if isinstance(order, nx.DiGraph):
            order = nx.transitive_closure(order)
        below &= np.array([[_leq(a, b, order) for b in high[name]] for a in low[name]])
    return below


def _leq(a, b, order):
    if pd.isna(a) or pd.isna(b):
        return pd.isna(a) and pd.isna(b)
    if isinstance(order, nx.DiGraph):
        return a == b or order.has_edge(a, b)
    if isinstance(order, bool):
        return a <= b if order else a >= b
    return a == b
