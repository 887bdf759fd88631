"""What reaches the sampler, and what that costs in privacy. It trusts no declared sensitivity.

A fit is run on one table while every draw is recorded, and then on a neighbour while the same
answers are replayed. Each draw's law is known from what the sampler was given, so the two runs show
how far the probability of the answers can differ.
"""

import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special

from posetiso.privacy import fitting
from posetiso.privacy.core import Account, Source


class Sum(NamedTuple):
    scale: Fraction
    exact: np.ndarray
    answer: np.ndarray

    def loss(self, other):
        """The largest log-ratio over all answers."""
        assert self.scale == other.scale
        return int(np.abs(self.exact - other.exact).sum()) / self.scale


class CubeSum(Sum):
    def loss(self, other):
        assert self.scale == other.scale
        return int(np.abs(self.exact - other.exact).max()) / self.scale


class Comparison(NamedTuple):
    scale: Fraction
    threshold: np.ndarray
    answer: np.ndarray

    def log_chance(self):
        # By symmetry, noise >= t is as likely as noise <= -t.
        limit = np.where(self.answer, -self.threshold, self.threshold - 1)
        rate = 1 / float(self.scale)
        log_tail = -rate * np.where(limit < 0, -limit, limit + 1) - np.log1p(np.exp(-rate))
        return np.where(limit < 0, log_tail, np.log1p(-np.exp(log_tail))).sum()

    def loss(self, other):
        """The log-ratio of these answers."""
        return self.log_chance() - other.log_chance()


class Choice(NamedTuple):
    log_chances: list
    answer: np.ndarray

    def loss(self, other):
        """The largest log-ratio over all answers."""
        pairs = zip(self.log_chances, other.log_chances, strict=True)
        return sum((mine - theirs).max() for mine, theirs in pairs)


class Uniform(NamedTuple):
    limits: np.ndarray
    answer: np.ndarray

    def loss(self, other):
        return np.log(other.limits / self.limits).sum()


class Noise:
    """Laplace noise that notes what it is added to, or compared with."""

    __array_ufunc__ = None

    def __init__(self, recorder, scale, size):
        self.recorder, self.scale = recorder, scale
        self.values = recorder.real.laplace(scale, size)

    def reshape(self, shape):
        self.values = self.values.reshape(shape)
        return self

    def __radd__(self, exact):
        return self.recorder.note(Sum(self.scale, exact, exact + self.values))

    def __ge__(self, threshold):
        return self.recorder.note(Comparison(self.scale, threshold, self.values >= threshold))


class CubeNoise:
    __array_ufunc__ = None

    def __init__(self, recorder, scale, size):
        self.recorder, self.scale = recorder, scale
        self.values = recorder.real.cube(scale, size)

    def __radd__(self, exact):
        return self.recorder.note(CubeSum(self.scale, exact, exact + self.values))


class Recorder:
    """Stands in for the source of randomness. ``charges`` pairs each epsilon with its draws."""

    def __init__(self, seed=0, answers=None):
        self.real, self.charges = Source(seed), []
        self.answers = None if answers is None else iter(answers)

    def draws(self):
        return [draw for _, draws in self.charges for draw in draws]

    def note(self, draw):
        if self.answers is not None:
            draw = draw._replace(answer=next(self.answers))
        self.charges[-1][1].append(draw)
        return draw.answer.copy()

    def laplace(self, scale, size):
        return Noise(self, scale, size)

    def cube(self, scale, size):
        return CubeNoise(self, scale, size)

    def choose(self, log_weight, starts):
        runs = [special.log_softmax(log_weight[a:b]) for a, b in itertools.pairwise(starts)]
        return self.note(Choice(runs, self.real.choose(log_weight, starts)))

    def below(self, limits):
        return self.note(Uniform(limits, self.real.below(limits)))

    def run(self, fit):
        honest = Account.charge

        def charge(account, epsilon):
            self.charges.append((epsilon, []))
            return honest(account, epsilon)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fitting, "Source", lambda seed: self)
            patch.setattr(Account, "charge", charge)
            return fit()


class Entry(NamedTuple):
    charged: Fraction
    spent: float
    #: The kinds of draw that it paid for.
    kinds: set


def ledger(fit, fit_neighbour):
    """Return an entry for each charge, and the two fits."""
    first = Recorder()
    fits = [first.run(fit)]
    second = Recorder(answers=[draw.answer for draw in first.draws()])
    fits.append(second.run(fit_neighbour))
    entries = []
    for (charged, mine), (also, theirs) in zip(first.charges, second.charges, strict=True):
        assert charged == also
        pairs = list(zip(mine, theirs, strict=True))
        spent = max(sum(a.loss(b) for a, b in pairs), sum(b.loss(a) for a, b in pairs))
        entries.append(Entry(charged, spent, set(map(type, mine))))
    return entries, fits
