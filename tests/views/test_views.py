import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import random_dag
from tables import DIRECTIONS, private, table

from posetiso import Grid, Poset, TotalOrder, isotonic_regression, private_isotonic_regression
from posetiso.estimators import IsotonicRegressor
from posetiso.order import domain_of
from posetiso.order.domains.points import PointDomain
from posetiso.order.functions import Joined, Listed
from posetiso.order.scattered import Scattered
from posetiso.table.model import models_of
from posetiso.views import blocks, frame
from posetiso.views.naming import Naming

RNG = np.random.default_rng(0)
POSETS = [
    TotalOrder(1),
    TotalOrder(["c", "a", "b"]).dual(),
    Grid(4, ["s", "m", "l"]),
    Grid(TotalOrder(4).dual(), 3, 2),
    Poset.from_points(RNG.integers(0, 5, (40, 3))),
    *(Poset(random_dag(RNG, 14, density)) for density in (0.05, 0.15, 0.4)),
]


def fits_on(poset):
    rng = np.random.default_rng(1)
    yield isotonic_regression(poset, y=rng.integers(0, 3, len(poset)))
    x = list(poset) * 20
    options = {"epsilon": 3, "bounds": (0, 1), "random_state": 0}
    for method in ("auto", "chains"):
        yield private_isotonic_regression(poset, x, rng.random(len(x)), method=method, **options)


def check_blocks(found, poset, value_of):
    """Compare with NetworkX's components of the edges between equal values."""
    equal = nx.Graph([(a, b) for a, b in poset.edges if value_of(a) == value_of(b)])
    equal.add_nodes_from(poset)
    members = {block: frozenset(held) for block, held in found.nodes(data="members")}
    assert set(members.values()) == set(map(frozenset, nx.connected_components(equal)))
    block_of = {element: block for block, held in members.items() for element in held}
    joined = {(block_of[a], block_of[b]) for a, b in poset.edges if block_of[a] != block_of[b]}
    if not isinstance(domain_of(poset), PointDomain):  # for points, only the order is promised
        assert set(found.edges) == joined
    closure = nx.transitive_closure_dag(nx.DiGraph(found.edges))
    assert set(closure.edges) == set(nx.transitive_closure_dag(nx.DiGraph(joined)).edges)
    for block, data in found.nodes(data=True):
        assert data["size"] == len(members[block]) == len(data["members"])
        assert {value_of(element) for element in members[block]} == {data["value"]}
    values = [found.nodes[block]["value"] for block in range(len(found))]
    assert values == sorted(values)
    return block_of


