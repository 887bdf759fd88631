"""Coverage by simulation. A low confidence makes a band that is too narrow show in few runs."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from posetiso import Grid, Poset, TotalOrder, isotonic_regression
from posetiso.bands.family import Family
from posetiso.bands.private import private_band
from posetiso.bands.releases import Release
from posetiso.order import domain_of

CONFIDENCE, RUNS, ROWS = 0.8, 30, 3000
POSETS = {
    "chain": TotalOrder(60),
    "grid": Grid(6, 6),
    "points": Poset.from_points(np.random.default_rng(0).random((30, 3))),
    "tree": Poset(nx.gn_graph(40, seed=0)),
}
#: The true mean, given a height from 0 to 1.
TRUTHS = {
    "flat": lambda height: np.full(len(height), 0.5),
    "stepped": lambda height: np.where(height > 0.5, 0.7, 0.2),
    "skewed": lambda height: 0.01 + 0.2 * height**6,
}


def covers(poset, truth, band_of, runs=RUNS):
    """Say whether the misses are few enough for the confidence. This errs once in 1,000."""
    domain, rng = domain_of(poset), np.random.default_rng(0)
    mean = TRUTHS[truth](domain.dag.level / domain.dag.level.max())
    misses = 0
    for _ in range(runs):
        lower, upper = band_of(poset, mean, rng)
        misses += not ((lower <= mean) & (mean <= upper)).all()
    return misses <= stats.binom.ppf(0.999, runs, 1 - CONFIDENCE)


def coins(mean, rng):
    return (rng.random(len(mean)) < mean).astype(float)


def spread_labels(mean, rng):
    return rng.beta(0.2 * mean, 0.2 * (1 - mean))


def exact(labels):
    def band_of(poset, mean, rng):
        domain = domain_of(poset)
        index = rng.integers(0, domain.size, ROWS)
        x, y = np.array(domain.elements())[index], labels(mean[index], rng)
        band = isotonic_regression(poset, x, y, bounds=(0, 1), confidence=CONFIDENCE).band
        return band.lower.values.ravel(), band.upper.values.ravel()

    return band_of


def released(noise=20.0, weight=1, knots=(0, 1), **claims):
    """Simulate a release. Each unit is ``weight`` rows with one label; ``claims`` may lie."""

    def band_of(poset, mean, rng):
        domain = domain_of(poset)
        index = rng.integers(0, domain.size, 10 * ROWS // weight)
        y = coins(mean[index], rng)
        sums = rng.laplace(0, noise, (domain.size, len(knots)))
        sums[:, 0] += weight * np.bincount(index, 1 - y, domain.size)
        sums[:, -1] += weight * np.bincount(index, y, domain.size)
        terms = {"scale": noise, "unit_weight": weight, "knots": knots} | claims
        release = Release(sums, cell=np.arange(domain.size), **terms)
        band = private_band(domain, [release], (0, 1), CONFIDENCE)
        return band.lower.everywhere(domain), band.upper.everywhere(domain)

    return band_of


#: A flat truth is the hardest to cover, since every set may then err.
FLAT_THEN_SLOW = ["flat", *(pytest.param(t, marks=pytest.mark.slow) for t in ("stepped", "skewed"))]


@pytest.mark.parametrize("truth", FLAT_THEN_SLOW)
@pytest.mark.parametrize("name", POSETS)
@pytest.mark.parametrize("band_of", [exact(coins), released()], ids=["exact", "released"])
def test_the_band_covers_the_truth(band_of, name, truth):
    assert covers(POSETS[name], truth, band_of)


@pytest.mark.parametrize("truth", TRUTHS)
@pytest.mark.parametrize(
    "band_of",
    [exact(spread_labels), released(noise=1, weight=25), released(knots=(0, 0.1, 0.2, 1))],
    ids=["labels between the bounds", "heavy units", "more knots"],
)
def test_the_band_covers_other_labels_and_releases(band_of, truth):
    assert covers(POSETS["chain"], truth, band_of)


@pytest.mark.parametrize("truth", TRUTHS)
def test_a_band_of_half_the_width_fails(truth):
    def halved(*arguments):
        lower, upper = exact(coins)(*arguments)
        return 0.75 * lower + 0.25 * upper, 0.25 * lower + 0.75 * upper

    assert not covers(POSETS["chain"], truth, halved)


@pytest.mark.parametrize("name", POSETS)
def test_a_band_that_does_not_share_its_error_fails(name, monkeypatch):
    def unshared(family, error, likely_size=None):
        return np.full(len(family.size), -np.log(error))

    monkeypatch.setattr(Family, "levels", unshared)
    assert not covers(POSETS[name], "flat", exact(coins))


@pytest.mark.parametrize(
    "band_of",
    [released(noise=1, weight=25, unit_weight=1), released(noise=60, scale=1e-3)],
    ids=["rows taken for units", "noise ignored"],
)
def test_a_private_band_that_leaves_something_out_fails(band_of):
    assert not covers(POSETS["chain"], "flat", band_of)


def test_bins_that_the_labels_chose_need_their_candidates():
    def adversary(candidates):
        def band_of(poset, mean, rng):
            """Cut out the stretch of the chain whose labels are most surprising."""
            y = coins(mean, rng)
            running = np.r_[0, np.cumsum(y - mean)]
            lengths = 2 ** np.arange(3, 11)
            scores = [(running[k:] - running[:-k])[1:-1] / np.sqrt(k) for k in lengths]
            best = np.argmax([score.max() for score in scores])
            first = 1 + scores[best].argmax()
            edges = np.array([0, first, first + lengths[best]])
            sums = np.add.reduceat(np.column_stack([1 - y, y]), edges)
            release = Release(sums, 1e-3, edges=[edges], candidates=candidates)
            domain = domain_of(poset)
            band = private_band(domain, [release], (0, 1), CONFIDENCE)
            return band.lower.everywhere(domain), band.upper.everywhere(domain)

        return band_of

    chain = TotalOrder(20_000)
    assert covers(chain, "flat", adversary([20_000]))
    assert not covers(chain, "flat", adversary(None))
