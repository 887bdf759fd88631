"""Whatever one entry of a file is changed to, it is refused or it opens as a sound fit."""

import copy
import json

import networkx as nx
import numpy as np
import pytest

from posetiso import Grid, Poset, TotalOrder, isotonic_regression, load
from posetiso import private_isotonic_regression as private_regression
from posetiso.shapes import Convex, Lipschitz

JOBS = Poset([("clerk", "boss"), ("coder", "boss")])
PRODUCT = JOBS.product(nx.empty_graph(2, nx.DiGraph), TotalOrder(2).dual())
BAND = {"bounds": (0, 1), "confidence": 0.5}
PRIVATE = {"epsilon": 50, "bounds": (0, 1), "random_state": 0, "method": "antichain", "stages": 2}
X, Y = np.array([[0, 0], [1, 3], [3, 1], [4, 4]] * 30), [0, 0.9, 0.6, 0.1] * 30
FITS = {
    "listed on a graph": lambda: isotonic_regression(JOBS, y=[0, 1, 0.5], **BAND),
    "on points": lambda: isotonic_regression(Poset.from_points(X, [True, False]), X, Y),
    "on a product": lambda: isotonic_regression(PRODUCT, y=np.arange(12)),
    "scattered, floor, ceiling": lambda: isotonic_regression(Grid(2**30, 2**30), X, Y, **BAND),
    "binned": lambda: isotonic_regression(TotalOrder(np.linspace(0, 4, 13)), X[:, 0], Y),
    "joined": lambda: isotonic_regression(TotalOrder(9), X[:, 0], Y, shape=Convex()),
    "bisected": lambda: private_regression(TotalOrder(5), X[:, 0], Y, **PRIVATE),
    "with cuts": lambda: private_regression(
        TotalOrder(5), X[:, 0], Y, shape=Lipschitz(1), **PRIVATE
    ),
}
WRONG = [-7, 1, 99, float("nan"), "text", None, [[0]]]
GONE = object()


def places(item, path=()):
    keys = item if isinstance(item, dict) else range(len(item)) if isinstance(item, list) else ()
    for key in keys:
        if key not in range(1, len(item) - 1):  # the middle of a list is like its ends
            yield (*path, key)
            yield from places(item[key], (*path, key))


def changed(content, path, value):
    parent = content = copy.deepcopy(content)
    for key in path[:-1]:
        parent = parent[key]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return content


def check_sound(fit):
    poset = fit.poset
    nodes = [node for node, _ in zip(poset, range(12), strict=False)]
    lower, upper = ([edge[end] for edge in poset.edges(nodes)] for end in (0, 1))
    for each in [fit] if fit.band is None else [fit, fit.band.lower, fit.band.upper]:
        values = each.predict(nodes)
        assert np.isfinite(values).all()
        assert not lower or (each.predict(lower) <= each.predict(upper)).all()
        assert (
            each.bounds is None or each.bounds[0] <= values.min() <= values.max() <= each.bounds[1]
        )
    assert fit.epsilon is None or 0 < fit.epsilon < np.inf
    assert all(fit[element] <= 0.5 for element in fit.antichain(0.5))
    assert all(split.low < split.high for split in fit.splits)
    if fit.band is not None:
        assert all(fit.band.lower[e] > fit.band.upper[e] for e in fit.band.crossings())


@pytest.mark.parametrize("name", FITS)
def test_a_changed_file_is_refused_or_sound(name, tmp_path):
    path = tmp_path / "fit.json"
    FITS[name]().save(path)
    check_sound(load(path))
    document, refused, unsound = json.loads(path.read_text()), 0, []
    for place in places(document["content"]):
        for value in [*WRONG, GONE]:
            content = changed(document["content"], place, value)
            path.write_text(json.dumps({**document, "content": content}))
            try:
                fit = load(path)
            except ValueError as error:
                assert "damaged" in str(error)
                refused += 1
                continue
            try:
                check_sound(fit)
            except Exception as error:
                unsound.append((place, value, error))
    assert refused and not unsound, "\n".join(map(repr, unsound))
