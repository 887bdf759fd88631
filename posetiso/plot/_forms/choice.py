"""Which form a fit is drawn in."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..._support.arrays import Array
from .._subject import Subject
from .blocks import BlockNetwork
from .curve import Curves
from .heat_map import HeatMap
from .neighbourhood import neighbourhood
from .network import MAX_LABELS, Network, hasse_diagram

Form: TypeAlias = Curves | HeatMap | Network


class Request(NamedTuple):
    """The user's options that bear on the form. :func:`posetiso.plot.fit` describes them."""

    axes: Sequence[Hashable] | None = None
    at: Mapping[Any, object] | None = None
    around: object = None
    blocks: bool = False


def choose(subject: Subject, request: Request, levels: Sequence[float] = ()) -> Form:
    """Return the form that the options ask for, or else the one that suits the poset."""
    subject.fitted()
    wants_heat_map = request.axes is not None or request.at is not None
    if wants_heat_map + (request.around is not None) + request.blocks > 1:
        raise ValueError("axes or at, around and blocks ask for different pictures; pass one")
    if request.at is not None and subject.axes < 3:
        raise ValueError(f"at holds a third axis still, but this poset has {subject.axes}; drop it")

    if request.around is not None:
        return neighbourhood(subject, request.around)
    if request.blocks:
        return BlockNetwork(subject, levels)
    if subject.axes == 1:
        return Curves(subject)
    is_small_poset = subject.estimator is None and subject.domain.size <= MAX_LABELS
    if subject.axes == 2 or (subject.axes > 2 and (wants_heat_map or not is_small_poset)):
        held = _held(subject, request.at or {})
        shown = _shown(subject, request.axes, held)
        others = [k for k in range(subject.axes) if k not in shown]
        return HeatMap(subject, shown, {k: held.get(k, subject.scales[k].middle()) for k in others})
    return hasse_diagram(subject) or BlockNetwork(subject, levels)


def _held(subject: Subject, at: Mapping[Any, object]) -> dict[int, Array]:
    if not isinstance(at, Mapping):
        raise TypeError(f"at must map axes to the values at which to hold them, not {at!r}")
    held = {}
    for axis, value in at.items():
        if (k := subject.position_of(axis)) is None:
            raise ValueError(f"at names {axis!r}, which is not one of the axes {subject.names}")
        held[k] = subject.scales[k].probe_of(value)
    return held


def _shown(
    subject: Subject, axes: Sequence[Hashable] | None, held: Mapping[int, Array]
) -> tuple[int, int]:
    free = [k for k in range(subject.axes) if k not in held]
    if len(free) < 2:
        raise ValueError("at must leave two axes to show; hold fewer")
    shown = free[:2] if axes is None else list(map(subject.position_of, axes))
    match shown:
        case [int(across), int(up)] if across != up and across in free and up in free:
            return across, up
    choices = [subject.names[k] for k in free]
    raise ValueError(f"axes must be two of {choices}, by name or position, not {axes!r}")
