"""Under "ignore", neither a cell nor the lack of rows can cause an error or a warning."""

import warnings

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from posetiso import Grid, TotalOrder, private_isotonic_regression
from posetiso.estimators import PrivateIsotonicRegressor

IGNORE = {"epsilon": 1e6, "bounds": (0, 1), "on_invalid": "ignore", "neighbours": "add_remove"}


def unchecked(cells):
    return pa.array(cells, pa.binary()).view(pa.string())


def on_arrow(texts):
    return pd.Series(pd.arrays.ArrowExtensionArray(texts))


TEXTS = {
    "Arrow": lambda texts: texts,
    "large": lambda texts: texts.cast(pa.large_string()),
    "view": lambda texts: texts.cast(pa.string_view()),
    "chunked": lambda texts: pa.chunked_array([texts[:1], texts[1:]]),
    "dictionary": lambda texts: texts.dictionary_encode(),
    "table": lambda texts: pa.table({"a": texts}),
    "pandas on Arrow": on_arrow,
    "pandas": lambda texts: pd.Series(pd.arrays.ArrowStringArray(texts)),
    "pandas index": lambda texts: pd.Index(pd.arrays.ArrowStringArray(texts)),
    "Polars": pl.from_arrow,
    "Polars categorical": lambda texts: pl.from_arrow(texts.dictionary_encode()),
    "Polars JSON": lambda texts: pl.from_arrow(pa.ExtensionArray.from_storage(pa.json_(), texts)),
    "scalars": list,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TEXTS)
def test_a_cell_that_is_not_utf_8_spoils_only_its_row(name):
    column = TEXTS[name](unchecked([b"a", b"M\xfcller", b"b", b"M\xf6ller", b"M\xfcller"]))
    y, poset = [0, 1, 0.5, 0, 1], TotalOrder(["a", "b"])
    by_id = private_isotonic_regression(TotalOrder(1), [0] * 5, y, privacy_id=column, **IGNORE)
    if name == "scalars":  # which are no text, and equal no element
        return
    assert by_id[0] == pytest.approx(1.5 / 4, abs=1e-3)
    assert_allclose(
        private_isotonic_regression(poset, column, y, **IGNORE).values, [0, 0.5], atol=1e-3
    )
    model = PrivateIsotonicRegressor(domain=[["a", "b"]], **IGNORE).fit(column, y)
    assert_allclose(model.fit_.values, [0, 0.5], atol=1e-3)
    with warnings.catch_warnings(action="ignore"):  # of the type, which is text
        assert private_isotonic_regression(TotalOrder(1), [0] * 5, column, **IGNORE)


@pytest.mark.filterwarnings("error")
def test_nor_inside_a_tuple_or_on_dask_or_among_many_ids():
    texts = unchecked([b"a", b"\xff", b"b"])
    pairs = pa.StructArray.from_arrays([texts, pa.array([0, 0, 0])], ["a", "b"])
    for x in (pairs, on_arrow(pairs), pl.from_arrow(pairs), pa.table({"a": texts, "b": [0] * 3})):
        fit = private_isotonic_regression(
            Grid(["a", "b"], 1), x, [0, 1, 0.5], privacy_id=x, **IGNORE
        )
        assert_allclose(fit.values.ravel(), [0, 0.5], atol=1e-3)

    who = unchecked([b"\xff%d" % (k // 2) for k in range(20_000)] + [b"\xfe"] * 10_000)
    rows = pd.DataFrame({"x": 0, "y": np.arange(30_000) >= 20_000})
    frame = dd.from_delayed([dask.delayed(rows.assign(who=on_arrow(who)))])
    model = PrivateIsotonicRegressor(domain=[[0]], **IGNORE).fit(frame, "y", "who")
    assert model.predict([0]) == pytest.approx(1 / 10_001, abs=1e-5)


def reaction(call):
    with warnings.catch_warnings(record=True, action="always") as seen:
        try:
            call()
        except (TypeError, ValueError) as error:
            return str(error)
    return [str(warning.message) for warning in seen]


DAY = np.datetime64("2020-01-01", "ms").item()
TYPES = {
    "Arrow": lambda rows, kind: pa.array(rows, kind),
    "dictionary": lambda rows, kind: pa.array(rows, kind).dictionary_encode(),
    "no chunks": lambda rows, kind: pa.chunked_array(
        [TYPES["dictionary"](rows, kind)][: len(rows)], pa.dictionary(pa.int32(), kind)
    ),
    "pandas on Arrow": lambda *given: on_arrow(TYPES["dictionary"](*given)),
    "pandas": lambda rows, kind: pd.Series(rows, dtype="category"),
    "Polars": lambda *given: pl.from_arrow(TYPES["dictionary"](*given)),
}


@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize(
    ("item", "kind"), [("a", pa.string()), (1, pa.int64()), (DAY, pa.timestamp("ms"))], ids=str
)
def test_a_table_without_rows_gets_the_warnings_of_one_with_rows(name, item, kind):
    def reactions(rows):
        column, zeros = TYPES[name](rows, kind), np.zeros(len(rows))
        model = PrivateIsotonicRegressor(domain=[(0, 1)], resolution=2, **IGNORE)
        calls = [
            lambda: private_isotonic_regression(TotalOrder(2), column, zeros, **IGNORE),
            lambda: private_isotonic_regression(TotalOrder(["a"]), column, zeros, **IGNORE),
            lambda: private_isotonic_regression(TotalOrder(2), zeros, column, **IGNORE),
            lambda: model.fit(column, zeros),
            lambda: model.fit(zeros, column),
        ]
        return list(map(reaction, calls))

    assert reactions([]) == reactions([item]) == reactions([None])
