"""Reading edges: two columns of any container, pairs, and what is never an element."""

import collections
import datetime as dt
import io
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from posetiso import Grid, Poset, TotalOrder, isotonic_regression

LOWER, UPPER = [3, 0, 3, 4, 3, 1], [1, 1, 4, 2, 1, 2]  # one edge is there twice
LABELS = {
    "counting": [2, 1, 4, 0, 3],
    "negative": [-1, -2, 5, 100, -128],  # Python gives -1 and -2 one hash
    "far apart": [-(2**63), 2**63 - 1, 2**53, 2**53 + 1, 0],
    "floats": [0.5, 0.0, -1.5, np.inf, 2.0],
    "text": ["b", "", "é", "a b", "nan"],
    "days": [dt.date(2020, 1, day) for day in (5, 1, 9, 2, 3)],
    "times": [dt.datetime(2020, 1, 1, hour) for hour in (5, 1, 9, 2, 3)],
    "zoned": [dt.datetime(2020, 1, 1, hour, tzinfo=dt.UTC) for hour in (5, 1, 9, 2, 3)],
    "spans": [dt.timedelta(hours) for hours in (5, 1, 9, 2, 3)],
}
CONTAINERS = {
    "list": list,
    "iterator": iter,
    "deque": collections.deque,
    "array": np.array,
    "objects": lambda items: np.array(items, object),
    "masked": np.ma.array,
    "pandas": lambda items: pd.Series(items, index=range(len(items), 0, -1)),
    "index": pd.Index,
    "nullable": pd.array,
    "categorical": lambda items: pd.Series(items, dtype="category"),
    "polars in pieces": lambda items: pl.concat([pl.Series(items)[:2], pl.Series(items)[2:]]),
    "one column": pd.DataFrame,
    "pandas on Arrow": lambda items: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(items))),
    "polars": pl.Series,
    "arrow": pa.array,
    "chunks": lambda items: pa.chunked_array([items[:2], items[2:]]),
    "dictionary": lambda items: pa.array(items).dictionary_encode(),
}
BLANKS = [float("nan"), np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT"), Decimal("NaN")]


@pytest.mark.filterwarnings("ignore:the empty string")
@pytest.mark.parametrize("container", CONTAINERS)
def test_any_columns_give_the_graph_of_their_rows(container):
    wrap = CONTAINERS[container]
    for labels in LABELS.values():
        lower, upper = ([labels[k] for k in ends] for ends in (LOWER, UPPER))
        expected = nx.DiGraph(zip(lower, upper, strict=True))
        for other in (wrap, list, pd.Series):
            poset = Poset.from_edges(wrap(lower), other(upper))
            assert list(poset) == list(expected), labels
            assert list(poset.edges) == list(expected.edges)
            assert poset.leq(labels[3], labels[2]) and not poset.leq(labels[0], labels[4])
            assert not any(isinstance(element, np.generic) for element in poset)


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_blank_end_is_refused_by_its_row(container):
    wrap = CONTAINERS[container]
    for labels in LABELS.values():
        with pytest.raises(ValueError, match="row 2 of upper .* missing"):
            Poset.from_edges(wrap(labels[:3]), wrap([*labels[3:], None]))


def test_polars_categories():
    for kind in (pl.Categorical, pl.Enum(["z", "c", "b", "a"])):
        poset = Poset.from_edges(
            pl.Series(["a", "b"], dtype=kind), pl.Series(["b", "c"], dtype=kind)
        )
        assert poset.chain_decomposition() == [list(poset)] == [["a", "b", "c"]]


def test_labels_that_only_objects_hold():
    labels = [(0, 1), frozenset([1]), 2**70, "1", 1]
    poset = Poset.from_edges(labels[:-1], labels[1:])
    assert poset.chain_decomposition() == [labels]
    rows = Poset.from_edges(np.array([[0, 0], [0, 1]]), pd.DataFrame([[0, 1], [1, 1]]))
    assert list(rows) == [(0, 0), (0, 1), (1, 1)]
    with pytest.raises(TypeError, match="hashable"):
        Poset.from_edges([{}], [1])


def test_integers_of_different_widths_keep_their_values():
    poset = Poset.from_edges(np.array([-1, 127], np.int8), np.array([127, 2**64 - 1], np.uint64))
    assert poset.chain_decomposition() == [[-1, 127, 2**64 - 1]]


def test_a_date_is_one_element_in_any_unit():
    days = np.arange("2020-01-01", "2020-01-04", dtype="M8[D]")
    for upper in (days[1:].astype("M8[ns]"), pd.Series(days[1:]), days[1:].tolist()):
        assert Poset.from_edges(days[:-1], upper).height() == 3


def test_elements_fix_the_node_order_and_add_isolated_ones():
    poset = Poset.from_edges(["a"], ["b"], elements=pd.Index(["c", "b", "a"]))
    assert isotonic_regression(poset, y=[9, 0, 2]).values.tolist() == [9, 1, 1]
    assert list(Poset.from_edges([2], [0], elements=range(4)).edges) == [(2, 0)]
    assert list(Poset.from_edges([], [], elements={"x": 1})) == ["x"]
    assert not Poset.from_edges(np.array([]), [])


@pytest.mark.parametrize(
    ("lower", "upper", "elements", "message"),
    [
        ([1, 2], [3], None, "lower has 2 rows but upper has 1"),
        (["a", "b"], ["b", "a"], None, "cycle 'a' -> 'b' -> 'a'"),
        ([1, 2], [2, 2], None, "2 -> 2.*lower != upper"),
        ([1, 2], [2, 3], [1, 2], "row 1 of upper is 3, which is not in elements"),
        (pl.DataFrame({"a": [1], "b": [None]}), [2], None, "row 0 of lower .* missing"),
        ([1], [2], [1, 2, 1], "repeated"),
        ([1], [2], [1, 2, pd.NA], "missing"),
        (np.ma.array([1, 2], mask=[0, 1]), [3, 4], None, "row 1 of lower .* missing"),
    ],
)
def test_bad_columns_are_explained(lower, upper, elements, message):
    with pytest.raises(ValueError, match=message):
        Poset.from_edges(lower, upper, elements=elements)


@pytest.mark.parametrize("lower", ["ab", {1, 2}, 7, {"a": 1, "b": 2}])
def test_what_is_no_column_is_refused(lower):
    with pytest.raises(TypeError, match="lower must"):
        Poset.from_edges(lower, [3, 4])


@pytest.mark.parametrize("blank", BLANKS, ids=repr)
def test_a_missing_value_is_never_an_element(blank):
    edited, lazy = Poset([("a", "b")]), Poset.from_edges(["a"], ["b"])
    edited.add_edge("b", blank)
    lazy.add_nodes_from([blank, "c"])
    calls = [
        lambda: Poset([("a", blank)]),
        lambda: Poset([("a", ("b", blank))]),
        lambda: Poset(nx.DiGraph([(blank, "a")])),
        lambda: Poset(np.array([["a", blank]], object)),
        lambda: Poset.from_edges(["a", blank], ["b", "c"]),
        lambda: Poset.from_relation(["a", blank], lambda a, b: False),
        lambda: isotonic_regression(nx.DiGraph([("a", blank)]), y=[0, 1]),
        lambda: edited.leq("a", "b"),
        lambda: lazy.upper_set(["a"]),
        edited.width,
    ]
    for call in calls:
        with pytest.raises(ValueError, match="missing"):
            call()


def test_blank_cells_of_a_file_do_not_join_its_rows():
    table = pd.read_csv(io.StringIO("child,parent\nx,\n,y\n"))
    for edges in (table.to_numpy(), table.itertuples(index=False), [("x", None)]):
        with pytest.raises(ValueError, match="missing"):
            Poset(edges)


def test_none_inside_a_tuple_is_a_label():
    cube = Poset([(("north", 2020), ("north", None))])
    assert cube.leq(("north", 2020), ("north", None))
    assert Poset.from_edges([("north", 2020)], [("north", None)]).edges == cube.edges
    assert isotonic_regression(cube, list(cube), [2, 0])["north", None] == 1


@pytest.mark.parametrize("kind", ["M8[ns]", "m8[ns]"])
def test_an_array_of_edges_keeps_its_dates(kind):
    edges = np.array([[1, 2], [2, 3]]).astype(kind)
    fields = np.rec.fromarrays(edges.T)
    for given in (edges, list(edges), fields):
        poset = Poset(given)
        assert [type(element) for element in poset] == [type(edges[0, 0])] * 3
        assert poset.leq(edges[0, 0], edges[1, 1])


@pytest.mark.parametrize("kind", ["M8[D]", "M8[s]", "m8[us]"])
def test_dates_that_python_can_hold_become_its_own(kind):
    edges = np.array([[1, 2], [2, 3]]).astype(kind)
    poset = Poset(edges)
    assert list(map(repr, poset)) == list(map(repr, np.unique(edges).tolist()))
    assert edges[0, 0] in poset and poset.leq(edges[0, 0], edges[1, 1])


def test_parallel_edges_count_once():
    graph = nx.MultiDiGraph([("a", "b", "is_a"), ("a", "b", "part_of"), ("b", "c", "is_a")])
    graph.edges["b", "c", "is_a"]["source"] = "book"
    keyed = graph.edges(keys=True)
    for given in (graph, graph.edges, graph.in_edges, keyed, graph.edges(keys=True, data=True)):
        assert list(Poset(given).edges) == [("a", "b"), ("b", "c")]
    assert Poset(graph.edges).edges["b", "c"] == {"source": "book"}
    assert isotonic_regression(graph, y=[3, 0, 0]).values.tolist() == [1, 1, 1]


def test_the_advice_for_self_loops_works():
    graph = nx.DiGraph([(0, 1), (1, 1), (1, 2), (2, 2)])
    with pytest.raises(ValueError, match=r"G.remove_edges_from\(list\(nx.selfloop_edges\(G\)\)\)"):
        Poset(graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    assert Poset(graph).height() == 3


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, dict])
def test_a_table_is_pointed_to_from_edges(frame):
    with pytest.raises(TypeError, match="Poset.from_edges"):
        Poset(frame({"lower": [0], "upper": [1]}))


