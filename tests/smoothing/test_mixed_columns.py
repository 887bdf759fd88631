"""Smoothing on every kind of column, on bare points and factors."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from posetiso._support.arrays import run_starts
from posetiso.data.entries import weighted
from posetiso.losses import Absolute, Huber, Quantile, Squared
from posetiso.order.algorithms.dag import Dag
from posetiso.order.algorithms.factors import UNSEEN, Categories, Chain, FreeNumbers, Graph
from posetiso.smoothing import bagging
from posetiso.smoothing.fitting import fit_smoothed
from posetiso.smoothing.saving import decode_model, encode_model

UNBOUNDED = (-np.inf, np.inf)


def fit(X, y, factors, weight=None, loss=None, bounds=UNBOUNDED, smoothing="auto"):
    """Return the distinct points, the values there and the model."""
    entries = weighted(np.nan_to_num(X, nan=np.inf), np.asarray(y, float), weight, pooled=False)
    points = np.where(np.isinf(entries.codes), np.nan, entries.codes)
    options = factors, loss or Squared(), bounds, smoothing
    values, model = fit_smoothed(points, entries.y, entries.weight, *options)
    return points[run_starts(entries.codes)], values, model


def random_dag(size, rng):
    name = rng.permutation(size)
    heads = np.arange(1, size).repeat(2)
    edges = np.unique(
        np.c_[name[(rng.random(len(heads)) * heads).astype(int)], name[heads]], axis=0
    )
    return Dag(size, *edges.T)


def table(rows, rng, nodes=9, levels=70):
    """Return a rising column, a free one, categories, a DAG, and a rising one with no blanks."""
    dag = random_dag(nodes, rng)
    uniform = rng.random((rows, 3)).round(2)
    names = rng.integers(0, [levels, nodes], (rows, 2))
    X = np.c_[uniform[:, :2], names, uniform[:, 2]]
    y = X[:, 0] * (names[:, 0] % 2) + np.sin(6 * X[:, 1]) + dag.level[names[:, 1]] * X[:, 4] / 2
    X[:, :4][rng.random((rows, 4)) < 0.1] = np.nan
    blank = {"has_blank": True}
    factors = [
        Chain(**blank),
        FreeNumbers(**blank),
        Categories(levels, **blank),
        Graph(dag, **blank),
    ]
    return X, y + rng.normal(0, 0.2, rows), [*factors, Chain()]


def any_rows(X, rng):
    """Mix the cells of some rows with numbers far outside, blanks and unseen categories."""
    rows = np.vstack([X, rng.permuted(np.tile(X, (3, 1)), axis=0)])
    new = rows[len(X) :]
    new[:, [0, 1, 4]] += rng.choice([0, 1e-3, 2], (len(new), 3)) * rng.normal(size=(len(new), 3))
    new[rng.random(len(new)) < 0.1, 2] = UNSEEN
    new[rng.random(new.shape) < 0.03] = np.nan
    return rows


@pytest.mark.parametrize(
    ("seed", "loss", "smoothing", "nodes"),
    [
        (0, Squared(), "auto", 9),
        (1, Squared(), 0.4, 5),
        (2, Quantile(0.8), 1, 300),
        (3, Huber(0.2), 0.7, 40),
        (4, Absolute(), "auto", 9),
    ],
)
def test_any_rows_are_monotone_in_each_ordered_column(seed, loss, smoothing, nodes):
    rng = np.random.default_rng(seed)
    X, y, factors = table(200, rng, nodes)
    points, values, model = fit(X, y, factors, None, loss, (-0.5, 2.5), smoothing)
    assert_array_equal(model.at(points), values)
    low = any_rows(X, rng)
    predicted = model.at(low)
    assert predicted.min() >= -0.5 and predicted.max() <= 2.5 and predicted.std() > 0.3
    assert predicted[-5:].tolist() == [model.at(row[None])[0] for row in low[-5:]]
    for column in (0, 4):
        further = low[:, column] + 10.0 ** rng.uniform(-16, 1, len(low))
        for moved in (np.nextafter(low[:, column], np.inf), further):
            high = low.copy()
            high[:, column] = moved
            assert (model.at(high) >= predicted).all()
    dag, high = factors[3].dag, low.copy()
    edge = rng.integers(0, len(dag.tail), len(low))
    low[:, 3], high[:, 3] = dag.tail[edge], dag.head[edge]
    assert (model.at(high) >= model.at(low)).all()

    twin = decode_model(json.loads(json.dumps(encode_model(model))), points, factors)
    assert_array_equal(twin.at(low), model.at(low))


def test_free_columns_bend_and_interact():
    rng = np.random.default_rng(0)
    X = np.c_[rng.random((2000, 2)), rng.integers(0, 4, 2000)]
    truth = np.sin(7 * X[:, 0]) + np.where(X[:, 2] % 2, X[:, 1], -X[:, 1])
    y = truth + rng.normal(0, 0.3, 2000)
    *_, model = fit(X[:1000], y[:1000], [FreeNumbers(), FreeNumbers(), Categories(4)])
    assert np.mean((model.at(X[1000:]) - truth[1000:]) ** 2) < 0.01


def test_a_blank_is_a_value_of_its_own_and_new_values_are_typical():
    rng = np.random.default_rng(0)
    X = np.c_[rng.random((600, 2)), rng.integers(0, 3, 600)]
    X[::4, 0] = np.nan
    y = np.nan_to_num(X[:, 0], nan=-2) + X[:, 1] + X[:, 2] + rng.normal(0, 0.05, 600)
    *_, model = fit(X, y, [Chain(has_blank=True), Chain(), Categories(4)], smoothing=1)
    rows = [[np.nan, 0.5, 0], [0.5, np.nan, 0], *([0.5, 0.5, c] for c in (UNSEEN, np.nan, 3))]
    assert_allclose(model.at(np.array(rows)), [-1.5, 1, 2, 2, 2], atol=0.1)


def test_thousands_of_categories_are_shrunk_as_their_rows_deserve():
    rng = np.random.default_rng(0)
    effect, names = rng.normal(size=2000), (2000 * rng.random(8000) ** 2).astype(int)
    X = np.c_[rng.random(8000), names]
    y = X[:, 0] + effect[names] + rng.normal(size=8000)
    *_, model = fit(X[:4000], y[:4000], [Chain(), Categories(2000)])
    sums = np.bincount(names[:4000], (y - X[:, 0])[:4000], 2000)
    oracle = X[:, 0] + (sums / (np.bincount(names[:4000], None, 2000) + 1))[names]
    ours, best = (np.mean((guess - y)[4000:] ** 2) for guess in (model.at(X), oracle))
    assert ours < 1.04 * best


def test_hundreds_of_categories_may_each_have_a_slope():
    rng = np.random.default_rng(0)
    X = np.c_[rng.random(8000), rng.integers(0, 150, 8000)]
    truth = np.where(X[:, 1] % 2, 0, 4 * X[:, 0] - 2)
    y = truth + rng.normal(0, 0.3, 8000)
    *_, model = fit(X[:4000], y[:4000], [Chain(), Categories(150)], smoothing=1)
    assert np.mean((model.at(X) - truth)[4000:] ** 2) < 0.06  # one slope for all leaves 0.33


def test_free_numbers_that_are_really_names_get_an_effect_each():
    rng = np.random.default_rng(0)
    effect, postcode = rng.normal(size=600), rng.integers(0, 600, 6000)
    X = np.c_[rng.random(6000), postcode]
    truth = X[:, 0] + effect[postcode]
    y, factors = truth + rng.normal(0, 0.3, 6000), [Chain(), FreeNumbers()]
    points, _, model = fit(X[:3000], y[:3000], factors, smoothing=1)
    assert np.mean((model.at(X) - truth)[3000:] ** 2) < 0.05
    between = model.at(np.c_[np.full(599, 0.5), np.arange(0.5, 599)])
    assert np.mean((between - 0.5) ** 2) < 0.1

    item = encode_model(model)
    assert_array_equal(decode_model(item, points, factors).at(X), model.at(X))
    with pytest.raises(ValueError, match="does not match its column"):
        decode_model(item | {"axes": item["axes"][-1:]}, points, [Chain(), Chain()])


def test_an_element_without_rows_takes_after_its_neighbours():
    rng = np.random.default_rng(0)
    children = np.arange(1, 511)
    tree = Dag(511, (children - 1) // 2, children)
    truth = tree.max_below(np.isin(np.arange(511), [3, 13, 24]) * 1.0)
    nodes = rng.choice(np.arange(0, 511, 2), 1500)
    y = truth[nodes] + rng.normal(0, 0.3, 1500)
    *_, model = fit(nodes[:, None] * 1.0, y, [Graph(tree)], smoothing=1)
    predicted = model.at(np.c_[:511.0])
    assert (predicted[tree.tail] <= predicted[tree.head]).all()
    assert np.mean((predicted - truth)[1::2] ** 2) < 0.1 * truth.var()


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("smoothing", ["auto", 0.5])
@pytest.mark.parametrize("labels", ["rare", "claims"])
def test_predictions_add_up_to_the_labels(width, smoothing, labels, monkeypatch):
    monkeypatch.setattr(bagging, "MOST_ENTRIES", 300)
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(3000, width)), rng.lognormal(0, 1.5, 3000)
    X = X[np.argsort(X[:, 0])]
    y = rng.random(3000) < 1 / (1 + np.exp(6 - X[:, 0]))
    if labels == "claims":
        y = y * rng.pareto(1.1, 3000)
    _, values, _ = fit(X, y, [Chain()] * width, weight, smoothing=smoothing)
    assert weight @ values == pytest.approx(weight @ y, rel=1e-6)


@pytest.mark.parametrize("label", [[3, 3, 3, 3], [0, 1, 2, 5]])
@pytest.mark.parametrize(
    "factor", [Chain, FreeNumbers, lambda **blank: Categories(0, **blank)], ids=range(3)
)
def test_a_column_that_is_all_blank(factor, label):
    factors = [factor(has_blank=True)]
    points, values, model = fit(np.full((4, 1), np.nan), label, factors)
    twin = decode_model(encode_model(model), points, factors)
    assert_allclose([*values, *twin.at(np.array([[UNSEEN * 1.0]]))], np.mean(label), rtol=1e-6)


@pytest.fixture(scope="module")
def saved():
    X, y, factors = table(150, np.random.default_rng(0))
    points, _, model = fit(X, y, factors, smoothing=1)
    return json.dumps(encode_model(model)), points, factors


def axis_of(item, column, kind):
    return next(each for each in item["axes"] if (each["column"], each["kind"]) == (column, kind))


def turn_the_last_curve(item):
    curves = item["guides"][0]["curves"]
    curves[-11:] = [-value for value in curves[-11:]]


@pytest.mark.parametrize(
    "damage",
    [
        lambda item: axis_of(item, 0, "rising").update(kind="free"),
        lambda item: axis_of(item, 0, "rising")["ranks"].reverse(),
        lambda item: axis_of(item, 1, "free").update(column=4),
        lambda item: axis_of(item, 2, "nominal")["lookup"].pop(),
        lambda item: axis_of(item, 2, "nominal")["lookup"].__setitem__(0, -7),
        lambda item: axis_of(item, 3, "rising")["lookup"].reverse(),
        lambda item: axis_of(item, 3, "listed").update(kind="nominal"),
        lambda item: item.update(odds=-1),
        turn_the_last_curve,
    ],
)
def test_a_damaged_model_is_refused(saved, damage):
    text, points, factors = saved
    item = json.loads(text)
    decode_model(item, points, factors)
    damage(item)
    with pytest.raises(ValueError):
        decode_model(item, points, factors)
