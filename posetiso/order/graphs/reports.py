"""``poset.nodes``, ``poset.edges`` and ``poset.degree``, which print and count at any size.

Each class has the name of NetworkX's own, since that name is part of how it prints.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from networkx import reportviews

from ..._support.aliases import Element
from .internals import table_behind
from .lazy_tables import count_edges, unbuilt

#: How many items a report on a poset that is too large to list prints.
SHOWN = 3


class _BriefReport:
    __iter__: Callable[[], Iterator[Element]]

    def _beginning(self) -> str | None:
        adjacency = unbuilt(table_behind(self))
        if adjacency is None or adjacency.most_visits is None:
            return None
        return f"[{', '.join(map(repr, islice(self.__iter__(), SHOWN)))}, ...]"

    def __str__(self) -> str:
        return self._beginning() or super().__str__()

    def __repr__(self) -> str:
        beginning = self._beginning()
        return f"{type(self).__name__}({beginning})" if beginning else super().__repr__()


class _EdgeReport(_BriefReport):
    def __len__(self) -> int:
        return count_edges(table_behind(self))


class NodeDataView(_BriefReport, reportviews.NodeDataView):
    pass


class NodeView(_BriefReport, reportviews.NodeView):
    def __call__(self, data: object = False, default: object = None) -> Any:
        return self.data(data, default)

    def data(self, data: object = True, default: object = None) -> Any:
        return self if data is False else NodeDataView(table_behind(self), data, default)


class OutEdgeView(_EdgeReport, reportviews.OutEdgeView):
    pass


class InEdgeView(_EdgeReport, reportviews.InEdgeView):
    pass


class DiDegreeView(_BriefReport, reportviews.DiDegreeView):
    pass


class InDegreeView(_BriefReport, reportviews.InDegreeView):
    pass


class OutDegreeView(_BriefReport, reportviews.OutDegreeView):
    pass
