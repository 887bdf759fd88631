"""Which kind of column each one is: from ``increasing``, and from its rows or its public domain."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal, TypeAlias, get_args

import networkx as nx
import numpy as np

from .._support import checks
from .._support.aliases import Missing
from .._support.arrays import evenly
from ..containers import Cells, NotNumericError, as_days, kind_of, zone_of_item
from ..order import domain_of
from ..order.domains.axis import Axis
from .base import Column, blank_rows
from .categories import CategoryColumn, categories_in
from .empty import EmptyColumn
from .graph import GraphColumn
from .numbers import NumberColumn, Subkind, has_long_integers, subkind_of
from .times import TimeColumn, zone_of

#: An entry of ``increasing``, checked: a direction, none, one to infer, or a graph's own column.
Order: TypeAlias = bool | Literal["auto"] | CategoryColumn | None

#: The most points or categories along one column. They are listed in memory.
MAX_RESOLUTION = 2**24
#: How boosters spell the directions.
_DIRECTIONS = {1: True, -1: False, 0: None}


def parse_increasing(increasing: Any, names: list[Hashable]) -> list[Order]:
    """Read one order for all columns, a list of them, or a mapping by column."""
    if isinstance(increasing, str) and increasing == "auto":
        return ["auto"] * len(names)
    if hasattr(increasing, "keys"):
        cure = "give a direction for each column, or None for one that has none"
        entries = checks.by_column(increasing, "increasing", names, cure)
    elif isinstance(increasing, (list, tuple)) or getattr(increasing, "ndim", 0) == 1:
        entries = list(increasing)
    else:
        entries = [increasing] * len(names)
    orders = list(map(_order, entries))
    if len(orders) != len(names):
        raise ValueError(f"increasing has {len(orders)} directions for {len(names)} columns")
    return orders


def parse_missing(missing: object) -> bool:
    """Return whether a blank is a value of its own."""
    return checks.choice(missing, "missing", get_args(Missing)) == "separate"


def _order(entry: object) -> Order:
    if isinstance(entry, nx.Graph):
        return _column_of_graph(entry)
    if isinstance(entry, (bool, np.bool_)):
        return bool(entry)
    if entry is None:
        return None
    if checks.is_real(entry) and entry in _DIRECTIONS:
        return _DIRECTIONS[entry]
    raise TypeError(
        "increasing must be True, False, or one per column; each of those may also be None for no"
        f" direction, 1, -1 or 0, or a Poset, but not {entry!r}"
    )


def _column_of_graph(graph: nx.DiGraph, rises: bool = True) -> CategoryColumn:
    """Return a nameless column. A graph that is a chain is just categories in its order."""
    domain = domain_of(graph)
    if not domain.size:
        raise ValueError("a column's graph has no elements; add those that its rows hold")
    domain.check_listable()
    if (chain := domain.chain_order) is not None:
        elements = domain.elements(np.arange(domain.size)[chain])
        return CategoryColumn(None, Axis(elements), increasing=rises)
    return GraphColumn(None, Axis(domain.elements()), dag=domain.dag if rises else domain.dag.dual)


def inferred_column(name: Hashable, cells: Cells, order: Order, takes_blanks: bool) -> Column:
    """Read a column's kind from its rows, as a private fit never may. ``"auto"`` starts to rise."""
    if isinstance(order, Column):
        return replace(order, name=name, takes_blanks=takes_blanks)
    shared: dict[str, Any] = {"increasing": True if order == "auto" else order}
    shared["takes_blanks"] = takes_blanks
    if cells.ordered and cells.categories is not None and order is not None:
        categories = list(map(checks.plain, cells.categories.to_list()))
        return CategoryColumn(name, Axis(categories), **shared)

    is_blank = blank_rows(cells) if takes_blanks else cells.missing()
    filled = cells.take(~is_blank) if is_blank.any() else cells
    if takes_blanks and not len(filled):
        return EmptyColumn(name, **shared)
    kinds = _kinds(filled)
    scales = [kind for kind in kinds if kind not in (None, "text")]
    is_categorical = cells.ordered is not None
    is_named = is_categorical or len(scales) < len(kinds)
    is_free = order is None and (is_named or has_long_integers(filled))
    if is_free or (order == "auto" and (is_categorical or kinds == ["text"])):
        shared["increasing"] = None
        return CategoryColumn(name, categories_in(filled), is_open=True, **shared)
    if is_categorical:
        raise NotNumericError(
            f"column {name!r} is an unordered categorical; give it an order, with"
            " pd.Categorical(..., categories=[...], ordered=True) or pl.Enum([...]), or the"
            " direction None"
        )
    if not scales:
        return NumberColumn(name, **shared)  # its first row will be refused
    if scales[0] == "number":
        return NumberColumn(name, subkind_of(filled), **shared)
    if scales[0] == "duration":
        return TimeColumn(name, is_duration=True, **shared)
    return TimeColumn(name, subkind_of(filled), zone=zone_of(filled), **shared)


