"""Every kind of domain and of function that a file may hold. Each reads and writes its own JSON."""

from .._support.saved import Item
from ..order.additive import Additive
from ..order.domains.base import Domain
from ..order.domains.graph import GraphDomain
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.domains.product import ProductDomain
from ..order.domains.rows import RowDomain
from ..order.functions import Binned, Function, Joined, Listed
from ..order.grouped import Grouped
from ..order.scattered import Ceiling, Floor, Scattered

#: By the ``"type"`` that ``to_json`` writes.
DOMAINS: dict[str, type[Domain]] = {
    "graph": GraphDomain,
    "grid": GridDomain,
    "points": PointDomain,
    "product": ProductDomain,
    "rows": RowDomain,
    "total_order": GridDomain,
}
FUNCTIONS: dict[str, type[Function]] = {
    "additive": Additive,
    "binned": Binned,
    "ceiling": Ceiling,
    "floor": Floor,
    "grouped": Grouped,
    "joined": Joined,
    "listed": Listed,
    "scattered": Scattered,
}


def decode_domain(item: Item) -> Domain:
    return DOMAINS[item["type"]].from_json(item)


def decode_function(item: Item, domain: Domain) -> Function:
    return FUNCTIONS[item["type"]].from_json(item, domain)
