"""The private additive model, as an analyst meets it."""

import json
from itertools import product

import dask
import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.inspection import partial_dependence

import posetiso
from posetiso import Grid, private_isotonic_regression
from posetiso.estimators import PrivateIsotonicRegressor
from posetiso.losses import Custom, Huber, Quantile
from posetiso.privacy.additive.slopes import Gradient, next_slopes

JOBS = nx.balanced_tree(3, 2, nx.DiGraph)
TOWNS = list("abcdefgh")
DOMAIN = {"size": (0, 100), "age": (0, 1), "hour": (0, 24), "town": TOWNS, "job": JOBS}
ORDERS = {"size": True, "age": False, "hour": None, "town": None, "job": True}


def table(rows, noise_columns=0, seed=0):
    """Return columns of every kind, with a skewed one and blanks, and the mean of the labels."""
    rng = np.random.default_rng(seed)
    town, job = rng.integers(0, len(TOWNS), rows), rng.integers(0, len(JOBS), rows)
    X = pd.DataFrame(
        {
            "size": rng.lognormal(1, 0.6, rows),
            "age": np.where(rng.random(rows) < 0.2, np.nan, rng.random(rows)),
            "hour": rng.uniform(0, 24, rows),
            "town": np.array(TOWNS)[town],
            "job": job,
        }
        | {f"noise {k}": rng.random(rows) for k in range(noise_columns)}
    )
    truth = 2 * np.log(X["size"]) - 3 * X.age.fillna(0.9) + np.sin(X.hour / 4) + town % 3
    return X, (truth + (job > 0) + (job > 3)).to_numpy()


def noisy(truth):
    return truth + np.random.default_rng(9).normal(size=len(truth))


def estimator(X, epsilon=1.0, **options):
    domain = {name: DOMAIN.get(name, (0, 1)) for name in X}
    increasing = {name: ORDERS.get(name, True) for name in X}
    options = {"bounds": (-10, 20), "missing": "separate", "random_state": 0} | options
    return PrivateIsotonicRegressor(epsilon, domain, increasing=increasing, **options)


def share_lost(model, X, truth):
    return np.mean((model.predict(X) - truth) ** 2) / truth.var()


@pytest.fixture(scope="module")
def fitted():
    X, truth = table(20_000)
    return estimator(X).fit(X, noisy(truth)), X, truth


def test_auto_learns_every_kind_of_column_with_terms(fitted):
    model, X, truth = fitted
    assert model.fit_.method == "additive"
    assert share_lost(model, X, truth) < 0.04


def test_partial_dependence_shows_each_column(fitted):
    model, X, _ = fitted
    hours = partial_dependence(model, X[:200], ["hour"], grid_resolution=12)
    curve = hours["average"][0] - np.sin(hours["grid_values"][0] / 4)
    assert curve.std() < 0.2
    towns = partial_dependence(model, X[:200], ["town"], categorical_features=["town"])
    assert (towns["average"][0] - np.arange(8) % 3).std() < 0.2


def test_predictions_are_monotone_to_the_last_bit(fitted):
    model, X, _ = fitted
    for name, rising in [("size", np.linspace(0, 100, 1025)), ("age", np.linspace(1, 0, 1025))]:
        lines = X.loc[X.index[:20].repeat(len(rising))].assign(**{name: np.tile(rising, 20)})
        assert (np.diff(model.predict(lines).reshape(20, -1)) >= 0).all()
    for low, high in JOBS.edges:
        assert (
            model.predict(X[:99].assign(job=low)) <= model.predict(X[:99].assign(job=high))
        ).all()


def test_a_question_about_the_whole_product_names_its_cure(fitted):
    model, _, _ = fitted
    for question in (lambda: model.antichain(3), model.blocks, model.to_frame):
        with pytest.raises(ValueError, match="at="):
            question()
    assert model.antichain(3, at={"hour": 9, "town": "a", "job": 2})


def test_fifty_columns_are_saved_small_and_noise_costs_little(tmp_path):
    X, truth = table(20_000, noise_columns=45)
    model, path = estimator(X).fit(X, noisy(truth)), tmp_path / "model.json"
    assert share_lost(model, X, truth) < 0.08
    model.save(path)
    assert path.stat().st_size < 40_000
    assert (posetiso.load(path).predict(X[:500]) == model.predict(X[:500])).all()


