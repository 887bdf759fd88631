"""Names in a sequence, and the way between them and their integer positions."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise, repeat
from typing import Any, TypeGuard

import networkx as nx
import numpy as np

from ..._support.aliases import Element, Foreign
from ..._support.arrays import Array, distinct_rows, evenly, search
from ..._support.checks import is_real, plain, warn, whole, within_limit
from ..._support.limits import MAX_LISTED, check_in_memory
from ..._support.saved import (
    Item,
    decode_value,
    encode_array,
    encode_value,
    finite_numbers,
    require,
)
from ...containers import (
    Cells,
    Kind,
    as_names,
    first_missing,
    is_frame,
    is_pandas,
    is_row,
    key_of,
    kind_of,
    objects,
    opened,
    padded,
    read_column,
    shape_of,
    table_columns,
)

#: The longest axis. Positions on it, and their differences, fit in 64 bits.
MAX_LENGTH = 2**62
#: An axis with more names than this shows only its ends in a repr.
_MOST_SHOWN = 6
#: A shorter axis of evenly spaced floats is saved in full, which is as short and easier to read.
_SHORTEST_EVEN = 10
#: Exact types whose values are looked up as they are.
_SIMPLE = frozenset({int, float, str})


class Axis:
    """Distinct names in a fixed sequence: a range, a list, or a strictly monotone array.

    As nodes of a graph, the names of a ``backward`` axis are listed from last to first. That is
    how a dual keeps the node order of its original, as NetworkX's ``reverse`` does.
    """

    def __init__(self, names: Sequence[Element] | Array, backward: bool = False) -> None:
        self.names, self.backward = names, backward

    @classmethod
    def parse(cls, spec: object) -> "Axis":
        """Read a length, names from lowest to highest, or a graph that is a chain."""
        if isinstance(spec, nx.Graph):
            spec = _along_chain(spec)
        if isinstance(spec, numbers.Number):
            spec = range(whole(spec, "the length of an order", 0))
        if isinstance(spec, range):
            extent = max(abs(spec.start), abs(spec.stop), abs(spec.stop - spec.start))
            within_limit(extent, MAX_LENGTH, "the length of this order", "use coarser elements")
            return cls(spec)
        if isinstance(spec, (set, frozenset, str, bytes)) or not isinstance(spec, Iterable):
            raise TypeError(
                f"an order is a length or a list of elements from lowest to highest, not {spec!r}"
            )
        what = "the elements of an order"
        if _is_rising_array(spec):
            return cls(spec.astype(np.int64 if spec.dtype.kind == "i" else np.float64))
        if is_pandas(spec) and is_frame(spec):
            warn(
                "a DataFrame gives its column names as elements; pass frame.columns to keep this,"
                " or one column for its values"
            )
            spec = list(spec)
        if not hasattr(spec, "__array__"):
            spec = opened(spec.keys() if isinstance(spec, Mapping) else spec, what)
        axis = cls(as_names(spec, what))
        axis.check_distinct()
        _warn_if_declared_otherwise(opened(spec, what))
        return axis

    @classmethod
    def of_nodes(cls, names: list[Element]) -> "Axis":
        counting = set(map(type, names)) <= {int} and names == list(range(len(names)))
        return cls(range(len(names)) if counting else names)

    def check_distinct(self) -> None:
        """Refuse names that are missing or repeated."""
        if (position := first_missing(self.names)) is not None:
            cause = f"element {position} is {self[position]!r}"
            raise ValueError(f"{cause}; missing values cannot be elements, so drop it")
        if len(self._positions) < len(self):
            repeated = next(v for k, v in enumerate(self.names) if self._positions[v] != k)
            raise ValueError(f"the element {repeated!r} is repeated; elements must be distinct")

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, position: int) -> Any:
        name = self.names[position]
        return name.item() if isinstance(self.names, np.ndarray) else name

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Axis) or len(self) != len(other):
            return False
        if isinstance(self.names, range) and isinstance(other.names, range):
            return self.names == other.names
        if isinstance(self.names, np.ndarray) and isinstance(other.names, np.ndarray):
            return np.array_equal(self.names, other.names)
        return list(self.sequence()) == list(other.sequence())

    def __repr__(self) -> str:
        if isinstance(self.names, range):
            return str(len(self)) if self.names == range(len(self)) else repr(self.names)
        if len(self) > _MOST_SHOWN:
            return f"[{self[0]!r}, {self[1]!r}, ..., {self[-1]!r}]"
        return repr(self.sequence())

    def __reduce__(self) -> tuple[Any, ...]:
        return Axis, (self.names, self.backward)

    def to_json(self) -> Item:
        names = self.names
        if isinstance(names, range):
            return {"range": [names.start, names.stop, names.step]}
        if not isinstance(names, np.ndarray) or not np.isfinite(names).all():
            return {"labels": [encode_value(name) for name in names]}
        if names.dtype.kind == "f" and _SHORTEST_EVEN <= len(names) <= MAX_LISTED:
            even = [self[0], self[-1], len(self)]
            if np.array_equal(names, evenly(*even)):
                return {"even": even}
        return {"numbers": encode_array(names)}

    @classmethod
    def from_json(cls, item: Item) -> "Axis":
        if "range" in item:
            return cls.parse(range(*item["range"]))
        if "even" in item:
            low, high = finite_numbers(item["even"][:2]).astype(float).tolist()
            return cls(_monotone(evenly(low, high, even_length(item))))
        if "numbers" in item:
            return cls(_monotone(finite_numbers(item["numbers"])))
        names = [decode_value(name) for name in item["labels"]]
        require(None not in names, "an element is a missing value")  # version 1 files may have NaN
        require(len(set(names)) == len(names), "an element is repeated")
        return cls(names)

    def sequence(self) -> Sequence[Element]:
        if isinstance(self.names, range):
            return self.names
        return self.names.tolist() if isinstance(self.names, np.ndarray) else list(self.names)

    def nodes(self) -> Sequence[Element]:
        return self.sequence()[::-1] if self.backward else self.sequence()

    def flipped(self, positions: Array) -> Array:
        """Turn positions into places in node order, or back. One past the end, a blank, stays."""
        if not self.backward:
            return positions
        return np.where(positions < len(self), len(self) - 1 - positions, positions)

    def reversed(self) -> "Axis":
        return Axis(self.names[::-1], not self.backward)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return dict(zip(self.sequence(), range(len(self)), strict=True))

    @cached_property
    def _positions_by_key(self) -> dict[Hashable, int]:
        """Equal dates from different libraries do not always hash alike, but their keys do."""
        if set(map(type, self._positions)) <= _SIMPLE:
            return self._positions
        keys = map(key_of, self._positions)
        return {
            key: k for key, k in zip(keys, self._positions.values(), strict=True) if key is not None
        }

    def kinds(self) -> set[Kind | None]:
        """Return the kinds of value among the names."""
        if isinstance(self.names, (range, np.ndarray)):
            return {"number"}
        one_of_each_type = dict(zip(map(type, self.names), self.names, strict=True))
        return set(map(kind_of, one_of_each_type.values()))

    def position(self, name: Hashable) -> int:
        """Return the name's position, or -1."""
        try:
            if isinstance(self.names, range):
                return _position_in_range(name, self.names)
            if isinstance(self.names, np.ndarray):
                return _position_in_array(name, self.names)
            if not isinstance(name, (list, np.ndarray, np.timedelta64)):
                found = self._positions.get(name, -1)
                if found >= 0:
                    return found
            return self._positions_by_key.get(key_of(name), -1)
        except Exception:  # a value's own methods may fail in any way, and spoil only its row
            return -1

    def take(self, positions: Array) -> list[Element]:
        if isinstance(self.names, range):
            return (self.names.start + self.names.step * positions).tolist()
        if isinstance(self.names, np.ndarray):
            return self.names[positions].tolist()
        return list(map(self.names.__getitem__, positions.tolist()))

    def encode(self, x: Foreign) -> Array:
        """Return the index of each row, or -1. No row affects how another is read."""
        table = opened(x, "x")
        shape = shape_of(table)
        holds_one_tuples = len(self) and type(self[0]) is tuple and len(self[0]) == 1
        if len(shape) == 1 or (shape[1:] == (1,) and not holds_one_tuples):
            return read_column(table, "x").apply(self._encode_cells, -1)
        if len(shape) > 2 or None not in self.kinds() or not shape[1]:
            raise ValueError(f"x must hold one element per row, but it has shape {shape}")
        return self._encode_tuples(table_columns(table))

    def _encode_cells(self, cells: Cells) -> Array:
        rows, names = cells.values, self.names
        if isinstance(names, range) and rows.dtype.kind in "biuf":
            return _positions_in_range(rows, names)
        if isinstance(names, np.ndarray) and rows.dtype == names.dtype and len(names):
            return _positions_in_array(rows, names)
        distinct, place = cells.distinct()
        return self._encode_list(distinct)[place]

    def _encode_tuples(self, columns: list[Cells]) -> Array:
        """Read each row of a table as one name, looking up equal rows once."""
        values, places = zip(*(column.distinct() for column in columns), strict=True)
        distinct, place = distinct_rows(np.column_stack(places))
        parts = [objects(own)[column] for own, column in zip(values, distinct.T, strict=True)]
        return self._encode_list(list(zip(*parts, strict=True)))[place]

    def _encode_list(self, rows: list[Element]) -> Array:
        if not isinstance(self.names, range) and set(map(type, rows)) <= _SIMPLE:
            return np.fromiter(map(self._positions.get, rows, repeat(-1)), np.int64, len(rows))
        found = np.fromiter(map(self.position, rows), np.int64, len(rows))
        for k in np.flatnonzero(found < 0).tolist():
            if is_row(rows[k]) and not isinstance(rows[k], tuple):
                found[k] = self._position_of_row(rows[k])
        return found

    def _position_of_row(self, row: object) -> int:
        """Look up a row of a table, such as a Series: as a tuple, or else as its one value."""
        width = max(len(self[0]), 1) if len(self) and isinstance(self[0], tuple) else 1
        if (values := padded(row, width))[0] is None:
            return -1
        return self.position(values[0] if width == 1 else tuple(values))