def _kinds(cells: Cells) -> list[str | None]:
    """Return the kinds of value among cells, in the order in which they first appear."""
    if cells.kind is not None:
        return [cells.kind]
    if cells.values.dtype != object:
        return ["number"]
    one_of_each_type = dict(zip(map(type, cells.values), cells.values, strict=True))
    return list(dict.fromkeys(map(kind_of, one_of_each_type.values())))


def is_range(entry: object) -> bool:
    """Say whether an entry of ``domain`` is a pair ``(low, high)``."""
    return isinstance(entry, tuple) and len(entry) == 2 and all(map(_is_end, entry))


def _is_end(end: object) -> bool:
    return kind_of(end) not in (None, "text")


def public_column(
    name: Hashable, entry: Any, order: Order, takes_blanks: bool, points: int
) -> tuple[Column, Axis]:
    """Return a private fit's column and its axis, from its entry of ``domain``."""
    what = f"the domain of column {name!r}"
    if order == "auto":
        raise ValueError(
            "increasing='auto' is not for a private fit, since it would read the directions from"
            " the rows; give True, False or None for each column"
        )
    if isinstance(order, Column):
        listed = _listed(entry, None, what)
        if set(listed.categories) != set(order.categories):
            raise ValueError(
                f"{what} differs from the elements of its graph in increasing; give the graph as"
                " its domain, and True as its direction"
            )
        column = order
    elif is_range(entry):
        ranged, axis = _range(entry, order, points, what)
        return replace(ranged, name=name, takes_blanks=takes_blanks), axis
    else:
        column = _listed(entry, order, what)
    return replace(column, name=name, takes_blanks=takes_blanks), column.public_axis()


def _range(
    ends: tuple[Any, Any], increasing: bool | None, points: int, what: str
) -> tuple[Column, Axis]:
    kind = kind_of(ends[0])
    assert kind is not None
    if kind_of(ends[1]) != kind:
        raise ValueError(f"{what} must have two finite numbers or dates as ends, not {ends!r}")
    column: Column
    if kind == "number":
        numbers = list(map(float, ends))
        column = NumberColumn(None, _subkind_of_range(ends, points), increasing=increasing)
    else:
        numbers = [as_days(end, kind) for end in ends]
        zone = zone_of_item(ends[0]) or zone_of_item(ends[1])
        column = TimeColumn(None, is_duration=kind == "duration", zone=zone, increasing=increasing)
    start, stop = checks.finite_bounds(tuple(numbers), what)[:: column.sign]
    return column, Axis(evenly(start, stop, points))


def _subkind_of_range(ends: tuple[Any, Any], points: int) -> Subkind | None:
    """A range holds integers, or booleans, if its ends do and its steps are whole."""
    low, high = map(checks.plain, ends)
    if not isinstance(low, int) or not isinstance(high, int) or (high - low) % (points - 1):
        return None
    return "boolean" if isinstance(low, bool) and isinstance(high, bool) else "integer"


def _listed(entry: Any, increasing: bool | None, what: str) -> CategoryColumn:
    """Read an entry of ``domain`` that is a graph or a list of categories."""
    if isinstance(entry, nx.Graph):
        column = _column_of_graph(entry, rises=increasing is not False)
        return CategoryColumn(None, column.axis, increasing=None) if increasing is None else column
    is_pair = isinstance(entry, tuple) and len(entry) == 2
    if is_pair and any(end is None or _is_end(end) for end in entry):
        raise ValueError(f"{what} must have two finite numbers or dates as ends, not {entry!r}")
    if not hasattr(entry, "__len__") or not len(entry):
        raise ValueError(
            f"{what} must be a tuple (low, high), a list of categories or a Poset, not {entry!r}"
        )
    checks.within_limit(len(entry), MAX_RESOLUTION, what, "give a range (low, high)")
    return CategoryColumn(None, Axis(list(Axis.parse(entry).sequence())), increasing=increasing)
