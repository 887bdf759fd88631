"""How the columns of a table are chosen and read, in memory and on Dask."""

import datetime as dt

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from products import KINDS, random_orders, random_rows
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from posetiso import load
from posetiso.estimators import (
    IsotonicClassifier,
    IsotonicDistribution,
    IsotonicRegressor,
    PrivateIsotonicRegressor,
)

DAYS = [dt.date(2020, 1, 1), dt.date(2020, 1, 2)]
#: Two values and two blanks each.
WITH_BLANKS = {
    "list": [1, 2, None, float("nan")],
    "nullable": pd.Series([1, 2, None, None], dtype="Int64"),
    "booleans": pd.Series([False, True, None, None], dtype="boolean"),
    "objects": pd.Series([1, 2.0, pd.NA, pd.NaT], dtype=object),
    "spaces": pd.Series([1, 2, "", " "], dtype=object),
    "masked": np.ma.array([1, 2, 1, 2], mask=[0, 0, 1, 1]),
    "dates": pd.to_datetime(pd.Series([*DAYS, None, None])),
    "days": pl.Series([*DAYS, None, None]),
    "durations": pd.to_timedelta(pd.Series([1, 2, None, None]), "D"),
    "ordered": pd.Series(pd.Categorical(["a", "b", None, None], ordered=True)),
    "polars": pl.Series([1.0, 2.0, None, float("nan")]),
    "arrow": pa.array([1, 2, None, None]),
}


@pytest.mark.parametrize("increasing", [True, None])
@pytest.mark.filterwarnings("ignore:no two rows")
@pytest.mark.parametrize("spelling", WITH_BLANKS)
def test_a_blank_is_one_value_however_it_is_spelled(spelling, increasing):
    X = WITH_BLANKS[spelling]
    model = IsotonicRegressor(increasing, missing="separate").fit(X, [5, 3, 8, 10])
    assert model.predict(X).tolist() == ([4, 4, 9, 9] if increasing else [5, 3, 9, 9])
    assert model.antichain(9) - model.antichain(8) == {None}
    assert model.to_frame().iloc[:, 0].isna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        ([1, None], {}, 'missing value.*missing="separate"'),
        (["a", None], {"increasing": None}, 'missing value.*missing="separate"'),
        (["a", "b"], {}, "holds text.*direction None"),
        (pd.Series(["a", "b"], dtype="category"), {}, "unordered categorical.*direction None"),
        ([dt.time(9), dt.time(12)], {}, "times of day.*pd.to_timedelta"),
        ([1, np.inf], {"missing": "separate"}, "infinite value in row 1"),
        ([[1, 2], [3]], {"missing": "separate"}, "row 1 of X.*each of the 2 columns"),
        ([1, 2], {"missing": "drop"}, "missing must be"),
        ([1, 2], {"increasing": 2}, "increasing must be"),
        ([1, 2], {"increasing": ["auto"]}, "increasing must be"),
    ],
)
def test_an_error_names_its_cure(X, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        IsotonicRegressor(**options).fit(X, [1, 2])


def test_the_cure_for_times_of_day_works():
    opening = pd.to_timedelta(pd.Series([dt.time(9), dt.time(12)]).astype(str))
    assert IsotonicRegressor().fit(opening, [1, 4]).predict([dt.timedelta(hours=10)]).round(9) == 2


def test_auto_frees_text_and_holds_it_fixed():
    # Within each town y falls with x. The town with the larger x has by far the larger y.
    rng = np.random.default_rng(0)
    is_york = rng.random(400) < 0.5
    X = pd.DataFrame({"x": rng.random(400) + is_york, "town": np.where(is_york, "York", "Hull")})
    X["kind"] = pd.Categorical(rng.integers(0, 2, 400))
    model = IsotonicRegressor("auto").fit(X, 10 * is_york - X.x)
    assert model.increasing_.tolist() == [False, None, None]


def test_boosters_spellings_are_the_same_directions():
    model = IsotonicRegressor(np.array([1, -1, 0])).fit([[0, 1, 5], [1, 0, 5]], [1, 2])
    assert model.increasing_.tolist() == [True, False, None]


def test_a_row_without_weight_adds_no_category():
    model = IsotonicRegressor(None).fit(["a", "a", "b", "b", "c"], [1, 1, 3, 3, 9], [1, 1, 1, 1, 0])
    assert model.predict(["c"]) == 2 and list(model.to_frame()[0].cat.categories) == ["a", "b"]


@pytest.mark.filterwarnings("ignore:.*(comparable|unrelated):UserWarning")
@pytest.mark.parametrize("seed", range(3))
def test_dask_gives_the_same_model(seed):
    rng = np.random.default_rng(seed)
    increasing = random_orders(rng, ["text", *rng.choice(KINDS, 2)])
    X = random_rows(rng, increasing, 90, blanks=0.3, new=True)
    # Sorted, so that a partition lacks some categories, and the last has only blanks.
    X = X.sort_values("text0", ascending=False, ignore_index=True).assign(y=rng.random(90))
    lazy = dd.from_pandas(X, npartitions=6)
    for model in (IsotonicRegressor(increasing), IsotonicDistribution(increasing)):
        model.set_params(missing="separate")
        expected = clone(model).fit(X, "y")
        assert_allclose(model.fit(lazy, "y").predict(lazy).compute(), expected.predict(X))
        assert model.antichain(0.5123) == expected.antichain(0.5123)


def test_a_frame_may_keep_the_columns_that_fit_was_given_by_name():
    book = pd.DataFrame({"power": range(8), "years": [1, 2] * 4, "rate": range(8)})
    assert_array_equal(IsotonicRegressor().fit(book, "rate", "years").predict(book), book.rate)
    book["late"] = book.pop("rate") > 3
    classifier = IsotonicClassifier(smoothing=None).fit(book, "late", "years")
    assert_array_equal(classifier.predict(book), book.late)
    X, weights = book[["power", "years"]], {"sample_weight": "years"}
    assert np.isfinite(
        cross_val_score(IsotonicRegressor(), X, book.power, params=weights, cv=2)
    ).all()
    with pytest.raises(ValueError, match="feature names should match"):
        classifier.predict(book.assign(other=1))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("increasing", [True, None])
def test_scikit_learns_checks_with_blanks_and_free_columns(increasing):
    results = check_estimator(IsotonicRegressor(increasing, missing="separate"), on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert failed.keys() == {"check_fit1d"}, failed


def test_tags_say_whether_blanks_are_allowed():
    private = PrivateIsotonicRegressor(1, (0, 1), (0, 1))
    for model in (IsotonicRegressor(), IsotonicClassifier(), IsotonicDistribution(), private):
        assert not get_tags(model).input_tags.allow_nan
        assert get_tags(model.set_params(missing="separate")).input_tags.allow_nan


def test_a_list_of_mappings_is_refused_with_its_cure():
    with pytest.raises(TypeError, match=r"pd\.DataFrame"):
        IsotonicRegressor({"size": True}).fit([{"size": 1}, {"size": 2}], [1, 2])


def test_a_dask_frame_is_scored_as_it_is_in_memory():
    table = pd.DataFrame({"size": [1, 2, 3, 4], "y": [0, 3, 1, 4], "weight": [1, 2, 1, 1]})
    model, lazy = IsotonicRegressor().fit(table[["size"]], table.y), dd.from_pandas(table, 2)
    assert model.score(lazy[["size"]], lazy.y) == model.score(table[["size"]], table.y) == 0.8
    assert model.score(lazy[["size"]], lazy.y, lazy.weight) == pytest.approx(1 - 3 / 10.8)


def test_a_smoothed_slice_has_a_frontier_although_few_rows_lie_in_it():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"size": rng.integers(0, 10, 400), "town": "Hull"})
    X.loc[0] = 9, "York"
    model = IsotonicRegressor([1, 0], smoothing="auto").fit(X, X["size"])
    assert model.antichain(4.5, at={"town": "York"}) == {(4, "York")}


