"""The compiled recursions on forests, graphs and planes, each against OR-Tools."""

import networkx as nx
import numpy as np
import pytest

from posetiso import Grid, Poset, isotonic_regression
from posetiso.losses import Absolute, Huber, Quantile, Squared
from posetiso.order import domain_of
from posetiso.solvers.cuts import cutters, edges, graphs, staircase, trees, warm_start

pytestmark = pytest.mark.filterwarnings("ignore:the fit is flat")  # some labels fall on purpose

FORESTS = ["tree", "path", "star", "caterpillar", "scattered"]
THIN = ["ladder", "band", "layers"]
PATTERNS = ["trend", "noise", "reversed", "zigzag", "ties", "nearly sorted", "skewed"]


def graph(kind, size, rng, flipped=0.0):
    """A graph whose node order is shuffled, and each node's place along the trend."""
    later = np.arange(1, size)
    twice = np.tile(later, 2)
    lower, upper = {
        "tree": (rng.integers(later), later),
        "path": (later - 1, later),
        "star": (0 * later, later),
        "caterpillar": ((later - 1) // 2 * 2, later),
        "scattered": (later[::3] // 2, later[::3]),
        "ladder": (np.r_[later - 2, later[::2] - 1], np.r_[later, later[::2]]),
        "band": (twice - rng.integers(1, 6, len(twice)), twice),
        "layers": ((twice // 8 - 1) * 8 + rng.integers(8, size=len(twice)), twice),
    }[kind]
    ends = np.array([lower, upper])[:, lower >= 0]
    ends = np.where(rng.random(ends.shape[1]) < flipped, ends[::-1], ends)
    elements = rng.permutation(size)
    return Poset.from_edges(*ends, elements=elements), elements / size


def labels(pattern, ramp, rng):
    noise = rng.normal(size=len(ramp))
    return {
        "trend": 3 * ramp + noise,
        "noise": noise,
        "reversed": noise / 30 - ramp,
        "zigzag": ramp + np.rint(ramp * len(ramp)) % 2,
        "ties": noise.round() / 10,
        "nearly sorted": ramp + noise * (rng.random(len(ramp)) < 0.03),
        "skewed": rng.beta(0.05, 3, len(ramp)),
    }[pattern]


def check(poset, y, loss, weight=None):
    options = {"y": y, "loss": loss, "sample_weight": weight}
    fast, general = (
        isotonic_regression(poset, solver=s, **options).values.ravel() for s in ("auto", "min_cut")
    )
    dag = domain_of(poset).dag
    assert (fast[dag.tail] <= fast[dag.head]).all()
    risks = [np.average(loss(fit, y), weights=weight) for fit in (fast, general)]
    assert risks[0] == pytest.approx(risks[1], rel=1e-11, abs=1e-15)
    if loss.is_squared:
        np.testing.assert_allclose(fast, general, rtol=1e-9, atol=1e-12)


def some_weights(size, rng):
    """Uneven weights, a third of them zero."""
    return rng.uniform(0.01, 5, size) * np.r_[1, rng.random(size - 1) > 1 / 3]


SHAPES = [(kind, flipped) for kind in FORESTS for flipped in (0, 0.5, 1)]
SHAPES += [(kind, 0) for kind in THIN]


@pytest.mark.parametrize(("kind", "flipped"), SHAPES)
@pytest.mark.parametrize("loss", [Squared(), Quantile(0.3), Huber(0.3)], ids=str)
def test_forests_and_thin_graphs(kind, flipped, loss):
    rng = np.random.default_rng(len(kind))
    for pattern in PATTERNS:
        size = int(rng.choice([2, 9, 60, 300]))
        poset, ramp = graph(kind, size, rng, flipped)
        weight = some_weights(size, rng) if rng.random() < 0.5 else None
        check(poset, labels(pattern, ramp, rng), loss, weight)


@pytest.mark.parametrize("kind", ["tree", "caterpillar", "scattered", "band"])
@pytest.mark.parametrize("loss", [Squared(), Absolute()], ids=str)
def test_a_row_shared_among_threads_gets_the_same_bits(kind, loss, monkeypatch):
    rng = np.random.default_rng(0)
    poset, ramp = graph(kind, 4000, rng, 0.3 * (kind in FORESTS))
    options = {"y": labels("trend", ramp, rng), "sample_weight": some_weights(4000, rng)}
    alone = isotonic_regression(poset, loss=loss, **options).values
    monkeypatch.setattr(graphs, "SHARED_SIZE", 1)
    monkeypatch.setattr(graphs, "LEAST_TASK", 1)
    np.testing.assert_array_equal(isotonic_regression(poset, loss=loss, **options).values, alone)


@pytest.mark.parametrize("shape", [(1, 90), (90, 1), (50, 3), (17, 23), (1, 6, 5, 4), (2,) * 7])
@pytest.mark.parametrize("loss", [Absolute(), Quantile(0.9)], ids=str)
@pytest.mark.parametrize("shared_size", [1, 10**6])
def test_kinked_losses_on_grids(shape, loss, shared_size, monkeypatch):
    monkeypatch.setattr(staircase, "SHARED_SIZE", shared_size)
    rng, grid = np.random.default_rng(len(shape)), Grid(*shape)
    ramp = np.indices(shape).sum(axis=0).ravel() / sum(shape)
    for pattern in PATTERNS:
        weight = some_weights(len(grid), rng) if rng.random() < 0.5 else None
        check(grid, labels(pattern, ramp, rng), loss, weight)


@pytest.mark.parametrize(("cap", "steps"), [(1, 40), (50, 0.01), (1, 0.01)])
@pytest.mark.parametrize("kind", THIN)
def test_pseudoflow_survives_its_restarts(kind, cap, steps, monkeypatch):
    searches, search = [], warm_start._label_by_distance
    monkeypatch.setattr(warm_start, "CAP", cap)
    monkeypatch.setattr(warm_start, "STEPS", steps)
    monkeypatch.setattr(warm_start, "_label_by_distance", lambda *a: searches.append(search(*a)))
    monkeypatch.setattr(edges, "fit", edges.fit.__wrapped__)  # compiled, it would miss the patches
    rng = np.random.default_rng(0)
    for pattern in PATTERNS[:4]:
        poset, ramp = graph(kind, 80, rng)
        check(poset, labels(pattern, ramp, rng), Squared(), some_weights(80, rng))
    assert searches


def test_a_long_thin_graph_needs_no_or_tools(monkeypatch):
    monkeypatch.delattr(cutters.FlowCutter, "__call__")
    rng, size = np.random.default_rng(0), 60_000
    poset, ramp = graph("ladder", size, rng)
    y = np.sin(20 * ramp) + rng.normal(size=size) / 10
    by_number = np.argsort(ramp)
    expected = isotonic_regression(Grid(size // 2, 2), y=y[by_number]).values.ravel()
    found = isotonic_regression(poset, y=y).values[by_number]
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("seed", range(30))
def test_a_forest_is_told_from_other_graphs(seed):
    pairs = nx.gnm_random_graph(12, 6 + seed % 6, seed)
    poset = Poset.from_edges(*np.array(pairs.edges).T, elements=range(12))
    assert (trees.lay_out(domain_of(poset).dag) is not None) == nx.is_forest(pairs)


@pytest.mark.parametrize("kind", ["tree", "band"])
def test_labels_that_are_in_order_come_back_bit_for_bit(kind):
    rng = np.random.default_rng(0)
    poset, ramp = graph(kind, 200, rng)
    y = np.round(ramp, 1) / 3
    fit = isotonic_regression(poset, y=y, sample_weight=rng.uniform(0.1, 3, 200))
    np.testing.assert_array_equal(fit.values, y)
