"""Columns whose categories are the nodes of a DAG."""

from dataclasses import dataclass, field
from typing import Any

from .._support.saved import Item, require
from ..containers import Cells
from ..order import poset_of
from ..order.algorithms.dag import Dag
from ..order.algorithms.factors import Factor, Graph
from ..order.domains.graph import GraphDomain, edges_from_json, edges_to_json
from .categories import CategoryColumn


@dataclass(frozen=True, eq=False)
class GraphColumn(CategoryColumn):
    """The fit rises along the edges. A column that falls is given the dual graph."""

    dag: Dag = field(kw_only=True)

    @property
    def kind(self) -> str:
        return "graph"

    @property
    def domain(self) -> GraphDomain:
        return GraphDomain.of_dag(self.axis, self.dag)

    def factor(self, has_blank: bool) -> Factor:
        return Graph(self.dag, has_blank=has_blank)

    @property
    def stated_order(self) -> object:
        return poset_of(self.domain)

    def _fault(self, cells: Cells, row: int) -> Exception:
        item = cells.item(row)
        cure = self.domain._near_miss(item) or "add it to the graph, or drop the row"
        return ValueError(
            f"column {self.name!r} has {item!r} in row {row}, which is not an element of its"
            f" graph; {cure}"
        )

    def _own_json(self) -> Item:
        return {**super()._own_json(), **edges_to_json(self.dag)}

    @classmethod
    def _own_fields(cls, item: Item) -> dict[str, Any]:
        require(item["increasing"] is True, "a graph has a direction of its own")
        fields = super()._own_fields(item)
        domain = GraphDomain(fields["axis"], *edges_from_json(item, fields["axis"]))
        return {**fields, "dag": domain.dag}
