"""What a picture is of: a poset, a fit or an estimator, with names and units for its axes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import networkx as nx
import numpy as np

from .._support.arrays import Array, product
from ..fit import Fit
from ..order import domain_of
from ..order.domains.base import UnknownElementError
from ..order.domains.grid import GridDomain
from ..order.domains.points import PointDomain
from ..order.functions import Function, Scattered
from ..shapes import PiecewiseConstant
from ..table.model import TableModel, models_of
from ..views.naming import Naming
from ._scales import GridScale, PointScale, Scale

if TYPE_CHECKING:
    from ..estimators import PrivateIsotonicCalibrator
    from ..estimators._base import Base

#: A fit, or a fitted estimator of this package.
Fitted: TypeAlias = "Fit | Base"
#: Whether to name the elements of a diagram, or the text to show for some of them.
Labels: TypeAlias = bool | Mapping[Any, object] | None

#: The values in a large fit. Scattered over a huge grid, each takes far longer.
LARGE_FIT, LARGE_SCATTER = 50_000, 2_000


class Sample(NamedTuple):
    """The fit at some places, and its band there if it has one."""

    values: Array
    limits: tuple[Array, Array] | None


class Subject:
    """The one place in this package that looks inside a fit or an estimator.

    ``of_class`` picks one of the fits of a calibrator with more than two classes.
    """

    def __init__(
        self,
        thing: "Fitted | nx.DiGraph",
        names: Sequence[str] | None = None,
        labels: Labels = None,
        value_label: str | None = None,
        of_class: int | None = None,
    ) -> None:
        self.estimator: Base | None = None
        self._of_class = of_class
        self.fit: Fit | None = None
        if isinstance(thing, Fit):
            self.fit, self.naming = thing, Naming(thing._domain)
        elif hasattr(thing, "get_params"):
            self.estimator = _checked_estimator(thing)
            self.fit = _fit_of(self.estimator, of_class)
            self.model: TableModel = models_of(self.estimator)[of_class or 0]
            self.naming = self.model.naming
        else:
            self.naming = Naming(domain_of(thing))
        self.domain, self.axes = self.naming.domain, self.naming.axes

        if names is not None and (isinstance(names, str) or len(names) != self.axes):
            raise ValueError(f"names must have one entry for each of the {self.axes} axes")
        self.names: list[Hashable] = self.naming.names if names is None else list(names)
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
        target = None if self.estimator is None else self.model.schema.target
        self.value_label = (target or "fitted value") if value_label is None else value_label

    def fitted(self) -> Fit:
        if self.fit is None:
            raise TypeError("this picture needs a fit or a fitted estimator; hasse draws a poset")
        return self.fit

    @property
    def function(self) -> Function:
        return self.fitted()._function

    @property
    def is_large(self) -> bool:
        """Say whether an antichain takes too long for dozens to be found."""
        if isinstance(self.function, Scattered):
            return self.axes > 2 or self.function.values.size > LARGE_SCATTER
        return self.function.values.size > LARGE_FIT

    @property
    def confidence(self) -> str | None:
        """The band's confidence as a percentage, if there is a band."""
        band = self.fitted().band
        return None if band is None else f"{100 * band.confidence:g}%"

    @property
    def heading(self) -> str:
        fit = self.fitted()
        if fit.epsilon is None:
            heading = f"{fit.method.capitalize()} fit"
        else:
            unit = " per person" if fit.unit == "person" else ""
            heading = f"Private fit ({fit.method}, ε = {fit.epsilon:g}{unit})"
        if fit.band is not None and fit.band.rejects_monotonicity:
            heading += "; its band rejects monotonicity"
        return heading

    @property
    def interpolates(self) -> bool:
        """Say whether predictions between two elements lie on a line."""
        fit = self.fitted()
        if self.scales[0].column.categories:  # nothing lies between two categories
            return False
        is_smooth = fit.shape is not None or (self.estimator is not None and fit.epsilon is None)
        return is_smooth and not isinstance(fit.shape, PiecewiseConstant)

    @property
    def _is_probed_by_codes(self) -> bool:
        """Say whether a grid holds every place to draw. It may lack a category without rows."""
        columns = self.naming.columns
        if columns and columns[0].categories and self.fitted().epsilon is None:
            return False
        return isinstance(self.domain, GridDomain)

    @cached_property
    def scales(self) -> list[Scale]:
        if self._is_probed_by_codes:
            return [
                GridScale(self.naming, *named, self.function) for named in enumerate(self.names)
            ]
        return [PointScale(self.naming, *named) for named in enumerate(self.names)]

    def position_of(self, axis: Hashable) -> int | None:
        """Return the position of an axis that the user gave by name or by position."""
        if axis in self.names:
            return self.names.index(axis)
        return next((k for k in range(self.axes) if k == axis), None)

    def words(self, codes: Array) -> list[str]:
        """Return the text to show for some elements."""
        words = self.naming.words(codes)
        if not self._texts:
            return words
        for spellings in (self.naming.elements(codes), self.naming.elements(codes, typed=True)):
            pairs = zip(spellings, words, strict=True)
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

    def probes_of(self, codes: Array) -> list[Array]:
        """Return the coordinates of some elements, axis by axis."""
        return list(codes.T) if self._is_probed_by_codes else self.naming.numbers(codes)

    def antichain(self, level: float) -> Array:
        """Return the codes of ``fit.antichain(level)``."""
        return self.function.antichain(self.domain, level)

    def splits(self, stage: int) -> tuple[list[float], Array]:
        """Return the levels of one stage of a bisection, and the codes of all its antichains."""
        splits = self.fitted()._splits(stage)
        elements = [element for split in splits for element in split.antichain]
        return [split.midpoint for split in splits], self.domain.members(elements)

    def at(self, codes: Array) -> Sample:
        """Return the fit at some elements."""
        fit, values = self.fitted(), self.function.at(self.domain, codes)
        if fit.band is None:
            return Sample(values, None)
        if self.estimator is None:
            return Sample(values, fit.band._at(codes))
        return Sample(values, self.model.limits_at(codes))

    def on_product(self, probes: Sequence[Array]) -> Sample:
        """Return what the model predicts on the product of a list of probes for each axis."""
        band, domain = self.fitted().band, self.domain
        if self.estimator is not None:
            table = product([s.place(p) for s, p in zip(self.scales, probes, strict=True)])
            limits = None if band is None else self.model.limits(table)
            return Sample(self.model.at(table), limits)
        table = product(probes)
        if not isinstance(domain, PointDomain):
            return self.at(table)
        filled = Scattered(domain.cloud, self.function.everywhere(domain)[domain.element])
        limits = None
        if band is not None:
            low, high = self.fitted().bounds or ()
            lower, upper = (side.values[domain.element] for side in (band.lower, band.upper))
            below = domain.cloud.max_below(lower, table * domain.signs)
            above = domain.cloud.min_above(upper, table * domain.signs)
            limits = np.maximum(below, low), np.minimum(above, high)
        return Sample(filled.at(domain, table * domain.signs), limits)


def _checked_estimator(thing: object) -> "Base":
    from ..estimators._base import Base

    if not isinstance(thing, Base):
        raise TypeError(
            f"a {type(thing).__name__} cannot be drawn; pass the posetiso estimator in it,"
            " such as pipeline[-1] or search.best_estimator_"
        )
    return thing


def classes_of(thing: object) -> list[object]:
    """Return the classes of a calibrator that has a fit for each. Anything else has none."""
    has_many = len(getattr(thing, "fits_", ())) > 1
    return cast("PrivateIsotonicCalibrator", thing).classes_.tolist() if has_many else []


def _fit_of(estimator: "Base", of_class: int | None) -> Fit:
    if of_class is not None:
        return cast("PrivateIsotonicCalibrator", estimator).fits_[of_class]
    if classes := classes_of(estimator):
        raise ValueError(
            f"this calibrator has a fit for each of {len(classes)} classes; draw them all with"
            " plot.fit, or pass one of calibrator.fits_"
        )
    if not hasattr(estimator, "fit_"):
        raise ValueError("this estimator is not fitted yet; call fit first")
    return estimator.fit_
