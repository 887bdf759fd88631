import datetime as dt
import json
import os
import pickle
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from tables import DIRECTIONS, private, table

from posetiso import (
    BudgetError,
    Grid,
    Poset,
    PrivacyBudget,
    TotalOrder,
    isotonic_regression,
    load,
    private_isotonic_regression,
)
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicCalibrator
from posetiso.losses import Custom, Huber, Quantile
from posetiso.shapes import Convex, Lipschitz

SAVED = Path(__file__).parents[1] / "saved"
LABELS = [
    *["1", 1, 2.0, False, 2**80, float("inf"), "$x$ \"quoted\" 'é' 日本語\n\ud800", b"\xff", 1j],
    *[(), ("a", (1, None)), frozenset([1, 2]), Decimal("0.10"), Fraction(1, 3)],
    *[dt.date(2020, 1, 2), dt.datetime(2020, 1, 3, 4, tzinfo=dt.UTC), dt.timedelta(1, 2, 3)],
    *[pd.Timestamp("2021-01-01 00:00:00.000000001", tz="Europe/Paris"), pd.Interval(0, 1.5)],
    *[pd.Period("2020Q1"), pd.Timedelta(5), np.datetime64("1999-12")],
]


def fits():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 9, (60, 2)), rng.random(60)
    secret = {"epsilon": 5, "bounds": (0, 1), "random_state": 0}
    yield isotonic_regression(nx.path_graph(LABELS, nx.DiGraph), y=y[: len(LABELS)]), LABELS
    yield isotonic_regression(Grid(LABELS, range(9, 0, -4)), [(1, 5)], [3]), [((), 1)]
    yield (
        isotonic_regression(Poset.from_points(x / 7, [True, False]), x / 7, y, loss=Huber(2)),
        x / 7,
    )
    yield isotonic_regression(Grid(2**40, 2**40), x, y, loss=Quantile(0.3), bounds=(None, 1)), x + 1
    yield isotonic_regression(TotalOrder(2**60), x[:, 0] << 50, y, shape=Convex()), x[:, 1] << 49
    yield (
        isotonic_regression(Grid(9, 9), x, y, loss=Custom(lambda v, y: abs(v - y), 1, grid=[0, 1])),
        x,
    )
    yield private_isotonic_regression(Grid(10**6, 9), x, y, **secret), x
    yield (
        private_isotonic_regression(TotalOrder(2**60), x[:, 0], y, method="slope", **secret),
        x[:, 1],
    )
    shaped = {"method": "antichain", "shape": Lipschitz(0.1)}
    yield private_isotonic_regression(TotalOrder(9), x[:, 0], y, **shaped, **secret), x[:, 1]


