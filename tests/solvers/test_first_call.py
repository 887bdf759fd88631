"""The routes that need no compiler: when they are taken, and that they change nothing."""

import sys

import numpy as np
import pytest
from scripts import python

from posetiso import Grid, Poset, isotonic_regression, private_isotonic_regression
from posetiso._support import imports
from posetiso._support.kernels import Kernel
from posetiso.losses import Custom
from posetiso.order.algorithms import bitsets
from posetiso.order.algorithms.cloud import Cloud
from posetiso.order.algorithms.dag import Dag
from posetiso.solvers import without_compiler
from posetiso.solvers.cuts.cutters import FlowCutter


@pytest.fixture
def rent(monkeypatch):
    """Return a switch after which nothing seems compiled. It returns a growing list of cuts."""
    cuts, cut = [], FlowCutter.__call__

    def switch(seconds=100.0):
        monkeypatch.setattr(without_compiler, "ARC_SECONDS", 1e-6)
        monkeypatch.setattr(Kernel, "is_small", lambda kernel, size: False)
        monkeypatch.setattr(Kernel, "seconds_left", lambda kernel: seconds)
        monkeypatch.setattr(FlowCutter, "__call__", lambda *a: cuts.append(a) or cut(*a))
        return cuts

    monkeypatch.setattr(imports, "ortools_would_break_highspy", lambda: False)
    return switch


def posets(rng):
    upper = np.repeat(np.arange(1, 300), 3)
    yield Poset.from_edges(rng.integers(upper), upper, elements=range(300))
    yield Poset.from_edges(rng.integers(upper[::3]), upper[::3], elements=range(300))
    yield from (Grid(15, 20), Grid(5, 6, 7))
    for columns in (2, 3, 6):
        yield Poset.from_points(rng.integers(0, 25, (300, columns)), increasing=columns != 3)


@pytest.mark.parametrize("rows", [None, 100, 900])
def test_least_squares_is_the_same_by_either_route(rows, rent):
    def fits():
        rng = np.random.default_rng(0)
        for poset in posets(rng):
            elements = list(poset)
            index = np.arange(len(poset)) if rows is None else rng.integers(len(poset), size=rows)
            y, weight = index / 200 + rng.normal(size=len(index)), rng.uniform(0.1, 9, len(index))
            x = [elements[i] for i in index]
            yield isotonic_regression(poset, x, y, sample_weight=weight, bounds=(0, 1.2)).values

    expected, cuts = list(fits()), rent()
    for found, values in zip(fits(), expected, strict=True):
        assert cuts
        np.testing.assert_allclose(found, values, atol=1e-13)
        cuts.clear()


def test_labels_that_are_in_order_come_back_bit_for_bit(rent):
    cuts, rng = rent(), np.random.default_rng(0)
    y = np.indices((6, 6, 6)).sum(axis=0) / 7
    fit = isotonic_regression(Grid(6, 6, 6), y=y, sample_weight=rng.uniform(0.1, 3, y.shape))
    assert cuts and np.array_equal(fit.values, y)


def test_fits_that_the_route_could_change_never_take_it(rent):
    cuts, rng = rent(), np.random.default_rng(0)
    grid, x, y = Grid(4, 4, 4), rng.integers(4, size=(5000, 3)), rng.random(5000)
    isotonic_regression(grid, x, y, loss="absolute")
    for method in ("auto", "cells", "chains"):
        private_isotonic_regression(grid, x, y, epsilon=1, bounds=(0, 1), method=method)
    assert not cuts


def test_too_many_edges_are_left_to_the_kernels(rent):
    cuts, rng = rent(seconds=500e-6), np.random.default_rng(0)
    for poset in (Grid(6, 6, 6), Poset.from_points(rng.random((200, 3)))):
        isotonic_regression(poset, y=rng.random(len(poset)))
    assert not cuts


@pytest.mark.parametrize("trouble", ["old highspy", "broken"])
def test_auto_does_without_or_tools_if_it_must(trouble, rent, monkeypatch):
    cuts = rent()
    if trouble == "broken":
        monkeypatch.setitem(sys.modules, "ortools.graph.python.max_flow", None)
    else:
        monkeypatch.setattr(imports, "ortools_would_break_highspy", lambda: True)
    assert isotonic_regression(Grid(2, 2), y=[3, 2, 1, 2])[0, 0] == 2 and not cuts


