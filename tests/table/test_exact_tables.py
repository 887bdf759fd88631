"""Exact fits of tables with every kind of column, against the explicit graph of their rows."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from products import KINDS, is_below, random_orders, random_rows

from posetiso import Poset, isotonic_regression, load, losses
from posetiso.estimators import IsotonicClassifier, IsotonicDistribution, IsotonicRegressor

pytestmark = pytest.mark.filterwarnings("ignore:.*(comparable|unrelated|plainly):UserWarning")

LOSSES = ["squared", "absolute", losses.Quantile(0.8), losses.Huber(0.5)]
JOBS = Poset([("intern", "analyst"), ("intern", "engineer"), ("analyst", "boss")])
JOBS.add_edge("engineer", "boss")


def random_table(seed, rows=60):
    rng = np.random.default_rng(seed)
    increasing = random_orders(rng, rng.choice(KINDS, 1 + seed % 4))
    X = random_rows(rng, increasing, rows, blanks=0.15 * (seed % 3 > 0))
    return rng, increasing, X, rng.normal(size=rows).round(1)


def explicit_graph(X, increasing):
    """Return the order of the distinct rows, and the node of each row."""
    below = is_below(X, X, increasing)
    node = (below & below.T).argmax(axis=1)
    graph = nx.DiGraph((a, b) for a, b in node[np.argwhere(below)].tolist() if a != b)
    graph.add_nodes_from(node.tolist())
    return graph, node


@pytest.mark.parametrize("seed", range(24))
def test_the_fit_is_the_optimum_on_the_explicit_graph(seed):
    rng, increasing, X, y = random_table(seed)
    weight = rng.integers(1, 4, len(y))
    graph, node = explicit_graph(X, increasing)
    for loss in map(losses.parse, LOSSES):
        model = IsotonicRegressor(increasing, loss, missing="separate").fit(X, y, weight)
        best = isotonic_regression(graph, node, y, loss=loss, sample_weight=weight).predict(node)
        assert weight @ loss(model.predict(X), y) == pytest.approx(weight @ loss(best, y), abs=1e-7)
    assert nx.is_isomorphic(nx.transitive_closure(model.poset_), graph)


def test_a_custom_loss_fits_a_mixed_table():
    _, increasing, X, y = random_table(1)
    loss = losses.Custom(lambda prediction, y: np.abs(prediction - y), 1)
    custom = IsotonicRegressor(increasing, loss, (-5, 5), missing="separate").fit(
        X, y
    )  # steps of 0.1
    median = IsotonicRegressor(increasing, "absolute", missing="separate").fit(X, y)
    assert loss(custom.predict(X), y).sum() == pytest.approx(loss(median.predict(X), y).sum())


@pytest.mark.parametrize("seed", range(24))
def test_predictions_are_monotone_at_any_rows(seed):
    rng, increasing, X, y = random_table(seed)
    new = random_rows(rng, increasing, 80, blanks=0.15, new=True)
    lower, upper = np.nonzero(is_below(new, new, increasing))
    options = {"increasing": increasing, "missing": "separate"}
    distribution = IsotonicDistribution(**options).fit(X, y)
    answers = [
        IsotonicRegressor(loss=LOSSES[seed % 4], **options).fit(X, y).predict(new),
        IsotonicClassifier(smoothing=None, **options).fit(X, y > 0).predict_proba(new)[:, 1],
        distribution.predict(new),
        distribution.quantile(new, [0.1, 0.5, 0.9]),
        -distribution.cdf(new, [-0.5, 0, 0.5]),
    ]
    for answer in answers:
        assert np.isfinite(answer).all() and (answer[lower] <= answer[upper]).all()


def test_a_distribution_on_a_line_is_monotone_between_neighbouring_floats():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 4, 200)
    model = IsotonicDistribution().fit(x, x + rng.normal(0, 3, 200), rng.random(200))
    close = np.linspace(0.1, 2.9, 15)[:, None] + 2.0**-51 * np.arange(40)
    table = model.cdf(close.ravel(), model.thresholds_)
    assert (np.diff(table, axis=0) <= 0).all() and (np.diff(table, axis=1) >= 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_distribution_is_the_exact_fit_of_each_threshold(seed):
    rng, increasing, X, y = random_table(seed)
    new = pd.concat([X, random_rows(rng, increasing, 40, blanks=0.15, new=True)])
    model = IsotonicDistribution(increasing, missing="separate").fit(X, y)
    for threshold in (-0.5, 0.3):
        event = IsotonicRegressor(increasing, missing="separate").fit(X, y > threshold)
        assert_allclose(1 - model.cdf(new, threshold), event.predict(new), atol=1e-9)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_new_category_or_blank_gets_the_fit_without_its_column(loss):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"size": rng.integers(0, 9, 200), "town": rng.choice(["Hull", "York"], 200)})
    y = X["size"] + 3 * (X.town == "York") + rng.normal(size=200)
    model = IsotonicRegressor([1, 0], loss, missing="separate").fit(X, y)
    sizes = np.arange(0, 9, 0.5)
    by_size = IsotonicRegressor(loss=loss).fit(X["size"], y).predict(sizes)
    for town in ("Bath", None):
        assert_allclose(model.predict(pd.DataFrame({"size": sizes, "town": town})), by_size)
    by_town = IsotonicRegressor(None, loss).fit(X.town, y).predict(["Hull", "York"])
    assert_allclose(model.predict([[None, "Hull"], [np.nan, "York"]]), by_town)


def test_an_element_without_rows_lies_between_its_neighbours():
    model = IsotonicRegressor(JOBS).fit(["intern", "analyst", "boss"], [1, 2, 7])
    assert model.predict(["engineer"]) == 4
    with pytest.raises(ValueError, match="'pilot' in row 0, which is not an element of its graph"):
        model.predict(["pilot"])
    assert set(model.increasing_[0].edges) == set(JOBS.edges)


def test_a_graph_that_is_a_chain_is_followed_and_not_its_node_list():
    ladder = nx.DiGraph([("middle", "top"), ("bottom", "middle")])
    rungs = ["top", "bottom", "middle"]
    assert_array_equal(IsotonicRegressor(ladder).fit(rungs, [3, 1, 2]).predict(rungs), [3, 1, 2])


def test_a_wide_ontology_is_a_column():
    rng = np.random.default_rng(0)
    child = np.arange(1, 20_000)
    terms = Poset.from_edges(rng.integers(0, child), child)
    X = pd.DataFrame({"term": rng.integers(0, 20_000, 3000), "years": rng.integers(0, 3, 3000)})
    y = rng.normal(size=3000)
    product = isotonic_regression(terms.product(Poset([(0, 1), (1, 2)])), X, y)
    assert_allclose(IsotonicRegressor([terms, True]).fit(X, y).predict(X), product.predict(X))


@pytest.mark.parametrize("seed", range(16))
def test_views_are_in_the_tables_own_values(seed):
    _, increasing, X, y = random_table(seed)
    model = IsotonicRegressor(increasing, missing="separate").fit(X, y)
    listed = model.to_frame()
    rows = listed[list(X)].astype(object).where(listed[list(X)].notna(), None)
    assert len(listed) == len(X.drop_duplicates())
    assert_array_equal(model.predict(listed[list(X)]), listed.value)

    elements = [row if len(row) > 1 else row[0] for row in rows.itertuples(False, None)]
    members = dict(model.blocks().nodes(data="members"))
    assert all(
        element in members[block] for element, block in zip(elements, listed.block, strict=True)
    )
    is_low = (listed.value <= 0.1).to_numpy()
    is_top = is_low & ((is_below(rows, rows, increasing) & is_low).sum(axis=1) == 1)
    assert model.antichain(0.1) == {elements[k] for k in np.flatnonzero(is_top)}


def wages():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"job": rng.choice(["intern", "analyst", "boss"], 600)})
    X["years"], X["town"] = rng.integers(0, 5, 600), rng.choice(["Hull", "York"], 600)
    rank = X.job.map({"intern": 0, "analyst": 10, "boss": 20})
    return X, rank + X.years + 100 * (X.town == "York")


def test_an_antichain_within_a_slice():
    X, y = wages()
    model = IsotonicRegressor({"job": JOBS, "years": True, "town": None}).fit(X, y)
    in_york = {("intern", 4, "York"), ("analyst", 2, "York")}
    assert model.antichain(112, at={"town": "York"}) == in_york < model.antichain(112)
    held = model.antichain(12, at={"town": "Hull", 1: 1})
    assert held == {("analyst", 1, "Hull"), ("engineer", 1, "Hull")}
    assert model.antichain(12, at={"town": "Hull", "job": "analyst"}) == {("analyst", 2, "Hull")}
    assert model.antichain(999, at={"town": "Bath"}) == {("boss", 4, "Bath")}
    whole_row = {"town": "Hull", "job": "boss", "years": 0}
    assert [len(model.antichain(level, at=whole_row)) for level in (19, 20)] == [0, 1]
    with pytest.raises(ValueError, match="at names 'city', which is not among"):
        model.antichain(1, at={"city": "York"})
    with pytest.raises(ValueError, match="at holds 'job' at 'pilot'"):
        model.antichain(1, at={"job": "pilot"})


def test_a_band_holds_within_each_slice_and_says_nothing_of_a_new_one():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"dose": rng.random(8000), "town": rng.choice(["Hull", "York"], 8000)})
    truth = X.dose / 4 + 0.7 * (X.town == "York")
    model = IsotonicRegressor([1, 0], bounds=(0, 1), confidence=0.95)
    lower, upper = model.fit(X, rng.random(8000) < truth).predict_interval(X).T
    assert ((lower <= truth) & (truth <= upper)).all() and np.median(upper - lower) < 0.25
    assert not model.fit_.band.rejects_monotonicity
    assert model.predict_interval([[0.5, "Bath"]]).tolist() == [[0, 1]]


@pytest.mark.parametrize("seed", range(12))
def test_a_saved_model_answers_alike(seed, tmp_path):
    rng, increasing, X, y = random_table(seed)
    new = random_rows(rng, increasing, 40, blanks=0.15, new=True)
    options = {"increasing": increasing, "missing": "separate"}
    banded = IsotonicRegressor(bounds=(-9, 9), confidence=0.9, **options)
    for model in (
        banded,
        IsotonicRegressor(loss="absolute", **options),
        IsotonicDistribution(**options),
    ):
        model.fit(X, y).save(tmp_path / "model.json")
        loaded = load(tmp_path / "model.json")
        assert_array_equal(loaded.predict(new), model.predict(new))
        assert loaded.to_frame().equals(model.to_frame())
        assert_array_equal(loaded.fit(X, y).predict(new), model.predict(new))
    model.fit_.save(tmp_path / "fit.json")
    elements = list(model.poset_)
    assert_array_equal(load(tmp_path / "fit.json").predict(elements), model.fit_.values)


def test_a_slice_along_a_graph_has_its_blank_even_where_no_row_does():
    X = [["clerk", "Hull"], ["boss", "Hull"], [None, "York"], ["boss", "York"]]
    jobs = nx.DiGraph([("clerk", "boss")])
    model = IsotonicRegressor([jobs, None], missing="separate").fit(X, [1, 5, 2, 6])
    assert model.predict([[None, "Hull"]]) == 2
    assert model.antichain(3, at={1: "Hull"}) == {("clerk", "Hull"), (None, "Hull")}