@pytest.mark.parametrize(("fit", "x"), list(fits()))
def test_a_fit_comes_back_whole(fit, x, tmp_path):
    fit.save(tmp_path / "fit.json")
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    for twin in (load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(twin.predict(x), fit.predict(x))
        assert (twin.antichain(0.5), twin.splits) == (fit.antichain(0.5), fit.splits)
        assert repr(twin).replace("not_saved", "<lambda>") == repr(fit)
        assert twin._domain == fit._domain


@pytest.mark.parametrize(("fit", "x"), list(fits())[2:])
def test_a_file_opens_after_another_program_drops_the_point_of_whole_floats(fit, x, tmp_path):
    path = tmp_path / "fit.json"
    fit.save(path)
    path.write_text(re.sub(r"(\d)\.0\b", r"\1", path.read_text()))
    twin = load(path)
    np.testing.assert_array_equal(twin.predict(x), fit.predict(x))
    assert repr(twin).replace("not_saved", "<lambda>") == repr(fit)
    assert repr(twin.splits) == repr(fit.splits)


def test_labels_keep_their_types(tmp_path):
    isotonic_regression(TotalOrder(LABELS), y=range(len(LABELS))).save(tmp_path / "fit.json")
    assert list(map(repr, load(tmp_path / "fit.json").poset)) == list(map(repr, LABELS))


@pytest.mark.filterwarnings("ignore:the fit is flat")
def test_estimators_come_back_whole(tmp_path):
    (frame, y), path = table(), tmp_path / "model.json"
    models = [
        (IsotonicRegressor(DIRECTIONS, Quantile(0.9)), frame),
        (IsotonicRegressor(False, shape=Convex()), frame[["day"]]),
        (private(budget=PrivacyBudget(3), random_state=987654321), frame),
    ]
    for model, X in models:
        model.fit(X, y).save(path)
        twin = load(path)
        np.testing.assert_array_equal(twin.predict(X[X.columns[::-1]]), model.predict(X))
        kept = model.get_params().keys() - {"budget", "random_state"}
        assert all(getattr(twin, name) == getattr(model, name) for name in kept)
    assert "987654321" not in path.read_text()
    with pytest.raises(BudgetError):
        twin.fit(frame, y)


def test_a_calibrator_comes_back_without_its_classifier(tmp_path):
    frame, y = table()
    X, y = frame[["size"]], np.where(y > 6, "high", "low")
    base = LogisticRegression().fit(X, y)
    model = PrivateIsotonicCalibrator(base, 1).fit(X, y)
    model.save(tmp_path / "model.json")
    twin = load(tmp_path / "model.json")
    with pytest.raises(ValueError, match=r"set_params\(estimator="):
        twin.predict(X)
    np.testing.assert_array_equal(twin.set_params(estimator=base).predict(X), model.predict(X))


def test_files_of_version_1_still_open():
    exact = load(SAVED / "v1_graph.json")
    assert [exact[e] for e in ("low", ("mid", 1), 3)] == [1.5, 1.5, 4]
    assert load(SAVED / "v1_points.json").antichain(1.5) == {(0.5, 1.0)}
    assert load(SAVED / "v1_blank_node.json").values.tolist() == [1, 2, 3]
    assert load(SAVED / "v1_scattered.json")[5, 5] == 2
    assert load(SAVED / "v1_shaped.json")[2**40] == 1
    split = load(SAVED / "v1_private.json").splits[0]
    assert split == (0, 0, 8, {4})
    assert "unit='row', neighbours='replace'" in repr(load(SAVED / "v1_private.json"))
    assert (exact.unit, exact.neighbours, exact.band) == (None, None, None)
    rows = pd.DataFrame({"grade": ["poor", "good"], "day": pd.to_datetime(["2020-01-01"] * 2)})
    assert load(SAVED / "v1_estimator.json").predict(rows).tolist() == [1, 3]
    assert load(SAVED / "v1_private_estimator.json").predict(rows).round().tolist() == [1, 3]
    assert load(SAVED / "v1_calibrator.json").predict([0.1, 0.9]).tolist() == [0, 1]


def test_files_of_version_2_still_open():
    people = load(SAVED / "v2_people.json")
    assert (people.unit, people.neighbours, people.max_rows_per_id) == ("person", "add_remove", 2)
    assert people.values.round(2).tolist() == [0, 0.5, 1]
    assert people.band.lower.values.round(2).tolist() == [0, 0.37, 0.96]
    band = load(SAVED / "v2_band.json").band
    assert (round(band.upper[0, 0], 3), round(band.lower[5, 5], 3)) == (0.012, 0.988)
    smoothed = load(SAVED / "v2_smoothed.json")
    assert smoothed.predict([[0.5, 0.5], [1, 1]]).round(3).tolist() == [1.5, 2.826]
    assert load(SAVED / "v2_classifier.json").predict([[0, 0], [1, 1]]).tolist() == ["no", "yes"]
    assert load(SAVED / "v2_distribution.json").cdf([0, 1], [1, 3]).tolist() == [[0.5, 1], [0, 0.5]]
    assert load(SAVED / "v2_calibrator.json").predict(np.eye(3)).tolist() == [0, 1, 2]


def test_files_of_version_3_still_open():
    assert load(SAVED / "v3_product.json")["boss", 1] == 3
    # The labels were the years (2 if blank), plus 4 for a boss and 2 in York. Bath had no rows.
    rows = [[1, "cook", "Hull"], [None, "boss", "York"], [2, "clerk", "Bath"]]
    for name in ("table", "smoothed", "distribution", "additive"):
        predicted = load(SAVED / f"v3_{name}.json").predict(rows)
        np.testing.assert_allclose(predicted, [1, 8, 3], atol=0.1 if name == "additive" else 0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: b"", "truncated"),
        (lambda text: b'{"a": 1}', "not a posetiso file"),
        (lambda text: b"[1]", "not a posetiso file"),
        (lambda text: pickle.dumps(1), "not a posetiso file"),
        (lambda text: text.replace(b'"version":1', b'"version":4'), "version 4, newer.*upgrade"),
        (lambda text: text.replace(b'"poset"', b'"other"'), "damaged"),
        (lambda text: text.replace(b'"kind":"fit"', b'"kind":"_imports"'), "damaged"),
        (lambda text: text.replace(b"Squared", b"np"), "damaged"),
        (lambda text: text.replace(b",4.0]", b"]"), "damaged"),
        (lambda text: text.replace(b"4.0]", b"0.0]"), "not monotone"),
    ],
)
def test_a_bad_file_gets_a_clear_error(change, message, tmp_path):
    (tmp_path / "bad.json").write_bytes(change((SAVED / "v1_graph.json").read_bytes()))
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "bad.json")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "fit.json"
    path.write_text("old")
    with pytest.raises(TypeError, match="cannot be saved as JSON"):
        isotonic_regression(TotalOrder([object()]), y=[1]).save(path)
    monkeypatch.setattr(os, "fsync", lambda file: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        isotonic_regression(TotalOrder(1), y=[1]).save(path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["fit.json"])
