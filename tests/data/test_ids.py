"""People are told apart exactly, and their ids stay behind."""

import datetime as dt
import pickle
import sys
import uuid
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from containers import BLANKS, LOOSE, ODD, TYPED

from posetiso import TotalOrder, load
from posetiso.containers import numbering
from posetiso.data.ids import number_people, read_ids
from posetiso.data.policy import Policy
from posetiso.data.private_rows import read_encoded
from posetiso.estimators import PrivateIsotonicCalibrator, PrivateIsotonicRegressor
from posetiso.order import domain_of

pytestmark = pytest.mark.filterwarnings("error")

WHO = np.random.default_rng(0).integers(0, 6, 30)


def groups(person):
    """Name each person by their first row."""
    person = list(person)
    return [-1 if number == -1 else person.index(number) for number in person]


def people(ids):
    return groups(number_people(read_ids(ids)))


@pytest.mark.parametrize(
    "names",
    [
        [-1, -2, 0, 2**61 - 1, 2**53, 2**53 + 1],  # which collide as hashes or as floats
        ["a\0b", "a\0c", "a", "A", "", "\ud800"],
        [1, "1", b"1", (1,), 1.5, frozenset([1])],
        [2**64, 2**64 + 1, uuid.UUID(int=1), dt.date(2020, 1, 1), np.timedelta64(1, "ns"), 1],
    ],
    ids=["integers", "text", "mixed", "others"],
)
@pytest.mark.parametrize("name", LOOSE)
def test_distinct_ids_stay_distinct_whatever_another_row_holds(name, names):
    ids = [names[k] for k in WHO]
    assert people(LOOSE[name](ids)) == groups(WHO)
    for k, odd in enumerate(ODD):
        person = number_people(read_ids(LOOSE[name]([odd, *ids])))
        assert groups(person[1:]) == groups(WHO)
        assert person[0] == -1 or k >= len(BLANKS)


@pytest.mark.parametrize("name", TYPED)
def test_typed_ids_with_a_blank(name):
    blank = np.arange(len(WHO)) == 3
    for values in (WHO + 2**60, WHO << 59, 2**64 - 1 - WHO.astype("u8"), WHO / 7, WHO.astype(str)):
        assert people(TYPED[name](values, blank)) == groups(np.where(blank, -1, WHO))


def test_equal_ids_are_one_person():
    day = dt.datetime(2020, 1, 1)
    assert people([1, 1.0, np.int8(1), Decimal(1), 2]) == [0, 0, 0, 0, 4]
    assert people([day, np.datetime64(day, "ns"), pd.Timestamp(day)]) == [0, 0, 0]
    assert people(np.array([0.0, -0.0, np.nan, np.nan])) == [0, 0, -1, -1]
    assert people(pd.DataFrame({"a": [1, 1, 1, 1], "b": ["x", "y", "x", None]})) == [0, 1, 0, -1]


def encode(x, y, ids, on_invalid="ignore"):
    poset = TotalOrder(3)
    return read_encoded(poset, domain_of(poset), x, y, (0, 1), Policy.parse(on_invalid), ids)


def test_only_valid_rows_count_toward_a_person():
    rows = encode([0, 1, 9, 2, 2, 2], [0, 0, 0, np.nan, 0, 0], ["a", "a", "a", "b", "b", None])
    assert rows.rows_of_id.tolist() == [2, 2, 1] and rows.n_rows == 6
    with pytest.raises(ValueError, match="privacy_id is missing.*row 1"):
        encode([0, 1], [0, 0], ["a", None], "raise")
    with pytest.raises(ValueError, match="y has 2 rows but privacy_id has 1"):
        encode([0, 1], [0, 0], ["a"])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_named_column_of_ids_is_no_axis(frame):
    x, y = frame({"who": WHO, "level": WHO % 3}), np.zeros(len(WHO))
    rows = encode(x, y, "who")
    assert rows.rows_of_id.tolist() == [Counter(WHO)[k] for k in WHO]
    assert rows.codes[:, 0].tolist() == (WHO % 3).tolist()
    with pytest.raises(ValueError, match="'whom' must name one column"):
        encode(x, y, "whom")
    with pytest.raises(TypeError, match="only of a frame"):
        encode(WHO, y, "who")


MODELS = {
    "regressor": lambda **options: PrivateIsotonicRegressor(1e4, [(0, 1)], (0, 1), **options),
    "calibrator": lambda **options: PrivateIsotonicCalibrator(None, 1e4, **options),
}


def chance(model, X):
    return model.predict_proba(X)[:, 1] if hasattr(model, "classes_") else model.predict(X)


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize("kind", MODELS)
def test_a_person_weighs_at_most_so_many_rows_and_leaves_no_trace(kind, neighbours, tmp_path):
    who = ["secret-heavy"] * 900 + [f"secret-{k}" for k in range(100)] + [None] * 50
    frame = pd.DataFrame({"who": who, "score": 0.5, "y": [1] * 900 + [0] * 100 + [1] * 50})
    for most in (1, 100):
        options = {"max_rows_per_id": most, "neighbours": neighbours, "on_invalid": "ignore"}
        model = MODELS[kind](random_state=0, **options).fit(frame, "y", privacy_id="who")
        expected = chance(model, frame[["score"]][:1])
        assert expected == pytest.approx(most / (most + 100), abs=0.003)
        assert (model.fit_.unit, model.fit_.neighbours) == ("person", neighbours)
        model.save(tmp_path / "model.json")
        assert b"secret-" not in pickle.dumps(model) + (tmp_path / "model.json").read_bytes()
        assert chance(load(tmp_path / "model.json"), frame[["who", "score"]][:1]) == expected
        assert chance(model.fit(frame.score, frame.y, who), [0.5]) == expected


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("empty", [[], np.empty((0, 1)), pd.DataFrame(columns=["score"])], ids=type)
def test_an_empty_table_is_valid_where_the_count_is_private(kind, empty):
    assert 0 <= chance(MODELS[kind](neighbours="add_remove").fit(empty, []), [0.5]) <= 1
    assert 0 <= chance(MODELS[kind](on_invalid="ignore").fit(empty, [], []), [0.5]) <= 1
    with pytest.raises(ValueError, match="nothing to fit"):
        MODELS[kind]().fit(empty, [])


