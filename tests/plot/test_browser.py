"""Pages from plot.explore, used with a mouse in headless Chromium."""

import io
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest

from posetiso import Grid, Poset, TotalOrder, isotonic_regression, plot, private_isotonic_regression
from posetiso.estimators import IsotonicRegressor

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    CHROMIUM is None,
    reason="no chromium on PATH; install it (apt-get install chromium) to run these",
)
#: These keep the browser from making requests of its own.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
#: Plotly's script takes a second to load, and on a busy machine far longer.
PATIENCE_MS = 240_000
GRAPH = "document.querySelector('.js-plotly-plot')"
LABELS = ["<script>x()</script>", "<b>bold</b>", "%{x}", "$5 or $6", "R&amp;D"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright drives the browser")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


class Visit:
    """A page, and what a person can do on it."""

    def __init__(self, page):
        self.page = page

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def slide(self, share, slider=0):
        """Click on a slider's rail, and return the label of the stop that it then shows."""
        rail = self.page.locator(".slider-rail-touch-rect").nth(slider).bounding_box()
        self.page.mouse.click(rail["x"] + 10 + share * (rail["width"] - 20), rail["y"] + 8)
        self.settle()
        shown = self.page.locator(".slider-group").nth(slider).locator("text").first
        return shown.text_content().split(": ")[-1]

    def settle(self):
        self.page.evaluate(
            "new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))"
        )

    def pixel(self, x, y):
        return self.page.evaluate(
            f"""([x, y]) => {{
                const {{xaxis, yaxis}} = {GRAPH}._fullLayout;
                const frame = document.querySelector('.nsewdrag').getBoundingClientRect();
                return [frame.x + xaxis.d2p(x), frame.y + yaxis.d2p(y)];
            }}""",
            [x, y],
        )

    def hover(self, x, y):
        """Point at a place in the plot, and return the lines that appear."""
        self.page.evaluate(f"Plotly.Fx.unhover({GRAPH})")
        self.page.mouse.move(*self.pixel(x, y))
        self.page.wait_for_selector(".hovertext")
        return self.texts(".hovertext tspan.line")

    def visible(self, name, mode="markers"):
        """Return the points of the one trace of this name that is drawn."""
        drawn = (
            "[...document.querySelectorAll('.scatterlayer .trace')].map(g => g.__data__[0].trace)"
        )
        traces = self.page.evaluate(f"{drawn}.map(t => [t.name, t.mode, [...t.x], [...t.y]])")
        ((x, y),) = [trace[2:] for trace in traces if trace[:2] == [name, mode]] or [([], [])]
        return [point for point in zip(x, y, strict=True) if point[0] is not None]


@pytest.fixture
def visit(browser, tmp_path):
    """Open a figure as a file. Afterwards, check that it made no request and logged no error."""
    path, requests, errors = tmp_path / "page.html", [], []
    page = browser.new_page(viewport={"width": 1400, "height": 1300}, offline=True)
    page.set_default_timeout(PATIENCE_MS)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))

    def open_figure(figure):
        figure.write_html(path)
        page.goto(path.as_uri())
        page.wait_for_selector(".slider-group")
        return Visit(page)

    yield open_figure
    page.close()
    assert errors == []
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {path.as_uri()}


@pytest.mark.slow
def test_a_diagram_follows_the_slider_and_shows_labels_as_typed(visit):
    a, b, c, d, e = LABELS
    poset = Poset([(a, b), (a, c), (b, d), (c, d), (c, e)])
    x = list(poset) * 50
    fit = isotonic_regression(poset, x, [0, 0.2, 0.4, 0.9, 0.7] * 50, bounds=(0, 1), confidence=0.9)
    user = visit(plot.explore(fit, value_label="<i>%{y}"))
    assert sorted(user.texts(".textpoint text")) == sorted(LABELS)
    assert user.texts(".cbtitle text") == ["<i>%{y}"]
    assert not user.page.locator("[data-title*='Share']").count()

    seen = set()
    for share in (0, 0.5, 1):
        antichain = fit.antichain(float(user.slide(share)))
        hovers = [user.hover(*point) for point in user.visible("antichain")]
        assert {name for name, _, _ in hovers} == antichain
        assert set(user.texts(".annotation-text")[0].split("): ")[1].split("; ")) == antichain
        for name, value, band in hovers:
            assert value == f"<i>%{{y}}: {fit[name]:.6g}"
            assert band == f"90% band: {fit.band.lower[name]:.6g} to {fit.band.upper[name]:.6g}"
        seen |= antichain
    assert seen == set(LABELS)


