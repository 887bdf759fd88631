import copy
import datetime as dt
import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference import has_shape
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import BaggingRegressor, VotingRegressor
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression, RANSACRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import check_array, get_tags
from sklearn.utils.estimator_checks import check_estimator
from tables import DIRECTIONS, DOMAIN, GRADES, as_polars, private, table

from posetiso import BudgetError, PrivacyBudget
from posetiso.estimators import (
    IsotonicRegressor,
    PrivateIsotonicCalibrator,
    PrivateIsotonicRegressor,
)
from posetiso.shapes import Concave, Convex, Lipschitz, PiecewiseConstant, PiecewiseLinear


class Fixed(ClassifierMixin, BaseEstimator):
    """A fitted classifier that takes any number of features."""

    classes_ = np.array([0, 1])

    def predict_proba(self, X):
        chance = (1 + np.tanh(check_array(X)[:, 0])) / 2
        return np.column_stack([1 - chance, chance])


OTHER_CLASSES = dict.fromkeys(
    [
        "check_estimators_dtypes",
        "check_classifier_data_not_an_array",
        "check_classifiers_classes",
        "check_fit2d_1feature",
    ],
    "the classes are the wrapped classifier's, never read from the private labels",
)
NO_WIDTH = {"check_classifiers_train": "the length of the rows in a private list is not kept"}
ONE_DIMENSION = {"check_fit1d": "a 1-D X is one column, as in scikit-learn's IsotonicRegression"}


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (IsotonicRegressor(), ONE_DIMENSION),
        (PrivateIsotonicRegressor(1, (-5, 5), (-5, 5), random_state=0), ONE_DIMENSION),
        (PrivateIsotonicCalibrator(Fixed(), 1, random_state=0), OTHER_CLASSES | NO_WIDTH),
    ],
    ids=["exact", "private", "calibrator"],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks(estimator, expected):
    results = check_estimator(estimator, on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert failed.keys() == expected.keys(), failed


@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64, np.uint8])
def test_one_column_matches_scikit_learn(increasing, dtype):
    rng = np.random.default_rng(0)
    x = rng.geometric(0.1, 300).astype(dtype)  # ties, in groups of very different sizes
    y = (np.log(x.astype(float)) * (1 if increasing else -1) + rng.normal(size=300)).astype(
        np.float32
    )
    weight, at = rng.integers(0, 3, 300), np.linspace(-5, 90, 400)
    theirs = IsotonicRegression(increasing=increasing, out_of_bounds="clip")
    theirs.fit(x.astype(float), y.astype(float), weight)
    for shaped in (x, x[:, None], pd.Series(x), x.tolist()):
        ours = IsotonicRegressor(increasing).fit(shaped, y, sample_weight=weight)
        np.testing.assert_allclose(ours.predict(at), theirs.predict(at), atol=1e-12)


def test_gaps_near_the_smallest_and_largest_floats():
    x = [-1.7e308, 0, 5e-324, 1.5e-323, 1.7e308]
    model = IsotonicRegressor().fit(x, [0, 1, 2, 4, 5])
    assert model.predict([*x, 1e-323, 0.85e308]).tolist() == [0, 1, 2, 4, 5, 3, 4.5]
    assert IsotonicRegressor().fit([-1.7e308, 1.7e308], [-1e308, 1e308]).predict([0]) == 0


def test_degenerate_tables():
    assert IsotonicRegressor().fit([[1, 2]], [7]).predict([[0, 0], [5, 5]]).tolist() == [7, 7]
    assert IsotonicRegressor().fit([3, 3, 3], [1, 2, 6]).predict([0, 3, 9]).tolist() == [3, 3, 3]
    X = [[0, 5], [1, 5], [1, 5], [2, 5]]  # a constant column, and a duplicate row
    assert IsotonicRegressor().fit(X, [4, 0, 2, 9]).predict(X).tolist() == [2, 2, 2, 9]


