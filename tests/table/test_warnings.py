"""Documented results that are traps get a warning, and ordinary use gets none."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from posetiso import Grid, Poset, TotalOrder, isotonic_regression, private_isotonic_regression
from posetiso.estimators import (
    IsotonicClassifier,
    IsotonicDistribution,
    IsotonicRegressor,
    PrivateIsotonicRegressor,
)

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
X = RNG.integers(0, 5, (400, 2))
FALLING = RNG.normal(-X.sum(axis=1), 1)
TREE = Poset(nx.balanced_tree(2, 6, nx.DiGraph))


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: isotonic_regression(Grid(5, 5), X, y),
        lambda y: isotonic_regression(Grid(2**30, 2**30), X, y, loss="absolute"),
        lambda y: isotonic_regression(TotalOrder(5), X[:, 0], y),
        lambda y: isotonic_regression(Poset.from_points(X), X, y),
        lambda y: isotonic_regression(TREE, 2 ** (X[:, 0] + 2) - 2, y),
        lambda y: IsotonicRegressor().fit(X, y),
        lambda y: IsotonicRegressor().fit(X[:, 0] > 2, y),
        lambda y: IsotonicRegressor(False).fit(-X, y),
        lambda y: IsotonicRegressor(TREE).fit(2 ** (X[:, 0] + 2) - 2, y),
        lambda y: IsotonicRegressor([1, 0]).fit(X, y + 50 * X[:, 1]),
        lambda y: IsotonicRegressor([1, 0], smoothing="auto").fit(X, y + 50 * X[:, 1]),
        lambda y: IsotonicClassifier().fit(X, y > y.mean()),
        lambda y: IsotonicDistribution().fit(X[:, 0], y.round()),
    ],
)
def test_rows_that_run_the_other_way_get_a_warning(fit):
    with pytest.warns(UserWarning, match="flat.*plainly falls"):
        fit(FALLING)
    fit(-FALLING)
    fit(np.random.default_rng(1).normal(size=len(X)))


def test_a_private_fit_never_says_which_way_the_rows_run():
    private_isotonic_regression(Grid(5, 5), X, FALLING, epsilon=9, bounds=(-9, 1))
    PrivateIsotonicRegressor(9, (0, 4), (-9, 1)).fit(X, FALLING)


def test_a_few_falling_rows_are_no_trend():
    assert isotonic_regression(TotalOrder(9), y=range(9, 0, -1)).values.tolist() == [5] * 9


@pytest.mark.parametrize("sign", [1, -1])
def test_a_prediction_that_rests_on_an_unrelated_extreme_gets_a_warning(sign):
    rows = sign * np.array([[1, 1], [2, 1], [3, 1], [1, 5]])
    model = IsotonicRegressor().fit(rows, sign * np.array([1, 2, 3, 99]))
    with pytest.warns(UserWarning, match="1 of 2 predictions, first that of row 1.*smoothing"):
        assert model.predict(sign * np.array([[2, 1], [4, 1]])).tolist() == [sign * 2, sign * 51]
    model.predict(sign * np.array([[1, 6], [9, 9], [1, 3], [0, 0]]))
    model.fit(rows, sign * np.array([1, 2, 3, 5])).predict(sign * np.array([[4, 1]]))


def test_so_does_the_mean_of_a_distribution():
    model = IsotonicDistribution().fit([[1, 1], [2, 1], [3, 1], [1, 5]], [1, 2, 3, 99])
    with pytest.warns(UserWarning, match="1 of 2 predictions, first that of row 1.*smoothing"):
        assert model.predict([[2, 1], [4, 1]]).tolist() == [2, 51]


def test_an_exact_fit_in_which_hardly_any_rows_compare_points_to_smoothing():
    rows = pd.DataFrame({"size": RNG.random(200), "street": np.arange(200) % 190})
    with pytest.warns(UserWarning, match="only 20 of 200 distinct rows.*smoothing='auto'"):
        IsotonicRegressor([1, 0]).fit(rows, rows["size"])
    IsotonicRegressor([1, 0]).fit(rows.assign(street=rows.street % 9), rows["size"])
    IsotonicRegressor(None).fit(rows.street % 9, rows["size"])  # these are the means of groups


@pytest.mark.parametrize(("fitted", "met"), [("010", 10), (10, "10"), ("York", "York ")])
def test_a_new_category_that_is_an_old_one_misread_gets_a_warning(fitted, met):
    model = IsotonicRegressor(None).fit([[fitted], [fitted], ["Hull"], ["Hull"]], [1, 1, 9, 9])
    with pytest.warns(UserWarning, match=f"{met!r}, which counts as a new category"):
        assert model.predict([["Hull"], [met]]).tolist() == [9, 5]
    assert model.predict([["Bath"], [fitted]]).tolist() == [5, 1]
