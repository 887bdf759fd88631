"""A product of posets is the graph that NetworkX makes of them, and everything works on it."""

import itertools
import pickle
from functools import reduce

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import random_dag

import posetiso
from posetiso import Grid, Poset, TotalOrder, isotonic_regression
from posetiso.bands import sides
from posetiso.order import domain_of, poset_of
from posetiso.order.algorithms.factors import Categories, Chain, Graph
from posetiso.order.domains import sparse
from posetiso.order.domains.axis import Axis
from posetiso.order.domains.product import ProductDomain
from posetiso.order.scattered import Scattered, fill
from posetiso.solvers import exact

RNG = np.random.default_rng(0)
JOBS = Poset([("clerk", "boss"), ("coder", "lead"), ("lead", "boss"), ("coder", "boss")])
TOWNS = nx.empty_graph(["York", "Hull"], nx.DiGraph)
FACTORS = {
    "graph, chain": (JOBS, TotalOrder(4)),
    "falling chain, graph": (TotalOrder(["s", "m", "l"]).dual(), JOBS),
    "three kinds": (JOBS, TOWNS, TotalOrder(3).dual()),
    "two graphs": (Poset(random_dag(RNG, 5, 0.5)), random_dag(RNG, 4, 0.5)),
    "tuples as parts": (Grid(2, 2), Poset.from_points([[0, 1], [1, 0], [1, 1]])),
    "a product as a part": (JOBS.product(TOWNS), TotalOrder(2)),
    "chains": (TotalOrder(2), TotalOrder(3).dual()),
    "a chain and a point": (TotalOrder(4), nx.empty_graph(1, nx.DiGraph)),
    "a chain as a graph": (Poset([("b", "c"), ("a", "b")]), TotalOrder(1)),
    "one factor": (JOBS,),
}
each_product = pytest.mark.parametrize("factors", FACTORS.values(), ids=FACTORS)


def by_networkx(factors):
    def times(left, right):
        pairs = nx.cartesian_product(left, nx.DiGraph(right))
        return nx.relabel_nodes(pairs, lambda pair: (*pair[0], pair[1]))

    return reduce(times, factors, nx.empty_graph([()], nx.DiGraph))


def check_order(poset, graph):
    plain, closure = Poset(graph), nx.transitive_closure_dag(graph)
    assert list(poset) == list(graph) and set(poset.edges) == set(graph.edges)
    assert set(poset.in_edges) == set(graph.edges) and poset.size() == graph.size()
    for a, b in itertools.product(graph, repeat=2):
        assert poset.leq(a, b) == (a == b or closure.has_edge(a, b))
    some = list(graph)[1::3]
    assert poset.upper_set(some) == plain.upper_set(some)
    assert poset.lower_set(some) == plain.lower_set(some)
    assert list(poset.subposet(some)) == some
    assert set(poset.subposet(some).edges) == set(plain.subposet(some).edges)
    assert set(poset.hasse_diagram().edges) == set(nx.transitive_reduction(graph).edges)
    for question in ("width", "height", "count_antichains", "antichain_decomposition"):
        assert getattr(poset, question)() == getattr(plain, question)()
    assert len(poset.chain_decomposition()) == len(poset.maximum_antichain()) == plain.width()


@each_product
def test_a_product_is_the_cartesian_product(factors):
    product, graph = Poset.product(*factors), by_networkx(factors)
    assert product.shape == tuple(map(len, factors))
    check_order(product, graph)
    check_order(pickle.loads(pickle.dumps(product)).dual(), graph.reverse())
    assert "nowhere" not in product and ("nowhere",) * len(factors) not in product
    assert str(len(graph)) in product._repr_html_()


def test_a_blank_compares_with_nothing():
    jobs = domain_of(JOBS)
    axes = [Axis(range(2)), jobs.axis, Axis(["York"])]
    factors = [Chain(has_blank=True), Graph(jobs.dag, has_blank=True), Categories(1)]
    graphs = [nx.path_graph(2, nx.DiGraph), nx.DiGraph(JOBS), nx.empty_graph(["York"], nx.DiGraph)]
    graphs[0].add_node("blank"), graphs[1].add_node("blank")
    named = by_networkx(graphs)
    graph = nx.relabel_nodes(
        named, lambda e: tuple(None if part == "blank" else part for part in e)
    )
    check_order(poset_of(ProductDomain(axes, factors)), graph)


