"""What every subject answers, and a fit along one DAG with the other axes held."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support.arrays import Array, product
from ...fit import Fit
from ...order.domains.base import UnknownElementError
from ...order.functions import Function, Listed
from ...shapes import PiecewiseConstant
from ...views.naming import Naming
from .scales import AxisScale

#: Whether to name the elements of a diagram, or the text to show for some of them.
Labels: TypeAlias = bool | Mapping[Any, object] | None

#: The values in a large fit. If they must be searched for, each takes far longer.
LARGE_FIT, LARGE_SEARCH = 50_000, 2_000


class Wording(NamedTuple):
    """The user's options for text. :func:`posetiso.plot.fit` describes them."""

    names: Sequence[str] | None = None
    labels: Labels = None
    value_label: str | None = None


class Estimates(NamedTuple):
    """The fit at some places, and the limits of its band there if it has one."""

    values: Array
    limits: tuple[Array, Array] | None

    def taken(self, index: Array | slice | tuple[slice | int, ...]) -> "Estimates":
        limits = self.limits and (self.limits[0][index], self.limits[1][index])
        return Estimates(self.values[index], limits)

    def reshaped(self, shape: Sequence[int]) -> "Estimates":
        limits = self.limits and (self.limits[0].reshape(shape), self.limits[1].reshape(shape))
        return Estimates(self.values.reshape(shape), limits)


