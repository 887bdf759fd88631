import pickle
import tracemalloc
from functools import partial

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reference import edge_indices, random_dag
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler

from posetiso import Grid, Poset, TotalOrder, isotonic_projection, isotonic_regression
from posetiso.losses import Absolute, Custom, Huber, Quantile, Squared
from posetiso.solvers import batch

PETS = Poset([("cat", "mammal"), ("dog", "mammal"), ("mammal", "animal")])
SCORES = pd.DataFrame(
    {"animal": [0.75, 1], "dog": [0, 0.25], "cat": [1, 0.25], "mammal": [0.5, 0.5]}, ["x", "y"]
)
PROJECTED = SCORES.assign(cat=[0.75, 0.25], mammal=[0.75, 0.5])
LOSSES = [Squared(), Absolute(), Quantile(0.3), Huber(0.4)]


def posets(rng):
    yield random_dag(rng, 12, 0.3)
    yield nx.gn_graph(15, seed=1)
    yield TotalOrder(6).dual()
    yield Grid(3, 2, 2)
    yield Grid(15, 14)
    yield Poset.from_points(rng.integers(0, 4, (12, 3)))


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@pytest.mark.parametrize("weighting", ["none", "column", "value", "wide"])
def test_each_row_agrees_with_or_tools(loss, weighting):
    rng = np.random.default_rng(len(weighting))
    for poset in posets(rng):
        size = len(poset)
        Y = rng.normal(size=(2 if size > 99 else 4, size)).round(1)
        Y[0] += 1000
        weights = {
            "none": None,
            "column": rng.integers(1, 4, size),
            "value": rng.integers(0, 3, Y.shape) + np.eye(len(Y), size),
            "wide": np.where(np.arange(len(Y))[:, None] == 1, 1e9 ** (np.arange(size) % 2), 1),
        }[weighting]
        options = {"loss": loss, "bounds": (-0.5, None)}
        found = isotonic_projection(poset, Y, sample_weight=weights, **options)
        low, high = edge_indices(poset)
        assert (found[:, low] <= found[:, high]).all()
        each = np.broadcast_to(1.0 if weights is None else weights, Y.shape)
        for row, y, weight in zip(found, Y, each, strict=True):
            fit = isotonic_regression(poset, y=y, sample_weight=weight, solver="min_cut", **options)
            best = fit.values.ravel()
            assert weight @ loss(row, y) == pytest.approx(weight @ loss(best, y), 1e-9, 1e-9)
            if loss.is_squared:  # which also checks the values of elements without weight
                np.testing.assert_allclose(row, best, atol=1e-9)


@pytest.mark.parametrize("convex", [False, True])
def test_a_custom_loss_fits_each_row_on_its_own_grid(convex):
    loss = Custom(lambda v, y: np.abs(v - y) ** 1.5, 9, convex, grid=9)
    Y = np.random.default_rng(0).normal(size=(3, 4)) * [[1], [10], [100]]
    expected = [isotonic_regression(PETS, y=y, loss=loss).values for y in Y]
    np.testing.assert_array_equal(isotonic_projection(PETS, Y, loss=loss), expected)


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_no_row_depends_on_the_others_or_on_the_chunks(loss, monkeypatch):
    rng = np.random.default_rng(0)
    poset = random_dag(rng, 9, 0.4)
    Y = rng.integers(-4, 5, (12, 9)) * np.tile([1, 1e-310, 1e20, 1e307], 3)[:, None]
    alone = [isotonic_projection(poset, y, loss=loss) for y in Y]
    monkeypatch.setattr(batch, "CHUNK", 45)
    np.testing.assert_array_equal(isotonic_projection(poset, Y, loss=loss), alone)
    assert np.isfinite(alone).all()


