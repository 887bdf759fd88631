"""Bands of real private fits, whatever ``auto`` releases for them."""

import itertools

import networkx as nx
import numpy as np
import pytest

import posetiso
from posetiso import Grid, Poset, PrivacyBudget, TotalOrder, private_isotonic_regression, shapes
from posetiso.estimators import PrivateIsotonicRegressor

OPTIONS = {"epsilon": 1, "bounds": (0, 1), "confidence": 0.95}
ROWS = 20_000


def on_grid(*shape):
    def draw(rng):
        x = rng.integers(0, shape, (ROWS, len(shape)))
        return Grid(*shape), x, (x / shape).mean(axis=1)

    return draw


def on_points(count, columns):
    def draw(rng):
        points = rng.random((count, columns))
        x = points[rng.integers(0, count, ROWS)]
        return Poset.from_points(points), x, x.mean(axis=1)

    return draw


def on_graph(graph):
    def draw(rng):
        height = np.empty(len(graph))
        for level, nodes in enumerate(nx.topological_generations(graph)):
            height[nodes] = level
        x = rng.integers(0, len(graph), ROWS)
        return Poset(graph), x, height[x] / height.max()

    return draw


PROBLEMS = {
    "short chain": on_grid(20),
    "huge chain": on_grid(2**50),
    "small grid": on_grid(4, 4, 2),
    "huge grid": on_grid(2**30, 1000),
    "points on a line": on_points(3000, 1),
    "few points": on_points(30, 2),
    "many points": on_points(5000, 2),
    "chain as a graph": on_graph(nx.path_graph(2000, nx.DiGraph)),
    "small tree": on_graph(nx.gn_graph(30, seed=0)),
    "long graph": on_graph(nx.DiGraph([(k, k + step) for k in range(3000) for step in (2, 3)])),
}
#: The true mean, given a height from 0 to 1. The last one makes a fit look closely at its labels.
TRUTHS = {
    "flat": lambda height: np.full(len(height), 0.5),
    "stepped": lambda height: np.where(height > 0.5, 0.7, 0.2),
    "skewed": lambda height: 0.01 + 0.2 * height**6,
    "narrow": lambda height: 0.4 + 0.02 * height,
}
#: Every problem meets one of the truths, in turn, and the others among the slow tests.
QUICK = set(zip(PROBLEMS, itertools.cycle(TRUTHS)))
CASES = [
    pytest.param(*case, marks=() if case in QUICK else pytest.mark.slow)
    for case in itertools.product(PROBLEMS, TRUTHS)
]


@pytest.mark.parametrize(("problem", "truth"), CASES)
def test_a_private_band_holds_the_truth_and_says_something(problem, truth):
    rng = np.random.default_rng(0)
    poset, x, height = PROBLEMS[problem](rng)
    mean = TRUTHS[truth](height)
    y = mean if truth == "narrow" else rng.random(ROWS) < mean
    band = private_isotonic_regression(poset, x, y, random_state=1, **OPTIONS).band
    lower, upper = band.lower.predict(x), band.upper.predict(x)
    assert (lower <= mean).all() and (mean <= upper).all() and not band.rejects_monotonicity
    assert np.mean(upper - lower) < 0.75


@pytest.mark.parametrize(("shape", "widest"), [((500,), 0.13), ((32, 32), 0.28)])
def test_a_private_band_is_narrow(shape, widest):
    rng = np.random.default_rng(0)
    x = rng.integers(0, shape, (10**5, len(shape)))
    y = rng.random(10**5) < (x / np.subtract(shape, 1)).mean(axis=1)
    band = private_isotonic_regression(Grid(*shape), x, y, random_state=0, **OPTIONS).band
    assert np.mean(band.upper.values - band.lower.values) <= widest


@pytest.mark.parametrize("most", [1, 50])
def test_people_are_the_independent_units(most):
    """Each person gives one answer fifty times. Taken as rows, these are too sure."""
    rng, misses = np.random.default_rng(0), {"people": 0, "rows": 0}
    for seed in range(10):
        person = np.repeat(np.arange(400), 50)
        x, y = rng.integers(0, 4, 400)[person], rng.integers(0, 2, 400)[person]
        units = {"people": {"privacy_id": person, "max_rows_per_id": most}, "rows": {}}
        for name, unit in units.items():
            options = OPTIONS | unit | {"random_state": seed}
            band = private_isotonic_regression(TotalOrder(4), x, y, **options).band
            misses[name] += band.lower[3] > 0.5 or band.upper[0] < 0.5
            assert band.upper[0] - band.lower[3] < 0.5
    assert misses["people"] == 0 and misses["rows"] >= 5


@pytest.mark.parametrize("shape", [None, shapes.Convex()])
def test_a_band_costs_nothing_changes_nothing_and_is_saved(shape, tmp_path):
    x = np.arange(4000) % 50
    budget, chain = PrivacyBudget(1), TotalOrder(50)
    options = OPTIONS | {"shape": shape, "random_state": 0}
    fit = private_isotonic_regression(chain, x, x / 50, budget=budget, **options)
    plain = private_isotonic_regression(chain, x, x / 50, **options | {"confidence": None})
    assert np.array_equal(fit.values, plain.values) and plain.band is None and budget.spent == 1
    fit.save(tmp_path / "fit.json")
    assert np.array_equal(
        posetiso.load(tmp_path / "fit.json").band.upper.values, fit.band.upper.values
    )


def test_a_private_band_finds_a_wrong_order():
    x = np.arange(4000) % 10
    fit = private_isotonic_regression(TotalOrder(10), x, x < 5, random_state=0, **OPTIONS)
    assert {4, 5} <= fit.band.crossings()


@pytest.mark.parametrize("rows", [0, 3])
@pytest.mark.parametrize("poset", [TotalOrder(3), Grid(2**40), Poset([(0, 1), (0, 2)])])
def test_no_information_gives_the_bounds(poset, rows):
    x = [next(iter(poset))] * rows
    options = OPTIONS | {"epsilon": 1e-3, "neighbours": "add_remove", "random_state": 0}
    band = private_isotonic_regression(poset, x, [1.0] * rows, **options).band
    assert band.lower[next(iter(poset))] == 0 and band.upper[next(iter(poset))] == 1


def test_a_jump_inside_a_step_of_a_rounded_column_is_covered():
    x = np.random.default_rng(0).random(ROWS)
    model = PrivateIsotonicRegressor(
        domain=(0, 1), resolution=5, increasing=False, random_state=0, **OPTIONS
    )
    line = np.linspace(-0.1, 1.1, 200)
    lower, upper = model.fit(x, x < 0.45).predict_interval(line).T
    assert (lower <= (line < 0.45)).all() and (upper >= (line < 0.45)).all()
    assert lower[0] > 0.9 and upper[-1] < 0.1