class Subject:
    """A poset, perhaps with a fit. This class serves a graph, and its subclasses add axes."""

    #: Whether this is an estimator's table, which is drawn against its columns however small it is.
    is_table = False
    #: Whether the probes of the scales reach every element, and nothing else.
    probes_are_elements = False

    def __init__(self, naming: Naming, fit: Fit | None, wording: Wording) -> None:
        self.naming, self.domain, self.axes = naming, naming.domain, naming.axes
        self.fit, self.wording = fit, wording
        names, labels, value_label = wording
        if names is not None and (isinstance(names, str) or len(names) != self.axes):
            raise ValueError(f"names must have one entry for each of the {self.axes} axes")
        self.names: list[Hashable] = naming.names if names is None else list(names)
        self.value_label = "fitted value" if value_label is None else value_label

        #: Whether a diagram names its elements, if the user said.
        self.is_labelled: bool | None = None
        self._texts: Mapping[Any, object] = {}
        if labels is not None and hasattr(labels, "items"):  # a Series is no Mapping
            self._texts = dict(labels.items())
        elif isinstance(labels, (int, np.bool_)):
            self.is_labelled = bool(labels)
        elif labels is not None:
            raise TypeError(
                "labels must be True, False or a mapping from elements to text, not a"
                f" {type(labels).__name__}; for a node attribute, pass dict(poset.nodes(data=name))"
            )

    # The fit as a whole

    def fitted(self) -> Fit:
        if self.fit is None:
            raise TypeError("this picture needs a fit or a fitted estimator; hasse draws a poset")
        return self.fit

    @property
    def function(self) -> Function:
        return self.fitted()._function

    @cached_property
    def is_large(self) -> bool:
        """Whether an antichain takes too long for dozens to be found."""
        if not self.function.is_quick:
            return self.axes > 2 or self.function.values.size > LARGE_SEARCH
        if self.domain.is_product and self.axes > 1:
            return math.prod(map(len, self.function.breakpoints(self.domain))) > LARGE_FIT
        return self.function.values.size > LARGE_FIT

    @property
    def confidence(self) -> str | None:
        """The band's confidence as a percentage, if there is a band."""
        band = self.fitted().band
        return None if band is None else f"{100 * band.confidence:g}%"

    @property
    def heading(self) -> str:
        fit = self.fitted()
        if fit.method == "distribution":
            heading = "Mean of the fitted distribution"
        elif fit.epsilon is None:
            heading = f"{fit.method.capitalize()} fit"
        else:
            unit = " per person" if fit.unit == "person" else ""
            heading = f"Private fit ({fit.method}, ε = {fit.epsilon:g}{unit})"
        if fit.band is not None and fit.band.rejects_monotonicity:
            heading += "; its band rejects monotonicity"
        return heading

    @property
    def interpolates(self) -> bool:
        """Whether predictions between two numbers lie on a line."""
        fit = self.fitted()
        is_smooth = fit.shape is not None or (self.is_table and fit.epsilon is None)
        return is_smooth and not isinstance(fit.shape, PiecewiseConstant)

    # Its elements, by their codes

    def words(self, codes: Array) -> list[str]:
        """Return the text to show for some elements."""
        words = self.naming.words(codes)
        if not self._texts:
            return words
        for typed in (False, True):
            pairs = zip(self.naming.elements(codes, typed), words, strict=True)
            words = [str(self._texts.get(element, own)) for element, own in pairs]
        return words

    def codes_of(self, elements: Iterable[Hashable]) -> Array:
        """Return the codes of elements. An estimator's may also be spelled as in ``poset_``."""
        is_collection = isinstance(elements, Iterable) and not isinstance(elements, (str, bytes))
        listed = list(elements) if is_collection else elements
        try:
            return self.naming.find_all(listed)
        except UnknownElementError:
            return self.domain.members(listed)

    def antichain(self, level: float) -> Array:
        """Return the codes of ``fit.antichain(level)``."""
        return self.function.antichain(self.domain, level)

    def splits(self, stage: int) -> tuple[list[float], Array]:
        """Return the levels of one stage of a bisection, and the codes of all its antichains."""
        splits = self.fitted()._splits(stage)
        elements = [element for split in splits for element in split.antichain]
        return [split.midpoint for split in splits], self.domain.members(elements)

    def at(self, codes: Array) -> Estimates:
        has_band = self.fitted().band is not None
        limits = self._limits_at(codes) if has_band else None
        return Estimates(self.function.at(self.domain, codes), limits)

    def _limits_at(self, codes: Array) -> tuple[Array, Array]:
        band = self.fitted().band
        assert band is not None
        return band._at(codes)

    # Its axes, by their probes

    @cached_property
    def scales(self) -> Sequence[AxisScale]:
        return []

    def position_of(self, axis: object) -> int | None:
        """Return the position of an axis that the user gave by name or by position."""
        if axis in self.names:
            return self.names.index(axis)
        return next((k for k in range(self.axes) if k == axis), None)

    def probes_of(self, codes: Array) -> list[Array]:
        """Return the probes of some elements, axis by axis."""
        return list(codes.T)

    def on_rows(self, rows: Array) -> Estimates:
        """Return the fit at rows that hold a probe for each axis."""
        return self.at(rows)

    def on_product(self, probes: Sequence[Array]) -> Estimates:
        """Return the fit at each way to take one probe from each axis, in C order."""
        return self.on_rows(product(probes))

    def typical(self, held: Mapping[int, Array]) -> list[Array]:
        """Return one probe for each axis: the one that is held, or else a typical one."""
        return [held.get(k, scale.typical) for k, scale in enumerate(self.scales)]


class GraphSlice(Subject):
    """A fit on the DAG of axis ``k``, where each other axis is held at one probe."""

    def __init__(self, whole: Subject, k: int, held: Mapping[int, Array]) -> None:
        scale = whole.scales[k]
        wording = Wording(None, whole.wording.labels, whole.value_label)
        super().__init__(Naming(scale.graph), whole.fit, wording)
        probes = {**held, k: np.append(np.arange(scale.count), scale.blank)}
        self._estimates = whole.on_product([probes[axis] for axis in range(whole.axes)])

    @property
    def function(self) -> Function:
        return Listed(self._estimates.values)

    def at(self, codes: Array) -> Estimates:
        return self._estimates.taken(codes[:, 0])
