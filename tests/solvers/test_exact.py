from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import (
    dominance_graph,
    duality_gap,
    edge_indices,
    min_max_fit,
    monotone_functions,
    random_dag,
)
from scipy.optimize import isotonic_regression as scipy_fit

from posetiso import Grid, Poset, Summary, TotalOrder, isotonic_regression
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.order import domain_of
from posetiso.solvers.cuts import cutters, edges, staircase

pytestmark = pytest.mark.filterwarnings("ignore:the fit is flat")  # some labels fall on purpose

CUTS = ["auto", "min_cut"]
ALL = [*CUTS, "min_cost_flow", "lp"]
CASES = [(loss, s) for loss in (Squared(), Huber(0.4)) for s in CUTS]
CASES += [(loss, s) for loss in (Absolute(), Quantile(0.3)) for s in ALL]


def posets(rng, scale=1):
    yield random_dag(rng, 14 * scale, 0.2 / scale)
    yield TotalOrder(15 * scale)
    yield Grid(4 * scale, 5)
    yield Grid(3, 1, 2 * scale, 3)
    yield Poset.from_points(rng.integers(0, 6 * scale, (20 * scale, 2)))
    yield Poset.from_points(rng.integers(0, 4 * scale, (20 * scale, 3)))


def subgradients(loss, residual):
    if isinstance(loss, Squared):
        return np.array([2 * residual] * 2)
    if isinstance(loss, Huber):
        return np.array([np.clip(residual, -loss.delta, loss.delta)] * 2)
    over, under = (1, 1) if isinstance(loss, Absolute) else (1 - loss.q, loss.q)
    return np.where([residual > 0, residual >= 0], over, -under)


