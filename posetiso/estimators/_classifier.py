"""The classifier for two classes: a monotone regression of the second class's indicator."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets

from .._support.aliases import Directions, Foreign, Json, Numbers, Rows
from .._support.arrays import Array
from .._support.checks import warn
from ..containers import Cells, first, objects, read_column, read_columns, weights
from ..data.pieces import Piece, is_name
from ..losses import Squared
from ..smoothing.fitting import Smoothing, parse_smoothing
from ..storage.options import decode_option, encode_option
from ..storage.validation import require
from ._arguments import name_of, open_table
from ._nonprivate import Nonprivate, exact_fit, smoothed_fit
from ._training import read_training

PROBABILITIES = (0.0, 1.0)


class IsotonicClassifier(ClassifierMixin, Nonprivate):
    """A classifier for two classes whose probabilities are monotone in every column.

    It fits the probability of ``classes_[1]`` as :class:`IsotonicRegressor` fits a mean.
    ``antichain``, ``inverse`` and the plots are all about that probability.

    Parameters
    ----------
    increasing : bool, list of bool, mapping from column name to bool, or "auto"
        Whether the probability of ``classes_[1]``, the later class in sorted order, rises.
    smoothing : "auto", float or None
        As in :class:`IsotonicRegressor`. ``None`` gives the exact fit, which has the greatest
        likelihood of all monotone functions, and may give probabilities of 0 and 1.

    Attributes
    ----------
    classes_ : array of two labels
    fit_, poset_, increasing_
        As in :class:`IsotonicRegressor`.

    Examples
    --------
    >>> hours, result = [1, 2, 3, 4, 5, 6], ["fail", "fail", "pass", "fail", "pass", "pass"]
    >>> model = IsotonicClassifier().fit(hours, result)
    >>> model.predict([1.5, 5.5]).tolist(), round(model.inverse(0.5), 1)
    (['fail', 'pass'], 3.5)
    """

    classes_: Array

    def __init__(
        self,
        increasing: Directions | Literal["auto"] = True,
        *,
        smoothing: Smoothing | None = "auto",
    ) -> None:
        self.increasing = increasing
        self.smoothing = smoothing

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        # Stated directions may be the wrong ones for the data of scikit-learn's checks.
        tags.classifier_tags.poor_score = not isinstance(self.increasing, str)
        return tags

    def fit(self, X: Rows, y: Rows | str, sample_weight: Numbers | str | None = None) -> Self:
        """Fit an array or a frame, in memory or on Dask. The others may name columns of a frame."""
        smoothing = parse_smoothing(self.smoothing)
        source, layout = open_table(self, X, y, sample_weight=sample_weight)
        if isinstance(source, Piece):
            classes = _two_classes(_labels_in(source))
            X, sample_weight = source.table, source.columns.get("sample_weight")
            indicator: Any = _is_class(source.columns["y"], classes[1])
        else:
            classes = _two_classes(source.reduce(_labels_in, _union))
            X, indicator = _lazy_indicator(X, y, classes[1])
        _warn_if_declared_otherwise(layout.columns["y"], classes)
        training = read_training(self, X, indicator, sample_weight, self.increasing, not smoothing)

        if smoothing:
            fit, model = smoothed_fit(training, Squared(), PROBABILITIES, smoothing)
        else:
            fit, model = exact_fit(training, Squared(), PROBABILITIES, None), None
        self.classes_ = classes
        y_name = _probability_name(name_of(layout.columns["y"]), classes[1])
        return self._keep(fit, model, replace(training, y_name=y_name))

    def predict_proba(self, X: Rows) -> Any:
        """Return the probability of each class, in shape ``(n, 2)``. Dask gives a lazy array."""
        return self._map_rows(IsotonicClassifier._probabilities, X)

    def _probabilities(self, X: Rows) -> Array:
        chance = self._predictions(X)
        return np.column_stack([1 - chance, chance])

    def predict(self, X: Rows) -> Any:
        """Return the likelier class, or the first at a tie. Dask gives a lazy array."""
        return self._map_rows(IsotonicClassifier._likelier, X)

    def _likelier(self, X: Rows) -> Array:
        position = self._probabilities(X).argmax(axis=1)
        return self.classes_[position]

    def _saved(self) -> dict[str, Json]:
        return {**super()._saved(), "classes": encode_option(self.classes_)}

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        estimator = super()._from_saved(content)
        estimator.classes_ = np.array(decode_option(content["classes"]))
        require(estimator.classes_.shape == (2,), "there are not two classes")
        return estimator


def _labels_in(piece: Piece) -> set[Hashable]:
    cells = _read_classes(piece.columns["y"])
    absent, missing = cells.hidden(), cells.missing()
    if (given := piece.columns.get("sample_weight")) is not None and missing.any():
        absent = absent | (missing & (weights(given, len(cells)) == 0))
    if (bad := missing & ~absent).any():
        raise ValueError(
            f"y has a missing value (NaN) in row {first(bad)}; drop such rows, or say that there is"
            " no data by masking them or by a sample_weight of 0"
        )
    return set(cells.take(~absent).labels())


def _read_classes(y: Rows) -> Cells:
    return read_columns(read_column(y, "y"), 1, "y")[0]


def _warn_if_declared_otherwise(y: Rows, classes: Array) -> None:
    """scikit-learn's metrics need sorted classes, so a declared order can only be pointed out."""
    cells = read_column(y, "y")
    if cells.ordered and cells.categories is not None:
        low, high = classes.tolist()
        if [label for label in cells.categories.labels() if label in (low, high)] == [high, low]:
            warn(
                f"y declares {high!r} < {low!r}, but classes are sorted, so increasing is about the"
                f" probability of {high!r}; reverse increasing, or fit y == {low!r}"
            )


def _union(parts: list[set[Hashable]]) -> set[Hashable]:
    return set().union(*parts)


def _two_classes(labels: set[Any]) -> Array:
    try:
        classes = np.array(sorted(labels))
    except TypeError:
        kinds = sorted({type(label).__name__ for label in labels})
        raise TypeError(f"y mixes labels of the types {kinds}; convert them to one") from None
    if classes.dtype.kind == "f" and np.isinf(classes).any():
        raise ValueError("y has an infinite value, which is no class; drop such rows")
    check_classification_targets(classes.repeat(3))  # repeated, or it warns that all are unique
    if len(classes) > 2:
        raise ValueError(
            f"Only binary classification is supported, but y has {len(classes)} classes; merge"
            " them, or number ordered classes and use IsotonicDistribution"
        )
    if len(classes) < 2:
        found = f"one class, {classes[0].item()!r}" if len(classes) else "no rows"
        raise ValueError(f"a classifier needs rows of two classes, but y has {found}")
    return classes


def _is_class(y: Rows, label: Any) -> Array:
    cells = _read_classes(y)
    known = ~cells.missing()
    indicator = np.zeros(len(cells))
    indicator[known] = np.equal(objects(cells.take(known).labels()), label)
    return np.ma.array(indicator, mask=~known)


def _lazy_indicator(X: Foreign, y: Foreign, label: Hashable) -> tuple[Any, Any]:
    """Return a Dask ``X`` and ``y`` in which the labels say whether they are this one."""
    if not is_name(y, getattr(X, "columns", None)):
        return X, y == label
    recoded = X.copy()
    recoded[y] = X[y] == label
    return recoded, y


def _probability_name(y_name: Hashable, label: Hashable) -> str:
    return f"probability that {y_name} is {label}" if y_name else f"probability of {label}"
