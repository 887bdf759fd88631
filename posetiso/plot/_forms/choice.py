"""Which form a fit is drawn in."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support.arrays import Array
from .._subjects import GraphSlice, Subject
from .blocks import BlockNetwork
from .curves import Curves
from .heat_map import HeatMap
from .neighbourhood import neighbourhood
from .network import MAX_LABELS, Network, hasse_diagram
from .slices import Slice, choose_slice

Form: TypeAlias = Curves | HeatMap | Network

#: The cells along each axis that are enough to find the values in a slice.
COARSE = 40


class Request(NamedTuple):
    """The user's options that bear on the form. :func:`posetiso.plot.fit` describes them."""

    axes: Sequence[Hashable] | Hashable | None = None
    at: Mapping[Any, object] | None = None
    around: object = None
    blocks: bool = False

    def slice_of(self, subject: Subject) -> Slice:
        """Return what the options ask to see, or else what suits the poset."""
        subject.fitted()
        if self.around is not None and self.blocks:
            raise ValueError("around and blocks ask for different pictures; pass one")
        if not subject.axes and self.at is not None:
            raise ValueError("at holds some axes still, but a graph has none; drop it")
        names_axes = self.axes is not None or self.at is not None
        if not subject.axes or (not names_axes and self._suits_whole(subject)):
            return Slice(subject)
        view = choose_slice(subject, self.axes, self.at)
        if (self.around is not None or self.blocks) and not view.is_graph:
            raise ValueError(
                "around and blocks ask for a diagram, but axes and at leave no DAG alone to show;"
                " pass one or the other"
            )
        return view

    def _suits_whole(self, subject: Subject) -> bool:
        """Say whether the whole poset is drawn as a diagram, although it has axes."""
        has_graph = any(scale.is_graph for scale in subject.scales)
        if self.around is not None:
            return not has_graph or (subject.axes > 1 and _are_rows(self.around, subject.axes))
        if self.blocks:
            return subject.axes > 1 or not has_graph
        is_small = not subject.is_table and subject.domain.size <= MAX_LABELS
        return is_small and (subject.axes > 2 or has_graph)

    def form(self, view: Slice, levels: Sequence[float] = (), cells: int | None = None) -> Form:
        """Work out a slice's geometry, from about so many ``cells`` if they are limited."""
        if view.shown and not view.is_graph:
            return Curves(view, cells) if view.is_curves else HeatMap(view, cells)
        subject = _graph_of(view)
        network: Network | None = None
        if self.around is not None:
            network = neighbourhood(subject, self.around)
        elif not self.blocks:
            network = hasse_diagram(subject)
        network = network or BlockNetwork(subject, levels)
        if view.shown and view.scales[0].is_named:
            network.across_title = f"{view.scales[0].name}: {network.across_title}"
        return network


def values_in(view: Slice) -> Array:
    """Return the fitted values that a picture of this slice shows, or a sample of them."""
    if not view.shown or view.is_graph:
        return _graph_of(view).function.values
    lists_values = view.subject.fitted().method != "additive"  # a sum has only those of its link
    if view.is_whole and lists_values:
        return view.subject.function.values
    return view.table(*(view.axis(k, COARSE).probes for k in view.shown)).values


def _graph_of(view: Slice) -> Subject:
    return GraphSlice(view.subject, view.shown[0], view.held) if view.shown else view.subject


def _are_rows(around: object, width: int) -> bool:
    """Say whether ``around`` is a whole row, or a collection that begins with one."""
    first = next(iter(around), None) if isinstance(around, (list, set, frozenset)) else around
    return isinstance(first, (tuple, np.ndarray)) and len(first) == width