@pytest.mark.parametrize(("loss", "solver"), CASES, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_dual_certificate_proves_the_fit(loss, solver, seed):
    rng = np.random.default_rng(seed)
    for poset in posets(rng):
        nodes = list(poset)
        index = rng.integers(0, len(nodes), [4, 15, 40, 80][seed])
        y = rng.normal(size=len(index)).round(seed) + index / 20
        weight = rng.uniform(0.1, 3, len(index)) * np.r_[1, rng.random(len(index) - 1) > 0.15]
        bounds = (-0.1, 0.7) if seed % 2 else (None, None)
        options = {"loss": loss, "bounds": bounds, "sample_weight": weight, "solver": solver}
        values = isotonic_regression(poset, [nodes[i] for i in index], y, **options).values.ravel()
        slopes = weight * subgradients(loss, values[index] - y)
        assert duality_gap(poset, index, values, slopes, *bounds) < 1e-7


def test_the_certificate_rejects_a_fit_that_is_slightly_off():
    y, values = np.array([1.0, 0.0]), np.array([0.51, 0.51])
    assert duality_gap(TotalOrder(2), [0, 1], values, subgradients(Squared(), values - y)) > 0.01


@pytest.mark.parametrize("pattern", ["trend", "noise", "reversed", "zigzag", "ties", "sorted"])
@pytest.mark.parametrize("loss", [Squared(), Absolute(), Huber(0.3)], ids=str)
def test_every_fast_path_agrees_with_or_tools(pattern, loss):
    rng = np.random.default_rng(len(pattern))
    extra = [Grid(70, 45), Grid(90, 3), Poset.from_points(rng.random((1600, 4)))]
    for poset in [*posets(rng, 12), *extra]:
        ramp, noise = np.linspace(0, 1, len(poset)), rng.normal(size=len(poset))
        y = {
            "trend": 3 * ramp + noise,
            "noise": noise,
            "reversed": -ramp,
            "zigzag": ramp + np.arange(len(poset)) % 2,
            "ties": noise.round() / 10,
            "sorted": ramp**3,
        }[pattern]
        weight = rng.integers(0, 3, len(y)) if pattern == "trend" else np.ones(len(y))
        fast, general = (
            isotonic_regression(
                poset, y=y, loss=loss, sample_weight=weight, solver=s
            ).values.ravel()
            for s in CUTS
        )
        low, high = edge_indices(poset)
        assert (fast[low] <= fast[high]).all()
        assert weight @ loss(fast, y) == pytest.approx(weight @ loss(general, y), 1e-11, 1e-12)
        if isinstance(loss, Squared):
            np.testing.assert_allclose(fast, general, atol=1e-11)


@pytest.mark.parametrize("solver", CUTS)
def test_a_chain_matches_scipy(solver):
    rng = np.random.default_rng(1)
    y, weight = rng.normal(size=500) + np.linspace(0, 3, 500), rng.uniform(0.1, 5, 500)
    for poset in (TotalOrder(500), nx.path_graph(500, nx.DiGraph)):
        fit = isotonic_regression(poset, y=y, sample_weight=weight, solver=solver)
        np.testing.assert_allclose(fit.values, scipy_fit(y, weights=weight).x, atol=1e-12)


@pytest.mark.parametrize("solver", CUTS)
@pytest.mark.parametrize("convex", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_custom_loss_is_optimal_on_its_grid(solver, convex, seed):
    rng, grid = np.random.default_rng(seed), [-1, -0.2, 0.1, 0.5, 1.2]
    f = (lambda v, y: abs(v - y) ** 1.5) if convex else (lambda v, y: min(abs(v - y), 0.4))
    loss = Custom(f, 3, convex, grid=grid)
    for poset in (random_dag(rng, 6), TotalOrder(6)):
        x, y = rng.integers(0, 6, 12), rng.normal(size=12)
        best = loss(monotone_functions(poset, grid)[:, x], y).sum(axis=1).min()
        fit = isotonic_regression(poset, x, y, loss=loss, solver=solver)
        assert loss(fit.predict(x), y).sum() == pytest.approx(best)


def test_a_convex_custom_loss_finds_a_minimum_outside_the_labels():
    y = np.array([[1.0, 3], [2, 0]])
    fit = isotonic_regression(Grid(2, 2), y=y, loss=Custom(lambda v, y: (v - 3 * y) ** 2, 50, True))
    np.testing.assert_allclose(
        fit.values, isotonic_regression(Grid(2, 2), y=3 * y).values, atol=1e-6
    )


@pytest.mark.parametrize("seed", range(6))
def test_elements_without_data_get_the_midpoint(seed):
    rng = np.random.default_rng(seed)
    for poset in posets(rng):
        nodes, closure = list(poset), nx.transitive_closure_dag(nx.DiGraph(poset))
        x = [nodes[i] for i in rng.choice(len(nodes), 2 + seed, replace=False)]
        fit = isotonic_regression(poset, x, rng.normal(size=len(x)), bounds=(-1, 1))
        known = dict(zip(x, fit.predict(x), strict=True))
        for node in set(nodes) - set(x):
            below = [known[n] for n in closure.pred[node] if n in known] + [min(known.values())]
            above = [known[n] for n in closure.succ[node] if n in known] + [max(known.values())]
            assert fit[node] == pytest.approx((max(below) + min(above)) / 2)
        for level in [-2, *known.values(), 0.1]:
            low = {node for node in nodes if fit[node] <= level}
            assert fit.antichain(level) == {n for n in low if low.isdisjoint(closure.succ[n])}


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_huge_grid_behaves_like_its_small_corner(width):
    rng = np.random.default_rng(width)
    x, y = rng.integers(0, 7, (25, width)), rng.normal(size=25)
    y += x.sum(axis=1)
    small, huge = (isotonic_regression(Grid(*[m] * width), x, y) for m in (8, 2**40))
    everywhere = np.array(list(Grid(*[8] * width)))
    np.testing.assert_allclose(huge.predict(everywhere), small.predict(everywhere))
    level = np.median(y) + 0.01
    far = {tuple(2**40 - 1 if c == 7 else c for c in corner) for corner in small.antichain(level)}
    assert huge.antichain(level) == far


def test_every_way_to_give_y_agrees():
    graph = nx.DiGraph([("a", "b"), ("b", "c")])
    nx.set_node_attributes(graph, {"a": 3.0, "b": 0.0, "c": 5.0}, "height")
    nx.set_node_attributes(graph, {"a": 2, "b": 1, "c": 1}, "mass")
    fits = [
        isotonic_regression(graph, y="height", sample_weight="mass"),
        isotonic_regression(
            graph, y={"c": 5, "a": 3, "b": 0}, sample_weight={"a": 2, "b": 1, "c": 1}
        ),
        isotonic_regression(graph, y=[3, 0, 5], sample_weight=[2, 1, 1]),
        isotonic_regression(graph, np.array(list("caba")), np.float32([5, 2, 0, 4])),
    ]
    assert [fit.values.tolist() for fit in fits] == [[2, 2, 5]] * 4


def test_bounds_restrict_the_fit_and_not_the_labels():
    assert (
        isotonic_regression(TotalOrder(2), y=[10, -9], bounds=(0, 1)).values.tolist() == [0.5] * 2
    )


@pytest.mark.parametrize(("loss", "solver"), CASES, ids=str)
@pytest.mark.parametrize(("scale", "offset"), [(1e307, 0), (1e-300, 0), (1, 1e12), (1e300, 1e308)])
def test_extreme_values(loss, solver, scale, offset):
    rng = np.random.default_rng(0)
    for poset in posets(rng):
        x = list(poset) * 2
        y = rng.integers(-16, 17, len(x)).astype(float)
        wide = Huber(loss.delta * scale) if isinstance(loss, Huber) else loss
        plain = isotonic_regression(poset, x, y, loss=loss, solver=solver).predict(x)
        fit = isotonic_regression(poset, x, y * scale + offset, loss=wide, solver=solver)
        found = (fit.predict(x) - offset) / scale
        assert loss(found, y).sum() == pytest.approx(
            loss(plain, y).sum(), rel=1e-6 if offset else 1e-12
        )


@pytest.mark.parametrize("solver", CUTS)
@pytest.mark.parametrize("seed", range(8))
def test_weights_across_24_orders_match_exact_arithmetic(solver, seed):
    rng = np.random.default_rng(seed)
    for poset in (random_dag(rng, 7, 0.4), TotalOrder(7), Grid(3, 3)):
        y = rng.normal(size=len(poset))
        powers = rng.choice([-12, 12], len(y)) if seed % 2 else rng.uniform(-12, 12, len(y))
        exact = (np.array(list(map(Fraction, column))) for column in (y, 10.0**powers))
        fit = isotonic_regression(poset, y=y, sample_weight=10.0**powers, solver=solver)
        np.testing.assert_allclose(
            fit.values.ravel(), np.float64(min_max_fit(poset, *exact)), atol=1e-8
        )


@pytest.mark.parametrize("solver", ALL)
def test_light_rows_still_count_beside_heavy_ones(solver):
    y, weight = [-5, 3, 1, 2, 9, 8], [1e12, 1e-12, 4e-12, 1e-12, 1e12, 3e12]
    fit = isotonic_regression(
        TotalOrder(6), y=y, sample_weight=weight, loss="absolute", solver=solver
    )
    assert fit.values.tolist() == [-5, 1, 1, 2, 8, 8]


def test_a_tiny_gap_and_extreme_weights_survive():
    y = np.r_[np.ones(5), 1 + 1e-12].reshape(2, 3)
    for weight in (1e-310, 1.0, 1e308):
        fit = isotonic_regression(Grid(2, 3), y=y, sample_weight=np.full((2, 3), weight))
        np.testing.assert_array_equal(fit.values, y)


def test_the_callers_data_is_left_alone_and_not_shared():
    x, y, weight = np.array([2, 0, 1]), np.array([3.0, 1.0, 2.0]), np.ones(3)
    fits = [isotonic_regression(TotalOrder(3), x, y, sample_weight=weight)]
    fits.append(isotonic_regression(TotalOrder(3), y=y, sample_weight=weight))
    assert (x.tolist(), y.tolist(), weight.tolist()) == ([2, 0, 1], [3, 1, 2], [1, 1, 1])
    y[:] = 0
    assert [fit.values.tolist() for fit in fits] == [[1, 2, 3], [2, 2, 2]]


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_merged_summaries_fit_like_their_rows(loss):
    rng = np.random.default_rng(0)
    x, y, weight = rng.integers(0, 4, (90, 2)), rng.normal(size=90), rng.random(90)
    chunks = [slice(0, 0), slice(0, 30), slice(30, 90)]
    parts = [
        Summary.from_rows(Grid(4, 4), x[c], y[c], sample_weight=weight[c], loss=loss)
        for c in chunks
    ]
    whole = isotonic_regression(
        dominance_graph(list(Grid(4, 4))), x, y, sample_weight=weight, loss=loss
    )
    merged = isotonic_regression(Grid(4, 4), sum(parts), loss=loss)
    np.testing.assert_allclose(merged.predict(x), whole.predict(x))


def test_points_remember_their_column_names():
    frame = pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1.0]})
    fit = isotonic_regression(Poset.from_points(frame), frame, [1, 2, 3, 4])
    assert fit.predict(frame[["b", "a"]]).tolist() == [1, 2, 3, 4]


