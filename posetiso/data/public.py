"""The grid of a private estimator. It is made from the ``domain`` option, never from the rows."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._support import checks
from .._support.aliases import End, Rows
from .._support.arrays import Array, evenly
from ..containers import Cells, as_days, first, kind_of, zone_of_item
from ..order.domains.axis import Axis
from ..order.domains.grid import GridDomain
from .columns import Column, Subkind, read_table
from .declared import check_kind, check_zone, warn_if_reordered

#: A range ``(low, high)``, or categories from lowest to highest.
ColumnDomain: TypeAlias = tuple[End, End] | Rows
#: One range for all columns, an entry for each, or a mapping from their names.
TableDomain: TypeAlias = tuple[End, End] | Sequence[ColumnDomain] | Mapping[Any, ColumnDomain]

#: The most points or categories along one column. Its labels are listed in memory.
MAX_RESOLUTION = 2**24


class PublicGrid(NamedTuple):
    """Each column's axis: its categories, or evenly spaced points, in the direction of the fit."""

    columns: list[Column]
    axes: Sequence[Axis]

    @classmethod
    def parse(
        cls, domain: object, names: list[Hashable], signs: Array, points: int
    ) -> "PublicGrid":
        columns, axes = [], []
        for name, entry, sign in zip(names, _entries(domain, names), signs.tolist(), strict=True):
            if is_range(entry):
                column, axis = _range(name, entry, points, sign)
            else:
                column, axis = _categories(name, entry, sign)
            columns.append(column)
            axes.append(axis)
        return cls(columns, axes)

    @property
    def domain(self) -> GridDomain:
        return GridDomain(self.axes, scalar=len(self.axes) == 1)

    def positions(self, table: Array) -> Array:
        """Return where each row lies along each axis, as a real number, clamped to its ends."""
        out = np.empty(table.shape)
        for k, (column, axis) in enumerate(zip(self.columns, self.axes, strict=True)):
            numbers, last = table[:, k], len(axis) - 1
            if column.kind == "category":
                out[:, k] = numbers if axis[0] == column.categories[0] else last - numbers
            else:
                start, stop = axis[0], axis[-1]
                within = np.clip(numbers, min(start, stop), max(start, stop))
                with np.errstate(under="ignore"):
                    out[:, k] = (within - start) / (stop - start) * last
        return out

    def codes(self, table: Array) -> Array:
        """Round rows of finite numbers to the grid."""
        return np.rint(self.positions(table)).astype(np.int64)

    def encode(self, cells: list[Cells]) -> tuple[Array, Array]:
        """Return each row's code, and whether it could be read."""
        table = read_table(self.columns, cells)
        finite = np.isfinite(table)
        if finite.all():
            return self.codes(table), np.ones(len(table), bool)
        return self.codes(np.where(finite, table, 0)), np.asarray(finite.all(axis=1))

    def fault(self, cells: list[Cells], row: int) -> Exception:
        """Explain why a row could not be read."""
        numbers = read_table(self.columns, [data.take(slice(row, row + 1)) for data in cells])
        k = first(~np.isfinite(numbers[0]))
        return self.columns[k].fault(cells[k], row)

    def check_layout(self, cells: list[Cells], strict: bool) -> None:
        """Compare the columns' types with the domain."""
        for column, axis, data in zip(self.columns, self.axes, cells, strict=True):
            what = f"column {column.name!r}"
            if (
                strict and data.ordered
            ):  # against the domain as it was given, whichever way the fit runs
                given = Axis(list(column.categories) or np.sort(axis.labels))
                warn_if_reordered(data, given, what)
            elif not strict:
                kinds = axis.kinds() if column.kind == "category" else {column.kind}
                check_kind(data, kinds, what)
                check_zone(data, axis, what)


def is_range(entry: object) -> bool:
    return isinstance(entry, tuple) and len(entry) == 2 and all(map(_is_end, entry))


def _is_end(end: object) -> bool:
    return kind_of(end) not in (None, "text")


def _entries(domain: Any, names: list[Hashable]) -> list[Any]:
    """Return each column's entry of ``domain``."""
    if domain is None:
        raise ValueError(
            "domain is required: give each column a public range (low, high) or a list of its"
            " categories in order. It is never read from the data"
        )
    if hasattr(domain, "keys"):
        if set(domain.keys()) != set(names):
            raise ValueError(
                f"domain names {list(domain.keys())} but the columns are {names}; give a range or"
                " categories for each column"
            )
        return [domain[name] for name in names]
    if is_range(domain):
        return [domain] * len(names)
    if not isinstance(domain, (list, tuple)) or not all(hasattr(e, "__len__") for e in domain):
        raise TypeError(
            f"domain must be a tuple (low, high), or have an entry per column: {domain!r}"
        )
    if len(domain) != len(names):
        raise ValueError(f"domain has {len(domain)} entries for {len(names)} columns")
    return list(domain)


def _range(name: Hashable, ends: tuple[Any, Any], points: int, sign: int) -> tuple[Column, Axis]:
    what, kind = f"the domain of column {name!r}", kind_of(ends[0])
    assert kind is not None and kind != "text"
    if kind_of(ends[1]) != kind:
        raise ValueError(f"{what} must have two finite numbers or dates as ends, not {ends!r}")
    numbers = [float(end) if kind == "number" else as_days(end, kind) for end in ends]
    low, high = checks.finite_bounds(tuple(numbers), what)
    labels = evenly(low, high, points) if sign > 0 else evenly(high, low, points)
    zone = zone_of_item(ends[0]) or zone_of_item(ends[1])
    return Column(name, kind, (), _subkind_of_range(ends, points), zone), Axis(labels)


def _subkind_of_range(ends: tuple[Any, Any], points: int) -> Subkind | None:
    """A range holds integers, or booleans, if its ends do and its steps are whole."""
    low, high = map(checks.plain, ends)
    if not isinstance(low, int) or not isinstance(high, int) or (high - low) % (points - 1):
        return None
    return "boolean" if isinstance(low, bool) and isinstance(high, bool) else "integer"


def _categories(name: Hashable, entry: Any, sign: int) -> tuple[Column, Axis]:
    what = f"the domain of column {name!r}"
    is_pair = isinstance(entry, tuple) and len(entry) == 2
    if is_pair and any(end is None or _is_end(end) for end in entry):
        raise ValueError(f"{what} must have two finite numbers or dates as ends, not {entry!r}")
    if not hasattr(entry, "__len__") or not len(entry):
        raise ValueError(
            f"{what} must be a tuple (low, high) or a list of categories, not {entry!r}"
        )
    checks.within_limit(len(entry), MAX_RESOLUTION, what, "give a range (low, high)")
    categories = tuple(Axis.parse(entry).sequence())
    return Column(name, "category", categories), Axis(list(categories[::sign]))
