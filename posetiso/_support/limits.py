"""Refusing to list what is too large to list, before trying."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sized
from itertools import islice
from typing import TypeVar

import networkx as nx

from .aliases import Element
from .checks import within_limit

T = TypeVar("T")

#: The most elements of an implicit poset that are ever listed.
MAX_LISTED = 2**24
#: The most integers in the codes of all listed elements together: half a gigabyte.
MAX_COORDINATES = 2**26
_COARSER = "this step lists every element, so use a coarser poset"


def declared_size(items: object) -> int:
    """Return the length of a collection without going through it, or 0 if it declares none."""
    if isinstance(items, nx.Graph):
        return items.number_of_nodes()
    if isinstance(items, range):
        return (items[-1] - items[0]) // items.step + 1 if items else 0
    try:
        return len(items) if isinstance(items, Sized) else 0
    except OverflowError:
        return sys.maxsize


def check_in_memory(items: object, name: str) -> None:
    """Refuse a huge range or implicit poset. What takes memory already may be of any size."""
    is_builtin = isinstance(items, (list, tuple, deque, set, frozenset, dict))
    if not is_builtin and not hasattr(items, "__array__"):
        cure = "this step lists every item, so pass fewer"
        within_limit(declared_size(items), MAX_LISTED, f"the length of {name}", cure)


def listed(items: Iterable[T], what: str, cure: str, limit: int = MAX_LISTED) -> list[T]:
    """List the items, unless they are over the limit. An endless iterator is refused too."""
    within_limit(declared_size(items), limit, what, cure)
    found = list(islice(items, limit + 1))
    within_limit(len(found), limit, what, cure)
    return found


def in_memory(items: T, name: str) -> T | list[Element]:
    """Return a collection that ``check_in_memory`` allows, or the items of an iterator."""
    if isinstance(items, Iterator):
        return listed(items, f"the length of {name}", "pass a list or an array, or fewer items")
    check_in_memory(items, name)
    return items


def is_listable(elements: int, axes: int) -> bool:
    """Say whether ``check_listing`` allows this many elements of a product."""
    return elements <= MAX_LISTED and elements * axes <= MAX_COORDINATES


def check_listing(elements: int, axes: int, cure: str = _COARSER) -> None:
    """Refuse to list this many elements of a product, if they would not fit in a few gigabytes."""
    within_limit(elements, MAX_LISTED, "the number of elements", cure)
    within_limit(elements * axes, MAX_COORDINATES, "the number of coordinates", cure)
