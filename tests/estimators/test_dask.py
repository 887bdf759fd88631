"""Dask frames, as people get them, give the in-memory result on threads and on a cluster."""

import itertools

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from tables import DIRECTIONS, private, table

from posetiso import PrivacyBudget, TotalOrder, isotonic_regression
from posetiso.containers import Cells
from posetiso.data.ids import read_ids
from posetiso.data.partitions import Partitions
from posetiso.data.policy import Policy
from posetiso.data.private_rows import valid_rows
from posetiso.data.scans import scan_partitions
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicCalibrator


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(params=["threads", pytest.param("cluster", marks=pytest.mark.slow)])
def scheduler(request):
    if request.param == "threads":
        yield
    else:
        with request.getfixturevalue("cluster").as_current():
            yield


def doses(n=2000):
    rng = np.random.default_rng(0)
    x, site = rng.integers(0, 10, n), rng.integers(0, 7, n)
    return pd.DataFrame({"site": site, "x": x, "y": x + rng.normal(size=n), "w": rng.random(n)})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path, lazy = tmp_path_factory.mktemp("doses"), dd.from_pandas(doses(), npartitions=5)
    lazy.assign(note="unused " * 20).to_parquet(path / "parquet")
    lazy.to_csv(path / "csv" / "*.csv", index=False)
    return path