@pytest.mark.slow
def test_a_curve_follows_the_slider(visit):
    fit = isotonic_regression(TotalOrder(LABELS), y=[1, 3, 2, 5, 8])
    user = visit(plot.explore(fit, names=["$<b>$"]))
    assert user.texts(".xtick text") == LABELS and user.texts(".xtitle") == ["$<b>$"]
    for share in (0, 0.7):
        (top,) = fit.antichain(float(user.slide(share)))
        assert user.visible("antichain") == [(LABELS.index(top), fit[top])]
    assert user.hover(1, 2.5) == ["$<b>$: <b>bold</b>", "fitted value: 2.5"]


def test_a_heat_map_follows_the_level_and_the_stage(visit):
    x = np.random.default_rng(0).integers(0, 5, (4000, 2))
    grid, y = Grid(TotalOrder(5).dual(), 5), 4 - x[:, 0] + x[:, 1]
    options = {"epsilon": 5, "bounds": (0, 8), "method": "antichain", "stages": 3}
    fit = private_isotonic_regression(grid, x, y, random_state=0, **options)
    user = visit(plot.explore(fit))
    assert user.hover(3, 0.2) == ["(3, 0)", f"fitted value: {fit[3, 0]:g}"]
    for share in (0.3, 0.7):
        level, stage = float(user.slide(share)), int(user.slide(share, slider=1))
        assert set(user.visible("antichain")) == fit.antichain(level)
        chosen = {e for split in fit.splits if split.stage == stage for e in split.antichain}
        assert set(user.visible("chosen in the stage")) == chosen


@pytest.mark.parametrize("shape", [(), (2,)], ids=["slider", "menu"])
@pytest.mark.slow
def test_the_held_axes_and_the_level_move_independently(visit, shape):
    grid = Grid(4, 4, LABELS[1:4], *shape)
    y = np.indices((4, 4, 3, *shape)).sum(axis=0)
    fit = isotonic_regression(grid, y=y)
    names = ["a", "b", "%{z}", "d"][: 3 + len(shape)]
    user = visit(plot.explore(fit, [3, 4], names=names, axes=("a", "b")))
    assert user.slide(1) == "4"
    if shape:
        user.page.locator(".updatemenu-header").click()
        user.page.get_by_text("at %{z} = $5 or $6, d = 0", exact=True).click()
        user.page.wait_for_selector(".updatemenu-dropdown-button", state="detached")
    else:
        assert user.slide(1, slider=1) == "$5 or $6"
    hover = user.hover(1, 3)
    assert (hover[:3], hover[-1]) == (["a = 1", "b = 3", "%{z} = $5 or $6"], "fitted value: 6")
    # The staircase's outer corners are those of the cells with a + b + 2 equal to the level.
    assert {(0.5, 2.5), (1.5, 1.5), (2.5, 0.5)} < set(
        user.visible("frontier in this slice", "lines")
    )
    assert user.slide(0) == "3"
    here = {e[:2] for e in fit.antichain(3) if e[2:] == ("$5 or $6", *[0] * len(shape))}
    assert set(user.visible("antichain")) == here == {(0, 1), (1, 0)}
    assert {(0.5, 1.5), (1.5, 0.5)} < set(user.visible("frontier in this slice", "lines"))


@pytest.mark.slow
def test_a_menu_picks_the_category_of_a_diagram(visit):
    jobs = Poset([("intern", "analyst"), ("intern", "coder")])
    X = [[job, town] for town in ("Hull", "York") for job in ("intern", "analyst", "coder")]
    model = IsotonicRegressor([jobs, None]).fit(X, [1, 2, 3, 2, 5, 3])
    user = visit(plot.explore(model, [2, 3], names=["job", "town"], at={"town": "Hull"}))
    assert user.slide(1) == "3" and len(user.visible("antichain")) == 2
    user.page.locator(".updatemenu-header").click()
    user.page.locator(".updatemenu-dropdown-button").filter(has_text="York").click()
    user.page.wait_for_selector(".updatemenu-dropdown-button", state="detached")
    (ring,) = user.visible("antichain")
    assert user.hover(*ring) == ["coder", "fitted value: 3"]
    assert user.slide(0) == "2"
    (ring,) = user.visible("antichain")
    assert user.hover(*ring) == ["intern", "fitted value: 2"]


