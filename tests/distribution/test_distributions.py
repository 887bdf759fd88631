import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special
from sklearn.exceptions import NotFittedError
from sklearn.isotonic import IsotonicRegression
from sklearn.utils.estimator_checks import check_estimator

import posetiso
from posetiso.distribution import extension, fitting, forecasts, forest, steps
from posetiso.estimators import IsotonicDistribution, IsotonicRegressor


def rows(seed, count=80, columns=2, values=6, decimals=1, slope=1):
    rng = np.random.default_rng(seed)
    X = rng.integers(0, values, (count, columns)) / values
    return X, (slope * X.sum(axis=1) + rng.normal(size=count)).round(decimals)


def one_fit_each(X, y, weight, queries, increasing=True):
    """Fit each threshold's indicator on its own."""
    fits = (IsotonicRegressor(increasing).fit(X, y > z, weight) for z in np.unique(y))
    return 1 - np.column_stack([fit.predict(queries) for fit in fits])


@pytest.fixture(params=["updates", "separate fits"])
def route(request, monkeypatch):
    other = "_by_separate_fits" if request.param == "updates" else "_by_updates"
    monkeypatch.delattr(fitting, other)
    monkeypatch.setattr(fitting, "UPDATES_PER_FIT", [10**9 * (request.param == "updates")] * 2)