def even_length(item: Item) -> int:
    """Return the length of a saved axis of evenly spaced floats."""
    _, _, length = item["even"]
    require(type(length) is int and 2 <= length <= MAX_LISTED, "an axis is too long or too short")
    return length


def _monotone(numbers: Array) -> Array:
    require(numbers.ndim == 1, "an axis is not a list of numbers")
    rising, falling = numbers[1:] > numbers[:-1], numbers[1:] < numbers[:-1]
    require(rising.all() or falling.all(), "an axis is unsorted")
    return numbers


def _along_chain(graph: nx.Graph) -> list[Element]:
    """List a graph's nodes from lowest to highest. Its node order says nothing."""
    check_in_memory(graph, "this axis")
    if not nx.is_directed_acyclic_graph(graph):
        raise TypeError(
            "an axis must be a total order, but this graph is undirected or has a cycle; pass a"
            " list of its nodes from lowest to highest"
        )
    names = list(nx.topological_sort(graph))
    for low, high in pairwise(names):
        if not graph.has_edge(low, high):
            raise TypeError(
                f"an axis must be a total order, but in this graph {low!r} and {high!r} do not"
                " compare; use Poset.product for a product of any posets"
            )
    return names


def _is_rising_array(spec: object) -> TypeGuard[Array]:
    if type(spec) is not np.ndarray or spec.ndim != 1 or spec.dtype.kind not in "if":
        return False
    return bool((spec[1:] > spec[:-1]).all() and not np.isnan(spec).any())