@pytest.mark.parametrize("smoothing", [None, "auto"])
@pytest.mark.parametrize("order", [True, None])
@pytest.mark.parametrize("met", ["York", 3.5, dt.date(2020, 1, 1)])
def test_a_column_that_was_all_blank_takes_any_value(met, order, smoothing, tmp_path):
    X = pd.DataFrame({"size": np.arange(40) % 4, "note": np.nan})
    model = IsotonicRegressor([True, order], smoothing=smoothing, missing="separate")
    model.fit(X, X["size"]).save(tmp_path / "model.json")
    for each in (model, load(tmp_path / "model.json")):
        assert_allclose(each.predict(X.assign(note=[met, None] * 20)), X["size"], atol=0.1)
        assert each.antichain(1.5, at={"note": met}) == {(1, met)}


@pytest.mark.parametrize("dtype", ["int64", "uint64", "Int64", object])
def test_free_integers_too_long_for_floats_stay_apart(dtype):
    X = pd.DataFrame({"shop": pd.Series([2**60 + 1, 2**60 + 2, 2**60 + 3] * 2, dtype=dtype)})
    assert IsotonicRegressor(None).fit(X, [1, 5, 9] * 2).predict(X[:3]).tolist() == [1, 5, 9]


def test_a_row_of_the_table_can_be_held():
    X = pd.DataFrame({"size": [1, 2, 1, 2], "town": ["Hull", "Hull", "York", "York"]})
    model = IsotonicRegressor([1, 0]).fit(X, [1, 2, 2, 3])
    assert model.antichain(2, at=X.loc[2, ["town"]]) == {(1, "York")}