def test_frames_go_by_label_and_come_back_as_they_came():
    before = SCORES.copy()
    for frame in (SCORES, SCORES.astype("Float64"), SCORES.astype({"dog": "float32"})):
        pd.testing.assert_frame_equal(isotonic_projection(PETS, frame), PROJECTED)
    pd.testing.assert_series_equal(isotonic_projection(PETS, SCORES.loc["x"]), PROJECTED.loc["x"])
    pd.testing.assert_frame_equal(isotonic_projection(PETS, SCORES[:0]), PROJECTED[:0])
    pd.testing.assert_frame_equal(SCORES, before)
    for make in (pl.DataFrame, pa.table):
        given = make(SCORES.to_dict("list"))
        assert isotonic_projection(PETS, given).equals(make(PROJECTED.to_dict("list")))
        assert given.equals(make(before.to_dict("list")))
    records = isotonic_projection(PETS, SCORES.to_records(index=False))
    assert records["cat"].tolist() == [0.75, 0.25]


def test_polars_memory_is_never_written_to():
    values = np.asfortranarray([[3.0, 1.0], [5.0, 1.0]])
    frame = pl.DataFrame(values, schema=["0", "1"], orient="row")
    assert isotonic_projection(TotalOrder(2), frame).rows() == [(2, 2), (3, 3)]
    assert frame.rows() == [(3, 1), (5, 1)] and values[0, 0] == 3


def test_the_order_holds_through_elements_that_have_no_column():
    found = isotonic_projection(PETS, SCORES[["cat", "animal"]])
    assert found.loc["x"].tolist() == [0.875, 0.875]
    corners = pd.DataFrame([[3, 1]], columns=pd.MultiIndex.from_tuples([(0, 0), (9, 2**30)]))
    assert isotonic_projection(Grid(2**31, 2**31), corners).to_numpy().tolist() == [[2, 2]]


def test_numbered_columns_go_by_label_if_they_can():
    frame = pd.DataFrame([[1.0, 3.0]])
    assert isotonic_projection(Poset([(1, 0)]), frame).to_numpy().tolist() == [[2, 2]]
    assert isotonic_projection(Poset([("a", "b")]), frame).to_numpy().tolist() == [[1, 3]]
    text = pl.DataFrame({"0": [1], "1": [3]})
    assert isotonic_projection(Poset([(1, 0)]), text).rows() == [(2, 2)]


def test_arrays_keep_their_shape():
    table, fitted = np.array([[3, 1], [4, 6]]), np.array([[2, 2], [4, 6]])
    for shape in [(4,), (1, 4), (2, 2), (1, 2, 2)]:
        for given in (table.reshape(shape), table.reshape(shape).tolist()):
            found = isotonic_projection(Grid(2, 2), given)
            np.testing.assert_array_equal(found, fitted.reshape(shape).astype(float), strict=True)
    assert isotonic_projection(Grid(2, 2), np.empty((0, 4))).shape == (0, 4)


def test_every_way_to_give_weights_agrees():
    weights = {"mammal": 1, "cat": 3, "animal": 1, "dog": 1}
    graph = nx.DiGraph(PETS)
    nx.set_node_attributes(graph, weights, "trust")
    series, listed = pd.Series(weights), [weights[name] for name in SCORES]
    tables = pd.DataFrame([weights] * 2), pl.DataFrame([weights] * 2), [listed] * 2
    for given in (weights, "trust", series, listed, pd.Series(listed), *tables):
        found = isotonic_projection(graph, SCORES, sample_weight=given)
        assert found.loc["x"].tolist() == pytest.approx([0.85, 0, 0.85, 0.85])


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_a_masked_value_or_a_missing_one_without_weight_is_filled_in(loss):
    chain, y = TotalOrder(3), [1, np.nan, 4]
    for Y in (np.ma.masked_invalid(y), np.ma.masked_invalid([y]), [np.ma.masked_invalid(y)]):
        assert isotonic_projection(chain, Y, loss=loss).ravel().tolist() == [1, 2.5, 4]
    found = isotonic_projection(chain, pd.DataFrame([y]), loss=loss, sample_weight=[1, 0, 1])
    assert found.loc[0].tolist() == [1, 2.5, 4]


