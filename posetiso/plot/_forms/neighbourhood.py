"""The part of a poset that lies nearest above and below some elements."""

from collections.abc import Iterable
from itertools import chain, zip_longest

import numpy as np

from ..._support.arrays import Array, distinct_rows
from ..._support.html import shorten
from ...order.algorithms.covers import induced, reduction
from ...order.algorithms.dag import Dag
from ...order.algorithms.factors import Factor
from ...order.domains.base import Domain, UnknownElementError
from .._subjects import Subject
from .network import MAX_ELEMENTS, ElementNetwork

#: How many elements are shown, so that their names stay readable. More given ones raise it.
ROOM = 30
#: The most elements that may be given. As many again can then surround them.
MAX_GIVEN = MAX_ELEMENTS // 2
#: The longest name that a title repeats.
MAX_NAME = 40


def neighbourhood(subject: Subject, around: object) -> ElementNetwork:
    """Return the diagram around an element, or around a collection of them."""
    given = _given(subject, around)
    centre = given[np.arange(min(len(given), MAX_GIVEN)) * len(given) // min(len(given), MAX_GIVEN)]
    codes, is_complete = _nearest(subject.domain, centre, max(ROOM, 2 * len(centre)))
    network = ElementNetwork(subject, codes, _covers(subject.domain, codes))
    network.focus, network.is_whole = network.nodes(centre), False

    if len(given) == 1:
        what = shorten(subject.words(given)[0], MAX_NAME)
    elif len(centre) == len(given):
        what = f"{len(given)} elements"
    else:
        what = f"{len(centre)} of the {len(given):,} elements given"
    others = len(codes) - len(centre)
    network.note = f"{what}, and {'all' if is_complete else 'the nearest'} {others} above or below"
    return network


def _given(subject: Subject, around: object) -> Array:
    """Read one element if it is one, as a tuple may be, and otherwise a collection."""
    is_collection = isinstance(around, Iterable) and not isinstance(around, (str, bytes))
    if not isinstance(around, (list, set, np.ndarray)):
        try:
            return subject.naming.find(around)
        except UnknownElementError:
            if not is_collection or (isinstance(around, tuple) and subject.axes > 1):
                raise
    assert isinstance(around, Iterable)
    if not (elements := list(around)):
        raise ValueError("around is empty; give an element, or a collection of some")
    return distinct_rows(subject.naming.find_all(elements))[0]


def _nearest(domain: Domain, centre: Array, room: int) -> tuple[Array, bool]:
    """Walk up and down, one edge at a time. Say also whether all that was met had room."""
    seen = dict.fromkeys(map(tuple, centre.tolist()))
    frontier = [(code, upward) for code in seen for upward in (True, False)]
    while frontier:
        met = []
        for code, upward in frontier:
            others = domain.neighbours(np.array(code), upward).tolist()
            met.append([(tuple(other), upward) for other in others])
        frontier = []
        # Taking turns keeps one element with a thousand neighbours from using up all the room.
        for code, upward in filter(None, chain.from_iterable(zip_longest(*met))):
            if code in seen:
                continue
            if len(seen) == room:
                return np.array(sorted(seen)), False
            seen[code] = None
            frontier.append((code, upward))
    return np.array(sorted(seen)), True


def _covers(domain: Domain, codes: Array) -> Dag:
    """Return the order among some codes, without listing a product."""
    is_below = np.ones((len(codes), len(codes)), bool)
    for k, factor in enumerate(domain.factors):
        distinct, number = np.unique(codes[:, k], return_inverse=True)
        length = domain.shape[k] - factor.has_blank
        filled = distinct[distinct < length]
        on_axis = np.eye(len(distinct), dtype=bool)
        on_axis[: len(filled), : len(filled)] = _comparisons(factor, length, filled)
        is_below &= on_axis[np.ix_(number, number)]
    np.fill_diagonal(is_below, False)
    return reduction(Dag(len(codes), *np.nonzero(is_below)))


def _comparisons(factor: Factor, length: int, positions: Array) -> Array:
    """Say which of some sorted positions, none of them blank, lie at or below which."""
    if factor.is_numeric:
        compare = np.less_equal if factor.is_ordered else np.equal
        return compare.outer(positions, positions)
    member = np.zeros(length, bool)
    member[positions] = True
    among = induced(Dag(length, *factor.edges(length)), member)
    is_below = np.eye(among.size, dtype=bool)
    for node in among.order[::-1]:
        is_below[node] |= is_below[among.successors(node)].any(axis=0)
    return is_below
