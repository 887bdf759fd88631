"""Order queries agree with NetworkX on every kind of graph, and cost what they touch."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from reference import dominance_graph, random_dag

from posetiso import Grid, Poset, TotalOrder
from posetiso.order.algorithms import covers
from posetiso.order.domains.graph import GraphDomain
from posetiso.order.graphs import queries


def of_arrays(graph):
    lower, upper = ([edge[end] for edge in graph.edges] for end in (0, 1))
    return Poset.from_edges(lower, upper, elements=list(graph))


def forms(seed):
    """Yield posets in each of the ways in which one can be held."""
    rng = np.random.default_rng(seed)
    graph = nx.relabel_nodes(random_dag(rng, 14), {0: "zero", 1: (1, 2)})
    for poset in (Poset(graph), of_arrays(graph)):
        yield poset
        yield poset.subgraph(list(graph)[3:])
        yield poset.reverse(copy=False).subgraph(list(graph)[:-2])
        yield poset.edge_subgraph(list(graph.edges)[::2])
        poset.add_edge(5, "top")
        yield poset
    yield Grid(3, 4).subgraph([cell for cell in Grid(3, 4) if rng.random() < 0.8])


@pytest.mark.parametrize("longest_walk", [2, 1000])
@pytest.mark.parametrize("seed", range(4))
def test_queries_match_networkx(seed, longest_walk, monkeypatch):
    monkeypatch.setattr(queries, "_SHORT_WALK", longest_walk)
    for poset in forms(seed):
        graph = nx.DiGraph(poset)
        for a in graph:
            above = nx.descendants(graph, a) | {a}
            assert {b for b in graph if poset.leq(a, b) is True} == above == poset.upper_set([a])
            assert poset.lower_set([a]) == nx.ancestors(graph, a) | {a}
        assert poset.upper_set([]) == set()
        with pytest.raises(ValueError, match="'stranger' is not an element"):
            poset.leq(a, "stranger")


@pytest.mark.parametrize("passes", [0, 8])
@pytest.mark.parametrize("seed", range(10))
def test_covers_match_networkx(seed, passes, monkeypatch):
    monkeypatch.setattr(covers, "_FREE_PASSES", passes)
    rng = np.random.default_rng(seed)
    graph = random_dag(rng, 70, rng.uniform(0.01, 0.2))
    poset, chosen = of_arrays(graph), np.flatnonzero(rng.random(70) < 0.4)
    assert set(poset.hasse_diagram().edges) == set(nx.transitive_reduction(graph).edges)
    order = nx.transitive_closure_dag(graph).subgraph(chosen)
    assert set(poset.subposet(chosen).edges) == set(nx.transitive_reduction(order).edges)


@pytest.mark.parametrize("build", [Poset, of_arrays])
def test_derived_posets_copy_attributes(build):
    poset = build(nx.DiGraph([(0, 1), (1, 2), (0, 2)]))
    poset.graph["tags"] = []
    poset.nodes[0]["name"] = poset.pred[1][0]["name"] = poset.succ[0][2]["name"] = "x"
    diagram, part = poset.hasse_diagram(), poset.subposet([0, 2])
    assert list(diagram.edges(data=True)) == [(0, 1, {"name": "x"}), (1, 2, {})]
    assert diagram.nodes[0] == part.nodes[0] == {"name": "x"}
    diagram.nodes[0].clear()
    diagram.graph["tags"].append(1)
    assert (poset.nodes[0], poset.graph) == ({"name": "x"}, {"tags": []})


def test_no_query_passes_over_the_graph(monkeypatch):
    poset = Poset(nx.path_graph(500, nx.DiGraph))
    looked_at = set()
    view = nx.subgraph_view(poset, filter_node=lambda node: looked_at.add(node) or node != 3)
    monkeypatch.delattr(GraphDomain, "of_graph")
    assert view.leq(0, 2) and not view.leq(0, 499) and view.upper_set([1]) == {1, 2}
    assert len(looked_at) < 10
    for k in range(1000):
        poset.add_edge(("twig", k), 497)
        poset.add_edges_from([(499, ("tip", k))])
        poset.remove_node(("tip", k))
        assert poset.upper_set([("twig", k)]) == {("twig", k), 497, 498, 499}
    assert view.leq(("twig", 5), 499)


@pytest.mark.parametrize("seed", range(20))
def test_a_query_refuses_just_while_edits_leave_a_cycle(seed):
    rng = np.random.default_rng(seed)
    poset = of_arrays(random_dag(rng, 8, 0.2))
    for _ in range(30):
        edges = rng.integers(0, 8, (2, 2)).tolist()
        if rng.random() < 0.5:
            poset.add_edge(*edges[0])
        else:
            poset.add_edges_from(edges)
        while not nx.is_directed_acyclic_graph(poset):
            with pytest.raises(ValueError, match="cycle"):
                poset.leq(0, 0)
            poset.remove_edge(*nx.find_cycle(poset)[0])
        if rng.random() < 0.7:
            assert poset.leq(0, 1) == nx.has_path(poset, 0, 1)


def test_a_view_may_hide_a_cycle_and_an_element():
    poset = Poset([(0, 1), (1, 2)])
    part, whole = poset.subgraph([0, 1]), poset.copy(as_view=True)
    with pytest.raises(ValueError, match="2 is not an element"):
        part.upper_set([2])
    poset.add_edge(2, 0)
    assert part.leq(0, 1)
    with pytest.raises(ValueError, match="cycle"):
        whole.leq(0, 1)


@pytest.mark.parametrize("poset", [Poset([(0, 1)]), of_arrays(nx.DiGraph([(0, 1)])), TotalOrder(2)])
def test_elements_come_in_any_collection(poset):
    for given in ({0}, iter([0]), np.array([0], np.int8), pd.Series([0]), pa.array([0]), {0: "x"}):
        assert repr(poset.upper_set(given)) == "{0, 1}"
    with pytest.raises(TypeError, match=r"write \[0\]"):
        poset.upper_set(0)


@pytest.mark.parametrize("count", [1, 3, 30])
def test_sets_among_points_and_on_grids(count):
    rng = np.random.default_rng(count)
    grid = Grid(4, 3, TotalOrder(4).dual())
    points = rng.integers(0, 6, (60, 3))
    for poset, graph in ((grid, grid), (Poset.from_points(points), dominance_graph(points))):
        chosen = list(itertools.islice(map(tuple, rng.permutation(list(poset)).tolist()), count))
        for ours, theirs in ((poset.upper_set, nx.descendants), (poset.lower_set, nx.ancestors)):
            assert ours(chosen) == set(chosen).union(*(theirs(graph, e) for e in chosen))