@pytest.mark.parametrize(
    ("Y", "options", "message"),
    [
        (SCORES.assign(fish=0), {}, "column 'fish', which is not an element"),
        (SCORES[["cat", "dog", "cat"]], {}, "column 'cat' twice"),
        (SCORES.assign(dog=[0, np.nan]), {}, "column 'dog' of Y must be finite.*row 1"),
        (pl.DataFrame({"cat": [0.5, None]}), {}, "column 'cat' of Y must be finite.*row 1"),
        (SCORES.assign(dog=["a", "b"]), {}, "column 'dog' of Y must hold numbers"),
        ([[0, 1, np.inf, 1]], {}, "column 2 of Y must be finite"),
        ([[0, 1, "2", 1]], {}, "column 2 of Y must hold numbers"),
        (SCORES, {"sample_weight": [1, None, 1, 1]}, "column 'dog' of sample_weight must be"),
        ([[0, 1, 2, 3], [0]], {}, "differ in length"),
        (np.zeros((4, 3)), {}, r"shape \(n, 4\)"),
        (SCORES, {"sample_weight": [1, 1]}, "each of the 4 columns"),
        (SCORES, {"sample_weight": np.ones((3, 4))}, "has 3 rows, but Y has 2"),
        (SCORES, {"sample_weight": [1, 1, -1, 1]}, "negative"),
        (SCORES, {"sample_weight": [[1] * 4, [0] * 4]}, "nothing to fit in row 1"),
        (SCORES, {"sample_weight": {"cat": 1}}, "no weight for the element 'animal'"),
        (SCORES, {"sample_weight": "mass"}, "no node has the attribute 'mass'"),
        (SCORES, {"bounds": (1, 0)}, "bounds"),
    ],
)
def test_bad_input_is_named(Y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        isotonic_projection(PETS, Y, **options)


def test_it_works_on_the_partitions_of_a_dask_frame():
    lazy = dd.from_pandas(SCORES, npartitions=2)
    mapped = lazy.map_partitions(partial(isotonic_projection, PETS))
    for result in (mapped, isotonic_projection(PETS, lazy)):
        pd.testing.assert_frame_equal(result.compute(), PROJECTED, check_index_type=False)


def test_a_dask_frame_may_have_nullable_columns_and_weights_by_column():
    lazy = dd.from_pandas(SCORES.astype("Float64"), npartitions=2)
    for weights in (None, [1, 2, 3, 4], [[1, 2, 3, 4]], dict(zip(PETS, range(1, 5), strict=True))):
        result = isotonic_projection(PETS, lazy, sample_weight=weights).compute()
        expected = isotonic_projection(PETS, SCORES, sample_weight=weights)
        pd.testing.assert_frame_equal(result, expected, check_index_type=False)


def test_mistakes_with_a_dask_frame_are_named_at_once():
    lazy = dd.from_pandas(SCORES, npartitions=2)
    with pytest.raises(ValueError, match=r"^Y has the column 'id'"):
        isotonic_projection(PETS, lazy.assign(id=1))
    for weights in (lazy, SCORES, SCORES.to_numpy().tolist()):
        with pytest.raises(ValueError, match=r"^with a Dask frame.*each column"):
            isotonic_projection(PETS, lazy, sample_weight=weights)


def test_it_is_a_step_of_a_pipeline_that_clones_and_pickles():
    step = FunctionTransformer(partial(isotonic_projection, PETS), feature_names_out="one-to-one")
    pipeline = make_pipeline(MinMaxScaler(), step).set_output(transform="pandas")
    fitted = clone(pipeline).fit(pd.DataFrame([[0] * 4, [1] * 4], columns=SCORES.columns))
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fitted)).transform(SCORES), PROJECTED)


@pytest.mark.parametrize("make", [np.asarray, np.float32, pd.DataFrame])
def test_little_memory_is_needed_beyond_the_result(make, monkeypatch):
    monkeypatch.setattr("posetiso._support.threads.cores", lambda: 2)
    poset, Y = nx.gn_graph(50, seed=0), make(np.random.default_rng(0).random((40_000, 50)))
    isotonic_projection(poset, Y[:200])
    tracemalloc.start()
    try:
        isotonic_projection(poset, Y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.4 * 8 * Y.size


def test_progress_counts_rows(capsys):
    isotonic_projection(PETS, SCORES, progress=True)
    assert "2 of 2 rows" in capsys.readouterr().err
