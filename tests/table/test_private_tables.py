"""The private estimator on tables with every kind of column, and what its pickle may hold."""

import copy
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from products import KINDS, is_below, random_orders, random_rows
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neighbors import KNeighborsClassifier

from posetiso import Poset, load
from posetiso.estimators import (
    PrivateIsotonicCalibrator,
    PrivateIsotonicRegressor,
    _calibrator,
    _private,
)

FARES = Poset([("bus", "taxi"), ("bike", "taxi")])
METHODS = ["cells", "additive"]


def public(increasing, **options):
    """Return an estimator whose domain holds all that `random_rows` draws."""
    domain = {
        name: ["Hull", "York", "Bath"]
        if order is None
        else (0, 8)
        if isinstance(order, int)
        else order
        for name, order in increasing.items()
    }
    directions = {
        k: order if isinstance(order, int | None) else True for k, order in increasing.items()
    }
    options = {"missing": "separate", "resolution": 5, "random_state": 0, **options}
    return PrivateIsotonicRegressor(50, domain, (0, 1), increasing=directions, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_any_table_gives_a_monotone_model_that_can_be_saved(seed, method, tmp_path):
    rng = np.random.default_rng(seed)
    increasing = random_orders(rng, rng.choice(KINDS, 1 + seed % 3))
    X, new = (random_rows(rng, increasing, rows, 0.1, new=True) for rows in (600, 80))
    y = rng.random(200)[X.groupby(list(X), dropna=False).ngroup() % 200]
    model = public(increasing, method=method).fit(X, y)
    predicted = model.predict(new)
    lower, upper = np.nonzero(is_below(new, new, increasing))
    assert (predicted[lower] <= predicted[upper]).all()
    model.save(tmp_path / "model.json")
    assert_array_equal(load(tmp_path / "model.json").predict(new), predicted)

    # The antichain in a slice is that of the listed rows of the slice.
    listed, first = model.to_frame(), next(iter(X))
    rows = listed.loc[listed[first].isna(), list(X)].astype(object)
    rows = rows.where(rows.notna(), None)
    level = np.median(model.predict(rows))
    is_low = model.predict(rows) <= level
    is_top = is_low & ((is_below(rows, rows, increasing) & is_low).sum(axis=1) == 1)
    tops = {row if len(row) > 1 else row[0] for row in rows[is_top].itertuples(False, None)}
    assert model.antichain(level, at={first: None}) == tops


@pytest.mark.parametrize(
    ("domain", "increasing", "expected"),
    [
        (FARES, True, [2, 9, 1]),
        ([FARES.dual()], False, [2, 9, 1]),
        ([["taxi", "bus", "bike"]], FARES, [2, 9, 1]),
        ([FARES], None, [2, 9, 1]),
        ([FARES], False, [4, 4, 4]),
    ],
)
def test_a_graph_is_followed_and_not_read_as_its_nodes(domain, increasing, expected):
    rides = ["bus", "taxi", "bike"]
    model = PrivateIsotonicRegressor(50, domain, (0, 10), increasing=increasing, random_state=0)
    found = model.fit(rides * 500, [2, 9, 1] * 500).predict(rides)
    assert_allclose(found, expected, atol=0.1)


def test_a_value_outside_the_public_ones_is_an_invalid_row():
    X = pd.DataFrame({"mode": ["bus", "taxi", None] * 300, "town": ["Hull", "York", "York"] * 300})
    y, domain = [2, 9, 5] * 300, {"mode": FARES, "town": ["Hull", "York"]}
    options = {"increasing": [1, 0], "missing": "separate", "neighbours": "add_remove"}
    model = PrivateIsotonicRegressor(50, domain, (0, 10), random_state=0, **options)
    clean = model.fit(X, y).predict(X[:3])
    assert_allclose(clean, [2, 9, 5], atol=0.3)
    for odd in (["tram", "Hull"], ["bus", "Bath"], ["bus"]):
        rows = [*X.to_numpy().tolist(), odd]
        listed = PrivateIsotonicRegressor(
            50, list(domain.values()), (0, 10), random_state=0, **options
        )
        with pytest.raises(ValueError, match="row 900"):
            listed.fit(rows, [*y, 0])
        assert_array_equal(
            listed.set_params(on_invalid="ignore").fit(rows, [*y, 0]).predict(rows[:3]), clean
        )
    assert_array_equal(model.fit(dd.from_pandas(X.assign(y=y), 3), "y").predict(X[:3]), clean)


class Remembering(ClassifierMixin, BaseEstimator):
    """Keeps every row that it scores."""

    def __init__(self, classes):
        self.classes, self.classes_, self.seen = classes, np.arange(classes), []

    def predict_proba(self, X):
        self.seen.append(X)
        return np.full((len(X), self.classes), 1 / self.classes)


def pickles_given_one_release(monkeypatch, module, fitter, make, tables):
    """Fit each table, but let the private core hand back the first table's release every time."""
    releases, real = [], getattr(module, fitter)

    def first_release(*arguments, **options):
        releases.append(real(*arguments, **options))
        return copy.deepcopy(releases[0])

    monkeypatch.setattr(module, fitter, first_release)
    return {pickle.dumps(make().fit(*table)) for table in tables}


@pytest.mark.parametrize("on_invalid", ["raise", "ignore"])
def test_a_regressors_pickle_holds_only_its_release(monkeypatch, on_invalid):
    rng = np.random.default_rng(0)
    increasing = random_orders(rng, ["rises", "text", "narrow"])
    tables = [
        (
            random_rows(rng, increasing, rows, blanks, new),
            rng.random(rows),
            np.arange(rows) % people,
        )
        for rows, blanks, new, people in [(300, 0.0, False, 9), (7, 0.5, True, 7), (0, 0, False, 1)]
    ]

    def make():
        return public(increasing, on_invalid=on_invalid)

    assert len(pickles_given_one_release(monkeypatch, _private, "fit_privately", make, tables)) == 1


@pytest.mark.parametrize("on_invalid", ["raise", "ignore"])
@pytest.mark.parametrize("kind", ["two", "three", "neighbours"])
def test_a_calibrators_pickle_holds_only_its_release(monkeypatch, kind, on_invalid):
    rng = np.random.default_rng(0)
    public_rows = rng.random((99, 2))
    tables = [(rng.random((300, 2)).tolist(), [0, 1] * 150), ([[5.0, 5.0]], [0])]
    if kind != "neighbours":
        tables.append(([[1.0] * 7, [2.0]], [1, 1]))

    def make():
        classifier = Remembering(2 if kind == "two" else 3)
        if kind == "neighbours":  # its tree counts its searches
            classifier = KNeighborsClassifier().fit(public_rows, public_rows[:, 0] > 0.5)
        return PrivateIsotonicCalibrator(
            classifier, 1, neighbours="add_remove", on_invalid=on_invalid
        )

    assert (
        len(pickles_given_one_release(monkeypatch, _calibrator, "fit_together", make, tables)) == 1
    )


def test_a_calibrator_of_three_classes_can_be_inspected_and_shown():
    model = PrivateIsotonicCalibrator(None, 1.0).fit(np.tile(np.eye(3), (100, 1)), [0, 1, 2] * 100)
    assert not hasattr(model, "poset_") and "fits_" in dir(model)
    assert "PrivateIsotonicCalibrator" in model._repr_html_()
    with pytest.raises(ValueError, match="a fit for each; see fits_"):
        model.antichain(0.5)
