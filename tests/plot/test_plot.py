import io
import itertools
import warnings

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from pairs import some_pairs
from reference import random_dag
from sklearn.pipeline import make_pipeline
from tables import DIRECTIONS, GRADES, private, table

from posetiso import (
    Grid,
    Poset,
    TotalOrder,
    estimators,
    isotonic_regression,
    plot,
    private_isotonic_regression,
)
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicCalibrator
from posetiso.plot._forms.layers import Layers
from posetiso.shapes import Convex, PiecewiseConstant

POSETS = [
    TotalOrder(1),
    TotalOrder(["a", "b", "c"]),
    TotalOrder(range(50, 0, -1)),
    TotalOrder(2**60),
    Grid(4, ["s", "m", "l"]),
    Grid(TotalOrder(4).dual(), 3),
    Grid(10**6, 10**6),
    Grid(2, 2, 3),
    Grid(*[1000] * 7),
    Poset(random_dag(np.random.default_rng(0), 12, 0.3)),
    Poset(nx.gn_graph(450, seed=0)),
    *(Poset.from_points(np.random.default_rng(0).random((70, d))) for d in (1, 2, 3)),
]


def rows(poset, n=300):
    rng, domain = np.random.default_rng(0), poset._domain()
    codes = rng.integers(0, domain.shape, (n, len(domain.shape)))
    return domain.decode(codes), (codes / domain.shape).mean(axis=1)


METHODS = ["exact", "auto", "chains", "slope"]


@pytest.mark.parametrize("poset, method", some_pairs(POSETS, METHODS), ids=repr)
def test_every_fit_has_labelled_pictures(poset, method):
    if method == "exact":
        fit = isotonic_regression(poset, *rows(poset))
    else:
        options = (
            {"method": "auto", "loss": "absolute"} if method == "slope" else {"method": method}
        )
        fit = private_isotonic_regression(
            poset, *rows(poset), epsilon=20, bounds=(0, 1), random_state=0, **options
        )
    for draw, ax in zip((plot.fit, plot.antichains, plot.splits), plt.subplots(3)[1], strict=True):
        assert draw(fit, ax=ax) is ax
        assert ax.get_xlabel() and ax.get_ylabel() and ax.get_title() and ax.has_data()
        assert draw is plot.fit or ax.get_legend().get_texts()
    ax.figure.canvas.draw()


def test_a_staircase_runs_just_outside_its_antichain():
    fit = isotonic_regression(Grid(3, 3), y=np.add.outer([0, 1, 2], [0, 1, 2]))
    ax = plot.antichains(fit, [1])
    corners = {tuple(point) for line in ax.lines for point in line.get_xydata()}
    assert corners == {(-0.5, 1.5), (0.5, 1.5), (0.5, 0.5), (1.5, 0.5), (1.5, -0.5)}
    assert set(map(tuple, ax.collections[-1].get_offsets())) == {(0, 1), (1, 0)} == fit.antichain(1)


def test_thresholds_stand_where_the_splits_were_made():
    poset, options = TotalOrder(30), {"epsilon": 9, "bounds": (0, 1), "method": "antichain"}
    for shape in (None, PiecewiseConstant(4)):
        fit = private_isotonic_regression(
            poset, *rows(poset), shape=shape, random_state=0, **options
        )
        (x, level), (top,) = plot.splits(fit).lines[1].get_xydata()[0], fit.splits[0].antichain
        assert (x, level) == (top + 0.5, 0.5)
    fit = private_isotonic_regression(
        poset, *rows(poset), shape=Convex(), random_state=0, **options
    )
    (x, level), (top,) = plot.splits(fit).lines[1].get_xydata()[0], fit.splits[0].antichain
    assert (
        level == 0.5 == pytest.approx(np.interp(x, range(30), fit.values)) and top <= x <= top + 1
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_on_a_joined_curve_is_where_it_crosses_the_level(sign):
    model = IsotonicRegressor(sign > 0).fit(sign * np.array([0, 10, 40, 100]), [0, 1, 1, 2])
    marks = [line.get_xydata()[0] for line in plot.antichains(model, [1, 1.1]).lines[1:]]
    np.testing.assert_allclose(marks, [[40 * sign, 1], [46 * sign, 1.1]])


def test_a_small_table_is_drawn_against_its_columns():
    frame, y = table(30)
    assert plot.fit(IsotonicRegressor(DIRECTIONS).fit(frame, y)).get_xlabel() == "size"


def test_the_layout_untangles_a_shuffled_grid():
    edges = list(Grid(4, 5).edges)
    np.random.default_rng(0).shuffle(edges)
    dag = Poset(edges)._domain().dag
    layers = Layers(dag, dag.level)
    x = layers.place(np.ones(dag.size), 6)
    for (a, b), (c, d) in itertools.combinations(layers.paths, 2):
        assert dag.level[a] != dag.level[c] or (x[a] - x[c]) * (x[b] - x[d]) >= 0
    assert all(np.diff(x[row]).min(initial=1) > 0.999 for row in layers.rows)


def test_labels_are_drawn_as_they_are_spelled():
    labels = ["$5 to $10", r"$\oops{$", '_it\'s "so"', "Ελλάδα", "Київ"]
    fit = isotonic_regression(TotalOrder(labels), y=range(5))
    with plt.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(action="error"):
        for ax in (plot.hasse(fit, chains=True, antichains=True), plot.splits(fit, names=["$a$"])):
            ax.figure.savefig(svg := io.StringIO(), format="svg")
            assert all(f">{label}<" in svg.getvalue() for label in labels)


def test_estimators_lend_their_names_and_units():
    frame, y = table()
    for model in (IsotonicRegressor(DIRECTIONS), private()):
        ax = plot.splits(model.fit(frame, y.rename("price")), axes=("age", "grade"))
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.figure.axes[1].get_ylabel()) == (
            "age",
            "grade",
            "price",
        )
        assert [tick.get_text() for tick in ax.get_yticklabels()] == ["poor", "fair", "good"]
        assert "day = 2020-0" in ax.get_title() and np.ptp(ax.get_xlim()) == pytest.approx(50, 0.03)
    assert (
        plot.fit(IsotonicRegressor().fit(frame[["day"]], y)).lines[0].get_xdata().dtype.kind == "M"
    )