@each_product
@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_a_fit_on_a_product_is_the_fit_on_its_graph(factors, loss, tmp_path):
    product, graph = Poset.product(*factors), by_networkx(factors)
    rng, elements = np.random.default_rng(1), list(graph)
    x = [elements[k] for k in rng.integers(0, len(elements), len(elements))]
    y = rng.normal(size=len(x))
    fit, best = (isotonic_regression(poset, x, y, loss=loss) for poset in (product, graph))
    power = 2 if loss == "squared" else 1  # absolute loss may have several optima
    assert_allclose(*(np.sum(np.abs(each.predict(x) - y) ** power) for each in (fit, best)))
    assert fit.values.shape == product.shape
    assert all(fit[low] <= fit[high] for low, high in graph.edges)

    expected = isotonic_regression(graph, y=fit.values.ravel(), loss="absolute")
    level = np.median(y)
    assert fit.antichain(level) == expected.antichain(level)
    members = [
        {held for _, held in each.blocks().nodes(data="members")} for each in (fit, expected)
    ]
    assert members[0] == members[1]

    fit.save(tmp_path / "fit.json")
    again = posetiso.load(tmp_path / "fit.json")
    assert_array_equal(again.predict(elements), fit.values.ravel())
    assert list(again.poset) == elements and set(again.poset.edges) == set(graph.edges)


