"""The columns of an estimator's table: their types, their orders and their rules for blanks.

A new kind of column is one file here, with a line in ``KINDS`` and one in ``choosing.py``.
"""

from .._support.saved import Item
from .base import INVALID, Column
from .categories import CategoryColumn
from .empty import EmptyColumn
from .graph import GraphColumn
from .numbers import NumberColumn
from .times import TimeColumn

__all__ = ["INVALID", "CategoryColumn", "Column", "GraphColumn", "NumberColumn", "column_from_json"]

#: By the ``"kind"`` that ``to_json`` writes.
KINDS: dict[str, type[Column]] = {
    "number": NumberColumn,
    "date": TimeColumn,
    "duration": TimeColumn,
    "category": CategoryColumn,
    "graph": GraphColumn,
    "blank": EmptyColumn,
}


def column_from_json(item: Item) -> Column:
    return KINDS[item["kind"]].from_json(item)
