"""The figures themselves. test_browser.py opens them."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from reference import random_dag
from tables import DIRECTIONS, private, table

from posetiso import Grid, Poset, TotalOrder, isotonic_regression, plot, private_isotonic_regression
from posetiso.estimators import IsotonicRegressor

POSETS = [
    TotalOrder(1),
    TotalOrder(["a", "b", "c"]).dual(),
    TotalOrder(2**60),
    Grid(4, ["s", "m", "l"]),
    Grid(2, 2, 3),
    Poset(random_dag(np.random.default_rng(0), 12, 0.3)),
    Poset(nx.gn_graph(70, seed=0)),
    Poset.from_points(np.random.default_rng(0).integers(0, 9, (30, 2))),
]


def rows(poset, n=40):
    rng, domain = np.random.default_rng(0), poset._domain()
    codes = rng.integers(0, domain.shape, (n, len(domain.shape)))
    return domain.decode(codes), (codes / domain.shape).mean(axis=1).round(1)


def marked(figure, step, name):
    """Return the elements that a step of a slider marks, as hovering names them."""
    shown, _, indices = step.args
    traces = [figure.data[k] for k, on in zip(indices, shown["visible"], strict=True) if on]
    (marks,) = [trace for trace in traces if trace.name == name and trace.mode == "markers"]
    return {text.split("<br>")[0] for text in marks.hovertext}


@pytest.mark.parametrize("poset", POSETS, ids=repr)
def test_each_stop_marks_the_antichain_at_its_label(poset):
    fit = isotonic_regression(poset, *rows(poset))
    figure = plot.explore(fit)
    (slider,) = figure.layout.sliders
    assert len(slider.steps) == len(np.unique(fit._function.values))
    for step in slider.steps:
        assert marked(figure, step, "antichain") == set(map(str, fit.antichain(float(step.label))))


@pytest.mark.parametrize("poset", [TotalOrder(9), POSETS[3], POSETS[5]], ids=repr)
def test_each_stage_marks_its_splits(poset):
    options = {"epsilon": 50, "bounds": (0, 1), "method": "antichain", "stages": 3}
    fit = private_isotonic_regression(poset, *rows(poset), random_state=0, **options)
    figure = plot.explore(fit, [0.5])
    none, *steps = figure.layout.sliders[1].steps
    assert not any(none.args[0]["visible"]) and len(steps) == 3
    for stage, step in enumerate(steps):
        chosen = {str(e) for split in fit.splits if split.stage == stage for e in split.antichain}
        assert marked(figure, step, "chosen in the stage") == chosen


def test_the_slider_stops_at_round_levels():
    y = np.sort(np.random.default_rng(0).uniform(0, 80, 900))
    (slider,) = plot.explore(isotonic_regression(TotalOrder(900), y=y)).layout.sliders
    levels = np.array([float(step.label) for step in slider.steps])
    assert len(levels) == 60 and (np.diff(levels) > 0).all() and levels[-1] >= y[-1]
    assert (levels[1:] == levels[1:].round(1)).all() and (levels % 1 == 0).mean() > 0.8


def test_each_slice_is_the_fit_where_the_others_are_held():
    fit = isotonic_regression(Grid(3, 4, 2, 3), y=range(72))
    (menu,) = plot.explore(fit, [30], at={3: 2}).layout.updatemenus
    assert menu.buttons[menu.active].label == "at axis 2 = 1, axis 3 = 2"
    for button, (k, m) in zip(menu.buttons, np.ndindex(2, 3), strict=True):
        np.testing.assert_array_equal(button.args[0]["z"][0], fit.values[:, :, k, m].T)


def test_many_columns_are_moved_one_at_a_time():
    X = np.random.default_rng(0).random((30, 9))
    (menu,) = plot.explore(IsotonicRegressor().fit(X, X.sum(axis=1)), [4]).layout.updatemenus
    moved = {button.label.split(" = ")[0] for button in menu.buttons[1:]}
    assert moved == {f"axis {k}" for k in range(2, 9)}


def test_estimators_lend_their_names_and_units():
    X, y = table(60)
    for model in (IsotonicRegressor(DIRECTIONS), private()):
        figure = plot.explore(model.fit(X, y.rename("price")), [5], axes=("day", "grade"))
        assert (figure.layout.xaxis.title.text, figure.layout.xaxis.type) == ("day", "date")
        assert figure.layout.yaxis.ticktext == ("poor", "fair", "good")
        assert figure.data[0].colorbar.title.text == "price"


def test_a_private_page_is_a_function_of_the_release(tmp_path):
    import posetiso

    options = {"epsilon": 1, "bounds": (0, 1), "random_state": 0}
    fit = private_isotonic_regression(POSETS[5], *rows(POSETS[5]), **options)
    fit.save(tmp_path / "fit.json")
    assert (
        plot.explore(posetiso.load(tmp_path / "fit.json")).to_json() == plot.explore(fit).to_json()
    )


def test_only_explore_needs_plotly():
    code = """
import sys; sys.modules["plotly"] = None
from posetiso import TotalOrder, isotonic_regression, plot
plot.explore(isotonic_regression(TotalOrder(2), y=[0, 1]))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install "posetiso[interactive]"' in run.stderr
