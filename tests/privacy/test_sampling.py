import itertools
from fractions import Fraction

import numpy as np
import pytest
from laws import follows
from scipy import special, stats

from posetiso.privacy.core import Source


def laplace_law(scale):
    support = np.arange(-400, 401)
    return dict(zip(support.tolist(), stats.dlaplace.pmf(support, 1 / scale), strict=True))


@pytest.mark.parametrize("scale", [Fraction(1, 3), Fraction(17, 10), Fraction(50, 7)], ids=str)
def test_discrete_laplace_fits_its_law_and_no_other(scale):
    samples = Source(0).laplace(scale, 40_000).tolist()
    assert follows(samples, laplace_law(float(scale))) > 1e-3
    assert follows(samples, laplace_law(float(scale) * 1.3)) < 1e-9
    assert follows(samples, laplace_law(float(scale) * 0.7)) < 1e-9


@pytest.mark.parametrize("scale", [Fraction(2**25 * 10, 3), Fraction(2**58) + Fraction(1, 2)])
def test_discrete_laplace_at_the_scales_of_fixed_point(scale):
    samples = Source(1).laplace(scale, 20_000)
    assert stats.kstest(samples / float(scale), "laplace").pvalue > 1e-3
    assert stats.chisquare(np.bincount(samples % 16)).pvalue > 1e-3  # the low bits are noisy too


def test_discrete_laplace_matches_opendp():
    dp = pytest.importorskip("opendp.prelude")
    dp.enable_features("contrib")
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.l1_distance(T=int)
    theirs = dp.m.make_laplace(*space, scale=2.6)([0] * 20_000)
    ours = Source(2).laplace(Fraction(13, 5), 20_000)
    table = [np.bincount(np.clip(sample, -8, 8) + 8) for sample in (ours, theirs)]
    assert stats.chi2_contingency(table).pvalue > 1e-7  # OpenDP cannot be seeded


def cube_law(scale, size, furthest):
    points = list(itertools.product(range(-furthest, furthest + 1), repeat=size))
    return dict(zip(points, special.softmax(-np.abs(points).max(axis=1) / scale), strict=True))


def test_noise_in_a_cube_fits_its_law_and_no_other():
    source = Source(5)
    samples = [tuple(source.cube(Fraction(2), 2).tolist()) for _ in range(3000)]
    radii = np.abs(samples).max(axis=1).tolist()

    def law_of_radius(scale):
        law = cube_law(scale, 2, 60)
        return dict(enumerate(np.bincount(np.abs(list(law)).max(axis=1), list(law.values()))))

    assert follows(samples, cube_law(2, 2, 60)) > 1e-3
    assert follows(radii, law_of_radius(2)) > 1e-3
    assert max(follows(radii, law_of_radius(scale)) for scale in (1.6, 2.4)) < 1e-9


@pytest.mark.parametrize("scale", [Fraction(2**25 * 10, 3), Fraction(2**57) + Fraction(1, 2)])
def test_noise_in_a_cube_at_the_scales_of_fixed_point(scale):
    source = Source(6)
    samples = np.array([source.cube(scale, 12) for _ in range(300)])
    assert stats.kstest(np.abs(samples).max(axis=1) / float(scale), "gamma", (12,)).pvalue > 1e-3
    assert stats.chisquare(np.bincount(samples.ravel() % 16)).pvalue > 1e-3


def test_a_choice_follows_its_weights_in_every_run():
    weights, draws = np.array([0.0, -1.3, 2.1, 900, 900.4]), 20_000
    starts = np.r_[(5 * np.arange(draws)[:, None] + [0, 3]).ravel(), 5 * draws]
    chosen = Source(3).choose(np.tile(weights, draws), starts) % 5
    assert follows(chosen[::2].tolist(), dict(enumerate(special.softmax(weights[:3])))) > 1e-3
    assert follows(chosen[::2].tolist(), dict(enumerate(special.softmax(weights[:3] / 1.3)))) < 1e-9
    assert follows(chosen[1::2].tolist(), dict(enumerate(special.softmax(weights[3:]), 3))) > 1e-3


def test_a_weight_below_the_smallest_float_can_still_be_drawn():
    source = Source()
    source._bytes = bytes  # the luckiest stream there is: all zeros
    assert source.choose(np.array([0.0, -5000.0]), np.array([0, 2])).tolist() == [1]


def test_uniform_integers_have_no_modulo_bias():
    limit = 3 * 2**61
    assert stats.kstest(Source(4).below(np.full(5000, limit)) / limit, "uniform").pvalue > 1e-3
    source, words = Source(), iter([b"\xff\xff", b"\x03\x00"])
    source._bytes = lambda length: next(words)
    assert source._below_one(7) == 3  # the first word lies in the incomplete run


def test_a_chance_far_below_the_smallest_float_is_still_possible():
    source = Source()
    source._bytes = bytes  # all zeros: the luckiest draws
    assert source._survives(np.array([1e6, 0])).all()
