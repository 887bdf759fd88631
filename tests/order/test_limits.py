"""Every call on a huge poset, and every small saved file, answers or refuses at once."""

import itertools
import json
import math
import operator
import os
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import posetiso
from posetiso import Grid, Poset, TotalOrder, isotonic_regression
from posetiso.order.algorithms import boxes, cloud, counting
from posetiso.order.domains.lazy_set import LazySet

#: Each prints what it did, in a process with 3 GB and a minute of CPU time for all of them.
SWEEP = """
import itertools, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import networkx as nx
import posetiso.order.graphs.adjacency
from posetiso import *
posetiso.order.graphs.adjacency.MAX_VISITS = 2**10  # the same refusals, sooner

posets = [TotalOrder(2**40), Grid(10**9, 10**9).copy(), Grid(*[1000] * 10)]
posets += [Grid(*[3**k + 1 for k in range(32)]), nx.reverse_view(TotalOrder(2**40))]
for call in sys.stdin.read().splitlines():
    for P in posets if "P." in call or "(P" in call else [None]:
        try:
            eval(call, globals() | {"e": P and next(iter(P))})
        except ValueError as error:
            assert str(error).startswith("too large"), (call, P, error)
            print("refused")
        else:
            print("answered")
"""
ANY_OUTCOME = """\
P.width(), P.maximum_antichain()
P.chain_decomposition()
P.antichain_decomposition()
P.count_antichains()
list(itertools.islice(P.antichains(), 5))
P.lower_set([e]), P.upper_set([e])
P.lower_set(P)
P.subposet(P)
P.dual().hasse_diagram().height()
P.size("weight")
P.nodes == P.copy().nodes"""
ANSWERED = """\
repr(P), bool(P), P._repr_html_(), P.order(), P.size(), P.leq(e, e), P.degree(e)
repr(P.nodes), str(P.nodes(data=True)), repr(P.edges), str(P.in_degree), repr(P.adj)
list(P.subgraph([e]).edges), P.subgraph([e]).width(), P.nodes & {e}, repr(P.reverse(copy=False))
Grid(10**6, 10**6).lower_set([(9999, 0), (0, 9999)])
Grid(0, 2**60).antichain_decomposition(), Grid(0, 2**60).chain_decomposition()
Poset(Grid(0, 2**60))"""
REFUSED = """\
Poset(P)
Poset(P.edges)
Poset().add_nodes_from(P)
Poset().update(P)
Poset.from_edges(P, P)
Poset.from_points(P)
Poset.from_relation(P, max)
Grid(P.nodes)
P.subgraph(P)
P.upper_set(P.nodes)
P.copy().add_node("new")
P.to_directed()
P.to_undirected(as_view=True)
P.adj.copy()
len(P.edges(data=True))
nx.is_directed_acyclic_graph(P)
isotonic_regression(P.to_directed(as_view=True), [e], [0])
Poset.from_relation(itertools.count(), max)
Poset.from_edges([0], [1], elements=range(10**30))
Poset([(0, 1)]).subposet(range(10**12))
Grid(30, 30, 30, 30).count_antichains()
Grid(2, 2, 2, 10**7).count_antichains()
Grid(1000, 1000, 2**60).count_antichains()
Grid(*[2] * 24).chain_decomposition()
Grid(*[2] * 26).maximum_antichain()
TotalOrder(2**24).antichain_decomposition()
TotalOrder(2**40).lower_set([2**39]) - {5}
{"x"} | TotalOrder(2**40).lower_set([2**39])"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory of a process")
@pytest.mark.parametrize(
    ("calls", "outcomes"),
    [(ANSWERED, {"answered"}), (REFUSED, {"refused"}), (ANY_OUTCOME, {"answered", "refused"})],
    ids=["answered", "refused", "either"],
)
def test_calls_on_huge_posets(calls, outcomes):
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    command = [sys.executable, "-c", SWEEP]
    done = subprocess.run(command, input=calls, capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) == outcomes


def test_networkx_methods_answer_in_closed_form():
    grid = Grid(10**6, 10**6)
    assert grid.size() == len(grid.edges) == grid.size("weight") == 2 * 10**6 * (10**6 - 1)
    assert repr(grid.nodes) == "NodeView([(0, 0), (0, 1), (0, 2), ...])"
    view = grid.reverse(copy=False)
    grid.nodes[0, 0]["name"] = "origin"
    assert view.leq((10**5, 7), (0, 0)) and view.nodes[0, 0] == {"name": "origin"}
    assert view.width() == grid.copy(as_view=True).width() == 10**6


def test_a_huge_chain_takes_its_own_lazy_sets():
    line = TotalOrder(2**60)
    half = line.lower_set([2**59])
    assert half == line.lower_set(half) == line.dual().upper_set(half) != line.lower_set(line)
    assert half < line.lower_set([2**59 + 1]) and half & line.upper_set([2**59]) == {2**59}
    assert (half.index(2**58), half.count(7), next(reversed(half))) == (2**58, 1, 2**59)
    assert pickle.loads(pickle.dumps(half)) == half - {-1} == (half - {0}) | {0}
    evens = line.dual().subposet(range(0, 2**50, 2))
    assert (evens.height(), evens.leq(4, 2), 3 in evens) == (2**49, True, False)
    assert TotalOrder(half).height() == 2**59 + 1
    with pytest.raises(ValueError, match="not an element"):
        TotalOrder(range(0, 2**60, 2)).subposet(range(0, 3 * 2**40 + 1, 3))


def test_lazy_sets_behave_as_sets():
    rng = np.random.default_rng(0)
    steps = rng.choice([-3, -2, -1, 1, 1, 2, 4], 30).tolist()
    ends = rng.integers(-6, 9, (30, 2)).tolist()
    runs = [range(start, stop, step) for (start, stop), step in zip(ends, steps, strict=True)]
    labels = [*runs, [5, 0, "x"], np.array([0.0, 1.0, 2.5])]
    names = ["eq", "ne", "le", "lt", "ge", "gt", "and_", "or_", "sub", "xor"]
    for first, second in itertools.product(labels, repeat=2):
        assert LazySet(first).isdisjoint(second) == set(first).isdisjoint(second)
        for operation in map(vars(operator).get, names):
            expected = operation(set(first), set(second))
            for left, right in ((LazySet, LazySet), (LazySet, set), (frozenset, LazySet)):
                found = operation(left(first), right(second))
                assert (found if isinstance(found, bool) else set(found)) == expected


def test_counts_by_formula_match_counts_by_enumeration():
    for sides in itertools.combinations_with_replacement([1, 2, 3, 5], 3):
        assert Grid(*sides).count_antichains() == Poset(Grid(*sides)).count_antichains()
    assert Grid(7, 2**61).count_antichains() == math.comb(2**61 + 7, 7)
    assert Grid(2, 1, 2, 2, 2, 2).count_antichains() == 7581  # a Dedekind number
    assert boxes.width([6] * 12) == max(np.polynomial.polynomial.polypow([1] * 6, 12))


def test_forests_of_any_width_are_counted():
    leaves = np.arange(2, 10_002)
    assert Poset.from_edges(leaves % 2, leaves).count_antichains() == (2**5_000 + 1) ** 2
    assert Poset.from_edges(leaves, leaves % 2).count_antichains() == (2**5_000 + 1) ** 2


@pytest.mark.parametrize("limit", ["MAX_STATES", "MAX_WORDS", "MAX_UPDATES"])
def test_a_count_stops_at_each_of_its_limits(limit, monkeypatch):
    monkeypatch.setattr(counting, limit, 1)
    with pytest.raises(ValueError, match="too wide to count"):
        Poset(Grid(3, 3, 3)).count_antichains()


def test_points_with_many_covers_each(monkeypatch):
    layers = [(k + a, 2 * k - a) for k in (0, 400) for a in range(400)]
    expected = nx.complete_bipartite_graph(layers[:400], layers[400:])
    assert set(Poset.from_points(layers).edges) == set(expected.edges)
    monkeypatch.setattr(cloud, "MAX_COVERS", 400**2 - 1)
    with pytest.raises(ValueError, match="edges among these points"):
        Poset.from_points(layers).number_of_edges()


def graph(elements, lower=(0,), upper=(1,)):
    return {"type": "graph", "elements": elements, "lower": lower, "upper": upper}


def points(rows, increasing=(True, True)):
    return {"type": "points", "points": rows, "increasing": increasing, "names": []}


@pytest.mark.parametrize(
    ("poset", "cause"),
    [
        (graph({"range": [-(10**10), 0, 3]}), "graph is too large"),
        (graph({"even": [0, 1, 10**10]}), "axis is too long"),
        (graph({"labels": ["a", None]}), "missing value"),
        (graph({"range": [0, 2, 1]}, upper=[1, 1]), "only one end"),
        (graph({"numbers": [[0], [1]]}), "not a list of numbers"),
        ({"type": "grid", "axes": [{"even": [0, 1, 2**24]}] * 32}, "axes are too long"),
        ({"type": "grid", "axes": [{"range": [0, 2, 1]}] * 257}, "number of axes"),
        ({"type": "total_order", "axes": [{"range": [0, 2, 1]}] * 2}, "number of axes"),
        ({"type": "total_order", "axes": [{"even": [1, 1, 2]}]}, "unsorted"),
        (points([[0], [1]]), "do not match their columns"),
        (points([[0, 0], [1, math.nan]]), "not a finite number"),
        (points([[0, 0], [1, 1], [0, 0]]), "repeated"),
        ({"type": "lattice"}, "unknown"),
    ],
)
def test_a_file_that_declares_a_wrong_or_a_vast_poset(poset, cause, tmp_path):
    path = tmp_path / "fit.json"
    isotonic_regression(Poset([(0, 1)]), y=[0, 1]).save(path)
    document = json.loads(path.read_text())
    document["content"]["poset"] = poset
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"damaged.*{cause}"):
        posetiso.load(path)
