"""A column with blanks gives the same model from every container, whatever its order."""

import datetime as dt
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from containers import BLANKS, as_objects
from numpy.testing import assert_allclose

from posetiso import Poset
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor

pytestmark = pytest.mark.filterwarnings("error")

DAYS = [dt.date(2020, 1, day) for day in (1, 2, 3)]
LONG = [2**60 + k for k in range(3)]
#: Each column's three values, its entry in ``increasing``, and its public domain.
COLUMNS = {
    "numbers": ([0.5, 1.5, 2.5], True, (0.5, 2.5)),
    "decimals": (list(map(Decimal, "123")), True, (1, 3)),
    "dates": (DAYS, True, (DAYS[0], DAYS[2])),
    "text": (list("abc"), None, list("abc")),
    "codes": ([7, 3, 5], None, [3, 5, 7]),
    "graph": (list("abc"), *[Poset([("a", "b"), ("a", "c")])] * 2),
    "long graph": (LONG, *[Poset([(LONG[0], LONG[1]), (LONG[0], LONG[2])])] * 2),
}
#: Which value each row has, or 3 for a blank. Of its thirds, one has only blanks and one has none.
ROWS = [3, 3, 3, 0, 3, 1, 2, 1, 0]
Y = [4.0, 5, 6, 0, 5, 2, 3, 2, 2]
MEANS = np.array([1, 2, 3, 5])[ROWS]


def on_arrow(column):
    return pd.Series(pd.arrays.ArrowExtensionArray(column))


def spelled(blank):
    def hold(column):
        return [blank if cell is None else cell for cell in column.to_pylist()]

    return hold


def masked(column):
    filled = np.array(column.fill_null(column[-1]).to_pylist())
    return np.ma.array(filled, mask=column.is_null().to_pylist())


def masked_records(column):
    cells = masked(column)
    records = np.ma.zeros(len(cells), [("a", cells.dtype)])
    records["a"] = cells
    return records


PLAIN = {
    **{f"list with {blank!r}": spelled(blank) for blank in [*BLANKS, "", " \t"]},
    "objects": lambda column: pd.DataFrame({"a": as_objects(spelled(pd.NA)(column))}, dtype=object),
    "nullable": lambda column: pd.array(column.to_pylist()),
    "pandas on Arrow": on_arrow,
    "Polars": pl.from_arrow,
    "Arrow": lambda column: pa.table({"a": column}),
    "masked": masked,
    "masked records": masked_records,
}
#: These have no order of their own, so they suit only a column that is free or follows a graph.
CATEGORICAL = {
    "categorical": lambda column: pd.Series(pd.array(column.to_pylist())).astype("category"),
    "dictionary": lambda column: column.dictionary_encode(null_encoding="encode"),
    "dictionaries": lambda column: pa.chunked_array(
        [column[:4].dictionary_encode(), column[4:].dictionary_encode()]
    ),
    "Polars categorical": lambda column: pl.from_arrow(column.dictionary_encode()),
}


def column_and_models(kind):
    values, increasing, domain = COLUMNS[kind]
    private = PrivateIsotonicRegressor(
        1e7, [domain], (0, 8), increasing=[increasing], method="cells", resolution=3, random_state=0
    )
    models = [IsotonicRegressor([increasing]), private]
    column = pa.array([*values, None]).take(ROWS)
    return column, [model.set_params(missing="separate") for model in models]


@pytest.mark.parametrize("kind", COLUMNS)
def test_in_memory(kind):
    column, models = column_and_models(kind)
    holders = PLAIN if COLUMNS[kind][1] is True else PLAIN | CATEGORICAL
    for model in models:
        for name, hold in holders.items():
            model.fit(hold(column), Y)
            for X in (hold(column), column):
                assert_allclose(model.predict(X), MEANS, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("kind", COLUMNS)
def test_in_parquet_files_of_which_only_some_have_nulls(kind, tmp_path):
    column, models = column_and_models(kind)
    table = pa.table({"a": column, "y": Y})
    for k in range(3):
        pq.write_table(table[3 * k : 3 * k + 3], tmp_path / f"{k}.parquet")
    frame = dd.read_parquet(tmp_path)
    for model in models:
        assert_allclose(model.fit(frame, "y").predict(frame).compute(), MEANS, atol=1e-3)


@pytest.mark.parametrize("hold", [list, pd.Series, pl.Series, pa.array])
def test_an_error_quotes_the_cell_that_kept_a_column_as_text(hold):
    with pytest.raises(ValueError, match="'1,200' in row 2"):
        IsotonicRegressor(missing="separate").fit(hold(["1.5", "", "1,200"]), [1, 2, 3])
