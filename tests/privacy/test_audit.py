"""The statistical audit knows nothing of the code, and needs thousands of fits to have power."""

import pytest
from audit import EPSILON, cases, spent_at_least

from posetiso.privacy.core import Account

pytestmark = pytest.mark.slow

CASES = dict(cases())
#: Cases that spend nearly all of epsilon, with enough fits to show twice as much.
TIGHT = [
    ("chains, staged: move", 1600),
    ("chains: flip", 3000),
    ("cells: flip", 3000),
    ("slope: move", 6000),
    ("antichain: move", 3000),
]


@pytest.mark.parametrize(("name", "runs"), TIGHT)
def test_the_audit_passes_a_method_and_catches_it_spending_double(name, runs, monkeypatch):
    assert spent_at_least(CASES[name], runs) <= EPSILON
    honest = Account.charge

    def doubled(self, epsilon):
        return honest(self, epsilon)._replace(epsilon=2 * epsilon)

    monkeypatch.setattr(Account, "charge", doubled)
    assert spent_at_least(CASES[name], runs) > EPSILON