@pytest.mark.parametrize(
    ("version", "clashes"), [("1.9.0", True), ("1.15.1", True), ("1.16", False)]
)
def test_an_old_highspy_is_told_from_a_new_one(version, clashes, monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", {"highspy": version}.get)
    assert imports.ortools_would_break_highspy.__wrapped__() == clashes


@pytest.mark.parametrize(("count", "columns"), [(1, 3), (64, 2), (65, 3), (333, 5)])
def test_sets_of_bits_agree_with_comparing_all_pairs(count, columns, monkeypatch):
    monkeypatch.setattr(bitsets, "POINTS_AT_ONCE", 100)
    monkeypatch.setattr(bitsets, "QUERIES_AT_ONCE", 70)
    rng = np.random.default_rng(count)
    points = np.unique(rng.integers(0, 30, (count, columns)), axis=0)
    values, queries = rng.normal(size=len(points)), rng.integers(-1, 32, (200, columns))
    is_below = (points <= queries[:, None]).all(axis=2)
    expected = np.where(is_below, values, -np.inf).max(axis=1)
    assert np.array_equal(bitsets.max_below(points, values, queries), expected)

    less = (points[:, None] <= points).all(axis=2) & ~np.eye(len(points), dtype=bool)
    covers = np.argwhere(less & (less.astype(float) @ less == 0)).tolist()
    assert sorted(np.column_stack(bitsets.covers(points, len(covers))).tolist()) == covers
    assert bitsets.covers(points, len(covers) - 1) is None


def test_a_cloud_answers_alike_by_either_route(rent, monkeypatch):
    rng = np.random.default_rng(0)
    cloud = Cloud(np.unique(rng.integers(0, 9, (300, 4)), axis=0))
    question = rng.normal(size=len(cloud)), rng.integers(-1, 10, (300, 4))
    monkeypatch.setattr(Kernel, "is_eager", True)
    expected = cloud.max_below(*question), cloud.min_above(*question)
    rent()
    monkeypatch.delattr("posetiso.order.algorithms.kdtree.max_below")
    assert np.array_equal((cloud.max_below(*question), cloud.min_above(*question)), expected)


def test_common_first_fits_and_their_predictions_compile_nothing(tmp_path):
    code = """
import sys, numpy as np, posetiso as p
p._support.imports.ortools_would_break_highspy = lambda: False
p._support.kernels.time.thread_time = lambda: 0  # each fit is judged as if it were the first
rng = np.random.default_rng(0)
upper, cells = np.repeat(np.arange(1, 20_000), 3), rng.integers(2**20, size=(3000, 3))
for poset in (p.Poset.from_edges(rng.integers(upper), upper), p.Grid(200, 200), p.Grid(20, 20, 20)):
    p.isotonic_regression(poset, y=rng.random(len(poset)))
p.isotonic_regression(p.Grid(*[2**20] * 3), cells, rng.random(3000)).predict(cells // 2)
from posetiso.estimators import IsotonicRegressor
dag = p.Poset.from_edges(rng.integers(upper), upper)
for X, order in [(np.arange(20_000)[:, None], dag), (rng.integers(150, size=(30_000, 2)), True)]:
    IsotonicRegressor(increasing=[order] * X.shape[1]).fit(X, rng.random(len(X))).predict(X)
print("numba" in sys.modules)
"""
    assert python(code, NUMBA_CACHE_DIR=tmp_path) == "False\n"


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "min_cut"},
        {"solver": "min_cost_flow", "loss": "absolute"},
        {"solver": "lp", "loss": "absolute"},
        {"loss": Custom(lambda v, y: np.minimum(abs(v - y), 1), 1)},
    ],
    ids=str,
)
def test_a_network_is_refused_before_its_edges_are_listed(options, monkeypatch):
    monkeypatch.setattr("posetiso.order.algorithms.maxflow.MAX_ARCS", 100)
    monkeypatch.setattr("posetiso.solvers.programs.lp.MAX_TERMS", 100)
    monkeypatch.delattr(Dag, "__init__")
    with pytest.raises(ValueError, match="too large"):
        isotonic_regression(Grid(4, 4, 4), y=np.arange(64) % 7, **options)