@pytest.mark.parametrize(
    "implicit",
    [TotalOrder(4).dual(), Grid(2, TotalOrder(["x", "y", "z"]).dual()), Poset.from_points([3, 1])],
    ids=repr,
)
def test_an_implicit_poset_spelled_out_is_the_same_graph(implicit):
    explicit = Poset(implicit)
    assert type(explicit) is Poset and list(explicit) == list(implicit)
    assert set(explicit.edges) == set(implicit.edges)


@pytest.mark.filterwarnings("error")
def test_blank_text_that_joins_unrelated_rows_gets_a_warning():
    pairs = [("a", "b"), ("b", ""), ("", "c")]
    for edges in (pairs, np.array(pairs), nx.DiGraph(pairs)):
        with pytest.warns(UserWarning, match="empty string"):
            Poset(edges)
    with pytest.warns(UserWarning, match="empty string"):
        Poset.from_edges(*map(pd.Series, zip(*pairs, strict=True)))
    assert Poset([("", "a"), ("a", "ab")]).height() == 3


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Analyst", "Analyst "),
        ("Analyst", " Analyst"),
        ("Analyst", "Analyst\r"),
        ("Analyst", "\ufeffAnalyst"),
        ("Team lead", "Team  lead"),
        ("Team lead", "Team\N{NO-BREAK SPACE}lead"),
        ("caf\u00e9", "cafe\u0301"),
        ("A1", "\uff211"),
        (2, "2"),
        (2, "2.0"),
        (-1.5, " -1.5"),
        (501, "00501"),
        (2**60 + 1, str(2**60 + 1)),
        (pd.Timestamp("2024-03-01"), "2024-03-01"),
        (("north", 2), ("north", "2")),
        (("north", 2), ("north ", 2)),
    ],
    ids=ascii,
)
def test_two_spellings_of_one_name_get_a_warning(one, other):
    low, high = (("a", 0), ("z", 0)) if isinstance(one, tuple) else ("a", "z")
    for pairs in ([(low, one), (other, high)], [(low, other), (one, high)]):
        lower, upper = map(list, zip(*pairs, strict=True))
        for build in (Poset, lambda _: Poset.from_edges(lower, upper)):  # noqa: B023
            with pytest.warns(UserWarning, match="different elements") as caught:
                assert not build(pairs).leq(low, high)
            assert len(caught) == 1 and ascii(other) in str(caught[0].message)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "pairs",
    [
        [("a", "A"), ("b", "B"), ("B", "a")],
        [("1.1", "2"), ("1.10", "2"), ("01", "1")],
        [(1, "1st"), (2, "top"), (True, "True"), (3, "4")],
        [("to", "to "), ("to ", "to b")],
        [("padded  ", "root"), ("caf\u00e9", "root"), ("cafe", "root")],
        [("1 23", "123"), ("12 3", "123")],
        [((1, "a"), ("b", "1")), (("1", "c"), ("b", "1"))],
    ],
)
def test_names_that_are_merely_similar_get_none(pairs):
    assert Poset(pairs).number_of_edges() == len(pairs)
