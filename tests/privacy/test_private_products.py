"""Private fits on products of chains, free numbers, categories and graphs, with blanks."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import posetiso
from posetiso.data.counted import Encoded, fixed_point, scan_of
from posetiso.losses import Quantile
from posetiso.order.algorithms.dag import Dag
from posetiso.order.algorithms.factors import Categories, Chain, FreeNumbers, Graph
from posetiso.order.domains.axis import Axis
from posetiso.order.domains.product import ProductDomain
from posetiso.privacy.fitting import fit_privately, public_job
from posetiso.privacy.methods.cells import MeanCells
from posetiso.privacy.methods.plan import Supply
from posetiso.privacy.methods.robust_cells import RobustCells


def column(spec, rng):
    """Read a kind and a length, with ``?`` for a blank. Return a factor and a rising effect."""
    kind, length = spec.rstrip("?").split(":")
    size, has_blank = int(length), spec.endswith("?")
    along = np.linspace(0, 1, size)
    if kind == "chain":
        factor, effect = Chain(has_blank=has_blank), along**2
    elif kind == "free":
        factor, effect = FreeNumbers(has_blank=has_blank), np.sin(4 * along) ** 2
    elif kind == "text":
        factor, effect = Categories(size, has_blank=has_blank), rng.permutation(along)
    else:  # a tree whose nodes are numbered at random
        node, child = rng.permutation(size), np.arange(1, size)
        dag = Dag(size, node[(child - 1) // 3], node[child])
        factor, effect = Graph(dag, has_blank=has_blank), dag.max_below(rng.random(size))
    return Axis(range(size)), factor, np.append(effect, [0.3] * has_blank)


class Problem:
    def __init__(self, specs, rows=30_000):
        rng = np.random.default_rng(0)
        axes, factors, self.effects = zip(*(column(s, rng) for s in specs.split()), strict=True)
        self.domain = ProductDomain(axes, factors)
        self.x = rng.integers(0, self.domain.shape, (rows, len(axes)))
        self.y = self.truth(self.x) + rng.uniform(-0.1, 0.1, rows)

    def truth(self, codes):
        terms = np.array([e[c] for e, c in zip(self.effects, codes.T, strict=True)])
        return 0.1 + 0.5 * terms.mean(axis=0) + 0.3 * terms[0] * terms[-1]

    def fit(self, random_state=0, budget=None, **options):
        job = public_job(
            self.domain, **{"epsilon": 1, "bounds": (0, 1), "method": "cells"} | options
        )
        rows = Encoded(self.x, fixed_point(self.y, (0, 1)), len(self.y))
        return fit_privately(job, scan_of(rows), random_state=random_state, budget=budget)

    def share_lost(self, fit):
        truth = self.truth(self.x)
        return np.mean((fit._function.at(self.domain, self.x) - truth) ** 2) / truth.var()


def assert_monotone(fit):
    """Follow every edge of each factor, from random places on the other axes."""
    domain, rng = fit._domain, np.random.default_rng(1)
    for k, (axis, factor) in enumerate(zip(domain.axes, domain.factors, strict=True)):
        tail, head = (np.tile(ends, 20) for ends in factor.edges(len(axis)))
        low = rng.integers(0, domain.shape, (len(tail), len(domain.shape)))
        high = low.copy()
        low[:, k], high[:, k] = tail, head
        assert (fit._function.at(domain, low) <= fit._function.at(domain, high)).all()


@pytest.mark.parametrize(
    ("specs", "most_lost"),
    [
        ("text:40", 0.01),
        ("free:5000?", 0.02),
        ("chain:3? text:4", 0.01),
        ("chain:1000 text:40?", 0.05),
        ("chain:1000? free:1000", 0.05),
        ("dag:40? chain:1000", 0.1),
        ("chain:1000? text:12? dag:13? chain:1000 free:1000?", 0.3),
    ],
)
def test_a_product_is_fitted_well_and_monotonely(specs, most_lost):
    problem = Problem(specs)
    fit = problem.fit()
    assert problem.share_lost(fit) < most_lost
    assert_monotone(fit)


@pytest.mark.parametrize("epsilon", [1e-9, 1e-4, 0.01, 100])
@pytest.mark.parametrize(
    "specs", ["chain:1? dag:1 free:2?", "dag:30? chain:500? text:9", "chain:9?"]
)
def test_any_epsilon_gives_a_monotone_fit(specs, epsilon):
    assert_monotone(Problem(specs, rows=2000).fit(epsilon=epsilon))


def test_the_curves_of_two_categories_may_cross():
    problem = Problem("chain:1000 text:2")
    number, is_steep = problem.x.T
    problem.y = np.where(is_steep, number / 1000, 0.6)
    fit = problem.fit()
    ends = fit._function.at(problem.domain, np.array([[50, 0], [950, 0], [50, 1], [950, 1]]))
    assert ends == pytest.approx([0.6, 0.6, 0.05, 0.95], abs=0.04)


def test_a_quantile_on_a_product():
    problem = Problem("chain:1000? text:12 dag:13")
    fit = problem.fit(loss=Quantile(0.8), method="auto")
    assert np.mean(problem.y <= fit._function.at(problem.domain, problem.x)) == pytest.approx(
        0.8, abs=0.05
    )
    assert_monotone(fit)


@pytest.mark.parametrize(
    "specs", ["dag:9", "chain:4 text:3", "chain:999? text:3", "dag:40? chain:999"]
)
def test_a_band_holds_the_truth_at_every_element(specs):
    problem = Problem(specs)
    fit = problem.fit(confidence=0.95)
    codes = np.array(list(product(*map(range, problem.domain.shape))))
    (lower, upper), truth = fit.band._at(codes), problem.truth(codes)
    assert (lower <= truth).all() and (truth <= upper).all() and not fit.band.rejects_monotonicity
    assert np.mean(upper - lower) < 0.7 and problem.share_lost(fit) < 0.15


def test_a_band_finds_the_category_in_which_the_order_is_wrong():
    problem = Problem("chain:2000000 text:3")
    number, town = problem.x.T
    problem.y = np.where(town == 2, 1 - number / 2e6, number / 2e6)
    assert {town for _, town in problem.fit(confidence=0.95).band.crossings()} == {2}


@pytest.mark.parametrize("specs", ["chain:999? text:3", "chain:999 text:90"])
def test_the_labels_have_no_say_in_the_bins_of_a_band(specs, monkeypatch):
    """The band's proof needs this. Narrow labels would otherwise change what the bins may spend."""
    problem, seen, honest = Problem(specs), [], posetiso.privacy.fitting.private_band

    def recording(domain, releases, *options):
        seen.append([edges.tolist() for release in releases for edges in release.edges])
        return honest(domain, releases, *options)

    monkeypatch.setattr("posetiso.privacy.fitting.private_band", recording)
    for labels in (problem.y, problem.y / 1000, 1.0 * (problem.x[:, 0] > 900)):
        problem.y = labels
        problem.fit(confidence=0.9)
    assert seen[0] == seen[1] == seen[2] and len(seen[0][0]) > 2