@pytest.mark.slow
def test_a_large_graph_is_a_small_page_that_zooms_and_pans(visit, tmp_path):
    rng, children = np.random.default_rng(0), np.arange(1, 20_000)
    tree = Poset.from_edges(children, rng.integers(0, children))
    fit = isotonic_regression(tree, y=rng.normal(size=20_000))
    user = visit(plot.explore(fit))
    assert (tmp_path / "page.html").stat().st_size < 6e6
    antichain = fit.antichain(float(user.slide(0.8)))
    assert f"({len(antichain):,})" in user.texts(".annotation-text")[0]
    rail = user.page.locator(".slider-rail-touch-rect").bounding_box()
    assert rail["y"] + rail["height"] < 200  # within any window, however tall the diagram is
    assert " block" in user.hover(*user.visible("antichain")[0])[0]

    ranges = [user.page.evaluate(f"{GRAPH}.layout.xaxis.range")]
    user.page.locator("[data-title='Zoom in']").click()
    ranges.append(user.page.evaluate(f"{GRAPH}.layout.xaxis.range"))
    user.page.mouse.move(500, 400)
    user.page.mouse.down()
    user.page.mouse.move(400, 400, steps=3)
    user.page.mouse.up()
    user.settle()
    whole, zoomed, panned = *ranges, user.page.evaluate(f"{GRAPH}.layout.xaxis.range")
    assert np.ptp(panned) == pytest.approx(np.ptp(zoomed)) == np.ptp(whole) / 2
    assert panned[0] > zoomed[0]


@pytest.mark.slow
def test_undecided_cells_keep_their_colour_between_the_hatching(visit):
    x = np.repeat(list(Grid(2, 2)), 4, axis=0)
    y = [0] * 4 + [0.5] * 8 + [1] * 4
    colours = []
    for confidence in (None, 0.99):
        fit = isotonic_regression(Grid(2, 2), x, y, bounds=(0, 1), confidence=confidence)
        user = visit(plot.explore(fit, [0.5, 0.6]))
        left, top = user.pixel(-0.3, 0.3)
        shot = user.page.screenshot(clip={"x": left, "y": top, "width": 40, "height": 40})
        pixels = plt.imread(io.BytesIO(shot)).reshape(1600, -1)
        colours.append(pixels)
    is_unchanged = (colours[0] == colours[1]).all(axis=1)
    assert 0.4 < is_unchanged.mean() < 0.95


@pytest.mark.slow
def test_figures_show_in_a_notebook_that_is_exported(browser, tmp_path):
    pytest.importorskip("ipykernel")
    nbconvert, nbformat = pytest.importorskip("nbconvert"), pytest.importorskip("nbformat")
    code = """
from posetiso import Grid, isotonic_regression, plot
figure = plot.explore(isotonic_regression(Grid(2, 2), y=[0, 3, 1, 2]))
figure
"""
    cells = map(nbformat.v4.new_code_cell, [code, "figure.show()"])
    notebook = nbformat.v4.new_notebook(cells=list(cells))
    nbconvert.preprocessors.ExecutePreprocessor(timeout=PATIENCE_MS // 1000).preprocess(notebook)
    assert "application/vnd.plotly.v1+json" in notebook.cells[0].outputs[-1].data

    no_scripts = {"require_js_url": "data:,", "mathjax_url": "data:,"}
    html, _ = nbconvert.HTMLExporter(**no_scripts).from_notebook_node(notebook)
    path = tmp_path / "notebook.html"
    path.write_text(html, encoding="utf-8")
    page = browser.new_page(offline=True)
    page.set_default_timeout(PATIENCE_MS)
    page.route("http*://**", lambda route: route.abort())
    page.goto(path.as_uri())
    page.wait_for_function("document.querySelectorAll('.hm image').length == 2")
    assert Visit(page).slide(1) == "2.5"
    page.close()