def test_what_cannot_be_drawn_says_so():
    with pytest.raises(ValueError, match="too large for a diagram.*plot.fit"):
        plot.hasse(Grid(10**6, 10**6))
    with pytest.raises(TypeError, match="needs a fit"):
        plot.splits(Grid(2, 2))
    with pytest.raises(TypeError, match=r"pipeline\[-1\]"):
        plot.fit(make_pipeline(IsotonicRegressor()).fit([[0], [1]], [0, 1]))
    assert not plt.get_fignums()
    with pytest.raises(TypeError, match="a collection of elements"):
        plot.hasse(TotalOrder(["plus", "max"]), antichains=["plus"])
    assert not plot.hasse(Poset(), chains=True).texts
    assert len(plot.antichains(Grid(2, 2)).get_legend().get_texts()) == 3


def test_the_colour_range_and_its_label_are_options():
    options = {"vmin": -1, "vmax": 9, "value_label": "$ a day"}
    for poset in (Grid(2, 3), Poset([(0, 1), (0, 2)]), Poset(nx.gn_graph(500, seed=0))):
        fit = isotonic_regression(poset, y=np.arange(len(poset)) % 4)
        for draw in (plot.fit, plot.antichains, plot.splits):
            bar = draw(fit, **options).figure.axes[1]
            assert (bar.get_ylim(), bar.get_ylabel()) == ((-1, 9), "$ a day")
    ax = plot.fit(isotonic_regression(TotalOrder(3), y=range(3)), **options)
    assert (ax.get_ylim(), ax.get_ylabel()) == ((-1, 9), "$ a day")
    with pytest.raises(ValueError, match="vmin and vmax must be finite and rise"):
        plot.fit(fit, vmin=2, vmax=1)


@pytest.mark.parametrize("style", ["default", "dark_background"])
def test_curves_and_labels_stand_out_from_the_background(style):
    def contrast(first, second):
        return abs(np.subtract(to_rgb(first), to_rgb(second)) @ [0.3, 0.59, 0.11])

    fit = isotonic_regression(TotalOrder(list("abcde")), y=range(5))
    with plt.style.context(style):
        ax = plot.fit(fit)
        assert contrast(ax.lines[0].get_color(), ax.get_facecolor()) > 0.9
        for ax in (plot.hasse(fit), plot.hasse(fit.poset)):
            ax.figure.canvas.draw()
            fills = np.broadcast_to(ax.collections[-1].get_facecolor(), (5, 4))
            assert min(map(contrast, (t.get_color() for t in ax.texts), fills)) > 0.4


def test_the_legend_reads_in_order():
    ax = plot.antichains(isotonic_regression(Grid(3, 3), y=range(9)), range(8))
    ax.figure.canvas.draw()
    texts = ax.get_legend().get_texts()
    corners = [text.get_window_extent().min for text in texts]
    as_read = [(-round(y / 5), x) for x, y in corners]
    assert len({row for row, _ in as_read}) > 1 and as_read == sorted(as_read)
    assert [text.get_text() for text in texts] == [f"level {k}" for k in range(8)]


