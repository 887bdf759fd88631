"""What a picture is of: a poset, a fit or an estimator, with a scale for each of its axes.

This is the only part of ``plot`` that knows which of them it was given.
"""

from typing import TypeAlias

import networkx as nx

from ...fit import Fit
from ...order import domain_of
from ...table.model import Modelled, TableModel, models_of
from ...views.naming import Naming
from .base import Estimates, GraphSlice, Labels, Subject, Wording
from .posets import PointSubject, ProductSubject
from .scales import AxisCells, AxisScale
from .tables import PublicSubject, RowSubject

__all__ = [
    "AxisCells",
    "AxisScale",
    "Estimates",
    "Fitted",
    "GraphSlice",
    "Labels",
    "Subject",
    "Wording",
    "subject_of",
    "subjects_of",
]

#: A fit, or a fitted estimator of this package.
Fitted: TypeAlias = Fit | Modelled


def subject_of(thing: Fitted | nx.DiGraph, wording: Wording) -> Subject:
    subject, *others = subjects_of(thing, wording)
    if others:
        raise ValueError(
            f"this calibrator has a fit for each of {len(others) + 1} classes; draw them all with"
            " plot.fit, or pass one of calibrator.fits_"
        )
    return subject


def subjects_of(thing: Fitted | nx.DiGraph, wording: Wording) -> list[Subject]:
    """Return one subject, or for a calibrator of many classes one for each."""
    if isinstance(thing, Fit):
        return [_of_fit(thing, wording)]
    if isinstance(thing, Modelled):
        if not (models := models_of(thing)):
            raise ValueError("this estimator is not fitted yet; call fit first")
        return [_of_model(model, wording) for model in models]
    if hasattr(thing, "get_params"):
        raise TypeError(
            f"a {type(thing).__name__} cannot be drawn; pass the posetiso estimator in it,"
            " such as pipeline[-1] or search.best_estimator_"
        )
    return [Subject(Naming(domain_of(thing)), None, wording)]


def _of_fit(fit: Fit, wording: Wording) -> Subject:
    naming = Naming(fit._domain)
    if fit._domain.is_product:
        return ProductSubject(naming, fit, wording)
    if fit._domain.cloud is not None:
        return PointSubject(naming, fit, wording)
    return Subject(naming, fit, wording)


def _of_model(model: TableModel, wording: Wording) -> Subject:
    kind = RowSubject if model.fit.epsilon is None else PublicSubject
    return kind(model, wording)
