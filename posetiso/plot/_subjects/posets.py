"""A fit on a product, such as a total order or a grid, and a fit on points."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from ...columns import NumberColumn
from ...containers import is_missing
from ...order.domains.base import Domain
from ...order.domains.points import PointDomain
from ...order.functions import Function
from ...order.scattered import Scattered
from ...views.naming import spell
from .base import Estimates, Subject
from .scales import AxisCells, AxisScale, spread
from .tables import RowScale, cells_of_steps


class ProductSubject(Subject):
    probes_are_elements = True

    @cached_property
    def scales(self) -> Sequence[AxisScale]:
        return [CodeScale(self.domain, self.function, *named) for named in enumerate(self.names)]


class CodeScale(AxisScale):
    """An axis of a product, whose probes are its codes."""

    def __init__(self, domain: Domain, function: Function, k: int, name: Hashable) -> None:
        super().__init__(name, len(domain.axes) == 1)
        self._domain, self._function, self._k = domain, function, k
        self.axis, self.factor = domain.axes[k], domain.factors[k]
        self.count = len(self.axis)
        self.blank = np.arange(self.count, domain.shape[k])

    @cached_property
    def _is_numbers(self) -> bool:
        """Whether the elements are numbers that only rise or only fall, and so can be places."""
        names = self.axis.names
        if not isinstance(names, list):
            return True
        if not all(checks.is_real(name) and not isinstance(name, bool) for name in names):
            return False
        steps = np.diff(np.array(names, float))
        return bool(np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all()))

    @property
    def names(self) -> Sequence[Hashable]:
        return () if self.factor.is_numeric and self._is_numbers else self.axis.sequence()

    def _words(self, probes: Array) -> list[str]:
        return list(map(spell, self.axis.take(probes)))

    def place(self, probes: Array) -> Array:
        return np.array(self.axis.take(probes) if self._is_numbers else probes, float)

    def cells(self, most: int) -> AxisCells:
        return cells_of_steps(
            self, self._domain, self._function, self._k, most, lambda codes: codes
        )

    def stops(self, most: int) -> Array:
        return spread(self.count, most)

    def _middle(self) -> Array:
        return np.array([self.count // 2])

    def probe_of(self, value: object) -> Array:
        if len(self.blank) and is_missing(value):
            return self.blank
        if (position := self.axis.position(value)) < 0:
            raise ValueError(f"at holds {self.name!r} at {value!r}, which is not in {self.axis!r}")
        return np.array([position])


class PointSubject(Subject):
    """Between its points, a fit is drawn as it would be filled in on a grid."""

    @property
    def _points(self) -> PointDomain:
        return cast(PointDomain, self.domain)

    @cached_property
    def scales(self) -> Sequence[AxisScale]:
        scales = []
        for k, name in enumerate(self.names):
            column = NumberColumn(name, increasing=bool(self._points.signs[k] > 0))
            scales.append(RowScale(column, name, self.axes == 1, self._points.points[:, k]))
        return scales

    def probes_of(self, codes: Array) -> list[Array]:
        return self.naming.numbers(codes)

    def on_rows(self, rows: Array) -> Estimates:
        domain, fit = self._points, self.fitted()
        queries = rows * domain.signs
        values, limits = self.at(domain.element[:, None])
        values = Scattered(domain.cloud, values).at(domain, queries)
        if limits is None:
            return Estimates(values, None)
        assert fit.bounds is not None
        lower = np.maximum(domain.cloud.max_below(limits[0], queries), fit.bounds[0])
        upper = np.minimum(domain.cloud.min_above(limits[1], queries), fit.bounds[1])
        return Estimates(values, (lower, upper))