@pytest.mark.parametrize("columns", [2, 3, 4])
@pytest.mark.parametrize("exact", [True, False])
def test_predictions_are_monotone_everywhere(columns, exact):
    rng, signs = np.random.default_rng(columns), np.array([1, -1, 1, -1][:columns])
    X = rng.integers(0, 9, (3000, columns)) / 8
    y = X @ signs + rng.normal(size=3000)
    up = (signs > 0).tolist()
    model = (
        IsotonicRegressor(up) if exact else private(domain=(0, 1), bounds=(-3, 3), increasing=up)
    )
    low = rng.uniform(-0.3, 1.3, (3000, columns))
    high = low + signs * rng.exponential(0.1, low.shape) * rng.integers(0, 2, low.shape)
    model.fit(X, y)
    assert (model.predict(low) <= model.predict(high)).all() and model.score(X, y) > 0.1


@pytest.mark.parametrize(
    "model", [IsotonicRegressor(DIRECTIONS), private(epsilon=50)], ids=["exact", "private"]
)
def test_every_kind_of_frame_and_any_order_gives_the_same_model(model):
    frame, y = table()
    expected = clone(model).fit(frame, y).predict(frame)
    assert np.corrcoef(expected, y)[0, 1] > 0.8
    order = np.random.default_rng(0).permutation(len(y))
    zoned = frame.assign(day=frame.day.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
    plain = frame.assign(day=frame.day.dt.date, new=frame.new.astype("boolean"))
    for other in (as_polars(frame), zoned, plain, frame.convert_dtypes()):
        fitted = clone(model).fit(
            other[order] if isinstance(other, pl.DataFrame) else other.iloc[order], y.iloc[order]
        )
        np.testing.assert_allclose(fitted.predict(other), expected)
        np.testing.assert_allclose(fitted.predict(frame[frame.columns[::-1]]), expected)
    np.testing.assert_allclose(
        fitted.predict(frame.assign(grade=frame.grade.astype(str))), expected
    )
    assert fitted.feature_names_in_.tolist() == list(DOMAIN) and fitted.poset_.height() > 1


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["a", "b", "c"], "holds text.*ordered categorical"),
        (["1", "2,5", "3"], "holds text.*convert it"),
        (pd.Categorical(["a", "b", "a"]), "unordered categorical.*ordered=True"),
        ([1.0, np.nan, 2.0], "missing value.*row 1.*drop or fill"),
        (pd.array([1, 2, None], "Int64"), "missing value.*row 2"),
        (pd.to_datetime(["2020-01-01", None, "2020-01-02"]), "missing value.*row 1"),
        (pd.Categorical(["a", None, "b"], ordered=True), "missing value.*row 1"),
        ([1.0, 2.0, np.inf], "infinite value.*row 2"),
    ],
)
def test_a_bad_column_is_named_with_its_cure(column, message):
    frame = pd.DataFrame({"fine": [1, 2, 3], "odd": column})
    with pytest.raises(ValueError, match=f"column 'odd' .*{message}"):
        IsotonicRegressor().fit(frame, [1, 2, 3])


def test_bad_polars_columns_and_unknown_categories():
    for series in (
        pl.Series(["a", "b"]),
        pl.Series(["a", "b"], dtype=pl.Categorical),
        pl.Series([1, None]),
    ):
        with pytest.raises(ValueError, match="column 'odd'"):
            IsotonicRegressor().fit(pl.DataFrame({"odd": series}), [1, 2])
    frame, y = table()
    model = IsotonicRegressor().fit(frame, y)
    with pytest.raises(ValueError, match="'grade' has 'mint' in row 0"):
        model.predict(frame.assign(grade="mint"))
    with pytest.raises(ValueError, match="should have"):
        model.predict(frame.rename(columns={"age": "years"}))


@pytest.mark.parametrize(
    "shape",
    [Lipschitz(0.02), Convex(), Concave(), PiecewiseConstant(3), PiecewiseLinear(2)],
    ids=str,
)
@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("method", [None, "auto", "antichain"])
def test_shapes_are_in_the_units_of_the_column(shape, increasing, method):
    rng = np.random.default_rng(0)
    x = np.r_[0, 32, rng.choice([1, 2, 3, 10, 11, 20, 29], 5000)]
    y = (x / 32 if increasing else 1 - x / 32) ** 2 + rng.normal(0, 0.1, len(x))
    options = {"increasing": increasing, "shape": shape, "bounds": (0, 1)}
    model = (
        private(domain=(0, 32), method=method, **options)
        if method
        else IsotonicRegressor(**options)
    )
    values = model.fit(x, y).predict(np.arange(33))[:: 1 if increasing else -1]
    if isinstance(shape, PiecewiseLinear) and method == "auto":  # a knot may fall between integers
        shape = PiecewiseLinear(3)
    assert has_shape(values, shape) and np.ptp(values) > 0.3


