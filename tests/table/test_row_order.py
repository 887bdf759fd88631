"""The order on a table's rows, against a comparison of every pair."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from products import KINDS, is_below, random_orders, random_rows

from posetiso.order import domain_of
from posetiso.order.algorithms import chain_cover, kdtree, rows
from posetiso.order.algorithms.factors import Categories, Chain, FreeNumbers, Graph
from posetiso.order.algorithms.rows import RowOrder


def coordinates(frame, increasing):
    columns = []
    for name, order in increasing.items():
        column = frame[name]
        if isinstance(order, nx.DiGraph):
            column = column.map({node: k for k, node in enumerate(order)})
        elif order is None:
            column = column.map({"York": 0, "Hull": 1, "Bath": -1})
        columns.append(column.to_numpy(float) * (-1 if order is False else 1))
    return np.column_stack(columns)


def factor(order, has_blank):
    if isinstance(order, nx.DiGraph):
        return Graph(domain_of(order).dag, has_blank=has_blank)
    if order is None:
        return Categories(2, has_blank=has_blank)
    return (Chain if isinstance(order, bool) else FreeNumbers)(has_blank=has_blank)


@pytest.mark.parametrize("seed", range(60))
def test_searches_and_edges_follow_the_product(seed, monkeypatch):
    monkeypatch.setattr(kdtree, "_BATCH_QUERIES", 7)
    monkeypatch.setattr(rows, "QUESTIONS_AT_ONCE", 50)
    rng = np.random.default_rng(seed)
    increasing = random_orders(rng, rng.choice(KINDS, rng.integers(1, 4)))
    frame = random_rows(rng, increasing, 60, blanks=0.15 * (seed % 2)).drop_duplicates()
    points = coordinates(frame, increasing)
    by_point = np.lexsort(points.T[::-1])
    frame, points = frame.iloc[by_point], points[by_point]
    order = RowOrder(points, list(map(factor, increasing.values(), frame.isna().any())))

    new = random_rows(rng, increasing, 40, blanks=0.1, new=True)
    values, asked = rng.random(len(frame)), coordinates(new, increasing)
    below, above = is_below(frame, new, increasing).T, is_below(new, frame, increasing)
    assert_array_equal(order.max_below(values, asked), np.where(below, values, -np.inf).max(axis=1))
    assert_array_equal(order.min_above(values, asked), np.where(above, values, np.inf).min(axis=1))

    graph = nx.empty_graph(len(frame), nx.DiGraph)
    graph.add_edges_from(zip(*order.edges(), strict=True))
    closure = nx.to_numpy_array(nx.transitive_closure(graph, reflexive=True), dtype=bool)
    assert_array_equal(closure, is_below(frame, frame, increasing))
    assert {node for node, degree in graph.out_degree if not degree} <= set(order.ends(True))


@pytest.mark.parametrize("copied", [0, 1000])
def test_a_graph_in_slices_gives_one_order_with_or_without_copies(copied, monkeypatch):
    monkeypatch.setattr(rows, "COPIED_NODES_PER_POINT", copied)
    rng = np.random.default_rng(0)
    upper = np.repeat(np.arange(1, 40), 2)
    graph = nx.empty_graph(40, nx.DiGraph)
    graph.add_edges_from(zip(rng.integers(upper).tolist(), upper.tolist(), strict=True))
    closure = nx.to_numpy_array(nx.transitive_closure(graph, reflexive=True), dtype=bool)
    points = np.unique(rng.integers([40, 3], size=(70, 2)), axis=0)
    order = RowOrder(1.0 * points, [Graph(domain_of(graph).dag), Categories(4)])
    assert order.is_copied == bool(copied)

    def less(a, b):
        return closure[np.ix_(a[:, 0], b[:, 0])] & (a[:, 1:] == b[:, 1])

    asked, values = rng.integers([40, 4], size=(200, 2)), rng.random(len(points))
    below = np.where(less(points, asked).T, values, -np.inf).max(axis=1)
    above = np.where(less(asked, points), values, np.inf).min(axis=1)
    assert_array_equal(order.max_below(values, 1.0 * asked), below)
    assert_array_equal(order.min_above(values, 1.0 * asked), above)
    found = nx.empty_graph(len(points), nx.DiGraph)
    found.add_edges_from(zip(*order.edges(), strict=True))
    reached = nx.to_numpy_array(nx.transitive_closure(found, reflexive=True), dtype=bool)
    assert_array_equal(reached, less(points, points))


def test_a_closure_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(chain_cover, "MAX_MEETINGS", 100)
    cover = chain_cover.ChainCover(domain_of(nx.path_graph(200, nx.DiGraph)).dag)
    with pytest.raises(ValueError, match="too large.*merge some"):
        cover.below.of(np.arange(3))
