import itertools

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from pairs import some_pairs
from reference import random_dag

from posetiso import Grid, Poset, isotonic_regression, plot
from posetiso.plot._forms.blocks import BlockNetwork
from posetiso.plot._forms.cuts import level_cuts
from posetiso.plot._subjects import Wording, subject_of


def noisy_fit(graph, seed=0):
    poset = Poset(graph)
    height = {e: k for k, layer in enumerate(poset.antichain_decomposition()) for e in layer}
    rng = np.random.default_rng(seed)
    return isotonic_regression(poset, y=[height[e] + rng.normal() for e in poset])


def named(graph):
    return nx.relabel_nodes(graph, lambda k: f"term {k}" + " of some length" * (k % 3))


def ringed(ax):
    """Return the labels within the rings of a picture with one level."""
    rings = next(c for c in ax.collections if isinstance(c, PathCollection))
    text_at = {text.get_position(): text.get_text().replace("\n", " ") for text in ax.texts}
    return {text_at[tuple(centre)] for centre in rings.get_offsets()}


GRAPHS = {
    "dense": random_dag(np.random.default_rng(0), 18, 0.3),
    "star": nx.DiGraph((0, k) for k in range(1, 25)),
    "tree": nx.gn_graph(30, seed=1),
    "large": nx.gn_graph(700, seed=2),
}


@pytest.mark.parametrize("name, size", some_pairs(GRAPHS, [None, (7, 4)]))
def test_no_label_meets_an_edge_a_ring_or_another_label(name, size):
    ax = size and plt.subplots(figsize=size)[1]
    ax = plot.antichains(noisy_fit(named(GRAPHS[name])), [0.5, 1.5], ax=ax)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 10 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    lines = []
    for artist in ax.collections:
        if isinstance(artist, LineCollection):
            lines += map(ax.transData.transform, artist.get_segments())
        else:
            scale = artist.get_sizes()[0] ** 0.5 * ax.figure.dpi / 72
            centres = ax.transData.transform(artist.get_offsets())
            lines += [
                c + scale * p.vertices for c, p in zip(centres, artist.get_paths(), strict=True)
            ]
    paths = list(map(Path, lines))
    assert not any(
        p.intersects_bbox(box.padded(-0.5), filled=False) for p in paths for box in boxes
    )


@pytest.mark.parametrize("seed", range(3))
def test_rings_mark_the_antichain(seed):
    fit = noisy_fit(random_dag(np.random.default_rng(seed), 15, 0.25), seed)
    level = np.median(fit.values)
    assert ringed(plot.antichains(fit, [level])) == set(map(str, fit.antichain(level)))


@pytest.mark.parametrize("graph", [nx.gn_graph(900, seed=0), nx.gn_graph(900, seed=1).reverse()])
def test_a_large_graph_is_drawn_as_groups_that_respect_the_levels(graph):
    fit, levels = noisy_fit(graph), [0.7, 2.2]
    groups = BlockNetwork(subject_of(fit, Wording()), levels)
    assert sum(groups.sizes) == 900 and sum(groups.blocks) == len(fit.blocks())
    assert 10 < groups.dag.size <= 36
    for level, cut in zip(levels, level_cuts(levels), strict=True):
        assert ((groups.lowest > level) == (groups.highest > level)).all()
        assert len(groups.marked(cut)[0]) == len(fit.antichain(level))
    labels = np.array(fit.poset)
    for node, tops in enumerate(groups.tops):
        held = graph.subgraph(labels[groups.group == node])
        assert set(labels[tops]) == {e for e in held if not held.out_degree(e)}
        assert nx.number_weakly_connected_components(held) == groups.parts[node]

    ax = plot.antichains(fit, levels, labels={e: f"N{e}" for e in graph})
    assert f"900 elements in {len(fit.blocks())} blocks, merged" in ax.get_title()
    assert sum(text.get_text().startswith("N") for text in ax.texts) > 10


def test_a_few_blocks_are_drawn_as_they_are():
    graph = nx.DiGraph((k, "root") for k in range(500))
    fit = isotonic_regression(graph, y={**dict.fromkeys(graph, 5), 7: 1, 8: 2})
    texts = [text.get_text() for text in plot.fit(fit).texts]
    assert texts == ["7\n1 element", "8\n1 element", "root\n499 elements"]
    huge = isotonic_regression(Grid(2**40, 2**40), [(0, 0), (5, 5)], [0, 1])
    assert f"{2**80:,} elements" in plot.fit(huge, blocks=True).get_title()


def test_a_neighbourhood_holds_what_is_nearest_and_its_part_of_the_antichain():
    graph = named(nx.gn_graph(1000, seed=0))
    fit = noisy_fit(graph)
    centre = next(e for e in graph if graph.in_degree(e) == 5)
    ax = plot.antichains(fit, [1.0], around=centre)
    shown = {text.get_text().replace("\n", " ") for text in ax.texts}
    assert {centre, *nx.all_neighbors(graph, centre)} <= shown
    assert shown <= {centre} | nx.ancestors(graph, centre) | nx.descendants(graph, centre)
    assert ringed(ax) == fit.antichain(1.0) & shown != set()

    some = set(sorted(fit.antichain(1.0))[:8])
    assert some <= ringed(plot.antichains(fit, [1.0], around=some))
    assert (
        f"200 of the {len(fit.antichain(1.0)):,}"
        in plot.fit(fit, around=fit.antichain(1.0)).get_title()
    )
    with pytest.raises(ValueError, match="'nobody' is not an element"):
        plot.fit(fit, around="nobody")


def test_a_neighbourhood_needs_no_listing():
    ax = plot.hasse(Grid(2**40, 2**40), around=(7, 0))
    assert {"(7, 0)", "(6, 0)", "(8, 0)", "(7, 1)"} <= {text.get_text() for text in ax.texts}
