"""Which axes a picture shows, and where it holds the others."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from ..._support.html import shorten
from .._subjects import AxisScale, Estimates, Subject
from .._subjects.scales import spread
from .axes import MAX_NAME, DrawnAxis

#: A table of chains shows its first two columns, unless it has more than this many.
MAX_IN_ORDER = 10
#: How many probes measure the influence of an axis.
INFLUENCE_STOPS = 11
#: Up to this many categories each get a curve. Of more, only a few do, to stand out from the rest.
MAX_CURVES, FEW_CURVES = 12, 6
#: The most categories along an axis, or in a list in ``at``.
MAX_NAMES = 30
#: The most categories that are compared, to pick those from the lowest to the highest.
MAX_COMPARED = 5000
#: How many held axes a title names, and the most characters in one of its lines.
MAX_NAMED, TITLE_WIDTH = 8, 64


@dataclass(frozen=True, eq=False)
class Slice:
    subject: Subject
    #: The positions of the one or two axes that are drawn. With none, the whole poset is.
    shown: tuple[int, ...] = ()
    #: One probe for each other axis. Those that matter most come first.
    held: dict[int, Array] = field(default_factory=dict)
    #: For a shown axis that is not drawn as a line or a diagram, the probes to show.
    picked: dict[int, Array] = field(default_factory=dict)
    #: The axes for which those are our choice among more.
    abridged: frozenset[int] = frozenset()

    @property
    def scales(self) -> list[AxisScale]:
        return [self.subject.scales[k] for k in self.shown]

    @property
    def is_graph(self) -> bool:
        return len(self.shown) == 1 and self.scales[0].is_graph and not self.picked

    @property
    def is_curves(self) -> bool:
        """Whether the first axis runs across, with a curve for each probe of any second."""
        return len(self.shown) == 1 or list(self.picked) == [self.shown[1]]

    @property
    def is_whole(self) -> bool:
        """Whether every element of the poset has its place in the picture."""
        return not self.held and not self.picked

    @property
    def hides_order(self) -> bool:
        """Whether values of an ordered axis stand side by side, as if they did not compare."""
        return any(
            self.subject.scales[k].factor.is_chain or self.subject.scales[k].is_graph
            for k in self.picked
        )

    def axis(self, k: int, most: int) -> DrawnAxis:
        return DrawnAxis(self.subject.scales[k], most, self.picked.get(k))

    def moved(self, k: int, probe: Array) -> "Slice":
        """Hold an axis elsewhere, or pick other probes of one that is shown."""
        if k in self.held:
            return replace(self, held=self.held | {k: probe})
        return replace(self, picked=self.picked | {k: probe}, abridged=self.abridged - {k})

    def table(self, *probes: Array) -> Estimates:
        """Return the fit on the product of probes of the shown axes, with a dimension for each."""
        by_axis = self.held | dict(zip(self.shown, probes, strict=True))
        flat = self.subject.on_product([by_axis[k] for k in range(self.subject.axes)])
        values, limits = flat.reshaped([len(by_axis[k]) for k in sorted(self.shown)])
        if self.shown[0] <= self.shown[-1]:
            return Estimates(values, limits)
        return Estimates(values.T, limits and (limits[0].T, limits[1].T))

    def setting(self, k: int) -> str:
        """Say where an axis is held, or which one probe of it is picked."""
        scale = self.subject.scales[k]
        (word,) = scale.words((self.picked | self.held)[k])
        return f"{scale.name} = {shorten(word, MAX_NAME)}"

    @property
    def settings(self) -> list[str]:
        """Say where the other axes are held, or the first few of them."""
        words = list(map(self.setting, self.held))
        if len(words) > MAX_NAMED + 1:
            words[MAX_NAMED:] = [f"and {len(words) - MAX_NAMED} more"]
        return words

    @property
    def note(self) -> str:
        """Say, in short lines, which categories are shown and where the other axes are held."""
        lines = []
        for k in sorted(self.abridged):
            scale = self.subject.scales[k]
            count = len(self.picked[k]) - len(scale.blank)
            which = "common ones" if scale.has_counts else "from the lowest to the highest"
            lines.append(f"{scale.name} has {scale.count:,} values; here are {count} {which}")
        for number, words in enumerate(self.settings):
            if not number:
                lines.append(f"at {words}")
            elif len(lines[-1]) + len(words) < TITLE_WIDTH:
                lines[-1] += f", {words}"
            else:
                lines[-1] += ","
                lines.append(words)
        return "\n".join(lines)


def choose_slice(subject: Subject, axes: object, at: Mapping[Any, object] | None) -> Slice:
    """Read the options ``axes`` and ``at``, and choose whatever they leave open."""
    held, listed = _read_at(subject, {} if at is None else at)
    typical = subject.typical(held)
    ranked = _ranked(subject, typical)
    free = [k for k in ranked if k not in held]
    if not free:
        raise ValueError("at must leave an axis to show; hold fewer")
    shown = (
        _default_axes(subject, free, listed) if axes is None else _read_axes(subject, axes, free)
    )
    shown += [k for k in listed if k not in shown]
    if len(shown) > 2:
        raise ValueError(
            "a list in at makes its axis one of the two that are shown; give one list, and one"
            " other name in axes"
        )
    # Of a line and some categories, the line runs across and each category gets a curve.
    if _is_names(subject.scales[shown[0]]) or shown[0] in listed:
        is_line = not _is_names(subject.scales[shown[-1]]) and shown[-1] not in listed
        shown = shown[::-1] if is_line else shown
    others = {k: typical[k] for k in ranked if k not in shown}
    return _with_picks(Slice(subject, tuple(shown), others, listed), typical)


def _read_at(
    subject: Subject, at: Mapping[Any, object]
) -> tuple[dict[int, Array], dict[int, Array]]:
    """Return the axes that are held at one probe, and those that are given a list."""
    if not isinstance(at, Mapping):
        raise TypeError(f"at must map axes to the values at which to hold them, not {at!r}")
    held, listed = {}, {}
    for axis, value in at.items():
        if (k := subject.position_of(axis)) is None:
            raise ValueError(f"at names {axis!r}, which is not one of the axes {subject.names}")
        if not isinstance(value, (list, np.ndarray)) or getattr(value, "ndim", 1) == 0:
            held[k] = subject.scales[k].probe_of(value)
        elif len(value):
            checks.within_limit(len(value), MAX_NAMES, f"the list for {axis!r}", "give fewer")
            listed[k] = np.concatenate(list(map(subject.scales[k].probe_of, value)))
        else:
            raise ValueError(f"at has an empty list for {axis!r}; give it some values")
    return held, listed


def _read_axes(subject: Subject, axes: object, free: list[int]) -> list[int]:
    is_one = isinstance(axes, (str, int, np.integer))
    given: Sequence[Hashable] = [axes] if is_one else axes  # type: ignore[assignment]
    shown = [k for k in map(subject.position_of, given) if k is not None and k in free]
    if len(given) not in (1, 2) or len(set(shown)) != len(given):
        choices = [subject.names[k] for k in sorted(free)]
        raise ValueError(f"axes must be one or two of {choices}, by name or position, not {axes!r}")
    return shown


def _ranked(subject: Subject, typical: list[Array]) -> list[int]:
    """Sort the axes by how much the fit varies along each, with the others at typical values."""
    scales = subject.scales
    if len(scales) <= MAX_IN_ORDER and all(scale.factor.is_chain for scale in scales):
        return list(range(len(scales)))
    influence = []
    for k, scale in enumerate(scales):
        values = _along(subject, typical, k, np.append(scale.stops(INFLUENCE_STOPS), typical[k]))
        influence.append(values.std())
    return np.argsort(-np.array(influence), kind="stable").tolist()


def _along(subject: Subject, typical: list[Array], k: int, probes: Array) -> Array:
    return subject.on_product([*typical[:k], probes, *typical[k + 1 :]]).values


def _is_names(scale: AxisScale) -> bool:
    """Say whether an axis has categories, or so few free numbers that they serve as such."""
    is_few = not scale.factor.is_ordered and scale.count <= FEW_CURVES
    return not scale.factor.is_numeric or is_few or not scale.count


def _default_axes(subject: Subject, ranked: list[int], listed: Mapping[int, Array]) -> list[int]:
    """Prefer a DAG, then two chains, then a line with a curve for each category."""
    scales, left = subject.scales, [k for k in ranked if k not in listed]
    graphs = [k for k in left if scales[k].is_graph]
    names = [k for k in left if _is_names(scales[k])]
    chains = [k for k in left if k not in names and scales[k].factor.is_chain]
    free_lines = [k for k in left if k not in names and k not in chains]
    if listed:
        return [*chains, *free_lines, *names][: max(2 - len(listed), 0)]
    if graphs:
        return graphs[:1]
    if len(chains) >= 2:
        return sorted(chains[:2])
    lines = chains + free_lines
    return [*lines[:1], *names, *lines[1:]][:2]


def _with_picks(view: Slice, typical: list[Array]) -> Slice:
    """Pick the categories to show on each axis of names, and sort them by their values."""
    if view.is_graph:
        return view
    subject, picked, abridged = view.subject, dict(view.picked), set()
    names = [k for k in view.shown if k in picked or _is_names(subject.scales[k])]
    has_curves = len(names) == 1 and len(view.shown) == 2
    for k in names:
        if k in picked:
            continue
        scale, most = subject.scales[k], MAX_NAMES
        if has_curves:
            most = MAX_CURVES if scale.count <= MAX_CURVES else FEW_CURVES
        probes = scale.stops(most if scale.has_counts else MAX_COMPARED)
        if not scale.factor.is_numeric:
            by_value = np.argsort(_along(subject, typical, k, probes), kind="stable")
            probes = probes[by_value[spread(len(probes), most)]]
            probes = probes[::-1] if has_curves else probes  # a legend reads from the top down
        picked[k] = np.append(probes, scale.blank)
        abridged |= {k} if scale.count > most else set()
    return replace(view, picked=picked, abridged=frozenset(abridged))