SITES = dd.from_pandas(pd.DataFrame({"site": range(7), "region": range(7)}), npartitions=3)
FRAMES = {
    "parquet": lambda frame, folder: frame,
    "csv": lambda frame, folder: dd.read_csv(folder / "csv" / "*.csv"),
    "filtered": lambda frame, folder: frame[frame.w > 0.3],
    "mostly empty": lambda frame, folder: frame[frame.w > 0.999],
    "indexed": lambda frame, folder: frame.set_index("site"),
    "merged": lambda frame, folder: frame.merge(SITES, on="site", broadcast=False),
    "shuffled": lambda frame, folder: frame.shuffle("site", ignore_index=True),
    "repartitioned": lambda frame, folder: frame.repartition(npartitions=4),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_rows_stay_paired(kind, folder, scheduler):
    lazy = FRAMES[kind](dd.read_parquet(folder / "parquet"), folder)
    rows, at = lazy.compute(), np.arange(10)
    exact = IsotonicRegressor()
    expected = exact.fit(rows.x, rows.y, rows.w).predict(at)
    assert_allclose(exact.fit(lazy[["x"]], lazy.y, lazy.w).predict(at), expected)
    noisy = private(domain=(0, 9), increasing=True)
    expected = noisy.fit(rows.x, rows.y).predict(at)
    assert_array_equal(noisy.fit(lazy[["x", "y"]], "y").predict(at), expected)


def test_rows_and_people_stay_paired_on_a_cluster(cluster):
    rows = doses(400)
    lazy = dd.from_pandas(rows, npartitions=2).shuffle("w")
    model = private(domain=(0, 9), increasing=True, max_rows_per_id=30)
    expected = model.fit(rows.x, rows.y, rows.site).fit_.values
    with cluster.as_current():
        assert_array_equal(model.fit(lazy[["x"]], lazy.y, lazy.site).fit_.values, expected)
        with pytest.raises(ValueError, match="after a shuffle"):
            model.fit(lazy[["x"]], lazy.y.values)


def test_functions_and_named_weights_stay_paired_too():
    rows = doses()
    lazy = dd.from_pandas(rows, npartitions=4).set_index("site")
    expected = isotonic_regression(TotalOrder(10), rows.x, rows.y, sample_weight=rows.w).values
    fit = isotonic_regression(TotalOrder(10), lazy.x, lazy.y, sample_weight=lazy.w)
    assert_allclose(fit.values, expected)
    named = IsotonicRegressor().fit(lazy, "y", sample_weight="w")
    assert_allclose(named.fit_.values, expected)
    assert_allclose(np.sort(named.predict(lazy.x).compute()), np.sort(expected[rows.x]))


def test_an_array_or_a_bag_pairs_with_a_frame_by_partition():
    rows, at = doses(), np.arange(10)
    lazy = dd.from_pandas(rows, npartitions=4)
    expected = IsotonicRegressor().fit(rows.x, rows.y, rows.w).predict(at)
    for y in (lazy.y.values, da.from_array(rows.y.to_numpy(), chunks=500), lazy.y.to_bag()):
        model = IsotonicRegressor().fit(lazy[["x"]], y, lazy.w.values)
        assert_allclose(model.predict(at), expected)
    with pytest.raises(ValueError, match="same length"):
        IsotonicRegressor().fit(lazy[["x"]], da.from_array(rows.y.to_numpy(), chunks=600))


@pytest.mark.parametrize("kind", ["indexed", "merged", "shuffled"])
def test_an_array_from_a_shuffled_frame_is_never_paired(kind, scheduler):
    lazy = FRAMES[kind](dd.from_pandas(doses(), npartitions=4), None)
    labels = (lazy.y > 4).values
    calls = [
        lambda: IsotonicRegressor().fit(lazy[["x"]], labels),
        lambda: isotonic_regression(TotalOrder(10), lazy.x.values, labels),
        lambda: PrivateIsotonicCalibrator(None, 1).fit(lazy.w.values, labels),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="after a shuffle.*persist"):
            call()
    kept = lazy.persist()
    fit = isotonic_regression(TotalOrder(10), kept.x, kept.x.values)
    assert_allclose(fit.values, np.arange(10))


def test_an_index_serves_as_a_column():
    rows = doses().assign(y=lambda rows: rows.x).set_index("x")
    lazy = dd.from_pandas(rows, npartitions=4, sort=False).shuffle("site")
    assert_allclose(IsotonicRegressor().fit(lazy.index, lazy.y).fit_.values, np.arange(10))
    assert_allclose(isotonic_regression(TotalOrder(10), lazy.index, lazy.y).values, np.arange(10))


def test_the_calibrator_loads_columns_that_are_partitioned_otherwise():
    rows = doses().assign(y=lambda rows: rows.y > 4)
    lazy = dd.from_pandas(rows, npartitions=4)
    model = PrivateIsotonicCalibrator(None, 5, random_state=0)
    expected = model.fit(rows.w, rows.y).fit_.values
    for y in (lazy.y.values, lazy.y.repartition(npartitions=1), rows.y):
        assert_array_equal(model.fit(lazy[["w"]], y).fit_.values, expected)


def test_every_kind_of_column_comes_back_from_parquet(tmp_path, scheduler):
    frame, y = table(900)
    frame["day"] = frame.day.astype("date32[pyarrow]")
    dd.from_pandas(frame.assign(y=y), npartitions=3).to_parquet(tmp_path)
    lazy, budget = dd.read_parquet(tmp_path), PrivacyBudget(4)
    models = [private(budget=budget, loss=loss, resolution=4) for loss in ("squared", "absolute")]
    for model in (*models, IsotonicRegressor(DIRECTIONS)):
        expected = clone(model).fit(frame, y).predict(frame)
        assert_allclose(model.fit(lazy, "y").predict(lazy[list(frame)]).compute(), expected)
    assert budget.remaining == 0  # one charge for each fit, all on the client


def test_what_cannot_be_paired_or_read_is_named():
    rows = doses()
    lazy = dd.from_pandas(rows, npartitions=2)
    for y in (rows.y, lazy.y.repartition(npartitions=3)):
        with pytest.raises(ValueError, match="same partitions"):
            IsotonicRegressor().fit(lazy[["x"]], y)
    with pytest.raises(ValueError, match="different orders.*column's name"):
        IsotonicRegressor().fit(lazy[["x"]], lazy.y.map_partitions(pd.Series.sort_values))
    holed = dd.from_pandas(rows[["x", "y"]].mask(rows.y == rows.y[1999]), npartitions=2)
    with pytest.raises(ValueError, match="partition 1.*row 999"):
        private(domain=(0, 9), increasing=True).fit(holed, "y")
    ignoring = private(domain=(0, 9), increasing=True, on_invalid="ignore")
    assert ignoring.fit(holed, "y").fit_.epsilon == 1
    assert ignoring.fit(lazy[["x", "y"]].astype({"x": "category"}), "y").predict([9]) > 8
    with pytest.warns(UserWarning, match="must hold numbers, not text"):
        ignoring.fit(holed.astype({"y": "string"}), "y")
    grades = [pd.DataFrame({"g": pd.Categorical([g], ordered=True), "y": 0}) for g in "ab"]
    with pytest.raises(ValueError, match="'g' has different types or categories"):
        IsotonicRegressor().fit(dd.from_map(lambda k: grades[k], [0, 1]), "y")


def test_a_lazy_prediction_outlives_a_refit(folder):
    rows, lazy = doses(), dd.read_parquet(folder / "parquet")
    for model in (IsotonicRegressor(), private(domain=(0, 9), increasing=True)):
        expected = model.fit(rows[["x"]], rows.y).predict(rows[["x"]])
        predicted = model.predict(lazy[["x"]])
        model.fit(rows[["x"]], 2 * rows.y)
        assert_array_equal(predicted.compute(), expected)


IDS = {
    "integers": lambda who: who + 2**60,
    "text": lambda who: who.map("person {}".format).where(who > 0),
    "mixed": lambda who: pd.Series(
        [[k, float(k)][row % 2] if k % 3 else (str(k), k) for row, k in enumerate(who)],
        dtype=object,
    ),
}


@pytest.mark.parametrize("kind", IDS)
def test_a_person_may_lie_in_many_partitions(kind, scheduler):
    who = pd.Series(np.random.default_rng(1).geometric(0.01, 2000) - 1)
    rows = doses()[["x", "y"]].assign(who=IDS[kind](who))
    with dask.config.set({"dataframe.convert-string": kind != "mixed"}):
        lazy = dd.from_pandas(rows, npartitions=3)
    model = private(domain=(0, 9), increasing=True, max_rows_per_id=3, on_invalid="ignore")
    expected = model.fit(rows, "y", "who").fit_.values
    assert_array_equal(model.fit(lazy, "y", "who").fit_.values, expected)
    if kind == "integers":
        assert_array_equal(model.fit(lazy[["x"]], lazy.y, lazy.who).fit_.values, expected)


def test_a_frame_that_changes_between_computes_never_gives_a_person_more_weight():
    calls = itertools.count(1)

    def growing(_):
        return pd.DataFrame({"x": 0, "who": [7] * next(calls)})

    def read(piece):
        zeros = np.zeros(len(piece.table), np.int64)
        ids = read_ids(piece.columns["privacy_id"])
        return valid_rows(zeros[:, None], zeros == 0, Cells(zeros), ids, (0, 1), Policy())

    with dask.config.set({"tokenize.ensure-deterministic": False}):
        frame = dd.from_map(growing, range(5), meta=growing(0)[:0])
    scan = scan_partitions(Partitions(frame, privacy_id="who"), read, 1)
    for _ in range(2):
        assert scan(lambda rows: (1 / rows.rows_of_id).sum(), sum) == pytest.approx(1)


@pytest.mark.parametrize("privacy_id", [None, "who"])
def test_labels_that_fill_little_of_the_bounds_are_read_twice_alike(privacy_id, monkeypatch):
    rows = doses(6000)[["x", "y"]]
    rows = rows.assign(who=rows.index // 2) if privacy_id else rows
    model = private(epsilon=50, domain=(0, 9), increasing=True, bounds=(-50, 950))
    expected = model.fit(rows, "y", privacy_id).fit_.values
    passes, read = [], Partitions.map
    monkeypatch.setattr(Partitions, "map", lambda *given: passes.append(1) or read(*given))
    model.fit(dd.from_pandas(rows, npartitions=3), "y", privacy_id)
    assert_array_equal(model.fit_.values, expected)
    assert len(passes) == 2


def test_an_empty_frame_is_valid_for_people():
    lazy = dd.from_pandas(doses()[["x", "y", "site"]], npartitions=2)
    model = private(domain=(0, 9), increasing=True).fit(lazy[lazy.x > 99], "y", "site")
    assert model.fit_.unit == "person"


@pytest.mark.slow
def test_the_calibrator_scores_on_the_workers(scheduler):
    rows = doses()
    X, y = rows[["x", "w"]], (rows.y // 4).clip(0, 2).astype(int)
    lazy = dd.from_pandas(X.assign(y=y), npartitions=3)
    model = PrivateIsotonicCalibrator(LogisticRegression().fit(X, y), 5, random_state=0)
    expected = model.fit(X, y).predict_proba(X)
    features = lazy[["x", "w"]]
    chances = model.fit(lazy, "y").predict_proba(features)
    assert isinstance(chances, np.ndarray)
    assert_allclose(chances, expected)
    assert model.score(features, y) == model.score(X, y)
    assert_allclose(features.map_partitions(model.predict_proba).compute(), expected)