def test_a_convex_custom_loss_under_a_large_offset():
    loss = Custom(lambda v, y: (v - y) ** 2, 10, convex=True)
    fit = isotonic_regression(TotalOrder(3), y=np.array([0, 2, 1]) + 1e12, loss=loss)
    np.testing.assert_allclose(fit.values - 1e12, [0, 1.5, 1.5], atol=1e-3)


def test_no_positive_weight_is_lost_to_rescaling():
    fit = isotonic_regression(TotalOrder(3), y=[1, 2, 30], sample_weight=[1e300, 1e300, 1e-30])
    assert fit.values.tolist() == [1, 2, 30]
    with pytest.raises(ValueError, match="scale them down"):
        Summary.from_rows(TotalOrder(1), [0, 0], [1, 3], sample_weight=[1e308] * 2)


@pytest.mark.parametrize("seed", range(6))
def test_every_cutter_finds_a_best_upper_set_despite_zeros_and_ties(seed):
    rng = np.random.default_rng(seed)
    for poset in posets(rng, 8):
        domain = domain_of(poset)
        starts, dag = np.array([0, domain.size]), domain.dag
        for _ in range(25):
            gain = rng.integers(-3, 4, domain.size) * (rng.random(domain.size) < rng.random()) * 1.0
            totals = []
            for cutter in (
                cutters.fastest_cutter(domain),
                cutters.GraphCutter(edges.lay_out(dag)),
                cutters.FlowCutter(dag.order, dag.tail, dag.head),
            ):
                upper = np.empty(domain.size, bool)
                upper[cutter.order] = cutter(cutter.order, starts, gain[cutter.order])
                assert (upper[dag.tail] <= upper[dag.head]).all()
                totals.append(gain @ upper)
            assert len(set(totals)) == 1


def test_the_circulation_keeps_small_prices_or_refuses():
    poset, y, weight = nx.empty_graph(20_000, nx.DiGraph), np.arange(20_000.0), np.ones(20_000)
    weight[100] = 1e-6
    options = {"y": y, "sample_weight": weight, "solver": "min_cost_flow"}
    assert (isotonic_regression(poset, loss=Quantile(0.9999), **options).values == y).all()
    with pytest.raises(ValueError, match="too lopsided.*solver='auto'"):
        isotonic_regression(poset, loss=Quantile(1 - 1e-12), **options)


@pytest.mark.parametrize("slope", [-1, 0, 1])
def test_a_grid_shared_among_threads_agrees_with_or_tools(slope, monkeypatch):
    monkeypatch.setattr(staircase, "SHARED_SIZE", 1)
    rng, grid = np.random.default_rng(0), Grid(130, 160)
    y = slope * np.indices(grid.shape).sum(axis=0) / 99 + rng.normal(size=grid.shape)
    options = {"y": y, "sample_weight": rng.integers(1, 4, grid.shape)}
    expected = isotonic_regression(grid, solver="min_cut", **options).values
    np.testing.assert_allclose(isotonic_regression(grid, **options).values, expected, atol=1e-9)
