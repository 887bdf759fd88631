"""Containers that wrap others, that only look lazy, or whose names look like patterns."""

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pyarrow.dataset import dataset

from posetiso import (
    Grid,
    Poset,
    TotalOrder,
    isotonic_projection,
    isotonic_regression,
    private_isotonic_regression,
)
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicCalibrator

pytestmark = pytest.mark.filterwarnings("error")

EXACT = {"epsilon": 1e6, "bounds": (0, 9), "random_state": 0}
WRAPPERS = {
    "xarray": lambda values: pytest.importorskip("xarray").DataArray(values),
    "xarray on Dask": lambda values: WRAPPERS["xarray"](values).chunk(2),
    "Pint": lambda values: pytest.importorskip("pint").Quantity(np.array(values), "m"),
    "Narwhals": lambda values: nw.from_native(
        pl.DataFrame(np.array(values)) if np.ndim(values) == 2 else pd.Series(values),
        allow_series=True,
    ),
}


@pytest.mark.parametrize("name", WRAPPERS)
def test_a_wrapper_reads_as_what_it_holds(name):
    wrap, expected = WRAPPERS[name], [2, 2, 5]
    x, y, ones = wrap([0, 1, 2]), wrap([3.0, 1, 5]), wrap([1, 1, 1])
    assert_allclose(isotonic_regression(TotalOrder(3), x, y, sample_weight=ones).values, expected)
    assert_allclose(isotonic_regression(TotalOrder(list("abc")), y=y).values, expected)
    private = private_isotonic_regression(TotalOrder(3), x, y, privacy_id=x, **EXACT)
    assert_allclose(private.values, expected, atol=1e-3)
    table = wrap([[1.0, 3], [5, 4]])
    assert isotonic_regression(Grid(2, 2), y=table).values.tolist() == [[1, 3], [4.5, 4.5]]
    assert len(Poset.from_points(table).edges) == 1
    assert list(Poset.from_edges(x, wrap([1, 2, 3]))) == [0, 1, 2, 3]
    assert list(TotalOrder(x)) == [0, 1, 2]
    assert_allclose(IsotonicRegressor().fit(x, y, ones).predict(x), expected)
    assert_allclose(IsotonicRegressor().fit(table, [1, 2]).predict(table), [1, 2])
    scores = wrap([0.1, 0.9])
    calibrator = PrivateIsotonicCalibrator(None, 1e6).fit(scores, wrap([0, 1]))
    assert calibrator.predict(scores).tolist() == [0, 1]
    if name != "Narwhals":
        assert_allclose(isotonic_projection(TotalOrder(2), table), [[1, 3], [4.5, 4.5]])


def test_the_coordinates_of_an_xarray_name_elements():
    xr = pytest.importorskip("xarray")
    y = xr.DataArray([[5, 6], [1, 2]], {"size": ["large", "small"]}, ["size", "dose"])
    fit = isotonic_regression(Grid(["small", "large"], [10, 20]), y=y)
    assert fit.values.tolist() == [[1, 2], [5, 6]]


def test_an_xarray_dataset_is_a_frame():
    xr = pytest.importorskip("xarray")
    rows = xr.Dataset({"x": ("row", [0, 1]), "y": ("row", [4, 2])}, {"who": ("row", ["a", "b"])})
    assert IsotonicRegressor().fit(rows, "y").predict(rows[["x"]]).tolist() == [3, 3]


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_narwhals_frame_has_names(library):
    frame = nw.from_native(library({"x": [0, 1], "y": [4.0, 2]}))
    assert IsotonicRegressor().fit(frame, "y").predict(frame.select("x")).tolist() == [3, 3]
    fit = private_isotonic_regression(TotalOrder(2), frame, frame["y"], privacy_id="y", **EXACT)
    assert_allclose(fit.values, 3, atol=1e-3)
    projected = isotonic_projection(TotalOrder(["y", "x"]), frame)
    assert nw.from_native(projected)["x"].to_list() == [2, 1.5]


@pytest.mark.parametrize("odd", ["*", "^a.*$", "^$"])
def test_a_polars_name_is_never_a_pattern(odd):
    sizes = pl.Series(["s", "m", "l"], dtype=pl.Enum(["s", "m", "l"]))
    days = pl.Series([0, 1, 2]).cast(pl.Date)
    for column in ([0, 1, 2], [0.0, 1, 2], [False, True, True], sizes, days):
        frame = pl.DataFrame({odd: column, "age": [0, 1, 2], "y": [3, 1, 5]})
        model = IsotonicRegressor().fit(frame, "y")
        assert_allclose(model.predict(frame[:, :2]), [2, 2, 5])
    frame = pl.DataFrame({"age": [0, 1, 2], odd: [3, 1, 5]})
    assert_allclose(IsotonicRegressor().fit(frame, odd).fit_.values, [2, 2, 5])
    assert frame.columns == ["age", odd]
    assert isotonic_projection(TotalOrder([odd, "age"]), frame).row(0) == (1.5, 1.5)
    for ids in (["u", "v", "w"], pl.Series(list("uvw"), dtype=pl.Categorical), [[1], [2], [3]]):
        frame = pl.DataFrame({"age": [0, 1, 2], odd: ids})
        fit = private_isotonic_regression(TotalOrder(3), frame, [3, 1, 5], privacy_id=odd, **EXACT)
        assert_allclose(fit.values, [2, 2, 5], atol=1e-3)


QUERIES = {
    "DuckDB": lambda table: pytest.importorskip("duckdb").from_arrow(table),
    "Polars": lambda table: pl.from_arrow(table).lazy(),
    "Arrow": lambda table: table.to_reader(),
    "Arrow dataset": dataset,
    "DuckDB cursor": lambda _: (
        pytest.importorskip("duckdb").connect().execute("from (values (0, 4), (1, 2)) t(x, y)")
    ),
}


@pytest.mark.parametrize("name", QUERIES)
def test_the_advice_for_a_query_can_be_followed(name):
    query = QUERIES[name](pa.table({"x": [0, 1], "y": [4, 2]}))
    with pytest.raises(TypeError, match="run it first") as refusal:
        IsotonicRegressor().fit(query, "y")
    method = str(refusal.value).split()[-1].removesuffix("()")
    assert IsotonicRegressor().fit(getattr(query, method)(), "y").predict([0]) == 3
