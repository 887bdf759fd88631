"""A poset of arrays behaves as an nx.DiGraph does, and NetworkX is still built as we assume."""

import copy
import pickle
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from reference import random_dag

import posetiso
from posetiso import Grid, Poset, isotonic_regression
from posetiso.order import node_values
from posetiso.order.graphs import internals


def twins(seed=0, size=9):
    graph = random_dag(np.random.default_rng(seed), size, 0.35)
    graph = nx.relabel_nodes(graph, "n{}".format)
    lower, upper = ([edge[end] for edge in graph.edges] for end in (0, 1))
    return Poset.from_edges(lower, upper, elements=list(graph)), graph


def contents(graph):
    below = {node: dict(row) for node, row in graph.pred.items()}
    counts = len(graph), len(graph.edges), len(graph.in_edges), graph.size(), graph.size("w")
    return list(graph.nodes(data=True)), list(graph.edges(data=True)), below, graph.graph, counts


def test_networkx_keeps_a_graph_where_we_look_for_it():
    graph = nx.DiGraph([(0, 1, {"w": 2})])
    nodes, above, below = internals.tables_of(graph)
    assert (nodes, above[0], below[1]) == ({0: {}, 1: {}}, {1: {"w": 2}}, {0: {"w": 2}})
    assert above[0][1] is below[1][0] and internals.node_table(graph) is nodes
    for report, table in ((graph.nodes, nodes), (graph.edges, above), (graph.in_edges, below)):
        assert internals.table_behind(report) is table
    assert internals.table_behind(graph.degree) is above
    view = graph.subgraph([0, 1]).reverse(copy=False)
    assert internals.underlying(view) is graph
    internals.cache_of(graph)["key"] = internals.cache_of(view)["key"] = 1
    assert internals.cache_of(graph) and not internals.cache_of(view)
    graph.add_node(2)
    assert not internals.cache_of(graph)
    internals.set_tables(graph, internals.Tables({5: {}}, {5: {}}, {5: {}}))
    assert (list(graph.nodes), list(graph.adj), list(graph.edges)) == ([5], [5], [])


def test_its_private_names_are_used_in_one_file():
    private = re.compile(r"\._(node|nodes|adj|adjdict|succ|pred|graph)\b|__networkx_cache__")
    files = Path(posetiso.__file__).parent.glob("order/**/*.py")
    assert [path.name for path in files if private.search(path.read_text("utf-8"))] == [
        "internals.py"
    ]


def test_every_edit_that_networkx_offers_is_watched():
    edits = {name for name, value in vars(nx.freeze(nx.DiGraph())).items() if callable(value)}
    unwatched = {name for name in edits if getattr(Poset, name) is getattr(nx.DiGraph, name)}
    assert unwatched == {"add_weighted_edges_from"}  # which calls add_edges_from


STEPS = [
    lambda g, a, b: g.nodes[a].update(tag=b),
    lambda g, a, b: [data.update(w=2) for data in g.succ[a].values()],
    lambda g, a, b: [data.update(w=3, by=a) for data in g.pred[b].values()],
    lambda g, a, b: nx.set_node_attributes(g, {a: 1}, "mark"),
    lambda g, a, b: g.graph.update(name=a),
    lambda g, a, b: list(g.successors(a)),
]
EDITS = [
    lambda g, a, b: g.add_edge(a, "top", w=5),
    lambda g, a, b: g.add_node(a, late=True),
    lambda g, a, b: g.add_nodes_from(["x", (a, {"k": 1})]),
    lambda g, a, b: g.add_weighted_edges_from([("bottom", b, 2)]),
    lambda g, a, b: g.remove_node(a),
    lambda g, a, b: g.remove_nodes_from([a, b]),
    lambda g, a, b: g.remove_edge(*next(iter(g.edges))),
    lambda g, a, b: g.remove_edges_from(list(g.in_edges(a))),
    lambda g, a, b: g.update(nx.DiGraph([(a, "top")])),
    lambda g, a, b: nx.relabel_nodes(g, {a: "renamed"}, copy=False),
    lambda g, a, b: g.clear_edges(),
    lambda g, a, b: g.clear(),
]
COPIES = [
    lambda g: g,
    lambda g: g.copy(),
    lambda g: g.reverse().reverse(),
    copy.deepcopy,
    lambda g: pickle.loads(pickle.dumps(g)),
    lambda g: type(g)(g),
]


