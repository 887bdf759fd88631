"""Folders of Parquet files through Dask: exact integers, and columns that stay paired."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from posetiso import Grid, TotalOrder, isotonic_regression, private_isotonic_regression
from posetiso.data.partitions import map_rows
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

#: As floats, these would all be equal.
LONG = [2**60 + k for k in range(40)]
IGNORE = {"epsilon": 1e6, "bounds": (0, 1), "on_invalid": "ignore", "random_state": 0}


def write(folder, *files, kind="int64"):
    for k, (who, y) in enumerate(files):
        columns = {"x": [0] * len(y), "y": np.array(y, float), "who": pa.array(who, kind)}
        pq.write_table(pa.table(columns), folder / f"{k}.parquet")
    return folder


def people(folder, kind="int64"):
    """Ten people say 1 in three files, and thirty say 0 in one. The mean of people is a quarter."""
    everyone, few = (LONG, [1] * 10 + [0] * 30), (LONG[:10], [1] * 10)
    with_null = ([*LONG[:10], None], [1] * 11)
    return write(folder, everyone, with_null, few, kind=kind)


def mean(X, y, privacy_id, **options):
    model = PrivateIsotonicRegressor(domain=[[0]], **IGNORE | options)
    return model.fit(X, y, privacy_id).predict([0])[0]


WAYS = {
    "by name": lambda f: mean(f, "y", "who"),
    "as a Series": lambda f: mean(f[["x"]], f.y, f.who),
    "as the index": lambda f: mean(
        g := f.map_partitions(lambda p: p.set_index("who")), "y", g.index
    ),
    "renamed": lambda f: mean(f[f.y >= 0].rename(columns={"who": "id"}), "y", "id"),
    "without nulls": lambda f: mean(f.dropna(), "y", "who", on_invalid="raise"),
    "in a function": lambda f: private_isotonic_regression(
        TotalOrder(1), f.x, f.y, privacy_id=f.who, **IGNORE
    )[0],
}


@pytest.mark.parametrize("way", WAYS)
def test_a_null_id_neither_splits_nor_merges_other_people(way, tmp_path):
    assert WAYS[way](dd.read_parquet(people(tmp_path))) == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("options", [{}, {"filesystem": "arrow"}, {"dtype_backend": "pyarrow"}])
def test_nor_with_unsigned_ids_and_other_readers(options, tmp_path):
    frame = dd.read_parquet(people(tmp_path, "uint64"), **options)
    assert mean(frame, "y", "who") == pytest.approx(0.25, abs=1e-3)


def test_a_null_in_x_does_not_change_the_categories_of_other_rows(tmp_path):
    frame = dd.read_parquet(write(tmp_path, (LONG[:1], [0]), ([*LONG[1:3], None], [0.5, 1, 0])))
    model = PrivateIsotonicRegressor(domain=[LONG[:3]], **IGNORE).fit(frame[["who", "y"]], "y")
    assert_allclose(model.fit_.values, [0, 0.5, 1], atol=1e-3)
    known = frame.dropna()
    assert isotonic_regression(TotalOrder(LONG[:3]), known.who, known.y).values[1] == 0.5


def test_short_integers_with_nulls_reach_the_users_steps_as_floats(tmp_path):
    frame = dd.read_parquet(write(tmp_path, ([1, 2], [0, 0]), ([4, None], [0, 0])))
    roots = frame.map_partitions(lambda part: np.sqrt(part.who))
    assert_array_equal(map_rows(roots, np.asarray).compute(), np.sqrt([1, 2, 4, np.nan]))


def test_ids_that_may_be_rounded_out_of_sight_get_a_warning_whatever_the_rows(tmp_path):
    frame = dd.read_parquet(write(tmp_path, ([1, 2], [0, 1])))
    mapped = dd.from_map(pd.read_parquet, list(tmp_path.iterdir()))
    for X, ids in [
        (frame.persist(), "who"),
        (mapped, "who"),
        (frame[["x", "y"]], frame.who.values),
        (frame[["x", "y"]], dd.read_parquet(tmp_path, filesystem="arrow").who.values),
    ]:
        with pytest.warns(UserWarning, match='dtype_backend="pyarrow"'):
            mean(X, "y", ids)
    frame.to_csv(tmp_path / "csv" / "*.csv", index=False)
    sound = [frame, dd.read_csv(tmp_path / "csv" / "*.csv"), dd.from_pandas(frame.compute(), 1)]
    for X in (*sound, mapped.astype({"who": "Int64"})):
        assert mean(X, "y", "who") == pytest.approx(0.5, abs=1e-3)


def test_so_do_ids_among_which_a_later_step_may_put_a_null():
    rows = pd.DataFrame({"x": 0, "y": [0.0, 1, 0, 1], "visit": range(4), "who": LONG[:4]})
    frame = dd.from_pandas(rows, npartitions=2)
    visits, owners = frame[["x", "y", "visit"]], rows[["visit", "who"]][:3]
    unsound = [
        visits.merge(owners, how="left"),
        visits.merge(owners, how="outer"),
        visits.assign(who=dd.from_pandas(owners.who, npartitions=2)),
        visits.assign(who=frame.who.where(frame.visit < 3)),
        visits.assign(who=frame.who.mask(frame.visit == 3)),
        visits.assign(who=frame.who.replace(LONG[3], np.nan)),
        visits.assign(who=frame.visit.map(owners.who.to_dict(), meta=("who", "int64"))),
    ]
    for X in unsound:
        assert X.who.dtype == "int64" and X.who.compute().dtype == "float64"
        with pytest.warns(UserWarning, match='astype."Int64"'):
            mean(X[["x", "y", "who"]], "y", "who")

    wards = pd.DataFrame({"visit": [0], "ward": [7]})
    sound = [
        (visits.merge(owners), 1 / 3),
        (visits.merge(owners.astype({"who": "Int64"}), how="left"), 1 / 3),
        (frame.merge(wards, how="left"), 1 / 2),
        (frame.assign(y=frame.y.where(frame.visit < 3)), 1 / 3),
    ]
    for X, expected in sound:
        assert mean(X[["x", "y", "who"]], "y", "who") == pytest.approx(expected, abs=1e-3)


def test_ids_that_were_rounded_raise(tmp_path):
    frame = dd.read_parquet(people(tmp_path)).dropna()
    for X in (frame.persist(), frame.compute()):
        with pytest.raises(ValueError, match='rounded.*dtype_backend="pyarrow"'):
            mean(X, "y", "who", on_invalid="raise")


@pytest.fixture
def visits(tmp_path):
    age = np.arange(1000) % 97
    rows = pd.DataFrame({"age": age, "cost": age / 2, **dict.fromkeys("abcd", age)})
    dd.from_pandas(rows, npartitions=7).to_parquet(tmp_path)
    return dd.read_parquet(tmp_path)


FRAMES = {
    "whole": lambda frame: frame,
    "filtered": lambda frame: frame[frame.age > 50],
    "indexed": lambda frame: frame.set_index("a"),
    "repartitioned": lambda frame: frame.repartition(npartitions=2),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_predictions_become_a_column_of_their_frame(kind, visits):
    model = IsotonicRegressor().fit(pd.DataFrame({"age": [0, 96]}), [0, 48])
    frame = FRAMES[kind](visits)
    frame["guess"] = model.predict(frame[["age"]])
    frame["second"] = map_rows(frame[["age", "cost"]], pd.DataFrame.to_numpy)[:, 1]
    for rows in (frame.compute(), frame[["cost", "guess", "second"]].compute()):
        assert_allclose(rows.guess, rows.cost)
        assert_array_equal(rows.second, rows.cost)


def test_predictions_are_still_an_array(visits):
    rows = visits.compute()
    pairs = map_rows(visits[["age", "cost"]], pd.DataFrame.to_numpy)
    assert_array_equal(pairs.compute(), rows[["age", "cost"]])
    ages = pairs[:, 0]
    assert_array_equal((ages - 2 * pairs[:, -1]).compute(), 0)
    ages[ages > 9] = 9
    for other in (rows, visits.persist(), visits):
        (assigned,) = dask.compute(other.assign(capped=ages))
        assert_array_equal(assigned.capped, rows.age.clip(0, 9))


@pytest.mark.parametrize("kind", ["whole", "filtered", "repartitioned"])
def test_the_values_of_a_column_pair_with_their_frame(kind, visits):
    frame = FRAMES[kind](visits)
    model = IsotonicRegressor().fit(frame[["age"]], frame.cost.values)
    assert_allclose(model.predict([60, 96]), [30, 48])


REORDERED = {
    "distinct": lambda frame: frame.drop_duplicates("a"),
    "grouped": lambda frame: frame.groupby("a").mean(),
    "sampled": lambda frame: frame.sample(frac=0.5, random_state=0),
}


@pytest.mark.parametrize("kind", REORDERED)
def test_values_whose_order_follows_the_partitions_are_refused(kind, visits):
    frame = REORDERED[kind](visits)
    with pytest.raises(ValueError, match="another order.*persist"):
        IsotonicRegressor().fit(frame[["age"]], frame.cost.values)
    with pytest.raises(ValueError, match="another order.*persist"):
        isotonic_regression(Grid(97, 97), frame[["age", "b"]], frame.cost.values)
    kept = frame.persist()
    assert IsotonicRegressor().fit(kept[["age"]], kept.cost.values).predict([60]) == 30


def test_values_after_a_step_of_unknown_kind_pair_with_a_warning(visits):
    frame = visits.map_partitions(lambda rows: rows.assign(cost=2 * rows.cost))
    with pytest.warns(UserWarning, match="row by row.*persist"):
        assert IsotonicRegressor().fit(frame[["age"]], frame.cost.values).predict([60]) == 60


def test_the_values_of_other_rows_do_not_pair(visits):
    with pytest.raises(ValueError, match="same length"):
        IsotonicRegressor().fit(visits[visits.age > 50][["age"]], visits.cost.values)