def test_pipelines_and_searches_share_one_budget():
    frame, y = table()
    steps = make_pipeline(FunctionTransformer(lambda X: X[["size", "grade"]]), IsotonicRegressor())
    search = GridSearchCV(steps, {"isotonicregressor__loss": ["squared", "absolute"]}, cv=2)
    assert search.fit(frame, y).best_score_ > 0.4
    budget = PrivacyBudget(5)
    with joblib.parallel_config(backend="threading"):
        search = GridSearchCV(private(budget=budget), {"resolution": [8, 16]}, cv=2, n_jobs=2)
        search.fit(frame, y)
    assert budget.remaining == 0
    with pytest.raises(BudgetError):
        copy.deepcopy(search.best_estimator_).fit(frame, y)


def test_copies_share_no_noise_and_pickles_keep_no_seed_or_budget():
    frame, y = table()
    model = private(random_state=None).fit(frame, y)
    twins = [model, clone(model), copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
    assert len({twin.fit(frame, y).predict(frame).tobytes() for twin in twins}) == 4
    model = private(random_state=987654321, budget=PrivacyBudget(9))
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(model)
    twin = pickle.loads(pickle.dumps(model.fit(frame, y)))
    assert twin.random_state is None and (twin.predict(frame) == model.predict(frame)).all()
    with pytest.raises(BudgetError, match="another process"):
        twin.fit(frame, y)


def test_the_domain_is_required_and_never_read_from_the_rows():
    frame, y = table()
    for domain in (None, {"size": (0, 10)}, [(0, 1)], DOMAIN | {"age": (5, 5)}):
        with pytest.raises(ValueError, match="domain"):
            private(domain=domain).fit(frame, y)
    odd = frame.astype({"age": object, "grade": object})
    odd.loc[0, "age"], odd.loc[1, "grade"], odd.loc[2, "size"] = "old", "mint", 1e300
    with pytest.raises(ValueError, match="column 'age'.*row 0"):
        private().fit(odd, y)
    with warnings.catch_warnings(action="error"):
        model = private(on_invalid="ignore").fit(odd, y)
    assert model.fit_._domain == private().fit(frame, y).fit_._domain


def test_the_calibrator_mends_an_overconfident_classifier():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30_000, 2))
    truth = 1 / (1 + np.exp(-X[:, 0]))
    y = np.where(rng.random(len(X)) < truth, "yes", "no")
    base = LogisticRegression().fit(X[:500], y[:500])
    base.coef_ *= 4
    model = clone(PrivateIsotonicCalibrator(base, 1, random_state=0)).fit(X[500:], y[500:])
    chances = model.predict_proba(X)
    assert (
        np.abs(chances[:, 1] - truth).mean()
        < 0.03
        < np.abs(base.predict_proba(X)[:, 1] - truth).mean() / 4
    )
    assert np.allclose(chances.sum(axis=1), 1) and model.score(X, y) > 0.6

    X[7], y[9] = np.nan, "eh"
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X, y)
    assert (
        np.abs(
            model.set_params(on_invalid="ignore").fit(X, y).predict_proba(X[8:]) - chances[8:]
        ).mean()
        < 0.02
    )
    with pytest.raises(ValueError, match="not fitted"):
        PrivateIsotonicCalibrator(LogisticRegression(), 1).fit(X, y)


@pytest.mark.parametrize("first", [None, [], [0.0], [0.0, 0.0, 0.0]], ids=str)
def test_the_first_row_of_a_list_does_not_set_the_layout(first):
    X, y = [first] + [[0.0, 0.0], [1.0, 1.0]] * 500, [0] + [0, 1] * 500
    options = {"bounds": (0, 1), "increasing": True, "on_invalid": "ignore"}
    assert private(domain=[(0, 1), (0, 1)], **options).fit(X, y).predict([[1, 1]]) > 0.8
    with pytest.raises(TypeError, match="one entry of domain per column"):
        private(domain=(0, 1), **options).fit(X, y)