@pytest.mark.parametrize(
    ("specs", "cause"),
    [("chain:9 free:9", "list of categories"), ("text:999 dag:999 chain:2", "fewer such columns")],
)
def test_a_band_that_cannot_be_had_is_refused_before_any_charge(specs, cause):
    budget = posetiso.PrivacyBudget(1)
    with pytest.raises(ValueError, match=cause):
        Problem(specs, rows=10).fit(confidence=0.9, budget=budget)
    assert budget.spent == 0


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_too_many_columns_for_a_table_are_refused(loss):
    job = public_job(Problem("text:2", rows=1).domain, epsilon=1, bounds=(0, 1), loss=loss)
    wide = replace(job, domain=Problem("text:2 " * 70, rows=1).domain)
    with pytest.raises(ValueError, match="method='additive'"):
        (MeanCells if loss == "squared" else RobustCells)(wide, Supply(1000, job.epsilon))


def test_a_fit_in_groups_is_saved_small_and_checked_on_loading(tmp_path):
    problem, path = Problem("chain:1000? text:30 text:30 dag:30", rows=5000), tmp_path / "fit.json"
    fit = problem.fit()
    fit.save(path)
    assert path.stat().st_size < problem.domain.size / 10
    assert (posetiso.load(path).predict(problem.x % 30) == fit.predict(problem.x % 30)).all()

    falling = fit._function.with_values(-fit._function.values)
    item = json.loads(json.dumps(falling.to_json()))
    with pytest.raises(ValueError, match="not monotone"):
        type(falling).from_json(item, problem.domain)


@pytest.mark.parametrize("method", ["cells", "chains", "slope", "antichain"])
def test_every_method_takes_a_small_product_of_posets(method):
    jobs = posetiso.Poset([("clerk", "manager"), ("clerk", "expert")])
    poset = jobs.product(posetiso.TotalOrder(3))
    pay = {(job, years): (years + 3 * (job != "clerk")) / 5 for job, years in poset}
    x, y = list(pay) * 3000, list(pay.values()) * 3000
    options = {"epsilon": 1, "bounds": (0, 1), "method": method, "random_state": 0}
    fit = posetiso.private_isotonic_regression(poset, x, y, **options)
    assert fit.predict(list(pay)) == pytest.approx(list(pay.values()), abs=0.15)
