import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import brier_score_loss, log_loss, roc_auc_score
from sklearn.naive_bayes import GaussianNB

from posetiso import BudgetError, PrivacyBudget, load
from posetiso.data.policy import Policy
from posetiso.estimators import PrivateIsotonicCalibrator as Calibrator
from posetiso.estimators._batches import placement_key, score_rows
from posetiso.shapes import Lipschitz, PiecewiseConstant

pytestmark = pytest.mark.filterwarnings("error")


def overconfident(classes=2):
    X, y = make_classification(
        16_000, n_informative=4, n_redundant=14, n_classes=classes, flip_y=0.1, random_state=1
    )
    return GaussianNB().fit(X[:2000], y[:2000]), X[2000:], y[2000:]


def test_the_ranking_is_kept_while_the_probabilities_improve():
    classifier, X, y = overconfident()
    before = classifier.predict_proba(X)[:, 1]
    after = Calibrator(classifier, 1, random_state=0).fit(X, y).predict_proba(X)[:, 1]
    assert roc_auc_score(y, after) == pytest.approx(roc_auc_score(y, before), abs=1e-6)
    assert (np.diff(after[np.argsort(before)]) >= 0).all()
    assert brier_score_loss(y, after) < brier_score_loss(y, before) - 0.01


@pytest.mark.parametrize(
    "scores", [(1e-12, 1e-6), (1e-300, 1e-290), (0, 1e-200), (1 - 1e-13, 1 - 1e-15), (0.5, 0.5001)]
)
def test_scores_near_the_ends_stay_apart(scores, tmp_path):
    rows = np.arange(10_000)
    y = np.r_[rows % 50 == 0, rows % 10 < 4]
    model = Calibrator(None, 20, random_state=0).fit(np.repeat(scores, len(rows)), y)
    assert_allclose(model.predict_proba(scores)[:, 1], [0.02, 0.4], atol=0.02)
    model.save(tmp_path / "model.json")
    assert '"numbers"' not in (tmp_path / "model.json").read_text()  # the grid is not listed
    assert_array_equal(
        load(tmp_path / "model.json").predict_proba(scores), model.predict_proba(scores)
    )


def test_scores_that_are_not_probabilities_need_a_range():
    scores, y = [10, 90] * 5000, [0, 1] * 5000
    with pytest.warns(UserWarning, match="row 0 .*not a probability.*score_range"):
        Calibrator(None, 1).fit(scores, y)
    model = Calibrator(None, 1, score_range=(0, 100), random_state=0).fit(scores, y)
    chance = model.predict_proba([-50, -5, 10, 90, 500, 900])[:, 1]
    assert_allclose(chance, [0, 0, 0, 1, 1, 1], atol=0.02)
    assert (np.diff(chance) > 0).all() and 10 < model.inverse(0.5) <= 90
    with pytest.warns(UserWarning, match="not a probability"):
        Calibrator(None, 1).fit(y, y).predict(scores)


@pytest.mark.parametrize("classes", [2, 3])
def test_a_decision_function_is_calibrated_within_its_range(classes, tmp_path):
    _, X, y = overconfident(classes)
    classifier = RidgeClassifier().fit(X[:2000], y[:2000])
    with pytest.raises(TypeError, match="score_range"):
        Calibrator(classifier, 1).fit(X, y)
    model = Calibrator(classifier, 1, score_range=(-2, 2), random_state=0).fit(X, y)
    rival = LogisticRegression().fit(X[:2000], y[:2000])
    assert log_loss(y, model.predict_proba(X)) < log_loss(y, rival.predict_proba(X)) + 0.05
    model.save(tmp_path / "model.json")
    twin = load(tmp_path / "model.json").set_params(estimator=classifier)
    assert_array_equal(twin.predict_proba(X), model.predict_proba(X))


