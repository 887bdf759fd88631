"""Every container gives the clean result, and no row changes how another is read."""

import datetime as dt

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from containers import BLANKS, DENSE, FLOATS, INTEGERS, LOOSE, ODD, TYPED, extremes
from numpy.testing import assert_array_equal
from scipy import sparse

from posetiso import (
    Grid,
    Poset,
    PrivacyBudget,
    Summary,
    TotalOrder,
    isotonic_regression,
    private_isotonic_regression,
)
from posetiso.containers import is_missing, missing_rows
from posetiso.data.counted import UNIT
from posetiso.data.policy import Policy
from posetiso.data.private_rows import read_encoded
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor
from posetiso.order import domain_of
from posetiso.table.public import PublicGrid
from posetiso.table.schema import split_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 12
RNG = np.random.default_rng(0)
LEVELS = RNG.integers(0, 8, ROWS)
NO_BLANKS = np.zeros(ROWS, bool)
#: Posets whose element k is the number k, each with its own way to look labels up.
CHAINS = [
    TotalOrder(8),
    TotalOrder(list(range(8))),
    TotalOrder(np.arange(8)),
    TotalOrder(np.arange(8.0)),
    Poset([(k, k + 1) for k in range(7)]),
    Poset.from_points(np.arange(8)),
    Poset.from_points(np.arange(8.0)),
]
IGNORE = {"epsilon": 1, "bounds": (0, 8), "on_invalid": "ignore", "random_state": 0}


def entries(poset, x, y):
    """Return each valid row of a private fit as its code and its label."""
    rows = read_encoded(poset, domain_of(poset), x, y, (0, 8), Policy(ignores_invalid=True))
    assert rows.n_rows == ROWS
    return np.column_stack([rows.codes, rows.labels]).tolist()


def assert_only_one_row_differs(found, clean, row):
    others = clean[:row] + clean[row + 1 :]
    assert (found if len(found) < len(clean) else found[:row] + found[row + 1 :]) == others