class Stranger:
    """Equal only to itself, though all of them pickle alike."""


def test_ids_that_cannot_travel_never_merge_on_dask():
    import dask
    import dask.dataframe as dd

    table = pd.DataFrame({"x": 0, "y": [0, 0, 1], "who": [Stranger(), Stranger(), "a"]})
    model = PrivateIsotonicRegressor(1e6, [[0]], (0, 1), random_state=0)
    with dask.config.set({"dataframe.convert-string": False}):
        model.fit(dd.from_pandas(table, npartitions=1), "y", privacy_id="who")
    assert model.predict([0]) == pytest.approx(1, abs=1e-3)


def test_a_fit_does_not_show_that_a_list_was_empty():
    model = PrivateIsotonicRegressor(1, (0, 1), (0, 1), neighbours="add_remove")
    assert model.fit([], []).n_features_in_ == model.fit([[0]], [0]).n_features_in_ == 1
    with pytest.raises(ValueError, match="one entry of domain per column"):
        model.fit([[0, 0]], [0])
    calibrator = PrivateIsotonicCalibrator(None, 1, neighbours="add_remove")
    assert len(calibrator.fit([], []).classes_) == len(calibrator.fit([0.2], [0]).classes_) == 2
    with pytest.raises(ValueError, match="pass an array"):
        calibrator.fit([[0.2, 0.3, 0.5]], [0])


@pytest.mark.parametrize("rows", [0, 1])
def test_a_wrong_type_gets_a_warning_with_or_without_rows(rows):
    with pytest.warns(UserWarning, match="must hold numbers"):
        encode(np.zeros(rows, int), np.array(["a"])[:rows], np.zeros(rows, int))


MANY_TEXTS = {
    "list": list,
    "NumPy": np.array,
    "NumPy, strided": lambda ids: np.repeat(ids, 2)[::2],
    "pandas": lambda ids: pd.Series(ids, dtype="string[pyarrow]"),
    "Polars": pl.Series,
    "Arrow, sliced": lambda ids: pa.array(["before", *ids], pa.large_string())[1:],
    "Arrow, in chunks": lambda ids: pa.chunked_array([ids[:99], ids[99:]]),
}


def many_texts(alphabet, longest):
    """Strings that often differ in one character alone, or in their length."""
    rng = np.random.default_rng(longest)
    letters = rng.choice(len(alphabet), (900, 7)).tolist()
    tails = ["".join(alphabet[k] for k in row) + "z" for row in letters]
    names = ["", *(tail.rjust(longest - k % 3, "a") for k, tail in enumerate(tails))]
    return [names[k] for k in rng.integers(0, len(names), 2000)] + [""]


@pytest.fixture(autouse=True)
def few_strings_count_as_many(monkeypatch):
    monkeypatch.setattr(numbering, "_SAMPLE_ROWS", 16)


def assert_same_groups(person, ids):
    assert len(set(zip(person.tolist(), ids, strict=True))) == len(set(person)) == len(set(ids))


@pytest.mark.parametrize("name", MANY_TEXTS)
@pytest.mark.parametrize("alphabet", ["abcd", "ab\0\1", "aÿĀ😀"], ids=["plain", "nul", "wide"])
def test_many_text_ids_are_grouped_as_a_set_groups_them(name, alphabet):
    for longest in (8, 9, 24, 70):
        ids = many_texts(alphabet, longest)
        cells = read_ids(MANY_TEXTS[name](ids))
        assert cells.to_list() == ids
        assert_same_groups(number_people(cells), ids)


@pytest.mark.parametrize("name", ["list", "pandas", "Polars", "Arrow, sliced"])
def test_a_null_among_many_text_ids_is_not_the_empty_string(name):
    ids = many_texts("abcd", 12)
    person = number_people(read_ids(MANY_TEXTS[name]([None, *ids, None])))
    assert person[0] == person[-1] == -1 and person[1:-1].min() >= 0
    assert_same_groups(person[1:-1], ids)


@pytest.mark.parametrize("name", ["list", "NumPy", "pandas"])
def test_text_ids_whose_hashes_collide_stay_apart(name, monkeypatch):
    monkeypatch.setattr(numbering, "hash_words", lambda words: (words[:, -1] % 7).astype(np.int64))
    ids = many_texts("abcd", 20)
    cells = read_ids(MANY_TEXTS[name](ids))
    assert cells.to_list() == ids
    assert_same_groups(number_people(cells), ids)


def test_polars_text_is_read_without_arrow(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert people(pl.Series(["b", None, "a", "b"])) == [0, -1, 2, 0]
