"""Tables with free columns, DAGs and blanks. Each picture is checked against ``predict``."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.path import Path
from pairs import some_pairs

from posetiso import Poset, TotalOrder, isotonic_regression, plot
from posetiso.estimators import (
    IsotonicClassifier,
    IsotonicDistribution,
    IsotonicRegressor,
    PrivateIsotonicRegressor,
)

JOBS = nx.DiGraph(
    [("intern", "analyst"), ("intern", "coder"), ("analyst", "boss"), ("coder", "boss")]
)
TOWNS = ["Hull", "Leeds", "York"]
ORDERS = {"years": True, "debt": False, "town": None, "hour": None, "job": JOBS}
DOMAIN = {"years": (0, 20), "debt": (0, 8), "town": TOWNS, "hour": (0, 23), "job": JOBS}


def staff(columns, blanks=(), n=900):
    rng = np.random.default_rng(0)
    town, job = rng.choice(3, n, p=[0.2, 0.5, 0.3]), rng.integers(0, 4, n)
    X = pd.DataFrame({name: rng.integers(0, high + 1, n) * 1.0 for name, high in
                      [("years", 20), ("debt", 8), ("hour", 23)]})  # fmt: skip
    y = X.years / 4 - X.debt / 4 + np.sin(X.hour / 4) + town + job + rng.normal(0, 0.3, n)
    X = X.assign(town=np.array(TOWNS, object)[town], job=np.array(list(JOBS), object)[job])
    for name in blanks:
        X[name] = X[name].mask(rng.random(n) < 0.1)
    return X[list(columns)], y.rename("pay")


def fitted(kind, columns, blanks=(), **options):
    X, y = staff(columns, blanks)
    orders = {name: ORDERS[name] for name in columns}
    options["missing"] = "separate" if blanks else "raise"
    if kind in ("cells", "additive"):
        orders = {name: True if name == "job" else order for name, order in orders.items()}
        domain = {name: DOMAIN[name] for name in columns}
        method = "auto" if kind == "cells" else kind
        options |= {"increasing": orders, "method": method, "random_state": 0}
        return PrivateIsotonicRegressor(30, domain, (-5, 15), **options).fit(X, y)
    if kind == "classifier":
        return IsotonicClassifier(orders, **options).fit(X, y > 4)
    if kind == "distribution":
        return IsotonicDistribution(orders, **options).fit(X, y)
    smoothing = "auto" if kind == "smoothed" else None
    return IsotonicRegressor(orders, smoothing=smoothing, **options).fit(X, y)


def predicted(model, **columns):
    X = pd.DataFrame(columns)[list(model.feature_names_in_)]
    return model.predict_proba(X)[:, 1] if hasattr(model, "classes_") else model.predict(X)


def legend(ax):
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    return dict(zip(texts, ax.get_legend().legend_handles, strict=True))


def lines_of(ax, name):
    """Return the line of a category, and then any dots of its blank and its antichains."""
    return [line for line in ax.lines if line.get_color() == legend(ax)[name].get_color()]


def ringed(ax):
    rings = next(c for c in ax.collections if isinstance(c, PathCollection))
    text_at = {text.get_position(): text.get_text() for text in ax.texts}
    return {text_at[tuple(centre)] for centre in rings.get_offsets()}


KINDS = ["exact", "smoothed", "classifier", "distribution", "cells", "additive"]
pytestmark = pytest.mark.filterwarnings("ignore:.*comparable")


@pytest.mark.parametrize("kind", KINDS)
def test_each_category_has_the_curve_that_the_model_predicts(kind):
    model = fitted(kind, ["town", "years"], blanks=["town", "years"])
    ax = plot.fit(model)
    assert ax.get_xlabel() == "years" and ax.get_xticklabels()[-1].get_text() == "(blank)"
    assert list(legend(ax)) == ["town:", "York", "Leeds", "Hull", "(blank)"]
    for name, town in zip([*TOWNS, "(blank)"], [*TOWNS, None], strict=True):
        line, blank = lines_of(ax, name)
        x, y = line.get_xydata().T
        if kind in ("cells", "additive"):  # each step is drawn from its start to its end
            x, y = x[::2] * 0.75 + x[1::2] * 0.25, y[::2]
        is_close = np.isclose(y, predicted(model, years=x, town=town))
        assert is_close.mean() > (0.95 if kind in ("cells", "additive") else 0.999)
        assert blank.get_xdata()[0] > x.max() and blank.get_linestyle() == "None"
        np.testing.assert_allclose(blank.get_ydata(), predicted(model, years=[np.nan], town=town))


@pytest.mark.parametrize("kind", KINDS)
def test_a_dag_has_a_diagram_with_the_antichain_at_the_held_values(kind):
    model = fitted(kind, ["years", "town", "job"])
    at = {"years": 6, "town": "York"}
    values = predicted(model, job=list(JOBS), **at)
    for level in (values[0], values[1:3].max()):
        ax = plot.antichains(model, [level], at=at)
        np.testing.assert_allclose(ax.collections[-1].get_array(), values)
        assert ringed(ax) == {job for *_, job in model.antichain(level, at=at)}
    assert "years = 6" in ax.get_title() and "town = York" in ax.get_title()


def test_a_level_is_ringed_where_each_curve_passes_it():
    model = fitted("exact", ["years", "town"])
    ax = plot.antichains(model, [4.5])
    for town in TOWNS:
        ((x, y),) = lines_of(ax, town)[1].get_xydata()
        assert y == 4.5 == pytest.approx(predicted(model, years=[x], town=town)[0])
    assert not any(len(lines_of(plot.antichains(model, [-9]), t)[1].get_xydata()) for t in TOWNS)


def test_of_many_categories_the_commonest_are_named_and_any_can_be_asked_for():
    rng = np.random.default_rng(0)
    shop = np.append(np.arange(2000), rng.integers(100, 106, 300))
    X = pd.DataFrame({"size": rng.random(len(shop)), "shop": [f"s{k}" for k in shop]})
    model = IsotonicRegressor([True, None]).fit(X, X["size"] + shop / 100)
    ax = plot.fit(model)
    assert set(legend(ax)) == {"shop:", "94 others", *(f"s{k}" for k in range(100, 106))}
    assert "shop has 2,000 values; here are 6 common ones" in ax.get_title()
    assert len(ax.lines) <= 106
    assert list(legend(plot.fit(model, at={"shop": ["s7", "s3"]}))) == ["shop:", "s7", "s3"]


def test_a_list_gives_curves_at_values_of_an_ordered_column():
    model = fitted("exact", ["years", "debt"])
    ax = plot.fit(model, at={"years": [2, 15]})
    x, y = lines_of(ax, "15")[0].get_xydata().T
    np.testing.assert_allclose(y, predicted(model, years=15, debt=x))


@pytest.mark.parametrize("axes", [("years", "hour"), ("hour", "years")])
def test_no_frontier_runs_across_a_free_axis(axes):
    model = fitted("exact", ["years", "hour"])
    points = plot.antichains(model, [5], axes=axes).lines[0].get_xydata()
    strokes = np.vstack([points, points[:1]]).reshape(-1, 3, 2)[
        :, :2, :: 1 if axes[0] == "years" else -1
    ]
    assert len(strokes) > 4
    for (years, start), (same_years, stop) in strokes:
        assert years == same_years
        hours = np.arange(start + 0.5, stop)
        assert (predicted(model, years=years - 0.5, hour=hours) <= 5).all()
        assert (predicted(model, years=years + 0.5, hour=hours) > 5).all()


def test_a_blank_has_a_strip_that_no_staircase_enters():
    model = fitted("exact", ["years", "debt"], ["debt"], bounds=(-5, 15), confidence=0.5)
    ax = plot.antichains(model, [4])
    filled, strip = (c for c in ax.collections if isinstance(c, QuadMesh))
    np.testing.assert_allclose(strip.get_array()[0], predicted(model, years=range(21), debt=np.nan))
    top, bottom = filled.get_coordinates()[..., 1].max(), strip.get_coordinates()[..., 1].min()
    heights = ax.lines[0].get_ydata()
    assert top < bottom and (heights >= bottom).any() and (heights <= top).any()
    assert not ((heights[:-1] <= top) & (heights[1:] >= bottom)).any()

    lower, upper = model.predict_interval(pd.DataFrame({"years": range(21), "debt": np.nan})).T
    cells = [(years, bottom + 0.1) for years in range(21)]
    is_hatched = np.any([Path(p.get_xy()).contains_points(cells) for p in ax.patches], axis=0)
    assert is_hatched.tolist() == ((lower <= 4) & (upper > 4)).tolist()


def test_each_curve_has_its_own_band():
    model = fitted("exact", ["years", "town"], bounds=(-5, 15), confidence=0.9)
    ax = plot.fit(model)
    for town, shade in zip(TOWNS[::-1], ax.collections, strict=True):
        ((lower, upper),) = model.predict_interval(pd.DataFrame({"years": [9.5], "town": town}))
        heights = [lower - 1e-3, lower + 1e-3, upper - 1e-3, upper + 1e-3]
        inside = [shade.get_paths()[0].contains_point((9.5, height)) for height in heights]
        assert inside == [False, True, True, False]


def test_free_columns_of_an_exact_fit_are_held_at_values_that_occur_together():
    pairs = [("a", "y"), ("a", "z"), ("a", "w"), ("b", "x"), ("c", "x")]
    X = [[size, 0, *pair] for pair in pairs for size in range(3)]
    model = IsotonicRegressor([True, True, None, None]).fit(X, np.arange(15))
    title = plot.fit(model).get_title()
    assert "axis 2 = a" in title and "axis 3 = x" not in title
    assert "axis 2 = a" not in plot.fit(model, at={3: "x"}).get_title()


def test_fifty_columns_show_the_two_that_matter():
    X = np.random.default_rng(0).random((4000, 50))
    options = {"method": "additive", "random_state": 0}
    model = PrivateIsotonicRegressor(20, (0, 1), (0, 2), **options).fit(X, X[:, 17] + X[:, 40])
    for draw in (plot.fit, plot.antichains, plot.splits):
        ax = draw(model)
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("axis 17", "axis 40")
    assert "and 40 more" in ax.get_title()
    assert len(plot.explore(model, [1]).to_json()) < 4e6
    with pytest.raises(ValueError, match="too many to list.*at="):
        plot.fit(model, blocks=True)


def test_a_large_dag_column_is_drawn_as_blocks_or_around_an_element():
    graph, rng = nx.gn_graph(600, seed=0), np.random.default_rng(0)
    X = pd.DataFrame({"term": rng.integers(0, 600, 900), "town": rng.choice(TOWNS, 900)})
    model = IsotonicRegressor([graph, None]).fit(X, rng.normal(size=900))
    assert "600 elements in" in plot.fit(model).get_title()
    ax = plot.fit(model, around=9, at={"town": "York"})
    terms = [int(text.get_text()) for text in ax.texts]
    assert {9, *nx.all_neighbors(graph, 9)} <= set(terms)
    values = predicted(model, term=terms, town="York")
    np.testing.assert_allclose(ax.collections[-1].get_array(), values)


TABLES = [["town"], ["hour"], ["job"], ["town", "job"], list(ORDERS)]


@pytest.mark.parametrize("columns, kind", some_pairs(TABLES, ["exact", "cells"]), ids=str)
def test_every_picture_takes_every_kind_of_column(kind, columns):
    band = {"confidence": 0.9} | ({"bounds": (-5, 15)} if kind == "exact" else {})
    if kind == "cells" and "hour" in columns:  # a free range has no private band
        band = {}
    model = fitted(kind, columns, blanks=columns[:2], **band)
    for axes in (None, columns[-2:]):
        ax = plot.antichains(model, axes=axes)
        ax.figure.canvas.draw()
        assert ax.get_xlabel() and ax.get_legend().get_texts()
    assert plot.explore(model, [3, 5]).layout.sliders[0].steps


def test_a_product_of_posets_is_drawn_as_a_table_is():
    poset = Poset(JOBS).product(TotalOrder(30))
    fit = isotonic_regression(poset, y={(job, k): len(job) + k / 10 for job, k in poset})
    ax = plot.antichains(fit, [6.5], names=["job", "years"], at={"years": 10})
    low = {job for job in JOBS if fit[job, 10] <= 6.5}
    assert ringed(ax) == {job for job in low if not low & set(JOBS[job])} != set()
    ax = plot.fit(fit, names=["job", "years"], axes=("years", "job"))
    assert lines_of(ax, "boss")[0].get_ydata()[::2].tolist() == [fit["boss", k] for k in range(30)]
    near = {text.get_text() for text in plot.fit(fit, around=("coder", 3)).texts}
    assert {"('intern', 3)", "('coder', 4)", "('boss', 3)"} <= near and "('analyst', 3)" not in near


def test_held_numbers_move_between_round_stops():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(1, 99, (500, 3)), columns=["a", "b", "hours"])
    for model in (IsotonicRegressor(), PrivateIsotonicRegressor(1, (1, 99), (0, 300))):
        stops = plot.explore(model.fit(X, X.sum(axis=1)), [100]).layout.sliders[1].steps
        assert len(stops) == 11 and all(1 <= int(stop.label) <= 99 for stop in stops)


def test_a_sampled_column_is_asked_at_short_numbers():
    X = np.random.default_rng(0).uniform(0, 2, (300, 2))
    model = IsotonicRegressor().fit(X, X.sum(axis=1))
    names = plot.explore(model, [1]).data[0].text[0][1:-1]
    assert len(names) > 200 and all(len(name[1:].split(",")[0]) <= len("1.234") for name in names)


def test_options_that_cannot_be_met_say_so():
    model = fitted("exact", ["years", "debt", "town"])
    for options, message in [
        ({"axes": ("years", "debt", "town")}, "one or two of"),
        ({"axes": "town", "at": {"town": "York"}}, r"one or two of \['years', 'debt'\]"),
        ({"axes": ("years", "debt"), "at": {"town": TOWNS}}, "a list in at"),
        ({"at": {"town": "York"}, "blocks": True}, "leave no DAG"),
        ({"at": {"years": None}}, "not a number"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot.fit(model, **options)
