"""A part of a total order that stands in for a set or a list too long to build.

Runs of integers are compared and combined by arithmetic on their ranges. Anything else goes
through the smaller side, or is refused if it would have to list the run.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, TypeAlias

from ..._support.aliases import Element
from ..._support.arrays import Array
from ..._support.limits import declared_size, listed
from .axis import Axis

_CURE = "test single elements with `in`, or take a slice"


class LazySet(Sequence[Element], AbstractSet[Element]):
    """Names that are too many to list: a read-only set, and a sequence."""

    def __init__(self, names: Sequence[Element] | Array) -> None:
        self.axis = Axis(names)

    def __repr__(self) -> str:
        is_range = isinstance(self.axis.names, range)
        return f"LazySet({self.axis.names if is_range else self.axis!r})"

    # As a sequence

    def __len__(self) -> int:
        return len(self.axis)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return LazySet(self.axis.names[position])
        return self.axis[position]

    def __iter__(self) -> Iterator[Element]:
        return iter(self.axis.sequence())

    def __reversed__(self) -> Iterator[Element]:
        return reversed(self.axis.sequence())

    def __contains__(self, name: object) -> bool:
        return self.axis.position(name) >= 0

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        position = self.axis.position(value)
        if position not in range(len(self))[start:stop]:
            raise ValueError(f"{value!r} is not among these elements")
        return position

    def count(self, value: object) -> int:
        return int(value in self)

    # As a set. The base class derives ==, < and > from these comparisons and the lengths.

    def __le__(self, other: AbstractSet[Element]) -> bool:
        if not isinstance(other, AbstractSet):
            return NotImplemented
        return len(self) <= len(other) and len(self & other) == len(self)

    def __ge__(self, other: AbstractSet[Element]) -> bool:
        if not isinstance(other, AbstractSet):
            return NotImplemented
        return len(self) >= len(other) and len(self & other) == len(other)

    def isdisjoint(self, other: Iterable[Element]) -> bool:
        return not self & other

    def __and__(self, other: Iterable[Element]) -> AbstractSet[Element]:
        if (run := self._by_ranges(_intersection, other)) is not None:
            return run
        if isinstance(other, AbstractSet) and len(self) < len(other):
            return {name for name in _listed(self) if name in other}
        return {name for name in _listed(other) if name in self}

    def __or__(self, other: Iterable[Element]) -> AbstractSet[Element]:
        if (run := self._by_ranges(_union, other)) is not None:
            return run
        return {*_listed(self), *_listed(other)}

    def __sub__(self, other: Iterable[Element]) -> AbstractSet[Element]:
        shared = self & other
        if not shared:
            return self
        if (run := self._by_ranges(_difference, shared)) is not None:
            return run
        return set(_listed(self)).difference(shared)

    def __rsub__(self, other: Iterable[Element]) -> AbstractSet[Element]:
        return {name for name in _listed(other) if name not in self}

    def __xor__(self, other: Iterable[Element]) -> AbstractSet[Element]:
        if isinstance(other, range):
            other = LazySet(other)
        others = other if isinstance(other, LazySet) else set(_listed(other))
        return (self - others) | (others - self)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def _by_ranges(self, operation: "Operation", other: object) -> "LazySet | None":
        """Return the result, if both sides and the result are evenly spaced integers."""
        first, second = as_range(self), as_range(other)
        run = None if first is None or second is None else operation(first, second)
        return None if run is None else LazySet(run)


Operation: TypeAlias = Callable[[range, range], range | None]


def _listed(names: Iterable[Element]) -> list[Element]:
    return listed(names, "the number of elements listed", _CURE)


def as_range(names: object) -> range | None:
    """Return a collection of evenly spaced integers as a rising range, and others as ``None``."""
    if isinstance(names, LazySet):
        names = names.axis.names
    if isinstance(names, range):
        return names if names.step > 0 else names[::-1]
    if not isinstance(names, (set, frozenset)) or set(map(type, names)) - {int}:
        return None
    if len(names) < 2:
        return range(min(names, default=0), max(names, default=-1) + 1)
    run = _spanning(min(names), max(names), len(names))
    return run if run is not None and names.issuperset(run) else None


def _spanning(low: int, high: int, count: int) -> range | None:
    """Return ``count`` evenly spaced integers from ``low`` to ``high``, if there are such."""
    step, remainder = divmod(high - low, count - 1) if count > 1 else (1, 0)
    return None if remainder else range(low, high + 1, step)


def _intersection(first: range, second: range) -> range:
    """Find the first common item by trying those of the sparser range. The rest recur."""
    dense, sparse = sorted((first, second), key=lambda run: run.step)
    step, stop = math.lcm(first.step, second.step), min(first.stop, second.stop)
    skipped = len(range(sparse.start, dense.start, sparse.step))
    candidates = sparse[skipped : skipped + step // sparse.step]
    return range(next((item for item in _listed(candidates) if item in dense), stop), stop, step)


def _holds(whole: range, part: range) -> bool:
    return _intersection(whole, part) == part


def _union(first: range, second: range) -> range | None:
    if not first or not second:
        return first or second
    shared = _intersection(first, second)
    count = declared_size(first) + declared_size(second) - declared_size(shared)
    run = _spanning(min(first[0], second[0]), max(first[-1], second[-1]), count)
    return run if run is not None and _holds(run, first) and _holds(run, second) else None


def _difference(whole: range, part: range) -> range | None:
    """Take a part out, if it is one end of the whole or every other item."""
    cut = len(part)
    candidates = (
        (whole[:cut], whole[cut:]),
        (whole[-cut:], whole[:-cut]),
        (whole[::2], whole[1::2]),
        (whole[1::2], whole[::2]),
    )
    return next((rest for taken, rest in candidates if taken == part), None)
