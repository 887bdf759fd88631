import copy
import multiprocessing
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reference import edge_indices, has_shape, random_dag

import posetiso
from posetiso import (
    BudgetError,
    Grid,
    Poset,
    PrivacyBudget,
    Summary,
    TotalOrder,
    catalogue,
    excess_risk_bound,
    isotonic_regression,
)
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.privacy.core import Source
from posetiso.shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear

METHODS = ["auto", "cells", "chains", "slope", "antichain", "baseline"]
SHAPES = [PiecewiseConstant(3), PiecewiseLinear(2), Lipschitz(0.03), Convex(), Concave()]
POWER = Custom(lambda v, y: np.abs(v - y) ** 1.5, 1.5, convex=True)
POSETS = [
    TotalOrder(list("abcdefgh")),
    Grid(3, 4),
    Grid(1, 9),
    Poset(random_dag(np.random.default_rng(0), 10, 0.25)),
    Poset.from_points(np.random.default_rng(0).integers(0, 4, (12, 3))),
    TotalOrder(1),
]


def private(poset, x, y=None, **options):
    defaults = {"epsilon": 1, "bounds": (0, 1), "random_state": 0}
    return posetiso.private_isotonic_regression(poset, x, y, **defaults | options)


def sample(poset, n, seed=0):
    rng, nodes = np.random.default_rng(seed), list(nx.topological_sort(poset))
    index = rng.integers(0, len(nodes), n)
    y = np.clip(index / len(nodes) + rng.normal(0.05, 0.2, n), 0, 1)
    return [nodes[i] for i in index], y


def excess(fit, x, y):
    exact = isotonic_regression(fit.poset, x, y, loss=fit.loss, shape=fit.shape, bounds=fit.bounds)
    return np.mean(fit.loss(fit.predict(x), y) - fit.loss(exact.predict(x), y))