@pytest.mark.parametrize("poset", POSETS, ids=repr)
@pytest.mark.parametrize("listed", [True, False])
def test_blocks_and_frames_agree_with_brute_force(poset, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr(blocks, "MAX_LISTED_MEMBERS", 0)
        monkeypatch.setattr(blocks, "BATCH", 3)
    for fit in fits_on(poset):
        found, rows = fit.blocks(), fit.to_frame()
        block_of = check_blocks(found, poset, fit.__getitem__)
        assert all(e in found.nodes[block]["members"] for e, block in block_of.items())
        assert "absent" not in found.nodes[0]["members"]
        labels = rows.drop(columns=["value", "block"])
        elements = labels.element if "element" in labels else labels.itertuples(False, None)
        assert list(elements) == list(poset)
        assert rows.value.tolist() == fit.values.ravel().tolist()
        assert rows.block.tolist() == [block_of[element] for element in poset]


def test_the_blocks_of_points_are_ordered_without_the_edges_of_all_points():
    rng = np.random.default_rng(0)
    X = rng.random((300, 3))
    poset = Poset.from_points(X, increasing=[True, False, True])
    fit = isotonic_regression(poset, y=X[:, 0] + rng.normal(size=300))
    found = fit.blocks()
    assert "dag" not in vars(fit._domain.cloud)
    check_blocks(found, poset, fit.__getitem__)


def test_compact_functions_give_the_blocks_of_their_listed_values():
    line, grid = TotalOrder(30), Grid(9, 8)
    joined = Joined(np.array([3, 7, 15, 18]), np.array([0.0, 1.0, 1.0, 2.0]))
    cloud = Poset.from_points([[1, 5], [2, 2], [6, 3], [8, 7]])._domain().cloud
    for poset, function in [(line, joined), (grid, Scattered(cloud, np.array([1.0, 0, 1, 2])))]:
        domain = poset._domain()
        values = dict(zip(poset, function.everywhere(domain), strict=True))
        check_blocks(blocks.blocks(Naming(domain), function), poset, values.get)


def test_a_huge_grid_is_answered_without_being_listed():
    grid = Grid(2**40, 2**40)
    fit = isotonic_regression(grid, [(5, 5), (2**30, 7), (2**39, 2**39)], [0, 1, 2])
    found = fit.blocks()
    assert sum(size for _, size in found.nodes(data="size")) == 2**80
    top = found.nodes[len(found) - 1]
    assert (2**39 + 1, 2**39) in top["members"] and (0, 0) not in top["members"]
    assert {fit[e] for e in itertools.islice(top["members"], 50)} == {top["value"]} == {2}
    with pytest.raises(ValueError, match="rows in this table.*blocks"):
        fit.to_frame()
    assert f"{2**80:,}" in fit._repr_html_()

    x = np.random.default_rng(0).integers(0, 2**40, (2000, 2))
    with pytest.raises(ValueError, match="number of cells"):
        isotonic_regression(grid, x, x.sum(axis=1)).blocks()


def test_an_empty_poset_has_no_blocks_and_no_rows():
    naming, function = Naming(Poset()._domain()), Listed(np.zeros(0))
    assert len(blocks.blocks(naming, function)) == len(frame.to_frame(naming, function)) == 0


def test_labels_keep_their_types_in_a_frame():
    for labels in ([1, 2.5, 2**60 + 1], [(0, 1), (0, 2)], ["a", 3, None.__class__]):
        for poset in (TotalOrder(labels), Poset(itertools.pairwise(labels))):
            found = isotonic_regression(poset, y=range(len(labels))).to_frame().element.tolist()
            assert found == labels and list(map(type, found)) == list(map(type, labels))


def test_a_frame_holds_the_band():
    x = np.repeat([0, 1, 2], 50)
    fit = isotonic_regression(TotalOrder(3).dual(), x, x < 1, bounds=(0, 1), confidence=0.9)
    rows = fit.to_frame()
    assert rows.lower.tolist() == fit.band.lower.values.tolist()
    assert rows.upper.tolist() == fit.band.upper.values.tolist()
    assert "upper" in fit._repr_html_()


def test_estimators_speak_in_the_tables_own_values():
    X, y = table(200)
    for model in (IsotonicRegressor(DIRECTIONS), private(resolution=4)):
        rows, found = model.fit(X, y).to_frame(), model.blocks()
        assert list(rows) == [*X, "value", "block"] and len(rows) == len(model.poset_)
        assert rows.grade.cat.ordered and rows.day.dtype.kind == "M"
        np.testing.assert_array_equal(model.predict(rows[list(X)]), rows.value)
        for *element, _, block in rows.head(40).itertuples(False):
            assert tuple(element) in found.nodes[block]["members"]


@pytest.mark.parametrize("columns", [["when"], ["when", "size"]])
def test_a_row_of_the_table_names_its_element_in_any_time_zone(columns):
    when = pd.date_range("2024-03-01 00:00:00.123456789", periods=3, tz="Europe/Paris")
    X = pd.DataFrame({"when": when, "size": [1, 2, 3]})[columns]
    model = IsotonicRegressor().fit(X, [0, 1, 2])
    found, naming = model.blocks(), models_of(model)[0].naming
    for block, row in enumerate(X.itertuples(False, None)):
        [element] = naming.elements(naming.find(row if len(row) > 1 else row[0]), typed=True)
        assert element in found.nodes[block]["members"]
    with pytest.raises(KeyError, match="when.*to_frame"):
        naming.find(when[0] - pd.Timedelta("1s"))


def test_a_private_grid_too_large_to_list_has_a_row_for_each_run():
    X, y = table(3000)
    model = private().set_params(method="cells").fit(X, y)
    rows, found = model.to_frame(), model.blocks()
    assert len(rows) < 10**6 < model.fit_._domain.size
    np.testing.assert_array_equal(model.predict(rows[list(X)]), rows.value)
    assert set(rows.block) == set(found) and set(rows.grade) == set(X.grade)
    members = found.nodes[0]["members"]
    assert next(iter(members)) in members and (1, 2) not in members


@pytest.mark.slow
def test_an_additive_fit_of_a_few_columns_is_coarse_enough_to_list():
    X, y = table(3000)
    model = private().set_params(method="additive").fit(X, y)
    rows = model.to_frame()
    np.testing.assert_array_equal(model.predict(rows[list(X)]), rows.value)
    assert rows.block.nunique() == len(model.blocks())


def test_a_column_called_value_keeps_its_name():
    model = IsotonicRegressor().fit(pd.DataFrame({"value": [1, 2]}), [5, 6])
    assert model.to_frame().to_dict("list") == {"value": [1, 2], "value_": [5, 6], "block": [0, 1]}


def test_a_summary_shows_labels_as_text():
    labels = ["<script>alert(1)</script>", "a & <b>b"]
    for poset in (TotalOrder(labels), Poset([labels])):
        page = isotonic_regression(poset, y=[1, 2])._repr_html_()
        assert "<script" not in page and "<b>" not in page
        assert "&lt;script&gt;alert(1)" in page and "a &amp; &lt;b&gt;b" in page


def test_the_edges_of_blocks_stay_in_arrays_until_an_edit():
    found = isotonic_regression(Grid(2, 2), y=[[0, 1], [2, 3]]).blocks()
    assert found._stored_domain() is not None
    found.add_edge(1, 2)
    assert found.height() == 4 and found.nodes[2] == {"value": 2, "size": 1, "members": {(1, 0)}}


def test_a_table_with_too_many_coordinates_is_refused():
    grid = Grid(*[2] * 22)
    x = RNG.integers(0, 2, (10, 22))
    fit = private_isotonic_regression(grid, x, x[:, 0], epsilon=1, bounds=(0, 1))
    with pytest.raises(ValueError, match="coordinates in this table.*blocks"):
        fit.to_frame()