def test_a_date_that_cannot_be_read_is_just_an_invalid_row():
    never = dt.datetime.max.replace(tzinfo=dt.timezone(-dt.timedelta(hours=5)))
    X = [never, np.datetime64(1, "ps"), np.timedelta64(1, "M")] + [dt.date(2020, 5, 5)] * 999
    model = private(domain=[DOMAIN["day"]], increasing=True, on_invalid="ignore")
    assert model.fit(X, [9] * len(X)).predict(X[-1:]) == pytest.approx(9, abs=0.5)


@pytest.mark.parametrize("exact", [True, False])
def test_antichains_come_in_the_values_of_the_table(exact):
    frame, y = table()
    model = IsotonicRegressor(DIRECTIONS) if exact else private().set_params(resolution=9)
    level = np.median(model.fit(frame, y).predict(frame))
    found = pd.DataFrame(list(model.antichain(level)), columns=frame.columns)
    assert len(found) == len(model.fit_.antichain(level)) > 0
    assert set(found.grade) <= set(GRADES) and found.day.dt.year.isin([2020, 2021]).all()
    assert (model.predict(found) <= level).all()


def test_one_column_has_plain_values_in_its_antichain():
    waits = pd.to_timedelta([1, 36, 90], "h").to_frame(name="wait")
    assert IsotonicRegressor().fit(waits, [0, 1, 2]).antichain(1) == {dt.timedelta(hours=36)}
    moments = [dt.datetime(2020, 1, 1, microsecond=k) for k in (600, 900)]
    assert IsotonicRegressor().fit(moments, [0, 1]).antichain(0.5) == {moments[0]}


def test_auto_picks_a_resolution_that_its_method_can_take():
    model = PrivateIsotonicRegressor(1, (0, 9), (0, 1), shape=Convex(), stages=3)
    assert model.fit([[0], [9]], [0, 1]).fit_.method == "antichain"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domain": DOMAIN | {"size": (0, None)}}, "column 'size' must have two finite"),
        ({"domain": DOMAIN | {"day": ("2020-01-01", "2021-01-01")}}, "'day'.*dates, not of text"),
        ({"method": "slope"}, "lower resolution"),
    ],
)
def test_private_options_that_cannot_work_name_the_cure(options, message):
    with pytest.raises(ValueError, match=message):
        private().set_params(**options).fit(*table())


def test_an_ensemble_cannot_seed_the_noise():
    X, member = np.linspace(0, 1, 200)[:, None], PrivateIsotonicRegressor(1, (0, 1), (0, 1))
    for base in (member, make_pipeline(FunctionTransformer(), member)):
        bag = BaggingRegressor(base, 1, bootstrap=False, random_state=0)
        assert len({bag.fit(X, X[:, 0]).predict(X).tobytes() for _ in range(3)}) == 3
    ransac = RANSACRegressor(member, min_samples=100, residual_threshold=1, max_trials=1)
    assert ransac.fit(X, X[:, 0]).estimator_.random_state is None
    VotingRegressor([("member", member)]).set_params(member__random_state=1)
    assert member.random_state == 1


def test_a_series_of_another_name_is_pointed_out():
    frame, y = table()
    with pytest.warns(UserWarning, match="named 'age', but 'size' was fitted"):
        IsotonicRegressor().fit(frame["size"], y).predict(frame["age"])


def test_the_calibrator_takes_what_its_classifier_takes_and_never_changes_it():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)), columns=["a", "b"])
    X, y = frame.to_numpy(), frame.a > 0
    base = LogisticRegression().fit(X, y)
    model = PrivateIsotonicCalibrator(base, 50, on_invalid="ignore", random_state=0)
    dense = model.fit(X, y).predict_proba(X)
    np.testing.assert_array_equal(model.fit(sparse.coo_matrix(X), y).predict_proba(X), dense)
    with pytest.raises(ValueError, match="never refitted"):
        clone(model).set_params(estimator__C=99)
    assert base.C == 1 and get_tags(model).input_tags.sparse

    picks = make_pipeline(make_column_transformer(("passthrough", ["a", "b"])), base).fit(frame, y)
    wider = frame[["b", "a"]].assign(z=1)
    model = PrivateIsotonicCalibrator(picks, 50, random_state=0).fit(wider, y)
    np.testing.assert_allclose(
        [model.predict_proba(wider), model.predict_proba(frame)], [dense] * 2
    )