def test_many_classes_share_one_epsilon(tmp_path):
    classifier, X, y = overconfident(3)
    budget = PrivacyBudget(1.5)
    model = Calibrator(classifier, 1, budget=budget, random_state=0).fit(X, y)
    chances = model.predict_proba(X)
    assert budget.spent == 1 and [fit.epsilon for fit in model.fits_] == [1 / 3] * 3
    assert_allclose(chances.sum(axis=1), 1)
    assert log_loss(y, chances) < 0.8 * log_loss(y, classifier.predict_proba(X))
    with pytest.raises(BudgetError):
        model.fit(X, y)
    assert budget.spent == 1  # no class was fitted on what was left
    with pytest.raises(ValueError, match="fits_"):
        model.antichain(0.5)

    scores = classifier.predict_proba(X)
    direct = Calibrator(None, 1, random_state=0).fit(scores, y)
    assert_allclose(direct.predict_proba(scores), chances, atol=1e-6)
    direct.save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    document["content"]["more_fits"].pop()
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="damaged"):
        load(path)


def test_classes_with_the_same_rows_get_different_noise():
    model = Calibrator(None, 1, random_state=0).fit(np.full((3000, 3), 1 / 3), [0, 1, 2] * 1000)
    assert len({fit.values.tobytes() for fit in model.fits_}) == 3


def test_a_shape_is_kept_exactly():
    scores = np.random.default_rng(0).random(5000)
    at = np.linspace(0, 1, 101)
    steps = Calibrator(None, 5, shape=PiecewiseConstant(3)).fit(scores, scores > 0.5)
    assert len(set(steps.predict_proba(at)[:, 1])) <= 3
    gentle = Calibrator(None, 5, shape=Lipschitz(0.5)).fit(scores, scores > 0.5)
    assert np.diff(gentle.predict_proba(at)[:, 1]).max() <= 0.005 + 1e-9


@pytest.mark.parametrize("hold", [np.array, list], ids=["array", "list"])
def test_one_row_never_changes_the_scores_of_others(hold):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 7)).astype(np.float32)
    classifier = LogisticRegression().fit(X, X[:, 0] + rng.normal(size=1500) > 0)

    def scores(rows, strict=False):
        def scorer(batch):  # its rounding depends on the size of the batch, only more so
            return classifier.decision_function(batch) + len(batch) * 1e-7

        return score_rows(scorer, rows, 1, Policy(not strict), placement_key(0))[:, 0]

    clean = scores(hold(X), strict=True)
    odd_rows = [np.full(7, np.nan), np.full(7, 3e38)]
    for odd in odd_rows + ([np.ones(7), ["n/a"] * 7, [], None] if hold is list else []):
        for row in (0, 1499):
            rows = hold(X)
            rows[row] = odd
            assert_array_equal(np.delete(scores(rows), row), np.delete(clean, row))
    assert_array_equal(scores(hold(X[:-1])), clean[:-1])


@pytest.mark.filterwarnings("error")
def test_scores_a_little_outside_are_clamped_under_ignore():
    model = Calibrator(None, 1e5, on_invalid="ignore").fit([-0.01, 1.02] * 500, [0, 1] * 500)
    assert model.predict([0, 1]).tolist() == [0, 1]


def test_columns_of_scores_are_matched_by_name(tmp_path):
    scores = pd.DataFrame(np.tile(np.eye(3), (300, 1)), columns=list("abc"))
    Calibrator(None, 1e3).fit(scores, [0, 1, 2] * 300).save(tmp_path / "model.json")
    assert load(tmp_path / "model.json").predict(scores[["c", "b", "a"]][:3]).tolist() == [0, 1, 2]


def test_what_lies_under_a_mask_is_not_scored():
    X, y = np.repeat([[0.0], [9], [-999]], 200, axis=0), np.repeat([0, 1, 1], 200)
    classifier = LogisticRegression().fit(X[:400], y[:400])
    model = Calibrator(classifier, 1e4, on_invalid="ignore").fit(np.ma.masked_equal(X, -999), y)
    assert model.predict_proba([[0.0]])[0, 1] < 0.01
    with pytest.raises(ValueError, match="masked value in row 400"):
        Calibrator(classifier, 1).fit(np.ma.masked_equal(X, -999), y)
