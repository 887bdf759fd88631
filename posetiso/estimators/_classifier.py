"""The classifier for two classes: a monotone regression of the second class's indicator."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets

from .._support.aliases import Missing, Numbers, Orders, Rows
from .._support.arrays import Array
from .._support.checks import warn
from .._support.saved import Item, require
from ..containers import Cells, first, objects, read_column, read_columns, weights
from ..data.pieces import Piece
from ..data.policy import Policy
from ..losses import Squared
from ..smoothing.fitting import Smoothing, parse_smoothing
from ..storage.options import decode_option, encode_option
from ..table.exact import ExactModel
from ..table.smoothed import load_regression, smoothed_model
from ..table.source import open_table
from ..table.training import read_training
from ._base import Nonprivate, ScoreMixin

PROBABILITIES = (0.0, 1.0)


class IsotonicClassifier(ScoreMixin, ClassifierMixin, Nonprivate):
    """A classifier for two classes whose probabilities are monotone in every ordered column.

    It fits the probability of ``classes_[1]`` as :class:`IsotonicRegressor` fits a mean.
    ``antichain``, ``inverse`` and the plots are all about that probability.

    Parameters
    ----------
    increasing : bool, None, Poset, list or mapping of these, or "auto"
        As in :class:`IsotonicRegressor`, for the probability of ``classes_[1]``, the later class in
        sorted order.
    smoothing : "auto", float or None
        As in :class:`IsotonicRegressor`. ``None`` gives the exact fit, which has the greatest
        likelihood of all monotone functions, and may give probabilities of 0 and 1.
    missing : "raise" or "separate"
        With ``"separate"``, a blank in ``X`` is a value of its own, which compares with no other.

    Attributes
    ----------
    classes_ : ndarray
        The two labels, sorted.
    fit_ : Fit
        The probability of ``classes_[1]`` at the distinct rows.
    poset_ : Poset
        The distinct rows, as in :class:`IsotonicRegressor`.
    increasing_ : ndarray
        The order of each column.

    Examples
    --------
    >>> from posetiso.estimators import IsotonicClassifier
    >>> hours, result = [1, 2, 3, 4, 5, 6], ["fail", "fail", "pass", "fail", "pass", "pass"]
    >>> model = IsotonicClassifier(smoothing=None).fit(hours, result)
    >>> model.predict([1.5, 5.5]).tolist()
    ['fail', 'pass']
    >>> model.predict_proba([3])
    array([[0.5, 0.5]])
    """

    classes_: Array

    def __init__(
        self,
        increasing: Orders | Literal["auto"] = True,
        *,
        smoothing: Smoothing | None = "auto",
        missing: Missing = "raise",
    ) -> None:
        self.increasing = increasing
        self.smoothing = smoothing
        self.missing = missing

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        # Stated directions may be the wrong ones for the data of scikit-learn's checks.
        tags.classifier_tags.poor_score = not isinstance(self.increasing, str)
        return tags

    def fit(self, X: Rows, y: Rows | str, sample_weight: Numbers | str | None = None) -> Self:
        """Fit a table.

        Parameters
        ----------
        X : array-like or frame
            An array, a list of rows, or a frame from pandas, Polars, Arrow or Dask.
        y : array-like or str
            One of two classes for each row, or the name of a column of ``X``.
        sample_weight : array-like or str, optional
            A weight for each row, not negative, or the name of a column of ``X``.

        Returns
        -------
        IsotonicClassifier
            This estimator, fitted.
        """
        smoothing = parse_smoothing(self.smoothing)
        source = open_table(type(self).__name__, Policy(), X, y, sample_weight=sample_weight)
        classes = _two_classes(source.reduce(_labels_in, _union))
        _warn_if_declared_otherwise(source.layout.columns["y"], classes)
        indicator = partial(_is_class, classes[1])
        training = read_training(source, self.increasing, self.missing, not smoothing, indicator)
        target = _probability_name(source.target, classes[1])
        training = replace(training, schema=replace(training.schema, target=target))

        if smoothing:
            model = smoothed_model(training, Squared(), PROBABILITIES, smoothing)
        else:
            model = ExactModel.fitted(training, Squared(), PROBABILITIES, None)
        model.warn_if_reversed(training)
        self.classes_ = classes
        return self._keep(model)

    def predict_proba(self, X: Rows) -> Any:
        """Return the probability of each class.

        Parameters
        ----------
        X : array-like or frame
            The columns that were fitted. A frame may order them otherwise.

        Returns
        -------
        ndarray of shape (n, 2)
            For a Dask frame, a lazy Dask array.
        """
        return self._map_rows(IsotonicClassifier._probabilities, X)

    def _probabilities(self, X: Rows) -> Array:
        chance = self._predictions(X)
        return np.column_stack([1 - chance, chance])

    def predict(self, X: Rows) -> Any:
        """Return the likelier class, or the first at a tie.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`predict_proba`.

        Returns
        -------
        ndarray of shape (n,)
            For a Dask frame, a lazy Dask array.
        """
        return self._map_rows(IsotonicClassifier._likelier, X)

    def _likelier(self, X: Rows) -> Array:
        position = self._probabilities(X).argmax(axis=1)
        return self.classes_[position]

    def _saved(self) -> Item:
        return {**super()._saved(), "classes": encode_option(self.classes_)}

    def _load(self, content: Item) -> Self:
        self.classes_ = np.array(decode_option(content["classes"]))
        require(self.classes_.shape == (2,), "there are not two classes")
        return self._keep(load_regression(content))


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
    return set(cells.take(~absent).to_list())


def _read_classes(y: Rows) -> Cells:
    return read_columns(read_column(y, "y"), 1, "y")[0]


def _warn_if_declared_otherwise(y: Rows, classes: Array) -> None:
    """scikit-learn's metrics need sorted classes, so a declared order can only be pointed out."""
    cells = read_column(y, "y")
    if cells.ordered and cells.categories is not None:
        low, high = classes.tolist()
        if [label for label in cells.categories.to_list() if label in (low, high)] == [high, low]:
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


def _is_class(label: Any, y: Rows) -> Array:
    cells = _read_classes(y)
    known = ~cells.missing()
    indicator = np.zeros(len(cells))
    indicator[known] = np.equal(objects(cells.take(known).to_list()), label)
    return np.ma.array(indicator, mask=~known)


def _probability_name(y_name: str | None, label: Hashable) -> str:
    return f"probability that {y_name} is {label}" if y_name else f"probability of {label}"
