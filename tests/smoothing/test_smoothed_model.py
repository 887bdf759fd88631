"""The promises of smoothing, through the regressor."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression

import posetiso
from posetiso.estimators import IsotonicRegressor
from posetiso.losses import Custom, Huber, Quantile
from posetiso.shapes import Convex
from posetiso.smoothing import bagging

pytestmark = pytest.mark.filterwarnings("ignore:no two rows")


def truth(X):
    return X[:, 0] + 2 * ((X[:, 0] > 0.4) & (X[:, -1] > 0.5))


def rows(count, width, noise=0.3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((count, width))
    return X, truth(X) + noise * rng.normal(size=count)


def assert_monotone(model, X, signs=1):
    """Step from points in and far outside the data, by anything from one last digit upward."""
    rng, width = np.random.default_rng(1), X.shape[1]
    low = np.vstack([X, rng.random((300, width)), rng.normal(0.5, 2, (300, width))])
    moved = rng.random(low.shape) < 0.5
    nearest = np.nextafter(low, signs * np.inf)
    further = low + signs * 10.0 ** rng.uniform(-15, 2, low.shape)
    for high in (nearest, further):
        assert (model.predict(np.where(moved, high, low)) >= model.predict(low)).all()


@pytest.fixture(scope="module")
def fitted():
    X, y = rows(400, 3)
    return IsotonicRegressor(smoothing="auto").fit(X, y), X, y


@pytest.mark.parametrize(
    ("width", "loss", "smoothing"),
    [
        (1, "squared", "auto"),
        (2, "squared", 0.3),
        (2, "absolute", "auto"),
        (3, Quantile(0.8), 1),
        (1, Huber(0.2), 0.5),
        (30, "squared", 0.5),
    ],
)
def test_predictions_are_monotone_and_within_bounds_everywhere(width, loss, smoothing):
    X, y = rows(60, width)
    signs = np.where(np.arange(width) % 2, 1, -1)
    model = IsotonicRegressor(signs > 0, loss, (0.2, 2.3), smoothing=smoothing).fit(X * signs, y)
    assert_monotone(model, X * signs, signs)
    far = model.predict(np.outer([-1e308, 1e308], signs))
    assert 0.2 <= far[0] < far[1] <= 2.3
    assert_array_equal(model.fit_.predict(np.squeeze(X * signs)), model.predict(X * signs))


def test_a_prediction_does_not_depend_on_the_other_rows_asked(fitted):
    model, X, _ = fitted
    assert_monotone(model, X)
    assert model.predict(X + 0.01)[:9].tolist() == [model.predict([x + 0.01])[0] for x in X[:9]]


def test_it_beats_the_exact_fit_boosting_and_a_line_on_new_rows(fitted):
    model, X, y = fitted
    new, _ = rows(2000, 3, seed=1)
    boosted = HistGradientBoostingRegressor(monotonic_cst=[1] * 3)
    peers = [peer.fit(X, y) for peer in (IsotonicRegressor(), boosted, LinearRegression())]
    ours, *theirs = (np.mean((m.predict(new) - truth(new)) ** 2) for m in (model, *peers))
    assert ours < min(theirs)


def test_a_noisy_plane_is_fitted_about_as_well_as_by_a_line():
    rng = np.random.default_rng(0)
    X, new = rng.normal(size=(150, 6)), rng.normal(size=(2000, 6))
    y, new_y = (x.sum(axis=1) + 2 * rng.normal(size=len(x)) for x in (X, new))
    models = IsotonicRegressor(smoothing="auto"), LinearRegression()
    ours, line = (np.mean((m.fit(X, y).predict(new) - new_y) ** 2) for m in models)
    assert ours < 1.05 * line


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_labels_that_level_off_along_a_diagonal_get_a_link_of_their_own(loss, tmp_path):
    rng = np.random.default_rng(0)
    X, new = rng.random((2, 800, 4))
    y, expected = (np.tanh(4 * (x.sum(axis=1) - 2)) for x in (X, new))
    model = IsotonicRegressor(loss=loss, smoothing="auto").fit(X, y + rng.normal(0, 0.3, 800))
    assert np.mean((model.predict(new) - expected) ** 2) < 0.02  # with no link, 0.07
    assert_monotone(model, X)
    model.save(tmp_path / "model.json")
    assert_array_equal(posetiso.load(tmp_path / "model.json").predict(new), model.predict(new))


def test_many_rows_at_few_points_are_trusted():
    rng = np.random.default_rng(0)
    chance = np.array([0.1, 0.1, 0.5, 0.5, 0.55, 0.9])
    x = np.arange(6).repeat(3000)
    model = IsotonicRegressor(smoothing="auto").fit(x, rng.random(len(x)) < chance[x])
    assert_allclose(model.predict(np.arange(6)), chance, atol=0.025)


@pytest.mark.parametrize("smoothing", ["auto", 0.01, 1])
@pytest.mark.parametrize("bounds", [None, (0.3, 0.6)])
def test_one_column_rises_strictly(smoothing, bounds):
    x = np.geomspace(1e-9, 1, 50)
    model = IsotonicRegressor(bounds=bounds, smoothing=smoothing).fit(x, x > 1e-3)
    assert (np.diff(model.predict(np.geomspace(1e-9, 1, 999))) > 0).all()
    levels = np.linspace(*model.predict([0, 1]), 7)
    assert_allclose(model.predict(model.inverse(levels)), levels, atol=1e-12)


def test_labels_that_only_fall_give_their_mean():
    model = IsotonicRegressor(smoothing="auto").fit(range(9), range(9, 0, -1))
    assert_allclose(model.predict([-5, 4, 20]), 5)


def test_a_number_runs_from_the_exact_fit_to_the_smooth_one():
    X, y = rows(80, 2)
    new, _ = rows(200, 2, seed=1)
    exact = IsotonicRegressor().fit(X, y)
    models = [IsotonicRegressor(smoothing=s).fit(X, y) for s in (0, 1e-9, 0.3, 0.7, 1)]
    assert_array_equal(models[0].predict(new), exact.predict(new))
    assert_allclose(models[1].predict(new), exact.predict(new), atol=1e-7)
    assert (np.diff([np.mean((m.predict(X) - y) ** 2) for m in models[1:]]) > 0).all()
    ends = models[0].predict(X), models[-1].predict(X)
    assert_allclose(models[2].predict(X), 0.7 * ends[0] + 0.3 * ends[1])


def test_only_the_rows_matter_and_not_their_order_units_or_spelling_as_weights():
    X, y = rows(60, 2)
    X, y, repeats = X.round(1), y.round(), np.arange(60) % 4
    new, _ = rows(100, 2, seed=1)

    def predictions(X, y, weight=None, unit=1):
        return IsotonicRegressor(smoothing="auto").fit(X * unit, y, weight).predict(new * unit)

    expected = predictions(X, y, repeats)
    order = np.random.default_rng(0).permutation(np.arange(60).repeat(repeats))
    assert_array_equal(predictions(X[order], y[order]), expected)
    assert_allclose(predictions(X, y, repeats / 700), expected, atol=1e-8)
    assert_allclose(predictions(X, y * 2.0**900, repeats, 2.0**-900) / 2.0**900, expected)


@pytest.mark.parametrize("q", [0.1, 0.9])
def test_a_quantile_leaves_its_share_of_new_rows_below(q):
    X, y = rows(300, 2, noise=1)
    new, new_y = rows(3000, 2, noise=1, seed=1)
    model = IsotonicRegressor(loss=Quantile(q), smoothing=1).fit(X, y)
    assert np.mean(new_y < model.predict(new)) == pytest.approx(q, abs=0.04)


@pytest.mark.parametrize(("loss", "wild"), [("absolute", -1e300), (Huber(0.3), 1e4)])
def test_a_robust_loss_ignores_wild_labels(loss, wild):
    X, y = rows(200, 2)
    clean = IsotonicRegressor(loss=loss, smoothing=1).fit(X, y)
    y[np.argsort(np.abs(X - 0.5).sum(axis=1))[:30:6]] = wild
    spoiled = IsotonicRegressor(loss=loss, smoothing=1).fit(X, y)
    assert np.median(np.abs(spoiled.predict(X) - clean.predict(X))) < 0.1


@pytest.mark.parametrize("loss", ["squared", Quantile(0.3), Huber(1)])
@pytest.mark.parametrize(
    ("X", "y", "weight"),
    [
        ([[1, 2]], [5], None),
        ([[0], [1]], [0, 1], None),
        ([[1, 2]] * 6, range(6), None),
        ([[k, 7] for k in range(6)], [3] * 6, None),
        ([[k, 7, k] for k in range(9)], [0] * 8 + [1], None),
        ([[k, -k] for k in range(9)], range(9), None),
        ([[-1e308], [-5e-324], [0], [5e-324], [1e308]], [-1e308, 1, 0, 2, 1e308], None),
        ([[k, k % 2] for k in range(5)], np.array([0, 2, 1, 1, 3]) * 5e-324, None),
        ([[k, k % 2] for k in range(5)], [0, 2, 1, 4, 3], [1e-300, 1, 1e300, 0, 1]),
    ],
)
def test_tiny_and_degenerate_tables(X, y, weight, loss):
    model = IsotonicRegressor(loss=loss, smoothing="auto").fit(X, list(y), weight)
    predicted = model.predict(X)
    assert min(y) <= predicted.min() <= predicted.max() <= max(y)
    assert_monotone(model, np.clip(X, -9, 9))


def test_a_large_table_is_thinned_for_the_guides_alone(monkeypatch):
    monkeypatch.setattr(bagging, "MOST_ENTRIES", 200)
    monkeypatch.setattr(bagging, "MOST_HELD_OUT", 100)
    X, y = rows(1000, 2)
    model = IsotonicRegressor(smoothing="auto").fit(X, y)
    assert len(model.fit_.values) == 1000
    assert np.median(np.abs(model.predict(X) - truth(X))) < 0.1


def test_the_antichain_is_of_the_model_that_predicts(fitted):
    model, X, _ = fitted
    low = X[model.predict(X) <= 1.5]
    maximal = {tuple(x) for x in low if (low >= x).all(axis=1).sum() == 1}
    assert model.antichain(1.5) == maximal
    assert model.fit_.method == "smoothed"


def test_saving_and_pickling_keep_every_prediction(fitted, tmp_path):
    model, X, y = fitted
    line = IsotonicRegressor(False, smoothing=0.5).fit(-X[:, :1], y)
    constant = IsotonicRegressor(smoothing=1).fit(X, 0 * y)
    for original in (model, line, constant):
        new = np.random.default_rng(0).normal(size=(300, original.n_features_in_))
        original.save(tmp_path / "model.json")
        for copy in (posetiso.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(original))):
            assert_array_equal(copy.predict(new), original.predict(new))
            assert_array_equal(copy.increasing_, original.increasing_)
            assert copy.get_params() == original.get_params()


def grown(model):
    return next(guide for guide in model["guides"] if guide["heights"])


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: model.update(guess_share=2),
        lambda model: model["ends"].reverse(),
        lambda model: model["guides"][0]["curves"].pop(),
        lambda model: model["guides"][0]["link"]["values"].reverse(),
        lambda model: grown(model)["heights"].__setitem__(0, -grown(model)["heights"][0]),
        lambda model: grown(model)["gates"][0].__setitem__(0, 3),
        lambda model: model["anchors"][0]["values"].reverse(),
    ],
)
def test_a_saved_model_that_would_not_be_monotone_is_refused(damage):
    model = IsotonicRegressor(smoothing=0.5).fit(*rows(40, 3, noise=0.01))
    content = json.loads(json.dumps(model._saved()))
    IsotonicRegressor()._load(content)
    damage(content["model"])
    with pytest.raises(ValueError):
        IsotonicRegressor()._load(content)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"smoothing": "yes"}, ValueError, "'auto' or a number from 0 to 1"),
        ({"smoothing": 1.5}, ValueError, "from 0 to 1"),
        ({"smoothing": np.nan}, ValueError, "smoothing"),
        ({"smoothing": True}, TypeError, "from 0 to 1"),
        ({"smoothing": 0.5, "shape": Convex()}, ValueError, "shape=Convex"),
        ({"smoothing": "auto", "loss": Custom(np.subtract, 1)}, ValueError, "custom loss"),
    ],
)
def test_what_smoothing_cannot_do_is_refused_by_name(options, error, message):
    with pytest.raises(error, match=message):
        IsotonicRegressor(**options).fit([0, 1], [0, 1])
