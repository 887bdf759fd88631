import html

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from sklearn.isotonic import IsotonicRegression

from posetiso import Grid, Poset, TotalOrder, isotonic_regression, plot
from posetiso.estimators import IsotonicRegressor, PrivateIsotonicRegressor


def with_band(poset, chances, rows=400):
    x = [element for element in poset for _ in range(rows)]
    y = np.random.default_rng(0).random(len(x)) < np.repeat(chances, rows)
    return isotonic_regression(poset, x, y, bounds=(0, 1), confidence=0.95)


def verdicts(fit, level):
    return (fit.band.lower.values > level) * 1 - (fit.band.upper.values <= level)


def test_a_curve_is_shaded_between_its_limits():
    fit = with_band(TotalOrder(5), np.linspace(0.1, 0.9, 5))
    ax = plot.fit(fit)
    (shade,) = ax.collections[0].get_paths()
    for e in range(5):
        lower, upper = fit.band.lower[e], fit.band.upper[e]
        heights = [lower - 1e-3, lower + 1e-3, upper - 1e-3, upper + 1e-3]
        assert [shade.contains_point((e, h)) for h in heights] == [False, True, True, False]
    assert ax.get_legend().get_texts()[1].get_text() == "95% band"


@pytest.mark.parametrize("increasing", [True, False])
def test_an_estimators_band_is_its_interval_between_the_points_too(increasing):
    x = np.repeat([0.0, 1.0, 3.0], 300)
    y = np.tile([0, 0.5, 1], 300) * x / 3
    model = IsotonicRegressor(increasing, bounds=(0, 1), confidence=0.9)
    (shade,) = plot.fit(model.fit(x, y if increasing else 1 - y)).collections[0].get_paths()
    for at, (lower, upper) in zip([0.5, 2], model.predict_interval([0.5, 2]), strict=True):
        heights = [lower - 1e-3, lower + 1e-3, upper - 1e-3, upper + 1e-3]
        assert [shade.contains_point((at, h)) for h in heights] == [False, True, True, False]


@pytest.mark.parametrize("axis", [TotalOrder(6), TotalOrder(6).dual()], ids=repr)
def test_a_heat_map_hatches_the_undecided_cells(axis):
    grid = Grid(axis, 5)
    fit = with_band(grid, [len(grid.lower_set([e])) ** 0.5 / 6 for e in grid])
    ax = plot.antichains(fit, [0.5])
    hatched = Path(ax.patches[0].get_xy()).contains_points(list(grid))
    assert hatched.tolist() == (verdicts(fit, 0.5).ravel() == 0).tolist() and 0 < hatched.sum() < 30
    corners = {text.get_text(): text.xy for text in ax.texts}
    rises = axis.leq(0, 1)
    assert corners == {"surely below": (not rises, 0), "surely above": (rises, 1)}


def test_a_diagram_gives_each_element_its_verdict():
    fit = with_band(Poset(map(tuple, ["ab", "ac", "bd", "cd"])), [0.1, 0.5, 0.2, 0.9])
    ax = plot.antichains(fit, [0.5])
    # A triangle's mean corner lies opposite to where it points, and a diamond's at its centre.
    heights = [path.vertices[:-1, 1].mean() for path in ax.collections[-1].get_paths()]
    assert (-np.sign(heights)).tolist() == verdicts(fit, 0.5).tolist() == [-1, 0, -1, 1]


@pytest.mark.filterwarnings("ignore:the fit is flat")
@pytest.mark.parametrize("chances", [[0.9, 0.1], [0.1, 0.9]])
def test_crossed_limits_are_not_shaded_as_a_band(chances):
    fit = with_band(TotalOrder(2), chances)
    legend = [text.get_text() for text in plot.fit(fit).get_legend().get_texts()]
    traces = [trace.name for trace in plot.explore(fit).data]
    assert ("limits cross" in legend) == ("limits cross" in traces) == (chances[0] > chances[1])


@pytest.mark.filterwarnings("ignore:the fit is flat")
def test_a_title_says_when_the_band_rejects_the_order():
    assert "rejects monotonicity" in plot.fit(with_band(TotalOrder(2), [0.9, 0.1])).get_title()


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_reliability_diagram_is_the_isotonic_fit(calibrated):
    rng = np.random.default_rng(0)
    predicted = rng.random(3000)
    y = rng.random(3000) < (predicted if calibrated else predicted**3)
    ax = plot.reliability(y, predicted)
    x, height = ax.lines[0].get_xydata().T
    np.testing.assert_allclose(
        height, IsotonicRegression().fit(predicted, y).predict(x), atol=1e-12
    )
    assert "not private" in ax.get_title()
    assert ("leaves the band" in ax.get_title()) is not calibrated


def test_a_reliability_diagram_checks_its_rows():
    assert plot.reliability([0, 1], [0.5, 0.5], confidence=None).has_data()
    for y, probability, message in [
        ([0, 2], [0.1, 0.2], "y must lie from 0 to 1, but row 1"),
        ([0, 1], [0.1, -3], "probability must lie"),
        ([0, 1], [0.1], "y.*probability"),
        ([], [], "empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot.reliability(y, probability)


@pytest.mark.parametrize("options", [{}, {"blocks": True}, {"around": 2.0}])
def test_every_form_shows_the_interval_that_a_private_estimator_predicts(options):
    x = np.random.default_rng(0).uniform(0, 4, 20_000)
    model = PrivateIsotonicRegressor(
        1, [(0, 4)], (0, 1), resolution=5, confidence=0.9, random_state=0
    ).fit(x[:, None], x / 4)
    intervals = model.predict_interval(np.arange(5.0)[:, None])
    expected = {f"90% band: {lower:.6g} to {upper:.6g}" for lower, upper in intervals}
    hovers = [
        text for trace in plot.explore(model, **options).data for text in trace.hovertext or ()
    ]
    shown = {
        line for text in hovers for line in html.unescape(text).split("<br>") if "band" in line
    }
    assert shown == expected


@pytest.mark.parametrize("increasing", [True, False])
def test_each_category_has_a_step_with_its_own_band_even_without_rows(increasing):
    sizes = pd.Categorical.from_codes(range(5), ["xs", "s", "m", "l", "xl"], ordered=True)
    every, codes = pd.DataFrame({"size": sizes}), np.repeat([0, 1, 3], 300)
    y = codes / 4 if increasing else 1 - codes / 4
    model = IsotonicRegressor(increasing, bounds=(0, 1), confidence=0.9).fit(every.iloc[codes], y)
    ax = plot.fit(model)
    order = slice(None, None, 1 if increasing else -1)
    np.testing.assert_allclose(ax.lines[0].get_ydata()[::2][order], model.predict(every))
    (shade,) = ax.collections[0].get_paths()
    for place, (lower, upper) in enumerate(model.predict_interval(every)):
        heights = [lower - 1e-6, lower + 1e-6, upper - 1e-6, upper + 1e-6]
        assert [shade.contains_point((place, h)) for h in heights] == [False, True, True, False]
    dots = plot.explore(model, [0.8]).data[-1]
    assert {sizes[int(place)] for place in dots.x} == model.antichain(0.8)
