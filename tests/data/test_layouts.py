"""Values reach their elements: by label where pandas gave them one, and else in node order."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from posetiso import (
    Grid,
    Poset,
    Summary,
    TotalOrder,
    isotonic_regression,
    load,
    private_isotonic_regression,
)
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor

LEVELS = TotalOrder(["lo", "mid", "hi"])
MEANS = pd.Series([3.0, 1, 2], ["hi", "lo", "mid"])
ROWS = pd.DataFrame({"a": ["lo", "lo", "hi", "hi"], "b": ["S", "L", "S", "L"], "y": [1, 2, 3, 4]})
PIVOT = ROWS.pivot(index="a", columns="b", values="y")
SQUARE = Grid(["lo", "hi"], ["S", "L"])
YEARS = TotalOrder([2020, 2021, 2022])


@pytest.mark.parametrize(
    ("poset", "y", "expected"),
    [
        (LEVELS, MEANS, [1, 2, 3]),
        (LEVELS, MEANS.to_frame("y"), [1, 2, 3]),
        (LEVELS, MEANS.drop("mid"), [1, 2, 3]),
        (TotalOrder(3), MEANS.set_axis([2, 0, 1]).rename_axis("x"), [1, 2, 3]),
        (SQUARE, PIVOT, [[1, 2], [3, 4]]),
        (SQUARE, PIVOT.astype("Int64"), [[1, 2], [3, 4]]),
        (SQUARE, ROWS.groupby(["a", "b"])[["y"]].mean(), [[1, 2], [3, 4]]),
        (SQUARE, PIVOT.loc[["lo", "hi"]].reset_index(drop=True), [[1, 2], [3, 4]]),
        (SQUARE, PIVOT.drop("hi"), [[1, 2], [1.5, 2]]),
        (LEVELS.dual(), -MEANS, [-1, -2, -3]),
        (SQUARE.dual(), -PIVOT.loc[["lo", "hi"]].reset_index(drop=True), [[-1, -2], [-3, -4]]),
        (TotalOrder(3).dual(), pd.Series([1, 2, 3], pd.Index([2, 1, 0], name="x")), [3, 2, 1]),
        # By position: these indexes say nothing about the elements.
        (LEVELS, MEANS.set_axis([7, 9, 8]), [2, 2, 2]),
        (TotalOrder(3), MEANS, [2, 2, 2]),
        (TotalOrder(3), MEANS.set_axis([0, 2, 5]), [2, 2, 2]),
        (TotalOrder(3), MEANS.set_axis(pd.date_range("2020", periods=3)), [2, 2, 2]),
        (Poset.from_points([[0, 0], [1, 1], [2, 2]]), MEANS, [2, 2, 2]),
        (Grid(2, 2), PIVOT, np.full((2, 2), 2.5)),
    ],
)
def test_labelled_values_reach_their_elements(poset, y, expected):
    np.testing.assert_allclose(isotonic_regression(poset, y=y).values, expected)


def test_weights_and_private_fits_go_by_label_too():
    fit = isotonic_regression(SQUARE, y=[[2, 0], [5, 5]], sample_weight=PIVOT)
    assert fit["lo", "S"] == pytest.approx(2 / 3)
    options = {"epsilon": 1e6, "bounds": (0, 5), "random_state": 0}
    private = private_isotonic_regression(SQUARE, None, PIVOT, **options)
    np.testing.assert_allclose(private.values, [[1, 2], [3, 4]], atol=1e-3)


@pytest.mark.parametrize(
    ("poset", "y", "message"),
    [
        (TotalOrder(3), MEANS.set_axis([2, 0, 1]), "to go by position"),
        (LEVELS, MEANS.set_axis(["lo", "lo", "hi"]), "not one each"),
        (TotalOrder(3), MEANS.set_axis([1, 2, 3]).rename_axis("id"), "holds 3, .*by position"),
        (LEVELS, MEANS.rename(str.title), "'Hi', which is not an element"),
        (YEARS, MEANS.set_axis([2023, 2020, 2021]), "2023, which is not an element"),
        (YEARS, MEANS.set_axis([2023, 2020, 2021]).rename_axis("year"), "2023, which is not"),
        (YEARS, MEANS.set_axis(["2022", "2020", "2021"]), "'2022', which is not an element"),
        (SQUARE, PIVOT.T, "index of y holds 'L', which is not an element"),
        (SQUARE, PIVOT.rename(columns=str.lower), "header of y holds 'l'"),
    ],
)
def test_labels_that_nearly_match_are_refused(poset, y, message):
    with pytest.raises(ValueError, match=message):
        isotonic_regression(poset, y=y)


@pytest.mark.parametrize(
    "poset",
    [TotalOrder(6).dual(), Grid(2, 3).reverse(), Grid(TotalOrder(["a", "b"]).dual(), 3)],
    ids=repr,
)
def test_arrays_on_a_dual_are_in_node_order(poset, tmp_path):
    assert list(eval(repr(poset))) == list(poset) == list(poset.subposet(poset))
    assert set(poset.subposet(poset).edges) == set(poset.edges)
    y, weight = np.array([4, 6, 3, 0, 2, 1.0]), np.arange(1, 7)
    expected = isotonic_regression(Poset(poset), y=y, sample_weight=weight).values
    fit = isotonic_regression(poset, y=y, sample_weight=weight)
    fit.save(tmp_path / "fit.json")
    named = isotonic_regression(poset, y=y, sample_weight=dict(zip(poset, weight, strict=True)))
    summed = isotonic_regression(poset, Summary.from_rows(poset, None, y, sample_weight=weight))
    for twin in (fit, named, summed, load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert list(twin.poset) == list(poset) and np.ptp(twin.values) > 1
        np.testing.assert_allclose([twin.values.ravel(), twin.predict(list(poset))], [expected] * 2)
    private = private_isotonic_regression(
        poset, None, y, epsilon=1e6, bounds=(0, 6), random_state=0
    )
    np.testing.assert_allclose(private.values, isotonic_regression(poset, y=y).values, atol=1e-3)


def test_weights_find_their_elements_when_y_is_in_another_order():
    y, weight = pd.Series({"hi": 0.0, "lo": 3, "mid": 3}), pd.Series({"lo": 1, "mid": 1, "hi": 4})
    assert isotonic_regression(LEVELS, y=y, sample_weight=weight)["lo"] == pytest.approx(1)
    poset = LEVELS.copy()
    for node, value in y.items():
        poset.nodes[node]["y"] = value
    assert isotonic_regression(poset, y="y", sample_weight=[1, 1, 4])["lo"] == pytest.approx(1)
    ordered = PIVOT.loc[["lo", "hi"], ["S", "L"]]
    assert isotonic_regression(SQUARE, y=-PIVOT, sample_weight=ordered)["lo", "S"] == pytest.approx(
        -3
    )
    with pytest.raises(ValueError, match="needs the same names"):
        isotonic_regression(SQUARE, y=PIVOT, sample_weight=np.ones((2, 2)))


def test_a_missing_value_stays_missing_in_a_table_of_mixed_types():
    table = pd.DataFrame({0: pd.Categorical([1, None], categories=[0, 1]), 1: [1, 1]})
    with pytest.raises(ValueError, match="row 2 is NaN"):
        isotonic_regression(Grid(2, 2), y=table)
    options = {"epsilon": 1e6, "bounds": (0, 1), "on_invalid": "ignore", "random_state": 0}
    assert private_isotonic_regression(Grid(2, 2), None, table, **options).values.min() > 0.99


@pytest.mark.parametrize("day", [1, 10**8])
@pytest.mark.parametrize("x", [None, [0, 1]], ids=str)
def test_dates_as_labels_are_refused_by_their_type_alone(x, day):
    y = pd.Series([0, day], dtype="int32[pyarrow]").astype("date32[pyarrow]")
    with pytest.raises(TypeError, match="not dates"):
        private_isotonic_regression(
            TotalOrder(2), x, y, epsilon=1, bounds=(0, 1), on_invalid="ignore"
        )


def named(edges, kind=int):
    return Poset([(kind(low), kind(high)) for low, high in edges])


RATES = pd.DataFrame([[3, 4], [1, 2]], index=[200, 100], columns=[10, 20])
BANDS = pd.CategoricalIndex(["hi", "lo"], ["lo", "hi"], ordered=True)


@pytest.mark.parametrize(
    ("poset", "y", "cure"),
    [
        (Poset([(1, 0)]), pd.Series([1, 2]), "to_dict"),
        (TotalOrder([2, 1, 0]), pd.Series([1, 2, 3]), "to_dict"),
        (Grid([1, 0], 2), pd.DataFrame([[1, 2], [3, 4]]), "rename_axis"),
        (named([(30, 10), (10, 20)], str), pd.Series({10: 2, 30: 1, 20: 3}), "astype"),
        (named([(1, 0)], str), pd.Series([1, 2]), "astype"),
        (TotalOrder(2), pd.Series({"1": 1, "0": 2}), "astype"),
        (Grid(2, 2), RATES, "index of y is not sorted"),
        (Grid(2, 2), RATES.T, "header of y is not sorted"),
        (Grid(2, 2), RATES.set_axis(BANDS), "not sorted"),
        (Grid(2, 2), RATES.stack(), "not sorted"),
        (TotalOrder(2), RATES[10], "not sorted"),
        (TotalOrder(3), MEANS.set_axis([0.5, 0.1, 0.2]), "not sorted"),
        (TotalOrder(3), MEANS.set_axis(pd.date_range("2020", periods=3)[::-1]), "not sorted"),
        (SQUARE, pl.DataFrame({"L": [2, 4], "S": [1, 3]}), "select its columns"),
    ],
)
def test_where_labels_might_be_meant_position_is_kept_with_a_warning(poset, y, cure):
    with pytest.warns(UserWarning, match=f"{cure}.*to_numpy") as seen:
        fit = isotonic_regression(poset, y=y)
    assert seen[0].filename == __file__
    np.testing.assert_array_equal(fit.values, isotonic_regression(poset, y=y.to_numpy()).values)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("poset", "y", "expected"),
    [
        (Poset([(3, 1), (1, 2)]), pd.Series({1: 2, 2: 3, 3: 1}), [1, 2, 3]),
        (Poset([(2, 0), (0, 1)]), pd.Series({1: 3, 0: 2, 2: 1}), [1, 2, 3]),
        (YEARS, pd.Series({2022: 3, 2020: 1, 2021: 2}), [1, 2, 3]),
        (Grid([100, 200], [10, 20]), RATES, [[1, 2], [3, 4]]),
        (Grid(2, 2), RATES.sort_index(), [[1, 2], [3, 4]]),
        (Grid(TotalOrder(2).dual(), 2), RATES, [[3, 4], [1, 2]]),
        (named([(0, 1)], str), pd.Series([1, 2]), [1, 2]),
        (TotalOrder(3), pd.Series([1, 2, 3], [7, 0, 4]), [1, 2, 3]),
    ],
)
def test_where_one_reading_makes_sense_there_is_no_warning(poset, y, expected):
    np.testing.assert_allclose(isotonic_regression(poset, y=y).values, expected)


def test_columns_whose_indexes_disagree_pair_by_position_with_a_warning():
    x, y = pd.Series([0, 1]), pd.Series([5.0, 1.0], [1, 0])
    with pytest.warns(UserWarning, match=r"y.loc\[x.index\].*to_numpy"):
        assert isotonic_regression(TotalOrder(2), x, y).values.tolist() == [3, 3]
    with pytest.warns(UserWarning, match="X and sample_weight have the same index"):
        IsotonicRegressor().fit(x, [0, 1], y)


def test_a_declared_order_is_not_dropped_in_silence():
    order = ["AAA", "AA", "A"]
    rating = pd.Series(pd.Categorical(["A", "AAA", "AA"], order, ordered=True))
    for labels in (
        rating.unique(),
        pl.Series(list(rating), dtype=pl.Enum(order)),
        pa.array(rating),
    ):
        with pytest.warns(UserWarning, match="pass its categories.*or a plain list"):
            assert list(TotalOrder(labels)) == ["A", "AAA", "AA"]
    for labels in (list(rating), sorted(rating)):
        with pytest.warns(UserWarning, match="fitted in another order"):
            isotonic_regression(TotalOrder(labels), rating, [3, 1, 2])
        with pytest.warns(UserWarning, match="fitted in another order"):
            PrivateIsotonicRegressor(1, [labels], (0, 3)).fit(rating, [3, 1, 2])
    with warnings.catch_warnings(action="error"):
        isotonic_regression(TotalOrder(order).dual(), rating, [3, 1, 2])
        PrivateIsotonicRegressor(1, [order], (0, 3), increasing=False).fit(rating, [3, 1, 2])


@pytest.mark.parametrize(
    ("y", "weight"),
    [
        (np.ma.array([[0, 2], [4, -999]], mask=[[0, 0], [0, 1]]), None),
        (list(np.ma.masked_invalid([[0, 2], [4, np.nan]])), [[1, 1], [1, np.nan]]),
        ([[0, 2], [4, np.nan]], [[3, 5], [5, 0]]),
        (pd.DataFrame([[0, 2], [4, None]], dtype="Int64"), pd.DataFrame([[3, 5], [5, 0]])),
        ({(0, 0): 0, (0, 1): 2, (1, 0): 4, (1, 1): None}, [1, 1, 1, 0]),
    ],
)
def test_a_masked_label_or_a_blank_without_weight_is_no_data(y, weight):
    for loss in ("squared", "absolute"):
        fit = isotonic_regression(Grid(2, 2), y=y, sample_weight=weight, loss=loss)
        assert fit.values.tolist() == [[0, 2], [4, 4]]


def test_a_blank_with_weight_is_told_how_to_mean_no_data():
    with pytest.raises(ValueError, match="row 1 is NaN.*masking.*sample_weight of 0"):
        isotonic_regression(TotalOrder(2), y=[0, np.nan], sample_weight=[0, 1])
    with pytest.raises(ValueError, match="must hold numbers"):
        isotonic_regression(TotalOrder(2), y=[0, "n/a"], sample_weight=[1, 0])
    assert IsotonicRegressor().fit([0, 1, 2], [0, np.nan, 4], [1, 0, 1]).predict([1]) == [2]


@pytest.mark.parametrize(
    ("poset", "row", "hint"),
    [
        (TotalOrder(["0", "1"]), 0, "'0' is one"),
        (TotalOrder(2), " 1", "1 is one"),
        (Grid(["1"], 2), (1.0, "0"), r"\('1', 0\) is one"),
        (TotalOrder([0.1]), np.float32(0.1), "0.1 is one"),
        (TotalOrder(pd.date_range("2020", periods=2)), "2020-01-02", "2020-01-02.* is one"),
        (TotalOrder(2), np.nan, "a missing value never is"),
    ],
)
def test_a_row_that_nearly_is_an_element_is_pointed_to_it(poset, row, hint):
    with pytest.raises(ValueError, match=hint):
        isotonic_regression(poset, [row], [1])
