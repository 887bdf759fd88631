"""The summary of a poset in a notebook."""

from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pytest

from posetiso import Grid, Poset, TotalOrder
from posetiso.order import domain_of, notebook
from posetiso.order.domains.graph import GraphDomain


def shown(poset):
    page = ElementTree.fromstring(poset._repr_html_())
    assert {tag.tag for tag in page.iter()} <= {"div", "strong", "table", "tr", "th", "td"}
    return {"title": page.findtext("strong"), **{a.text: b.text for a, b in page.find("table")}}


def test_a_graph_shows_its_size_and_its_ends():
    poset = Poset.from_edges([*"abcdef", "mid"], ["mid"] * 6 + ["top"])
    poset.name = "taxa"
    expected = {"title": "Poset: taxa", "elements": "8", "edges": "7", "height": "3"}
    expected |= {"minimal": "a, b, c, d and 2 more", "maximal": "top"}
    assert shown(poset) == shown(poset.copy(as_view=True)) == expected
    assert shown(Poset())["elements"] == shown(TotalOrder(0))["elements"] == "0"


def test_implicit_posets_show_their_axes_and_find_no_edges():
    grid = shown(Grid(10**6, ["small", "large"]))
    assert (grid["elements"], grid["width"], grid["axis 1"]) == ("2,000,000", "2", "small < large")
    assert shown(TotalOrder(10**9).dual())["order"] == "999999999 < 999999998 < ... < 0"
    assert shown(Grid(*[10**9] * 32))["elements"] == "1.000e+288"
    cloud = Poset.from_points(pd.DataFrame({"age": [1, 2], "dose": [3, 4]}), [True, False])
    assert shown(cloud)["columns"] == "age (increasing), dose (decreasing)"
    assert "dag" not in vars(domain_of(cloud))


@pytest.mark.parametrize("label", ["<script>alert(1)</script>", "<b>$x$ & %{y}"])
def test_labels_are_shown_as_typed(label):
    graph = Poset([(label, "x" * 10_000)], name=label)
    assert shown(graph)["minimal"] == label and len(graph._repr_html_()) < 1000
    assert label in shown(graph)["title"] and label in shown(TotalOrder([label, 1]))["order"]
    graph.add_edge(label, label)
    assert label in shown(graph)["error"]


def test_a_large_edited_graph_is_not_searched(monkeypatch):
    poset = Poset(nx.path_graph(30, nx.DiGraph))
    poset.add_edge(29, 0)
    assert "it has the cycle 0 -> 1" in shown(poset)["error"]
    monkeypatch.setattr(notebook, "SMALL_GRAPH", 10)
    monkeypatch.delattr(GraphDomain, "of_graph")
    assert shown(poset)["edges"] == "30" and "not checked" in shown(poset)["order"]
    assert shown(nx.reverse_view(TotalOrder(10**12)))["a view of"] == "1,000,000,000,000 elements"