CLEAN = np.column_stack([LEVELS, LEVELS * UNIT // 8]).tolist()


@pytest.mark.parametrize("dtype", [*INTEGERS, *FLOATS])
def test_every_type_of_number_is_read_like_plain_integers(dtype):
    values = LEVELS.astype(dtype)
    for name, hold in DENSE.items():
        for poset in CHAINS:
            assert entries(poset, hold(values), hold(values)) == CLEAN, (name, poset)


@pytest.mark.parametrize("dtype", [*INTEGERS, *FLOATS])
@pytest.mark.parametrize("name", TYPED)
def test_a_blank_or_extreme_number_changes_only_its_row(name, dtype):
    if (name, dtype) == ("dictionary", "float16"):
        dtype = "float32"  # Arrow has no such dictionary
    rng = np.random.default_rng(list(f"{name}{dtype}".encode()))
    for odd in [None, *extremes(dtype)]:
        values, blank, row = LEVELS.astype(dtype), NO_BLANKS.copy(), rng.integers(ROWS)
        if odd is None:
            blank[row] = True
        else:
            values[row] = odd
        with np.errstate(all="ignore"):
            column = TYPED[name](values, blank)
        poset = CHAINS[rng.integers(len(CHAINS))]
        for found in entries(poset, column, LEVELS), entries(poset, LEVELS, column):
            assert_only_one_row_differs(found, CLEAN, row)
            assert len(found) == ROWS - blank.sum() or odd is not None


@pytest.mark.parametrize("name", TYPED)
def test_a_blank_does_not_round_large_integers(name):
    offset, blank = 2**60 + 1, np.arange(ROWS) == 5
    poset = TotalOrder(range(offset, offset + 8))
    assert entries(poset, TYPED[name](LEVELS + offset, blank), LEVELS) == CLEAN[:5] + CLEAN[6:]


DAYS = np.datetime64("2020-01-01") + np.arange(8)
SPELLINGS = {
    "numbers": (CHAINS, list(range(8))),
    "large numbers": ([TotalOrder(range(2**60, 2**60 + 8))], list(range(2**60, 2**60 + 8))),
    "text": ([TotalOrder(list("abcdefgh"))], list("abcdefgh")),
    "dates": ([TotalOrder(DAYS), TotalOrder(pd.to_datetime(DAYS))], DAYS.tolist()),
    "pairs": (
        [Grid(8, 2), Poset(nx.DiGraph(Grid(8, 2))), Poset.from_points(list(Grid(8, 2)))],
        [(k, 1) for k in range(8)],
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("name", LOOSE)
def test_any_value_changes_only_its_row(name, spelling):
    hold, (posets, labels) = LOOSE[name], SPELLINGS[spelling]
    rng = np.random.default_rng(list(f"{name}{spelling}".encode()))
    for k, odd in enumerate(ODD):
        poset, row = posets[k % len(posets)], rng.choice([0, rng.integers(ROWS)])
        x, y = [labels[level] for level in LEVELS], LEVELS.tolist()
        clean = entries(poset, x, y)
        assert len(clean) == ROWS and entries(poset, hold(x), hold(y)) == clean
        odd_x, odd_y = ([*column[:row], odd, *column[row + 1 :]] for column in (x, y))
        assert_only_one_row_differs(entries(poset, hold(odd_x), y), clean, row)
        assert_only_one_row_differs(entries(poset, x, hold(odd_y)), clean, row)
        if spelling == "pairs":
            odd_x[row] = (odd, 1)
            assert_only_one_row_differs(entries(poset, hold(odd_x), y), clean, row)


def table_codes(domain, column, missing="raise"):
    """Return each row's code in a private estimator, or -1. That of a blank is 8."""
    grid = PublicGrid.parse([domain], True, missing, ["a"], 8)
    numbers = split_table(column, 1).numbers(grid.columns)
    readable = ~np.isinf(numbers)
    return np.where(readable, grid.codes(np.where(readable, numbers, 0)), -1)[:, 0]


COLUMNS = {
    "numbers": ((0, 7), list(range(8))),
    "categories": (list("abcdefgh"), list("abcdefgh")),
    "graph": (Poset([("a", top) for top in "bcdefgh"]), list("abcdefgh")),
    "dates": ((DAYS[0], DAYS[-1]), DAYS.tolist()),
    "durations": ((dt.timedelta(0), dt.timedelta(7)), (DAYS - DAYS[0]).tolist()),
}


@pytest.mark.parametrize(("missing", "blank"), [("raise", -1), ("separate", 8)])
@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("name", LOOSE)
def test_any_value_in_a_table_changes_only_its_row(name, kind, missing, blank):
    domain, labels = COLUMNS[kind]
    for k, odd in enumerate(ODD):
        column, row = [labels[level] for level in LEVELS], k % ROWS
        column[row] = odd
        codes = table_codes(domain, LOOSE[name](column), missing)
        assert_array_equal(np.delete(codes, row), np.delete(LEVELS, row))
        assert codes[row] == blank or k >= len(BLANKS)


@pytest.mark.parametrize("unit", ["D", "s", "ms", "us", "ns"])
@pytest.mark.parametrize("name", [name for name in TYPED if name != "nullable"][:-1])
def test_a_far_or_blank_date_changes_only_its_row(name, unit):
    values = DAYS[LEVELS].astype(f"M8[{unit}]")
    values[0] = np.datetime64(
        3_000_000 if unit == "D" else 2**53 if unit == "s" else 2**63 - 1, unit
    )
    column = TYPED[name](values, np.arange(ROWS) == 1)
    assert table_codes(COLUMNS["dates"][0], column).tolist() == [7, -1, *LEVELS[2:]]
    for labels in (DAYS, DAYS.tolist(), pd.to_datetime(DAYS), pl.Series(DAYS), pa.array(DAYS)):
        assert entries(TotalOrder(labels), column, LEVELS) == CLEAN[2:]


def test_a_moment_is_the_same_element_in_any_time_zone():
    moments = pd.date_range("2020", periods=8, freq="1001ns", tz="Asia/Tokyo")
    rows = pd.Series(moments[LEVELS]).dt.tz_convert("Europe/Paris")
    for column in (rows, list(rows), pa.array(rows), pl.from_pandas(rows)):
        assert entries(TotalOrder(moments), column, LEVELS) == CLEAN
    with pytest.warns(UserWarning, match="no time zone"):
        assert not entries(TotalOrder(moments), rows.dt.tz_convert(None), LEVELS)


def test_every_type_of_text_is_read_alike():
    labels = ["a\0b", "a\0c", "", " ", "é", "NaN", "None", "h"]
    text = [labels[level] for level in LEVELS[:-1]] + [None]
    columns = [
        *(pd.Series(text, dtype=kind) for kind in ("string[python]", "string[pyarrow]", object)),
        *(pl.Series(text, dtype=kind) for kind in (pl.String, pl.Categorical, pl.Enum(labels))),
        *(pa.array(text, kind) for kind in (pa.string(), pa.large_string(), pa.string_view())),
        pa.chunked_array([pa.array(part).dictionary_encode() for part in (text[:5], text[5:])]),
        np.array(text, np.dtypes.StringDType(na_object=None)),
    ]
    for column in columns:
        assert entries(TotalOrder(labels), column, LEVELS) == CLEAN[:-1]


@pytest.mark.parametrize("dtype", ["int8", "int16", "uint8", "float16"])
def test_narrow_tuples_do_not_collide(dtype):
    grid = Grid(2, range(0, 201) if dtype == "uint8" else range(-100, 101))
    graph, x = Poset(nx.DiGraph(grid)), np.array(list(grid))
    for poset in (grid, graph, Poset.from_points(x.astype(dtype))):
        fit = isotonic_regression(poset, x.astype(dtype), np.arange(len(x)))
        assert_array_equal(fit.predict(pd.DataFrame(x.astype(dtype))), np.arange(len(x)))


def test_every_kind_of_table_is_read_alike():
    frame = pd.DataFrame({"a": LEVELS, "b": LEVELS % 2})
    pairs = list(zip(frame.a, frame.b, strict=True))
    tables = [
        *(frame.to_records(index=False), frame.convert_dtypes(), pl.from_pandas(frame)),
        *(pa.table(frame), pa.record_batch(frame), [row for _, row in frame.iterrows()]),
        *(list(frame.to_numpy()), np.ma.array(frame), LOOSE["deque"](pairs)),
    ]
    tuples = [pd.MultiIndex.from_frame(frame), pd.Series(pairs), pl.from_pandas(frame).to_struct()]
    for poset in SPELLINGS["pairs"][0]:
        for table in tables + tuples:
            assert entries(poset, table, LEVELS) == entries(poset, pairs, LEVELS)
    for table in tables:
        assert_array_equal(IsotonicRegressor().fit(table, LEVELS).predict(table), LEVELS)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (sparse.csr_array(np.ones((ROWS, 1))), "sparse.*toarray"),
        (pl.LazyFrame({"a": LEVELS}), "collect"),
        ({"a": LEVELS}, "not dict"),
        ("x" * ROWS, "not str"),
        (np.ones((ROWS, 2, 2)), "shape"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_wrong_container_is_not_a_table_of_invalid_rows(x, message):
    model = PrivateIsotonicRegressor(domain=[(0, 8)], **IGNORE)
    calls = [lambda: model.fit(x, LEVELS)]
    calls += [lambda p=p: private_isotonic_regression(p, x, LEVELS, **IGNORE) for p in CHAINS]
    if not isinstance(x, (str, dict)):
        calls += [lambda: model.fit(LEVELS, x)]
        calls += [lambda: private_isotonic_regression(CHAINS[0], LEVELS, x, **IGNORE)]
    for call in calls:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("column", [LEVELS.astype(str), pl.Series(LEVELS).cast(str), DAYS[LEVELS]])
def test_a_column_of_the_wrong_type_is_pointed_out_before_anything_is_spent(column):
    options = {"budget": PrivacyBudget(1e9), **IGNORE}
    model = PrivateIsotonicRegressor(domain=[(0, 8)], **options)
    for x, y in [(column, LEVELS), (LEVELS, column)]:
        with pytest.raises((UserWarning, TypeError), match="must hold numbers, not"):
            model.fit(x, y)
        with pytest.raises((UserWarning, TypeError), match="must hold numbers, not"):
            private_isotonic_regression(CHAINS[0], x, y, **options)
    assert options["budget"].spent == 0


@pytest.mark.parametrize(("x", "y"), [(["?"], [1]), ([1], ["?"])])
def test_a_chunk_that_was_read_as_text_is_ignored_with_a_warning(x, y):
    options = {"clamp": (0, 1), "on_invalid": "ignore"}
    with pytest.warns(UserWarning, match="every row is ignored"):
        assert Summary.from_rows(CHAINS[0], pd.Series(x), pd.Series(y), **options).n_rows == 1


def test_what_is_missing():
    blanks = [*BLANKS, (1, (np.nan,)), np.float32("nan"), pa.scalar(None)]
    present = [0, "", "nan", (), np.inf, dt.date.min, pd.Timestamp(0), False]
    assert all(map(is_missing, blanks)) and not any(map(is_missing, present))
    assert missing_rows(blanks + present).sum() == len(blanks)
    for blank in blanks[:-1]:
        with pytest.raises(ValueError, match="element 1 .*missing"):
            Grid(2, [0, blank])
    for labels in (np.ma.array([1, 2], mask=[0, 1]), pl.Series([1, None]), pa.array(["a", None])):
        with pytest.raises(ValueError, match="element 1 .*missing"):
            TotalOrder(labels)


@pytest.mark.parametrize(
    "rows",
    [[[2**64, 0], [2**64 + 1, 0]], [[2**53, 0.5], [2**53 + 1, 0.5]], [2**53, 2**53 + 1, 0.5]],
)
def test_points_that_floats_would_merge_are_refused(rows):
    with pytest.raises(ValueError, match="subtract an offset"):
        Poset.from_points(rows)


def test_the_callers_arrays_are_left_alone():
    x, y = np.array([[0.0, 0], [np.nan, 1]]), np.ma.array([1.0, 5], mask=[0, 1])
    x.flags.writeable = y.flags.writeable = False
    assert isotonic_regression(Poset.from_points(x[:1]), x, y).values == [1]
    assert IsotonicRegressor().fit(x, y).predict(x[:1]) == [1]


def test_a_pandas_frame_as_an_axis_gives_its_header():
    with pytest.warns(UserWarning, match="column names"):
        assert list(TotalOrder(pd.DataFrame({"low": [1], "high": [2]}))) == ["low", "high"]


@pytest.mark.parametrize("zones", [(None, "UTC"), ("UTC", None)])
def test_a_time_zone_on_one_side_only_is_pointed_out(zones):
    labels, rows = (pd.date_range("2020", periods=2, tz=zone) for zone in zones)
    with pytest.raises(ValueError, match="is one, so convert"):
        isotonic_regression(TotalOrder(labels), rows, [0, 1])
    with pytest.warns(UserWarning, match="time zone"):
        private_isotonic_regression(TotalOrder(labels), rows, [0, 1], **IGNORE)
    with pytest.warns(UserWarning, match="time zone"):
        PrivateIsotonicRegressor(domain=[list(labels)], **IGNORE).fit(rows, [0, 1])


def test_bytes_are_pointed_to_their_text():
    with pytest.raises(ValueError, match="'a' is one"):
        isotonic_regression(TotalOrder(["a"]), np.array(["a"], "S1"), [0])
