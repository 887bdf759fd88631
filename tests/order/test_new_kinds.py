"""A kind of domain or of function needs only its abstract methods and a line in the registry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.testing import assert_allclose

from posetiso import Fit, Grid, Poset, isotonic_regression, load
from posetiso.losses import Squared
from posetiso.order import domain_of, poset_of
from posetiso.order.algorithms.dag import Dag
from posetiso.order.domains.axis import Axis
from posetiso.order.domains.base import Domain
from posetiso.order.functions import Function
from posetiso.storage import registry


class Divisibility(Domain):
    def __init__(self, most):
        self.shape, self.numbers = (most,), Axis(range(1, most + 1))

    @cached_property
    def dag(self):
        numbers = np.arange(1, self.size + 1)
        divides = (numbers % numbers[:, None] == 0) & (numbers != numbers[:, None])
        return Dag(self.size, *np.nonzero(divides))

    def encode(self, x):
        return self.numbers.encode(x)[:, None]

    def decode(self, codes):
        return self.numbers.take(codes[:, 0])

    def to_json(self):
        return {"type": "divisibility", "most": self.size}

    @classmethod
    def from_json(cls, item):
        return cls(item["most"])


@dataclass(frozen=True, eq=False)
class OfRank(Function):
    values: np.ndarray

    def at(self, domain, codes):
        return self.values[codes.sum(axis=1)]

    def to_json(self):
        return {"type": "of rank", "values": self.values.tolist()}

    @classmethod
    def from_json(cls, item, domain):
        return cls(np.array(item["values"]))


def check_alike(fit, expected):
    assert_allclose(fit.values, expected.values)
    assert fit.antichain(0.6) == expected.antichain(0.6)
    assert list(fit.blocks().nodes(data="members")) == list(expected.blocks().nodes(data="members"))
    assert_allclose(fit.to_frame().value, expected.to_frame().value)
    assert "<table>" in fit._repr_html_()


def test_a_new_domain(tmp_path, monkeypatch):
    monkeypatch.setitem(registry.DOMAINS, "divisibility", Divisibility)
    new = poset_of(Divisibility(12))
    plain = Poset.from_relation(range(1, 13), lambda a, b: b % a == 0)
    assert set(new.hasse_diagram().edges) == set(plain.edges) and new.width() == plain.width()
    assert new.leq(3, 12) and new.dual().leq(12, 3) and new.lower_set([6]) == {1, 2, 3, 6}
    assert list(new.subposet([2, 3, 8]).edges) == [(2, 8)] and "12" in new._repr_html_()

    x = np.repeat(np.arange(1, 13), 50)
    y = (x % 5) / 4
    options = {"bounds": (0, 1), "confidence": 0.9}
    isotonic_regression(new, x, y, **options).save(tmp_path / "fit.json")
    fit = load(tmp_path / "fit.json")
    check_alike(fit, isotonic_regression(plain, x, y, **options))
    assert fit.band.rejects_monotonicity


def test_a_new_function(tmp_path, monkeypatch):
    monkeypatch.setitem(registry.FUNCTIONS, "of rank", OfRank)
    grid, values = Grid(3, 4), np.array([0, 0, 0.5, 0.7, 0.7, 1])
    Fit(domain_of(grid), OfRank(values), Squared(), None, None).save(tmp_path / "fit.json")
    expected = isotonic_regression(
        grid, y=values[np.add.outer(range(3), range(4))], loss="absolute"
    )
    check_alike(load(tmp_path / "fit.json"), expected)