def test_a_saved_term_or_link_that_falls_is_refused(fitted):
    function, domain = fitted[0].fit_._function, fitted[0].fit_._domain
    for axis in (0, 4):  # a chain and a graph
        terms = [-term if k == axis else term for k, term in enumerate(function.terms)]
        damaged = type(function)(function.edges, terms, function.knots, function.values)
        with pytest.raises(ValueError, match="term is not monotone"):
            type(function).from_json(json.loads(json.dumps(damaged.to_json())), domain)
    with pytest.raises(ValueError, match="values are not monotone"):
        type(function).from_json(function.with_values(-function.values).to_json(), domain)


@pytest.mark.parametrize(
    ("loss", "share_below"), [("absolute", 0.5), (Quantile(0.9), 0.9), (Huber(0.1), 0.5)]
)
def test_other_losses_find_their_own_centre(loss, share_below):
    X, truth = table(20_000)
    y = truth + np.random.default_rng(1).exponential(size=len(truth))
    model = estimator(X, loss=loss).fit(X, y)
    best = truth - np.log(1 - share_below)
    assert model.fit_.method == "additive"
    assert np.mean(y <= model.predict(X)) == pytest.approx(share_below, abs=0.04)
    assert share_lost(model, X, best) < 0.15  # straight terms alone lose 0.35


def test_the_link_makes_a_product_of_the_columns():
    x = np.random.default_rng(0).integers(0, 100, (30_000, 6))
    truth = np.exp(x.sum(axis=1) / 100 - 6)
    fit = private_isotonic_regression(
        Grid(*[100] * 6), x, truth, epsilon=1, bounds=(0, 1), random_state=0
    )
    assert np.mean((fit.predict(x) - truth) ** 2) < 0.04 * truth.var()  # any sum leaves 0.2


@pytest.mark.parametrize("epsilon", [0.1, 0.3, 1])
def test_pure_noise_is_fitted_nearly_as_by_a_constant(epsilon):
    X, _ = table(3000, noise_columns=7)
    y = np.random.default_rng(2).random(len(X))
    models = (estimator(X, epsilon, bounds=(0, 1), random_state=seed) for seed in range(4))
    assert np.mean([(model.fit(X, y).predict(X) - y) ** 2 for model in models]) < 1.04 * y.var()


@pytest.mark.parametrize("loss", ["squared", Quantile(0.99)])
@pytest.mark.parametrize(
    "epsilon", [1e-12, 1e-7, 0.01, 0.7, 3, pytest.param(1e15, marks=pytest.mark.slow)]
)
def test_any_epsilon_and_any_labels_give_a_fit(epsilon, loss):
    X, truth = table(500)
    for y in (truth, np.full(len(X), 20.0)):
        model = estimator(X, epsilon, loss=loss, method="additive", neighbours="add_remove")
        predictions = model.fit(X, y).predict(X)
        assert ((predictions >= -10) & (predictions <= 20)).all()
    assert epsilon < 1e3 or predictions == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize(
    ("columns", "people", "reads"), [(9, False, 1), (9, True, 1), (5, False, 2)]
)
def test_dask_gives_the_same_fit_from_one_or_two_readings(columns, people, reads):
    X, truth = table(3000, noise_columns=columns - 5)
    frame = X.assign(y=noisy(truth), person=np.arange(len(X)) % 1100)
    frame = frame if people else frame.drop(columns="person")
    options, seen = {"privacy_id": "person"} if people else {}, []

    def read(k):
        seen.append(k)
        return frame[1000 * k : 1000 * (k + 1)]

    with dask.config.set(scheduler="synchronous"):
        lazy = dd.from_map(read, range(3), meta=frame[:0])
        from_dask = estimator(X, 2.0).fit(lazy, "y", **options)
    assert sorted(seen) == sorted([0, 1, 2] * reads)
    assert from_dask.fit_.method == "additive"
    assert (from_dask.predict(X) == estimator(X, 2.0).fit(frame, "y", **options).predict(X)).all()


@pytest.mark.parametrize(
    ("sides", "options", "method"),
    [
        ((99, 99), {"epsilon": 0.1}, "cells"),
        ((99, 99, 99), {"epsilon": 1}, "additive"),
        ((99, 99, 99), {"epsilon": 5}, "cells"),
        ((99, 99, 99), {"epsilon": 1, "confidence": 0.9}, "cells"),
        ((9,) * 12, {"epsilon": 10**6, "loss": "absolute"}, "additive"),
    ],
)
def test_auto_keeps_to_cells_where_it_can_afford_them_or_needs_a_band(sides, options, method):
    x = np.random.default_rng(0).integers(0, sides, (2000, len(sides)))
    fit = private_isotonic_regression(Grid(*sides), x, x[:, 0], bounds=(0, 99), **options)
    assert fit.method == method