@each_product
@pytest.mark.parametrize("loss", ["squared", pytest.param("absolute", marks=pytest.mark.slow)])
def test_a_fit_at_a_few_elements_is_the_listed_fit(factors, loss, monkeypatch, tmp_path):
    product, rng = Poset.product(*factors, TotalOrder(9)), np.random.default_rng(2)
    elements = list(product)
    x = [elements[k] for k in rng.integers(0, len(elements), len(elements) // 5)]
    y = rng.normal(size=len(x))
    with monkeypatch.context() as patch:
        patch.setattr(sparse, "PRODUCT_SPARSITY", 0)
        patch.setattr(exact, "MAX_FILLED", 0)
        fit = isotonic_regression(product, x, y, loss=loss)
    assert isinstance(fit._function, Scattered)
    best = isotonic_regression(product, x, y, loss=loss)
    assert_allclose(*(each.loss(each.predict(x), y).sum() for each in (fit, best)))
    # Absolute loss may have several optima, so list the one that was found.
    listed = isotonic_regression(product, x, fit.predict(x), loss="absolute")

    fit.save(tmp_path / "fit.json")
    for each in (fit, posetiso.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert_allclose([each[element] for element in elements[::7]], listed.values.ravel()[::7])
        assert_allclose(each.values, listed.values)
        assert each.antichain(0.1) == listed.antichain(0.1)
        assert each.to_frame()["block"].nunique() == len(each.blocks()) == len(listed.blocks())


@pytest.mark.parametrize("jobs", [JOBS, Poset([(k, k // 2) for k in range(1, 40)])])
def test_a_product_too_large_to_list_is_fitted(jobs):
    rng, names = np.random.default_rng(3), list(jobs)
    years = [2**59 + k for k in range(6)]  # floats cannot tell these apart
    small = jobs.product(TOWNS, TotalOrder(years))
    x = [(names[rng.integers(len(names))], "York", years[rng.integers(6)]) for _ in range(60)]
    y = rng.normal(size=len(x))
    fit = isotonic_regression(jobs.product(TOWNS, TotalOrder(2**60)), x, y)
    assert_allclose(fit.predict(list(small)), isotonic_regression(small, x, y).values.ravel())
    assert sum(size for _, size in fit.blocks().nodes(data="size")) == len(jobs) * 2**61


def test_scattered_values_respect_a_blank():
    factors = [Chain(has_blank=True), Graph(domain_of(JOBS).dag, has_blank=True)]
    domain = ProductDomain([Axis(range(9)), Axis(list(JOBS))], factors)
    codes = domain.unravel(np.arange(domain.size))
    index = np.sort(np.random.default_rng(4).choice(domain.size, 12, replace=False))
    values = 1.0 * domain.dag.level[index]
    function = Scattered(sparse.cloud_of(domain, codes[index]), values)
    expected = fill(domain, index, values)
    assert_array_equal(function.everywhere(domain), expected)
    assert_array_equal([function.at(domain, code[None])[0] for code in codes], expected)


def test_a_list_as_a_factor_is_refused_with_a_cure_that_works():
    with pytest.raises(TypeError, match=r"TotalOrder\(values\).*elements=values"):
        JOBS.product(["York", "Hull"])
    towns = Poset.from_edges([], [], elements=["York", "Hull"])
    assert list(JOBS.product(towns).edges) == list(JOBS.product(TOWNS).edges)


def test_a_product_is_read_only_and_keeps_no_hold_on_its_factors():
    jobs = JOBS.copy()
    product = jobs.product(TotalOrder(2))
    jobs.add_edge("boss", "owner")
    with pytest.raises(TypeError, match="read-only"):
        product.add_node("x")
    edited = product.copy()
    edited.add_edge(("boss", 1), "top")
    assert (len(product), product.height(), type(edited), edited.height()) == (8, 4, Poset, 5)


def test_a_product_of_chains_is_a_grid_and_an_empty_factor_leaves_nothing():
    assert isinstance(TotalOrder(2).product(TotalOrder(3)), Grid)
    empty = JOBS.product(Poset())
    assert (list(empty), empty.size(), empty.height(), empty.width()) == ([], 0, 0, 0)


def test_a_huge_product_is_not_listed():
    product = JOBS.product(TotalOrder(2**60))
    assert product.leq(("coder", 5), ("boss", 2**59)) and product.height() == 2**60 + 2
    assert list(product.successors(("lead", 0))) == [("boss", 0), ("lead", 1)]
    for call in (product.width, product.hasse_diagram, lambda: product.lower_set([("boss", 1)])):
        with pytest.raises(ValueError, match="too large"):
            call()


def test_a_factor_must_be_a_partial_order():
    with pytest.raises(TypeError, match="not list"):
        JOBS.product(["a", "b"])
    with pytest.raises(ValueError, match="cycle"):
        JOBS.product(nx.DiGraph([(0, 1), (1, 0)]))


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, Poset])
def test_a_graph_as_an_axis_is_followed_if_it_is_a_chain(kind):
    sizes = kind([("m", "l"), ("s", "m"), ("s", "l")])
    assert list(TotalOrder(sizes)) == ["s", "m", "l"]
    assert Grid(sizes, 2).leq(("s", 0), ("m", 1)) and not Grid(sizes, 2).leq(("l", 0), ("s", 0))
    assert list(TotalOrder(sizes.reverse(copy=False))) == ["l", "m", "s"]


@pytest.mark.parametrize(
    "graph", [JOBS, TOWNS, Grid(2, 2), nx.path_graph(3), nx.cycle_graph(3, nx.DiGraph)]
)
def test_any_other_graph_is_refused_as_an_axis(graph):
    for build in (TotalOrder, lambda axis: Grid(2, axis)):
        with pytest.raises(TypeError, match="an axis must be a total order"):
            build(graph)


@each_product
@pytest.mark.parametrize("most_listed", [0, 1000])
@pytest.mark.filterwarnings("ignore:the fit is flat")
def test_a_band_on_a_product_holds_the_truth(factors, most_listed, monkeypatch):
    monkeypatch.setattr(sides, "MAX_TABLE", most_listed)
    product, graph = Poset.product(*factors), by_networkx(factors)
    truth = np.array([len(nx.ancestors(graph, element)) / len(graph) for element in graph])
    x, rng = list(graph) * 400, np.random.default_rng(0)
    y = rng.random(len(x)) < np.tile(truth, 400)
    band = isotonic_regression(product, x, y, bounds=(0, 1), confidence=0.99).band
    lower, upper = band.lower.values.ravel(), band.upper.values.ravel()
    assert (lower <= truth).all() and (truth <= upper).all() and (upper - lower).max() < 0.25
    assert not band.rejects_monotonicity
    falling = isotonic_regression(product, x, ~y, bounds=(0, 1), confidence=0.99).band
    assert falling.rejects_monotonicity