@pytest.mark.parametrize("poset", POSETS, ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_fits_are_monotone_in_range_and_tell_their_antichains(poset, method):
    x, y = sample(poset, 400)
    closure = nx.transitive_closure_dag(nx.DiGraph(poset))
    for epsilon in (1e-30, 1e-4, 1, 50):
        fit = private(poset, x, 12 * y - 4, bounds=(-3, 7), method=method, epsilon=epsilon)
        values, (low, high) = fit.values.ravel(), edge_indices(poset)
        assert (values[low] <= values[high]).all() and values.min() >= -3 and values.max() <= 7
        assert fit.epsilon == epsilon and method in ("auto", fit.method) and fit.method != "auto"
        below = {e for e in poset if fit[e] <= 2}
        assert fit.antichain(2) == {e for e in below if below.isdisjoint(closure.succ[e])}


@pytest.mark.parametrize("poset", POSETS, ids=repr)
@pytest.mark.parametrize("method", ["antichain", "slope", "chains"])
def test_the_splits_rebuild_the_fit(poset, method):
    fit = private(poset, *sample(poset, 300), bounds=(-1, 3), method=method, stages=3)
    ranges = dict.fromkeys(poset, (-1, 3))
    for split in fit.splits:
        part = [e for e in poset if ranges[e] == (split.low, split.high)]
        lower = poset.lower_set(split.antichain)
        assert (
            part and split.antichain <= set(part) and split.high - split.low == 4 / 2**split.stage
        )
        assert poset.subposet(split.antichain).height() <= 1
        for e in part:
            ranges[e] = (split.low, split.midpoint) if e in lower else (split.midpoint, split.high)
    assert {e: fit[e] for e in poset} == {e: sum(pair) / 2 for e, pair in ranges.items()}


@pytest.mark.parametrize("poset", POSETS[:5], ids=repr)
@pytest.mark.parametrize("loss", [Squared(), Absolute(), Quantile(0.8), Huber(0.1), POWER], ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_a_huge_epsilon_gives_the_exact_fit(poset, loss, method):
    if method == "cells" and not isinstance(loss, Squared):
        with pytest.raises(ValueError, match="needs squared loss"):
            private(poset, *sample(poset, 9), loss=loss, method=method)
        return
    x, y = sample(poset, 200)
    epsilon, tolerance = (1e4, 5e-3) if method == "baseline" else (1e9, 1e-5)
    assert (
        abs(excess(private(poset, x, y, epsilon=epsilon, loss=loss, method=method), x, y))
        < tolerance
    )


@pytest.mark.parametrize("shape", [(2**60,), (10**6, 10**6), (10,) * 6])
def test_auto_approaches_the_exact_fit_on_huge_domains(shape):
    rng = np.random.default_rng(0)
    x = rng.integers(0, shape, (200, len(shape)))
    y = np.clip((x / shape).mean(axis=1) + rng.normal(0, 0.1, 200), 0, 1)
    assert excess(private(Grid(*shape), x, y, epsilon=1e7), x, y) < 2e-5


@pytest.mark.parametrize("poset", [TotalOrder(2**60), Grid(50, 50), Poset(Grid(9, 9))], ids=repr)
def test_auto_tends_to_a_constant_without_information(poset):
    x, y = [next(iter(poset))] * 100, [1.0] * 100
    for seed in range(10):
        assert np.ptp(private(poset, x, y, epsilon=0.01, random_state=seed)._function.values) < 0.05


@pytest.mark.parametrize("axes", [6, 10])
@pytest.mark.parametrize("loss", [Squared(), Absolute()], ids=str)
def test_auto_finds_the_axes_that_matter_among_many(axes, loss):
    x = np.random.default_rng(0).integers(0, 1000, (30_000, axes))
    y = (x[:, 1] + x[:, 4]) / 2000
    fit = private(Grid(*[1000] * axes), x, y, loss=loss)
    assert loss(fit.predict(x), y).mean() < 0.1 * loss(0.5, y).mean()


def test_adaptive_bins_find_rows_in_a_corner_of_a_huge_order():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 2**20, 100_000)
    y = 1.0 * (rng.random(len(x)) < x / 2**20)
    for options in ({}, {"method": "chains"}, {"method": "slope"}, {"method": "antichain"}):
        assert excess(private(TotalOrder(2**60), x, y, **options), x, y) < (
            0.01 if options else 5e-4
        )


@pytest.mark.parametrize("method", ["auto", "antichain"])
@pytest.mark.parametrize("loss", [Squared(), Absolute(), POWER], ids=str)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.slow
def test_the_shape_holds_on_every_element_of_every_output(shape, loss, method):
    for seed, (size, n, epsilon) in enumerate([(1, 5, 1), (2, 9, 9), (17, 3, 0.3), (24, 900, 1)]):
        x, y = sample(TotalOrder(size), n, seed)
        options = {"shape": shape, "loss": loss, "method": method, "random_state": seed}
        fit = private(TotalOrder(size), x, y, epsilon=epsilon, bounds=(-1, 1), **options)
        assert has_shape(fit.values, shape) and np.abs(fit.values).max() <= 1
        assert bool(fit.splits) == (method == "antichain")


@pytest.mark.parametrize("method", ["auto", "antichain", "chains"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_shaped_fits_approach_the_exact_shaped_fit(shape, method):
    x, y = sample(TotalOrder(20), 2000)
    assert (
        excess(private(TotalOrder(20), x, y, epsilon=1e3, shape=shape, method=method), x, y) < 1e-3
    )


@pytest.mark.parametrize("method", ["antichain", "slope", "baseline"])
def test_too_many_antichains_are_refused_from_the_poset_alone(method):
    budget = PrivacyBudget(1)
    for poset in (Grid(10**6, 10**6), Grid(10, 10), Poset(Grid(30, 30)), Grid(2, 5000)):
        with pytest.raises(ValueError, match="more than 100,000 antichains.*'chains' works"):
            private(poset, ["never read"], [np.nan], method=method, budget=budget)
    assert budget.spent == 0


def test_components_are_fitted_separately():
    poset = catalogue.disjoint_chains(200, 1000)
    x, y = sample(poset, 200_000)
    assert excess(private(poset, x, y, method="antichain"), x, y) < 0.02


@pytest.mark.parametrize("method", METHODS[2:])
@pytest.mark.parametrize("loss", [Squared(), Absolute(), Huber(0.2)], ids=str)
@pytest.mark.parametrize("runs", [1, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_measured_risk_is_under_the_guarantee(method, loss, runs):
    n = 40_000
    instances = [
        catalogue.packing_instance(300, n, 1, 120, copies=40),
        catalogue.antichain_encoding(catalogue.disjoint_chains(4, 9), [1, 0, 1], n, copies=10),
        catalogue.grid_encoding(2, 12, [3, 1], n, 1, copies=20),
        (TotalOrder(50), *sample(TotalOrder(50), n)),
    ]
    for poset, x, y in instances:
        options = {"epsilon": 1, "loss": loss, "method": method}
        bound, rows = (
            excess_risk_bound(poset, n, **options),
            Summary.from_rows(poset, x, y, loss=loss, clamp=(0, 1)),
        )
        fits = [private(poset, rows, random_state=seed, **options) for seed in range(runs)]
        best = loss(isotonic_regression(poset, x, y, loss=loss).predict(x), y).mean()
        assert np.mean([loss(f.predict(x), y).mean() - best for f in fits]) <= bound < loss(0, 1)


def test_the_guarantee_scales_with_the_units_and_is_trivial_for_cells():
    options = {"epsilon": 1, "method": "slope"}
    unit = excess_risk_bound(TotalOrder(100), 10**5, **options)
    assert excess_risk_bound(TotalOrder(100), 10**5, bounds=(-3, 7), **options) == pytest.approx(
        100 * unit
    )
    assert excess_risk_bound(TotalOrder(100), 10**5, epsilon=1, method="cells", bounds=(0, 3)) == 9


def test_the_hard_instances_are_fitted_exactly():
    for poset, x, y in [
        catalogue.packing_instance(10**6, 50, 0.1, 77),
        catalogue.packing_instance(5, 50, 1, 4),
        catalogue.antichain_encoding(Grid(4, 4), [1, 0, 1], 50, 0.25),
        catalogue.grid_encoding(3, 60, [0, 18, 7], 50, 0.5),
    ]:
        assert len(y) == 50 and (isotonic_regression(poset, x, y).predict(x) == y).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_million_tied_rows_with_a_huge_epsilon(method):
    x, y = np.full(10**6, 3), np.full(10**6, 0.3)
    with warnings.catch_warnings(action="error"), np.errstate(all="raise"):
        fit = private(
            TotalOrder(8), x, y, epsilon=1e3 if method == "baseline" else 1e12, method=method
        )
    assert fit[3] == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_row_order_chunks_and_totals_change_nothing(method):
    poset, rng = Grid(4, 5), np.random.default_rng(0)
    x, y = rng.integers(0, 4, (500, 2)), rng.integers(0, 9, 500) / 8
    expected, order = private(poset, x, y, method=method).values, rng.permutation(500)
    chunks = sum(Summary.from_rows(poset, x[c], y[c], clamp=(0, 1)) for c in np.split(order, 5))
    cells, group = np.unique(x, axis=0, return_inverse=True)
    totals = Summary.from_totals(
        poset, cells, np.bincount(group), np.bincount(group, y), clamp=(0, 1)
    )
    for data in [(x[order], y[order]), (chunks,), (totals,)]:
        np.testing.assert_array_equal(private(poset, *data, method=method).values, expected)


BAD_ROWS = [(3, np.nan), (3, np.inf), (3, None), (3, "high"), (3, 10**400), (3, [1, 2]), (3, 1j)]
BAD_ROWS += [(x, 1.0) for x in (-1, 2.5, np.nan, None, "a", 2**70, [1, 2], {}, (1, 2))]


@pytest.mark.parametrize("bad", BAD_ROWS, ids=lambda row: repr(row)[:20])
def test_an_invalid_row_is_named_or_else_counts_for_nothing(bad):
    poset, x, y = TotalOrder(2**60), [2**59 + 1, 2**59 + 2] * 40, [0.0, 1.0] * 40
    with pytest.raises(ValueError, match="row 80 "):
        private(poset, [*x, bad[0], -5], [*y, bad[1], 0])
    options = {"method": "slope", "stages": 2, "epsilon": 30}
    with warnings.catch_warnings(action="error"):
        fit = private(poset, [*x, bad[0]], [*y, bad[1]], on_invalid="ignore", **options)
    assert fit.splits == private(poset, x, y, **options).splits
    assert fit.antichain(0.5) == {2**59 + 1}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("poset", POSETS, ids=repr)
def test_ignored_rows_count_toward_n_even_if_all_are(method, poset):
    x = [next(iter(poset))] * 1000
    for loss in ["squared"] + ["absolute"] * (method != "cells"):
        fit = private(poset, x, [np.nan] * 1000, method=method, loss=loss, on_invalid="ignore")
        assert fit.stages == private(poset, x, [0] * 1000, method=method, loss=loss).stages


def noise(*_):
    return private(
        TotalOrder(1000), [1] * 999, [0.5] * 999, random_state=None, method="slope"
    ).values.tobytes()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forks_and_global_seeds_share_no_noise():
    seen = [noise()]
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        seen += pool.map(noise, range(4), chunksize=1)
    for _ in range(2):
        np.random.seed(0)  # noqa: NPY002
        seen.append(noise())
    assert len(set(seen)) == 7


def test_a_custom_loss_never_sees_a_row():
    calls = []

    def spy(prediction, y):
        calls.append((prediction.tobytes(), y.tobytes()))
        return np.abs(prediction - y)

    for y in ([0.123] * 9, [0.9] * 9):
        private(TotalOrder(4), [1] * 9, y, loss=Custom(spy, 1))
    assert len(calls) == 2 and calls[0] == calls[1]


def test_a_budget_is_charged_first_and_never_overspent(monkeypatch):
    budget = PrivacyBudget(1)
    for _ in range(9):
        private(TotalOrder(2), [0], [1], epsilon=0.1, budget=budget)
    monkeypatch.setattr(Source, "_words", lambda *_: 1 / 0)
    with pytest.raises(BudgetError, match="0.2 exceeds the 0.1"):
        private(TotalOrder(2), [0], [1], epsilon=0.2, budget=budget)
    with pytest.raises(ZeroDivisionError):
        private(TotalOrder(2), [0], [1], epsilon=0.1, budget=budget)
    assert (budget.spent, budget.remaining) == (1, 0)


def try_to_spend(budget=None):
    try:
        (budget or INHERITED).spend(0.01)
    except BudgetError:
        return False
    return True


INHERITED = PrivacyBudget(1)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_budget_is_shared_by_copies_and_threads_but_not_by_processes():
    budget = PrivacyBudget(1)
    with ThreadPoolExecutor(8) as pool:
        assert (
            sum(pool.map(try_to_spend, [budget, copy.copy(budget), copy.deepcopy(budget)] * 99))
            == 100
        )
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(budget)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert not pool.apply(try_to_spend)
    assert try_to_spend()


def test_one_odd_row_leaves_the_others_alone_in_any_container():
    x, y, options = [2**60 + 1, 2**60 + 2] * 200, [0.1, 0.9] * 200, {"method": "slope", "stages": 2}
    expected = private(TotalOrder(2**61), x, y, epsilon=30, **options).splits
    holed = [*x, None]
    frames = [pl.DataFrame({"x": holed}), pd.DataFrame({"x": pd.array(holed, "Int64")})]
    for column in [*frames, *(frame["x"] for frame in frames), pa.array(holed)]:
        fit = private(
            TotalOrder(2**61), column, [*y, 0], epsilon=30, on_invalid="ignore", **options
        )
        assert fit.splits == expected
    for odd in ("n/a", [1, 2], 1j):
        table = [[odd] + [0.9] * 59, None] + [[0.9] * 60] * 58
        assert private(Grid(60, 60), None, table, on_invalid="ignore").values.mean() > 0.8


def test_one_heavy_element_does_not_break_the_guarantee_of_chains():
    poset, counts = TotalOrder(2**14), np.r_[10**8, np.ones(2**14 - 1)]
    ones = counts * (counts > 1)
    rows = Summary.from_totals(poset, np.arange(2**14), counts, ones, clamp=(0, 1))
    values, best = private(poset, rows, method="chains").values, ones.sum() / counts.sum()
    found = (counts @ (values**2 - best**2) - 2 * ones @ (values - best)) / counts.sum()
    assert found < excess_risk_bound(poset, rows.n_rows, epsilon=1, method="chains") / 100


def test_rounding_does_not_undo_the_gain_from_more_rows():
    options = {"epsilon": 1, "method": "antichain", "loss": "absolute"}
    fewer, more = (excess_risk_bound(TotalOrder(100), n, **options) for n in (10**7, 10**9))
    assert more < fewer / 50
