"""A function that is stored compactly answers as the same function does when it is listed."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from posetiso.order import scattered
from posetiso.order.algorithms.cloud import Cloud
from posetiso.order.algorithms.heights import staircase_heights
from posetiso.order.domains.grid import GridDomain
from posetiso.order.functions import Listed
from posetiso.order.scattered import Ceiling, Floor, Scattered


@pytest.mark.parametrize("shape", [(40,), (9, 17), (7, 1, 12), (5, 8, 6), (3, 2, 4, 3, 2)])
@pytest.mark.parametrize(("kind", "default"), [(Scattered, ()), (Floor, (2.0,)), (Ceiling, (9.0,))])
def test_values_at_a_few_points(shape, kind, default, monkeypatch):
    domain, rng = GridDomain.of_shape(shape), np.random.default_rng(0)
    points = domain.unravel(np.sort(rng.choice(domain.size, 6, replace=False)))
    function = kind(Cloud(points), 1.0 * points.sum(axis=1), *default)
    codes = domain.unravel(np.arange(domain.size))
    listed = Listed(np.concatenate([function.at(domain, code[None]) for code in codes]))
    assert_array_equal(function.everywhere(domain), listed.values)
    assert_array_equal(function.at(domain, codes), listed.values)
    for most_listed in (0, domain.size):  # by a search, and from a table
        monkeypatch.setattr(scattered, "MAX_LISTED", most_listed)
        for level in [-1, *np.unique(listed.values)]:
            found, expected = function.antichain(domain, level), listed.antichain(domain, level)
            assert sorted(found.tolist()) == expected.tolist()


def test_flat_stretches_of_a_staircase_cost_no_questions():
    expected, asked = np.full((500, 500), 7), []
    expected[:123, :321] = 900

    def is_member(lines, positions):
        asked.append(len(lines))
        return positions <= expected.flat[lines]

    assert_array_equal(staircase_heights(expected.shape, 1000, is_member), expected)
    assert sum(asked) < expected.size / 10