@pytest.mark.parametrize("seed", range(72))
def test_any_history_leaves_what_it_leaves_of_a_digraph(seed):
    results = []
    for graph in twins(seed):
        rng = np.random.default_rng(seed)
        a, b = rng.choice(list(graph), 2).tolist()
        for step in rng.choice(STEPS, 5):
            step(graph, *rng.choice(list(graph), 2).tolist())
        original, graph = graph, COPIES[seed // 12](graph)
        held = graph.nodes, graph.edges, graph.reverse(copy=False), graph.succ[b], graph.nodes[b]
        EDITS[seed % 12](graph, a, b)
        held[4]["after"] = True
        for _, _, data in graph.edges(data=True):
            data["seen"] = True
        nodes, edges, *rest = contents(graph)
        views = list(held[0]), set(held[1]), set(held[2].edges), dict(held[3])
        results.append((nodes, sorted(edges), rest, views, contents(original)[2:]))
        if isinstance(graph, Poset):
            assert type(graph) is Poset and graph.height() == len(nx.dag_longest_path(graph))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    "algorithm",
    [
        contents,
        lambda g: list(nx.topological_sort(g)),
        lambda g: dict(nx.shortest_path_length(g)),
        lambda g: set(nx.transitive_closure_dag(g).edges),
        lambda g: set(nx.minimum_branching(g).edges),
        lambda g: nx.to_scipy_sparse_array(g).toarray().tolist(),
        lambda g: nx.node_link_data(g, edges="edges"),
        lambda g: list(nx.generate_graphml(g)),
        lambda g: contents(nx.compose(g, g.subgraph(["n1", "n2"]))),
        lambda g: contents(nx.DiGraph(g)),
        lambda g: (dict(g.degree(["n1", "zz"])), repr(g.nodes), repr(g.edges), str(g.in_degree)),
        lambda g: (repr(g.nodes(data=True)), str(g.adj), repr(g.pred), g.adj == g.copy().adj),
        lambda g: (["n1"] in g, "zz" in g, g.has_edge("zz", "n1"), nx.is_frozen(g)),
        lambda g: nx.utils.graphs_equal(g, g.copy()),
    ],
)
def test_networkx_gives_the_same_answers(algorithm):
    poset, graph = twins()
    assert algorithm(poset) == algorithm(graph)


def test_a_shallow_copy_shares_edits_as_networkx_does():
    poset, _ = twins()
    shallow = copy.copy(poset)
    poset.add_edge("n0", "top")
    assert shallow.leq("n0", "top") and shallow.number_of_edges() == poset.number_of_edges()


def test_nothing_but_an_edit_builds_the_dictionaries():
    size = 500
    poset = Poset.from_edges(np.arange(1, size), np.arange(size - 1) // 2)
    nx.set_node_attributes(poset, {5: 1.0, 2: 3.0}, "y")
    fitted = isotonic_regression(poset, y="y").poset
    for twin in (poset.copy(), poset.dual().dual(), poset.hasse_diagram(), Poset(poset), fitted):
        assert twin.leq(5, 0) and list(twin.successors(5)) == [2] and len(twin) == size
        assert len(twin.edges) == size - 1 and twin.subgraph([5, 2]).upper_set([5]) == {2, 5}
        store = internals.node_table(twin).store
        assert len(store.nodes) + len(store.above) + len(store.below) < 10
    fitted.add_node("new")
    assert {type(table) for table in internals.tables_of(fitted)} == {dict}


def test_the_poset_of_a_fit_is_its_own_editable_copy():
    fit = isotonic_regression(Poset([("a", "b")]), y=[1, 0])
    first = fit.poset
    first.nodes["a"]["note"] = first.edges["a", "b"]["note"] = 1
    first.add_edge("b", "c")
    assert contents(fit.poset) == contents(nx.DiGraph([("a", "b")]))


def test_node_values_come_in_node_order():
    for poset in (twins()[0], Poset(twins()[1]), twins()[1], Grid(2, 2).dual()):
        first, _, third, *_ = poset
        poset.nodes[third]["y"], poset.nodes[first]["y"] = 3, 1
        assert list(node_values(poset, "y").items()) == [(first, 1), (third, 3)]