@pytest.mark.parametrize("seed", range(18))
def test_every_threshold_is_an_exact_fit_at_old_and_new_points(seed, route, monkeypatch):
    monkeypatch.setattr(steps, "BATCH", 50)
    rng, columns = np.random.default_rng(seed), 1 + seed % 3
    X, y = rows(seed, 60, columns, rng.choice([3, 8, 1000]), seed % 2, rng.choice([-2, 0, 2]))
    weight = [None, rng.integers(0, 4, 60) / 10, rng.exponential(size=60)][seed // 6]
    increasing = (rng.random(columns) < 0.6).tolist()
    queries = np.r_[X, rng.uniform(-0.2, 1.2, (30, columns))]
    model = IsotonicDistribution(increasing).fit(X, y, weight)
    expected = one_fit_each(X, y, weight, queries, increasing)
    assert model.cdf(queries, np.unique(y)) == pytest.approx(expected, abs=1e-10)
    means = np.diff(expected, prepend=0) @ np.unique(y)
    assert model.predict(queries) == pytest.approx(means, abs=1e-9)


def test_one_column_matches_scikit_learn():
    X, y = rows(0, 3000, 1, values=2500, decimals=9)
    thresholds, new = np.quantile(y, [0, 0.01, 0.4, 0.9]), np.linspace(-1, 2, 500)
    theirs = IsotonicRegression(increasing=False, out_of_bounds="clip")
    expected = np.column_stack([theirs.fit(X, y <= z).predict(new) for z in thresholds])
    assert IsotonicDistribution().fit(X, y).cdf(new, thresholds) == pytest.approx(expected)


def test_a_partial_order_matches_non_negative_least_squares():
    X, y = rows(1, 25, 3, values=1000, decimals=0)
    low, high = np.nonzero((X[:, None] <= X).all(axis=2) & ~np.eye(25, dtype=bool))
    pushes = np.eye(25)[:, low] - np.eye(25)[:, high]
    for z, cdf in zip(
        np.unique(y), IsotonicDistribution().fit(X, y).cdf(X, np.unique(y)).T, strict=True
    ):
        below = (y <= z).astype(float)
        assert cdf == pytest.approx(below + pushes @ optimize.nnls(pushes, -below)[0], abs=1e-9)


def test_a_stalled_update_and_extreme_weights_fall_back_on_separate_fits(monkeypatch):
    X, y = rows(2, decimals=0)
    weight = np.geomspace(1, 1e-40, len(y))
    cdf = IsotonicDistribution().fit(X, y, weight).cdf(X, np.unique(y))
    assert cdf == pytest.approx(one_fit_each(X, y, weight, X), abs=1e-9)

    def stall(*_):
        raise forest.Stalled

    monkeypatch.setattr(forest.Forest, "lower", stall)
    cdf = IsotonicDistribution().fit(X, y).cdf(X, np.unique(y))
    assert cdf == pytest.approx(one_fit_each(X, y, None, X))


@pytest.mark.parametrize("columns", [1, 3])
def test_quantiles_invert_the_distribution_and_never_cross(columns):
    X, y = rows(3, 200, columns, values=50)
    model, levels = IsotonicDistribution().fit(X, y), np.linspace(0, 1, 21)
    path = np.sort(np.random.default_rng(0).uniform(-0.1, 1.1, (60, columns)), axis=0)
    quantiles, cdf = model.quantile(path, levels), model.cdf(path, model.thresholds_)
    assert (np.diff(quantiles, axis=0) >= 0).all() and (np.diff(quantiles, axis=1) >= 0).all()
    assert (np.diff(cdf, axis=1) >= 0).all() and (cdf[:, -1] == 1).all() and cdf.min() >= 0
    first = (cdf[:, :, None] >= np.maximum(levels - 1e-12, 1e-300)).argmax(axis=1)
    assert np.array_equal(quantiles, model.thresholds_[first])


def test_at_one_point_it_is_the_empirical_distribution():
    y = np.random.default_rng(0).permutation(30) ** 2.0
    model, levels = IsotonicDistribution().fit(np.zeros(30), y), np.arange(11) / 10
    assert np.array_equal(
        model.quantile([5], levels)[0], np.sort(y)[np.maximum(3 * np.arange(11) - 1, 0)]
    )
    assert model.cdf([0], [np.inf, -np.inf, 4, 3.9, 4])[0] == pytest.approx(
        [1, 0, 0.1, 2 / 30, 0.1]
    )
    assert model.predict([-1]) == pytest.approx(y.mean())


@pytest.mark.parametrize("columns", [1, 2])
def test_the_score_is_the_kernel_form_of_the_crps(columns):
    model = IsotonicDistribution().fit(*rows(4, columns=columns))
    (X, y), z = rows(5, 40, columns, values=17, decimals=3), model.thresholds_
    y[:3] = -50, 50, z[3]
    mass = np.diff(model.cdf(X, z), prepend=0)
    spread = np.einsum("ia,ab,ib->i", mass, np.abs(z[:, None] - z), mass)
    assert model.crps(X, y) == pytest.approx((mass * np.abs(z - y[:, None])).sum(1) - spread / 2)


@pytest.mark.parametrize("columns", [1, 2])
def test_how_the_work_is_cut_up_changes_nothing(columns, monkeypatch):
    model = IsotonicDistribution().fit(*rows(6, columns=columns))
    X, y = rows(7, 25, columns, values=11)

    def answers():
        return np.column_stack([model.cdf(X, y), model.quantile(X, [0.9, 0.2]), model.crps(X, y)])

    whole = answers()
    monkeypatch.setattr(forecasts, "QUERIES_AT_ONCE", 7)
    monkeypatch.setattr(extension, "TABLE_SIZE", 1)
    monkeypatch.setattr(extension, "FEWEST_THRESHOLDS", 5)
    assert answers() == pytest.approx(whole)
    monkeypatch.setattr(extension, "SEARCHES_FOR_NEIGHBOURS", np.inf)
    assert answers() == pytest.approx(whole)


def test_the_published_simulation_is_reproduced():
    """The score above the truth's is 3.604 - 3.515 at 500 rows (Henzi, Ziegel and Gneiting)."""
    rng, excess = np.random.default_rng(0), []
    for _ in range(30):
        x = rng.uniform(0, 10, 1500)
        shape, scale = np.sqrt(x), np.clip(x, 1, 6)
        y = rng.gamma(shape, scale)
        below, below_next = special.gammainc([shape, shape + 1], y / scale)
        best = y * (2 * below - 1) - shape * scale * (2 * below_next - 1)
        best -= scale / special.beta(0.5, shape)
        ours = IsotonicDistribution().fit(x[:500], y[:500]).crps(x[500:], y[500:])
        excess.append(np.mean(ours - best[500:]))
    assert np.mean(excess) == pytest.approx(0.089, abs=0.02)


@pytest.mark.parametrize(("columns", "bytes_per_row"), [(1, 100), (2, 600)])
def test_distinct_labels_are_stored_in_far_less_than_a_table(columns, bytes_per_row):
    model = IsotonicDistribution().fit(*rows(8, 2500, columns, 10**6, decimals=9, slope=2))
    assert len(pickle.dumps(model)) < 2 * bytes_per_row * 2500


def test_a_result_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(steps, "MAX_RECORDS", 20)
    with pytest.raises(ValueError, match="too large.*round y"):
        IsotonicDistribution().fit(*rows(9))


def test_a_weight_is_that_many_rows():
    (X, y), weight = rows(10), np.arange(80) % 3
    repeated = IsotonicDistribution().fit(X.repeat(weight, axis=0), y.repeat(weight))
    for scale in (1, 1e-200, 1e300):
        model = IsotonicDistribution().fit(X, y, weight * scale)
        assert np.array_equal(model.thresholds_, repeated.thresholds_)
        assert model.cdf(X, y) == pytest.approx(repeated.cdf(X, y))


@pytest.mark.parametrize("columns", [1, 2])
def test_shapes_of_answers_and_one_label(columns):
    X = np.arange(3 * columns).reshape(3, columns)
    model = IsotonicDistribution().fit(X, [7, 7, 7])
    assert model.cdf(X, 7).tolist() == [1, 1, 1] and model.cdf(X, [6]).tolist() == [[0]] * 3
    assert model.quantile(X, np.float32(0.5)).tolist() == model.predict(X).tolist() == [7, 7, 7]
    assert model.crps(X, [7, 9, 4]).tolist() == [0, 2, 3]
    assert model.cdf(X[:0], [1, 2]).shape == (0, 2) and model.quantile(X, []).shape == (3, 0)


def test_bad_input_is_named():
    model = IsotonicDistribution()
    with pytest.raises(NotFittedError):
        model.cdf([1], 0)
    with pytest.raises(ValueError, match="nothing to fit"):
        model.fit([1, 2], [1, 2], [0, 0])
    model.fit([1, 2], [1, 2])
    for call, message in [
        (lambda: model.quantile([1], 50), "between 0 and 1"),
        (lambda: model.quantile([1], [0.5, np.nan]), "item 1"),
        (lambda: model.cdf([1], [[1, 2], [3, 4]]), "thresholds"),
        (lambda: model.crps([1, 2], [1]), "same length"),
        (lambda: model.crps([1], [np.nan]), "finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def frame():
    X, y = rows(11)
    grade = pd.Categorical.from_codes((X[:, 0] * 6).round().astype(int), list("fedcba"), True)
    return pd.DataFrame({"grade": grade, "age": X[:, 1]}), y


@pytest.mark.parametrize("increasing", [{"grade": True, "age": False}, {"age": False}])
def test_a_model_of_a_frame_saves_and_loads(increasing, tmp_path):
    X, y = frame()
    X = X[list(increasing)]
    model = IsotonicDistribution(increasing).fit(X, y)
    model.save(tmp_path / "model.json")
    new = X.assign(age=X["age"] + 0.05).iloc[:, ::-1]
    for copy in (posetiso.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert type(copy) is IsotonicDistribution and copy.get_params() == model.get_params()
        assert np.array_equal(copy.cdf(new, y), model.cdf(new, y))
        assert np.array_equal(copy.predict(new), model.predict(new))


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("thresholds", lambda items: items[::-1]),
        ("changes", lambda items: items[1:]),
        ("block", lambda items: [10**6, *items[1:]]),
        ("value", lambda items: [1 - value for value in items]),
        ("value", lambda items: [2, *items[1:]]),
        ("runs", lambda items: [items[0] + 1, *items[1:]]),
        ("run_start", lambda items: [-1, *items[1:]]),
        ("run_length", lambda items: [30] * len(items)),
    ],
)
def test_a_damaged_file_is_refused(key, damage, tmp_path):
    IsotonicDistribution().fit(*rows(12)).save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    saved = document["content"]["distributions"]
    saved[key] = damage(saved[key])
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="is damaged"):
        posetiso.load(path)


def test_dask_frames_are_fitted_and_answered_lazily():
    dd = pytest.importorskip("dask.dataframe")
    X, y = frame()
    model = IsotonicDistribution().fit(dd.from_pandas(X.assign(y=y), npartitions=3), "y")
    expected = IsotonicDistribution().fit(X, y).quantile(X, [0.1, 0.5])
    lazy = model.quantile(dd.from_pandas(X, npartitions=2), [0.1, 0.5])
    assert np.array_equal(lazy.compute(), expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks():
    results = check_estimator(IsotonicDistribution(), on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert failed.keys() == {"check_fit1d"}, failed  # a 1-D X is one column
