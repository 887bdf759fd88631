"""What a fitted estimator can be asked, beside its predictions."""

import datetime as dt

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tables import DOMAIN, GRADES, private, table

from posetiso import load
from posetiso.data.policy import Policy
from posetiso.estimators import IsotonicDistribution, IsotonicRegressor, PrivateIsotonicCalibrator
from posetiso.shapes import PiecewiseConstant
from posetiso.table.source import open_table
from posetiso.table.training import read_training


@pytest.mark.parametrize("scale", [1, -1, 1e-300, 1e300])
def test_the_inverse_is_where_a_level_is_first_reached(scale):
    x = np.array([1, 2, 3, 5]) * scale
    model = IsotonicRegressor(scale > 0).fit(x, [0, 0.5, 0.5, 1])
    assert_allclose(model.inverse([0, 0.25, 0.5, 0.75, 1]), np.array([1, 1.5, 2, 4, 5]) * scale)
    assert type(model.inverse(0.25)) is float
    for level in (-0.1, 1.1):
        with pytest.raises(ValueError, match="never crossed.*from 0.0 to 1.0"):
            model.inverse(level)


def test_the_inverse_comes_in_the_values_of_the_column():
    days = pd.to_datetime(["2020-01-01", "2020-01-05"])
    found = IsotonicRegressor().fit(days, [0, 1]).inverse(0.5)
    assert abs(found - dt.datetime(2020, 1, 3)) <= dt.timedelta(microseconds=1)
    grades = pd.Categorical(GRADES * 2000, GRADES, ordered=True)
    for model in (IsotonicRegressor(False), private(domain=[GRADES], increasing=False)):
        assert model.fit(grades, [9, 5, 1] * 2000).inverse([3, 7]).tolist() == ["fair", "poor"]
    steps = IsotonicRegressor(shape=PiecewiseConstant(2)).fit([0, 1, 2, 3], [0, 0, 1, 1])
    assert steps.predict([steps.inverse(0.5)]) == 1 > steps.predict([steps.inverse(0.5) - 1e-9])
    with pytest.raises(ValueError, match="one column, not 5.*antichain"):
        private().fit(*table()).inverse(3)


def test_a_private_fit_never_infers_its_directions():
    with pytest.raises(ValueError, match="increasing='auto' is not for a private fit"):
        private(increasing="auto").fit(*table())


@pytest.mark.parametrize("increasing", [True, False])
def test_a_private_interval_holds_between_grid_points_and_beyond_the_range(increasing, tmp_path):
    def truth(x):  # it moves within each step of the grid, and outside the range
        return np.clip((x + 1) / 3 if increasing else (2 - x) / 3, 0, 1)

    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 2, 60_000)
    options = {"domain": (0, 1), "bounds": (0, 1), "increasing": increasing, "resolution": 5}
    model = private(confidence=0.95, **options).fit(x, rng.random(len(x)) < truth(x))
    at = np.linspace(-1, 2, 301)
    interval = model.predict_interval(at)
    lower, upper = interval.T
    assert (lower <= truth(at)).all() and (truth(at) <= upper).all()
    assert upper[150] - lower[150] < 0.3
    model.save(tmp_path / "model.json")
    lazy = dd.from_pandas(pd.DataFrame({"x": at}), npartitions=2)
    assert_array_equal(load(tmp_path / "model.json").predict_interval(lazy).compute(), interval)
    with pytest.raises(ValueError, match="set confidence"):
        private(**options).fit(x, truth(x)).predict_interval(at)


def test_a_category_has_its_own_interval():
    model = private(domain=[GRADES], increasing=True, bounds=(0, 1), confidence=0.9)
    lower, upper = model.fit(GRADES * 9000, [0.1, 0.5, 0.9] * 9000).predict_interval(GRADES).T
    assert (lower < [0.1, 0.5, 0.9]).all() and (upper - lower < 0.06).all()


@pytest.mark.parametrize("exact", [True, False])
def test_frames_and_blocks_come_in_the_values_of_the_table(exact):
    frame, y = table()
    X, increasing = frame[["grade", "day"]], [False, True]
    model = IsotonicRegressor(increasing)
    if not exact:
        model = private(domain=[GRADES, DOMAIN["day"]], increasing=increasing, resolution=9)
    listed = model.fit(X, y).to_frame()
    assert set(listed.grade) == set(GRADES) and listed.day.dt.year.isin([2020, 2021]).all()
    assert_allclose(model.predict(listed[list(X)]), listed.value)
    blocks = dict(model.blocks().nodes(data="members"))
    for row in listed.itertuples():
        assert (row.grade, row.day) in blocks[row.block]


def test_directions_and_the_range_of_labels_are_the_same_on_dask():
    frame, y = table()
    frame = frame[["size", "age"]].assign(y=y, weight=(y < y.max()) * 1.0)
    for X in (frame, dd.from_pandas(frame, npartitions=3)):
        source = open_table("fit", Policy(), X, "y", sample_weight="weight")
        training = read_training(source, "auto", "raise", pooled=True)
        assert [column.increasing for column in training.schema.columns] == [True, False]
        assert training.order.points[:, 1].max() <= 0
        assert training.label_range == (y.min(), y.nlargest(2).min())


@pytest.mark.parametrize(
    ("increasing", "X", "expected"),
    [
        ("auto", [4, 3, 2, 1], [False]),
        ("auto", [[0, 1], [0, 0], [1, 1], [1, 0]], [True, False]),
        (False, [7, 7, 7, 7], [False]),
    ],
)
def test_a_distribution_keeps_its_directions(increasing, X, expected, tmp_path):
    model = IsotonicDistribution(increasing).fit(X, [1, 2, 3, 4])
    model.save(tmp_path / "model.json")
    assert model.increasing_.tolist() == expected
    assert load(tmp_path / "model.json").increasing_.tolist() == expected


def test_a_private_table_holds_the_truth_at_its_own_points():
    x = np.random.default_rng(0).uniform(0, 4, 50_000)
    options = {"domain": [(0, 4)], "bounds": (0, 1), "increasing": True, "resolution": 5}
    rows = private(confidence=0.9, **options).fit(x, x / 4).to_frame()
    truth = np.linspace(0, 1, 5)
    assert (rows.lower <= truth).all() and (truth <= rows.upper).all()


@pytest.mark.parametrize("resolution", [4, 2000])
def test_a_table_has_the_limits_of_predict_interval(resolution):
    frame, y = table(5000)
    X, increasing = frame[["age", "grade", "size"]], [False, True, True]
    domain = [DOMAIN[name] for name in X]
    for model in (
        private(domain=domain, increasing=increasing, resolution=resolution, confidence=0.9),
        IsotonicRegressor(increasing, bounds=(-10, 25), confidence=0.9),
    ):
        rows = model.fit(X, y).to_frame()
        assert_array_equal(rows[["lower", "upper"]], model.predict_interval(rows[list(X)]))


def test_a_calibrator_claims_no_band():
    model = PrivateIsotonicCalibrator(None, 1.0).fit([0.2, 0.9] * 50, [0, 1] * 50)
    assert list(model.to_frame()) == ["predicted probability", "value", "block"]