def test_a_title_of_the_users_own_stays_above_the_legend():
    ax = plot.antichains(isotonic_regression(Grid(3, 3), y=range(9)), range(8))
    title = ax.set_title("mine")
    ax.figure.canvas.draw()
    top = max(text.get_window_extent().ymax for text in ax.get_legend().get_texts())
    assert (
        top < title.get_window_extent().ymin < title.get_window_extent().ymax < ax.figure.bbox.ymax
    )


def test_a_default_level_can_be_typed_back():
    fit = isotonic_regression(TotalOrder(9), y=np.arange(9) / 3 * 1e-5 + 1 / 3)
    labels = [text.get_text() for text in plot.antichains(fit).get_legend().get_texts()[1:]]
    assert [fit.antichain(float(label.split()[1])) for label in labels] == [{1}, {3}, {5}]
    assert max(map(len, labels)) < 16


def test_other_axes_are_held_where_the_user_says():
    fit = isotonic_regression(Grid(2, ["a", "b", "c"], 4), y=range(24))
    ax = plot.fit(fit, at={1: "c"})
    np.testing.assert_array_equal(ax.collections[0].get_array(), fit.values[:, 2].T)
    assert "axis 1 = c" in ax.get_title()
    for bad, message in [
        ({1: "z"}, "not in"),
        ({7: 0}, "not one of the axes"),
        ({0: 0, 1: "a", 2: 0}, "leave an axis"),
        ({1: []}, "empty list"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot.fit(fit, at=bad)


MODELS = {
    "exact": IsotonicRegressor(DIRECTIONS),
    "smoothed": IsotonicRegressor(DIRECTIONS, smoothing=0.7),
    "private": private(epsilon=50),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_heat_map_shows_what_the_model_predicts(model):
    frame, y = table()
    at = {"size": 7.5, "day": frame.day[0], "age": 12.5}
    ax = plot.fit(model.fit(frame, y), at=at)
    rows = pd.DataFrame(
        [at | {"grade": grade, "new": new} for new in (False, True) for grade in GRADES]
    )
    np.testing.assert_allclose(ax.collections[0].get_array().ravel(), model.predict(rows))


def test_a_classifier_is_drawn_as_the_probability_that_it_predicts():
    frame, y = table()
    model = estimators.IsotonicClassifier().fit(frame[["size"]], y > 6)
    x, height = plot.fit(model).lines[0].get_xydata().T
    np.testing.assert_allclose(height, model.predict_proba(pd.DataFrame({"size": x}))[:, 1])


def test_a_calibrator_has_a_curve_for_each_class():
    rng = np.random.default_rng(0)
    scores = rng.dirichlet([0.3] * 3, 3000)
    y = (scores.cumsum(axis=1) < rng.random((3000, 1))).sum(axis=1)
    three = PrivateIsotonicCalibrator(None, 5, random_state=0).fit(scores, y)
    labels = [text.get_text() for text in plot.fit(three).get_legend().get_texts()]
    assert labels == ["class 0", "class 1", "class 2"]
    with pytest.raises(ValueError, match="one of calibrator.fits_"):
        plot.antichains(three)

    two = PrivateIsotonicCalibrator(None, 5, random_state=0).fit(scores[:, 0], y == 0)
    x, height = plot.fit(two).lines[0].get_xydata()[::2].T
    assert (x[0], x[-1]) == (0, 1)
    np.testing.assert_allclose(height, two.predict_proba(x)[:, 1])


@pytest.mark.parametrize("labels", ["name", ["A", "B"], str.upper])
def test_labels_that_would_be_ignored_are_refused(labels):
    with pytest.raises(TypeError, match="mapping from elements to text"):
        plot.hasse(Poset([("a", "b")]), labels=labels)


def test_a_date_given_as_text_is_named_as_the_fault():
    model = IsotonicRegressor(DIRECTIONS).fit(*table(20))
    with pytest.raises(ValueError, match="'2020-06-01', which is not a date"):
        plot.fit(model, at={"day": "2020-06-01"})


@pytest.mark.parametrize("unit", ["seconds", "minutes", "hours", "days"])
def test_durations_are_drawn_in_a_unit_that_suits_them(unit):
    X = pd.DataFrame({"wait": pd.to_timedelta([0, 10, 30], unit), "size": [1, 2, 3]})
    curve = plot.fit(IsotonicRegressor().fit(X[["wait"]], [1, 2, 3]))
    assert curve.get_xlabel() == f"wait ({unit})"
    np.testing.assert_allclose(curve.lines[0].get_xdata(), [0, 10, 30])
    page = plot.explore(IsotonicRegressor().fit(X, [1, 2, 3]))
    assert page.layout.xaxis.title.text == f"wait ({unit})"
    np.testing.assert_allclose(page.data[0].x, [-5, 5, 20, 40])