def _warn_if_declared_otherwise(names: object) -> None:
    """Warn of an ordered categorical out of its declared order, as ``unique()`` may list it."""
    if isinstance(names, Cells) and names.ordered and (np.diff(names.values) < 0).any():
        warn(
            "these elements are an ordered categorical, but are listed in another order, which is"
            " the one used; pass its categories for the declared order, or a plain list to keep"
            " this"
        )


def _position_in_range(name: Hashable, names: range) -> int:
    if type(name) is int:
        return names.index(name) if name in names else -1
    number = plain(name)
    # The size is checked first, since int() of a Decimal with a huge exponent would never end.
    if not is_real(number) or not -MAX_LENGTH <= number <= MAX_LENGTH or number != int(number):
        return -1
    return names.index(int(number)) if int(number) in names else -1


def _position_in_array(name: Hashable, names: Array) -> int:
    number = key_of(name)
    if not is_real(number) or not len(names):
        return -1
    if names.dtype.kind == "i" and not -(2**63) <= number < 2**63:
        return -1
    row = np.array([number], names.dtype)
    return int(_positions_in_array(row, names)[0]) if row.item() == number else -1


def _positions_in_array(rows: Array, names: Array) -> Array:
    rising = names[0] <= names[-1]
    last = len(names) - 1
    rank = np.minimum(search(names if rising else names[::-1], rows), last)
    position = rank if rising else last - rank
    return np.where(names[position] == rows, position, -1)


def _positions_in_range(rows: Array, names: range) -> Array:
    good: Array | np.bool_ = np.True_
    if rows.dtype.kind == "f":
        good = (np.abs(rows) <= MAX_LENGTH) & (rows == np.floor(rows))
        rows = np.where(good, rows, 0)
    elif rows.dtype == np.uint64:
        good = rows <= MAX_LENGTH
    position = rows.astype(np.int64, copy=False)
    if (names.start, names.step) != (0, 1):
        good = good & (position >= -MAX_LENGTH) & (position <= MAX_LENGTH)
        position, remainder = np.divmod(position - names.start, names.step)
        good &= remainder == 0
    good = good & (position >= 0) & (position < len(names))
    return position if good.all() else np.where(good, position, -1)