@pytest.mark.parametrize(
    ("poset", "options", "cause"),
    [
        (posetiso.Poset([(0, 1)]), {}, "single graph"),
        (Grid(2, 2), {"loss": Custom(lambda v, y: abs(v - y), 1)}, "quantile or Huber"),
        (Grid(2, 2), {"confidence": 0.9}, "confidence needs"),
        (Grid(2, 2), {"stages": 3}, "no stages"),
    ],
)
def test_what_terms_cannot_do_is_refused(poset, options, cause):
    x = list(poset)[:1]
    with pytest.raises(ValueError, match=cause):
        private_isotonic_regression(
            poset, x, [0], epsilon=1, bounds=(0, 1), method="additive", **options
        )


def test_steps_reach_the_constrained_least_squares_fit_of_correlated_columns():
    correlations = np.array([[1, 0.6, 0.5, 0], [0.6, 1, 0.3, 0], [0.5, 0.3, 1, 0], [0, 0, 0, 1]])
    covariances = correlations @ [0.6, -0.2, -0.3, 0.1]
    is_rising = np.array([True, True, False, False])
    slopes, history = np.zeros(4), []
    for _ in range(8):
        history.append(Gradient(slopes, covariances - correlations @ slopes, np.full(4, 1e-8)))
        slopes, _ = next_slopes(history, is_rising)

    def loss(trial):
        return trial @ correlations @ trial - 2 * trial @ covariances

    trials = product(np.arange(0, 1, 0.05), [0, 0.05], np.arange(-0.5, 0.5, 0.05), [0.1])
    assert slopes[1] == 0 and loss(slopes) <= min(loss(np.array(trial)) for trial in trials)


def test_a_fit_of_a_few_columns_can_be_listed():
    x = np.random.default_rng(0).integers(0, 1000, (5000, 4))
    grid, y = Grid(*[1000] * 4), noisy(x.sum(axis=1) / 500)
    fit = private_isotonic_regression(grid, x, y, epsilon=1, bounds=(-2, 10), random_state=0)
    tops = np.array(list(fit.antichain(2)))
    assert fit.method == "additive" and len(tops) and (fit.predict(tops) <= 2).all()


def test_auto_keeps_to_cells_for_a_summary_that_has_pooled_its_labels():
    grid, x = Grid(*[10] * 5), np.random.default_rng(0).integers(0, 10, (2000, 5))
    options = {"epsilon": 1, "bounds": (0, 9)}
    summary = posetiso.Summary.from_rows(grid, x, x[:, 0], clamp=(0, 9))
    assert private_isotonic_regression(grid, summary, **options).method == "cells"
    assert private_isotonic_regression(grid, x, x[:, 0], **options).method == "additive"


def test_auto_takes_terms_where_a_noisy_count_calls_for_a_table_that_is_too_large():
    X = np.random.default_rng(0).random((1500, 4))
    options = {"loss": "absolute", "missing": "separate", "neighbours": "add_remove"}
    model = PrivateIsotonicRegressor(100, (0, 1), (0, 1), **options).fit(X, X[:, 0])
    assert model.score(X, X[:, 0]) > 0.9


def test_one_strong_column_of_categories_is_found_at_a_small_epsilon():
    X, _ = table(4000, noise_columns=3)
    truth = 10.0 * X.town.isin(list("abc")).to_numpy()
    models = (estimator(X, 0.3, random_state=seed).fit(X, noisy(truth)) for seed in range(3))
    assert np.mean([share_lost(model, X, truth) for model in models]) < 0.4


def test_neither_a_summary_nor_the_size_of_chunks_changes_a_fit(monkeypatch):
    grid, x = Grid(3, 3, 3), np.random.default_rng(0).integers(0, 3, (1500, 3))
    y, ids = x.sum(axis=1), np.arange(1500) ** 2 // 2000

    def values(*rows, **more):
        options = {"epsilon": 1, "bounds": (0, 6), "loss": "absolute", "method": "additive"}
        return private_isotonic_regression(grid, *rows, random_state=0, **options, **more).values

    summary = posetiso.Summary.from_rows(grid, x, y, loss="absolute", clamp=(0, 6))
    assert (values(summary) == values(x, y)).all()
    whole = values(x, y, privacy_id=ids)
    monkeypatch.setattr("posetiso.privacy.core.table.CHUNK_ROWS", 400)
    assert (values(x, y, privacy_id=ids) == whole).all()
