import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.isotonic import IsotonicRegression
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import check_estimator

import posetiso
from posetiso.estimators import IsotonicClassifier


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    dose = rng.uniform(0, 10, 600)
    responds = rng.random(600) < 1 / (1 + np.exp(4 - dose))
    return pd.DataFrame({"dose": dose, "outcome": np.where(responds, "well", "ill")})


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("smoothing", [None, pytest.param("auto", marks=pytest.mark.slow)])
def test_scikit_learns_checks(smoothing):
    results = check_estimator(IsotonicClassifier(smoothing=smoothing), on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert failed.keys() == {"check_fit1d"}, failed  # a 1-D X is one column


def test_without_smoothing_it_is_scikit_learns_isotonic_calibration(trial):
    model = IsotonicClassifier(smoothing=None).fit(trial, "outcome")
    peer = IsotonicRegression(out_of_bounds="clip").fit(trial.dose, trial.outcome == "well")
    doses = np.linspace(-1, 11, 99)
    assert model.classes_.tolist() == ["ill", "well"]
    assert_allclose(model.predict_proba(doses)[:, 1], peer.predict(doses), atol=1e-12)


def test_smoothing_keeps_the_ranking_and_finds_the_median_dose(trial):
    model = IsotonicClassifier("auto").fit(-trial[["dose"]], trial.outcome)
    chance = model.predict_proba(-trial[["dose"]])[:, 1]
    assert model.increasing_.tolist() == [False]
    assert roc_auc_score(trial.outcome, chance) == roc_auc_score(trial.outcome, trial.dose)
    assert 0 < chance.min() < chance.max() < 1
    assert (dose := model.inverse(0.5)) == pytest.approx(-4, abs=0.3)
    assert model.predict([dose - 0.01, dose + 0.01]).tolist() == ["well", "ill"]


def test_every_container_and_a_saved_copy_agree(trial, tmp_path):
    def fit(X, y):
        return IsotonicClassifier(smoothing=1).fit(X, y)

    model, X = fit(trial, "outcome"), trial[["dose"]]
    model.save(tmp_path / "model.json")
    lazy, polars = dd.from_pandas(trial, npartitions=3), pl.DataFrame(trial.to_dict("list"))
    for other in (
        posetiso.load(tmp_path / "model.json"),
        fit(lazy, "outcome"),
        fit(lazy[["dose"]], lazy.outcome),
        fit(polars, "outcome"),
        fit(X, trial.outcome.astype("category")),
    ):
        assert_array_equal(other.predict_proba(X), model.predict_proba(X))
        assert_array_equal(other.predict(X), model.predict(X))
    assert_array_equal(model.predict_proba(lazy[["dose"]]).compute(), model.predict_proba(X))
    assert_array_equal(model.predict(lazy[["dose"]]).compute(), model.predict(X))


@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        ([0, 1, 2], ValueError, "3 classes"),
        (["a"] * 3, ValueError, "one class, 'a'"),
        ([0.1, 0.7, 0.1], ValueError, "continuous"),
        (["a", None, "b"], ValueError, "missing value .* row 1"),
        ([0, "a", 0], TypeError, "mixes"),
    ],
)
def test_labels_that_are_not_two_classes_are_refused(y, error, message):
    with pytest.raises(error, match=message):
        IsotonicClassifier().fit([1, 2, 3], y)


def test_classes_that_declare_another_order_get_a_warning():
    y = pd.Categorical(["low", "low", "high", "high"], ["low", "high"], ordered=True)
    with pytest.warns(UserWarning, match="declares 'low' < 'high'"):
        IsotonicClassifier().fit([1, 2, 3, 4], y)


def test_a_masked_class_or_a_weightless_blank_is_no_data():
    X, model = [1, 2, 3, 4], IsotonicClassifier(smoothing=0)
    model.fit(X, np.ma.array([0, 7, 1, 1], mask=[0, 1, 0, 0]))
    assert model.predict_proba(X)[:, 1].tolist() == [0, 0.5, 1, 1]
    model.fit(X, [0, np.nan, 1, 1], sample_weight=[1, 0, 1, 1])
    assert model.predict_proba(X)[:, 1].tolist() == [0, 0.5, 1, 1]
