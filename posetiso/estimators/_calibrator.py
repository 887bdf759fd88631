"""Private calibration of a classifier's scores."""

import math
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from .._support import checks
from .._support.aliases import Foreign, Ids, Json, Method, Neighbours, OnInvalid, Range, Rows, Seed
from .._support.arrays import Array
from .._support.saved import Item, require
from ..columns import NumberColumn
from ..containers import (
    column_names,
    computed_together,
    is_lazy,
    is_lazy_frame,
    read_column,
    split_off,
)
from ..data.declared import check_kind
from ..data.pieces import is_name
from ..data.policy import Policy
from ..order.domains.axis import Axis
from ..privacy.core.budget import PrivacyBudget, exact
from ..privacy.fitting import fit_together
from ..shapes import PiecewiseConstant, Shape
from ..storage.options import decode_option, encode_option
from ..table.calibration import CalibrationModel, ScoreAxis
from ..table.model import TableModel
from ..table.public import STRUCTURED
from ..table.schema import CellTable, Schema, split_table
from ..table.source import open_table
from ._base import ScoreMixin
from ._private_base import PrivateBase
from ._scores import Scores, class_scans


class ManyFitsError(ValueError, AttributeError):
    """A question about one fit, put to several. As an attribute, ``poset_`` is then absent."""


class PrivateIsotonicCalibrator(ScoreMixin, ClassifierMixin, PrivateBase):
    """Calibrate a fitted classifier on private held-out rows.

    Only the rows given to ``fit`` are protected. The classifier is taken to be public, is never
    refitted (not even in a clone), and must score each row on its own. A copy of it scores the
    private rows, and is thrown away.

    With two classes and no ``shape``, a higher score always gets a higher probability. With more
    classes, each is calibrated against the rest on an equal share of ``epsilon``, and a row's
    probabilities are scaled to add up to one.

    Parameters
    ----------
    estimator : fitted classifier, or None
        With ``None``, ``X`` holds the scores themselves: one column for the classes 0 and 1, or a
        column for each of the classes 0, 1, 2, ...
    epsilon : float
        What one call of ``fit`` spends, for all classes together.
    score_range : (low, high), optional
        The public range of scores that are not probabilities; they are clamped to it. If it is
        given, the classifier's ``decision_function`` is used, and otherwise its ``predict_proba``.
    method : "auto", "cells", "chains", "slope", "antichain" or "baseline"
        The private method.
    shape : instance from :mod:`posetiso.shapes`, optional
        A further constraint on the calibration curve.
    stages : int, optional
        How often a bisection method halves the range.
    max_rows_per_id : int
        The most that one person weighs, in rows. The ids themselves are given to ``fit``.
    neighbours : "replace" or "add_remove"
        Whether to hide what a row or person holds, or also whether it is there at all.
    budget : PrivacyBudget, optional
        Charged ``epsilon`` before anything is drawn.
    on_invalid : "raise" or "ignore"
        What to do with a row that cannot be scored or has no known class.
    random_state : int or numpy.random.Generator, optional
        For tests and studies only: whoever knows it can remove the noise.

    Attributes
    ----------
    fit_ : Fit
        With two classes, the probability of the second as a function of the score.
    fits_ : tuple of Fit
        That one fit, or one for each of more classes.

    Examples
    --------
    >>> from posetiso.estimators import PrivateIsotonicCalibrator
    >>> calibrator = PrivateIsotonicCalibrator(None, 1.0).fit([0.9] * 9999, [0, 0, 1] * 3333)
    >>> calibrator.predict([0.9])
    array([0])
    >>> calibrator.predict_proba([0.9]).round(1)
    array([[0.7, 0.3]])
    """

    def __init__(
        self,
        estimator: object,
        epsilon: float,
        *,
        score_range: Range | None = None,
        method: Method = "auto",
        shape: Shape | None = None,
        stages: int | None = None,
        max_rows_per_id: int = 1,
        neighbours: Neighbours = "replace",
        budget: PrivacyBudget | None = None,
        on_invalid: OnInvalid = "raise",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.epsilon = epsilon
        self.score_range = score_range
        self.method = method
        self.shape = shape
        self.stages = stages
        self.max_rows_per_id = max_rows_per_id
        self.neighbours = neighbours
        self.budget = budget
        self.on_invalid = on_invalid
        self.random_state = random_state

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        twin.estimator = self.estimator
        return twin

    def get_params(self, deep: bool = True) -> dict[str, Json]:
        """Return the calibrator's own parameters. The classifier's are settled.

        Parameters
        ----------
        deep : bool
            Ignored.

        Returns
        -------
        dict
            The parameters, by name.
        """
        return super().get_params(deep=False)

    def set_params(self, **params: object) -> Self:
        """Set the calibrator's own parameters. Clones share the classifier, so it never changes.

        Parameters
        ----------
        **params : dict
            New values, by name.

        Returns
        -------
        PrivateIsotonicCalibrator
            This one.
        """
        if nested := [name for name in params if name.startswith("estimator__")]:
            raise ValueError(
                f"{nested[0]} cannot be set, since the classifier is never refitted; fit another"
                " and pass it as estimator"
            )
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__"):
            takes = get_tags(self.estimator).input_tags
            tags.input_tags.sparse, tags.input_tags.allow_nan = takes.sparse, takes.allow_nan
        tags.classifier_tags.multi_class = len(getattr(self.estimator, "classes_", range(3))) > 2
        tags.classifier_tags.poor_score = True  # it is no better than the classifier that it wraps
        return tags

    def fit(self, X: Rows, y: Rows | str, privacy_id: Ids | None = None) -> Self:
        """Learn the calibration, spending ``epsilon``.

        Parameters
        ----------
        X : array-like or frame
            What the classifier takes, or without one the scores.
        y : array-like or str
            The class of each row, or the name of a column of ``X``.
        privacy_id : array-like or str, optional
            Whose row each is, or the name of a column of ``X``.

        Returns
        -------
        PrivateIsotonicCalibrator
            This estimator, fitted.
        """
        policy = self._policy(privacy_id)
        if is_lazy(X) and not _is_partitioned_alike(X, y, privacy_id):
            X, y, privacy_id = computed_together(X, y, privacy_id)
        source = open_table(type(self).__name__, policy, X, y, privacy_id=privacy_id)
        table = source.layout.table
        scores = Scores.of(self.estimator, self.score_range is not None, table, policy)
        if policy.ignores_invalid:  # a wrong layout must not pass for rows that are all invalid
            scores.check_layout(table)
            _check_columns(table, self.estimator)
            kinds = Axis(scores.classes.tolist()).kinds()
            check_kind(read_column(source.layout.columns["y"], "y"), kinds, "y")

        axis, tailed = self._score_axis()
        share = exact(self.epsilon) / scores.width
        job = self._job(axis.grid, share, (0, 1), has_ids=privacy_id is not None)
        scans = class_scans(source, scores, axis, policy, self.random_state)
        jobs = [(job, scan) for scan in scans]
        fits = fit_together(jobs, budget=self.budget, random_state=self.random_state)

        schema = Schema((axis.column,), target="calibrated probability", spare=source.spare)
        models = [CalibrationModel(schema, fit, tailed, self.shape is None) for fit in fits]
        self._keep_all(models, scores.classes, self.estimator is not None)
        self._has_range = self.score_range is not None
        self._describe_table(table, policy)
        return self

    def _score_axis(self) -> tuple[ScoreAxis, int | None]:
        """Return the points, and their nominal number if they crowd toward 0 and 1."""
        points = self._default_points(True, "squared")
        if self.score_range is not None:
            ends = checks.finite_bounds(self.score_range, "score_range")
            return ScoreAxis.of_range(NumberColumn("score"), ends, points), None
        column = NumberColumn("predicted probability")
        needs_distances = self.shape is not None and not isinstance(self.shape, PiecewiseConstant)
        if needs_distances or points == STRUCTURED:
            return ScoreAxis.of_range(column, (0, 1), points), None
        return ScoreAxis.of_probabilities(column, points), points

    def _keep_all(self, models: list[CalibrationModel], classes: Array, wraps: bool) -> None:
        self._keep(models[0])
        self._models, self.fits_ = tuple(models), tuple(model.fit for model in models)
        self.classes_, self._wraps = classes, wraps
        if len(models) > 1:
            del self.fit_
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(self.estimator, name):
                setattr(self, name, getattr(self.estimator, name))

    def _describe_table(self, X: Foreign, policy: Policy) -> None:
        """Keep the table's layout. A list has one only if it holds scores: all rows were alike."""
        names, holds_scores = column_names(X), self.estimator is None
        self._score_names = names if holds_scores and names and len(names) > 1 else None
        if len(getattr(X, "shape", ())) == 2:
            self.n_features_in_ = X.shape[1]
            if hasattr(self, "feature_names_in_") and names:
                self.feature_names_in_ = np.array(names, object)
        elif holds_scores and policy.reads_first_row and isinstance(X, list) and X:
            self.n_features_in_ = len(split_table(X[:1]).columns)

    def _model(self) -> TableModel:
        if len(self._models) > 1:
            raise ManyFitsError(
                f"with {len(self._models)} classes there is a fit for each; see fits_"
            )
        return super()._model()

    def predict_proba(self, X: Rows) -> Array:
        """Return the calibrated probability of each class.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n, n_classes)
            In memory, even for a Dask frame.
        """
        return self._map_rows(PrivateIsotonicCalibrator._probabilities, X)

    def predict(self, X: Rows) -> Array:
        """Return the likeliest class.

        Parameters
        ----------
        X : array-like or frame
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n,)
            In memory, even for a Dask frame.
        """
        return self._map_rows(PrivateIsotonicCalibrator._likeliest, X)

    def _map_rows(self, method: Callable[[Any, Any], Array], X: Foreign) -> Array:
        if is_lazy_frame(X):
            return super()._map_rows(method, X).compute()
        return method(self, X.compute() if is_lazy(X) else X)

    def _likeliest(self, X: Rows) -> Array:
        likeliest = self._probabilities(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _probabilities(self, X: Rows) -> Array:
        check_is_fitted(self)
        if self.estimator is None and self._wraps:
            raise ValueError(
                "a saved calibrator does not hold its classifier; attach it with"
                " set_params(estimator=classifier)"
            )
        for name in self._models[0].schema.spare:
            if name in (column_names(X) or ()):
                X, _ = split_off(X, name)
        if self._score_names and (names := column_names(X)) and len(names) > 1:
            X = _in_order(X, names, self._score_names)
        if self.estimator is not None and not hasattr(self.estimator, "n_features_in_"):
            _check_columns(X, self)  # otherwise it makes its own checks
        scores = Scores(self.estimator, self._has_range, self.classes_).to_predict(X)
        chances = np.column_stack(
            [model.at(scores[:, [k]]) for k, model in enumerate(self._models)]
        )
        if len(self.fits_) == 1:
            return np.column_stack([1 - chances, chances])
        chances[~chances.any(axis=1)] = 1  # where every class is ruled out, none is favoured
        return chances / chances.sum(axis=1, keepdims=True)

    def _saved_params(self) -> dict[str, Json]:
        return {**super()._saved_params(), "estimator": None}

    def _saved(self) -> Item:
        return {
            **super()._saved(),
            "more_fits": [model.to_json()["fit"] for model in self._models[1:]],
            "classes": encode_option(self.classes_),
            "wraps": self._wraps,
            "has_range": self._has_range,
            "score_names": encode_option(self._score_names),
        }

    def _load(self, content: Item) -> Self:
        fits = [content["fit"], *content.get("more_fits", [])]
        classes = np.array(decode_option(content["classes"]))
        wanted = 1 if len(classes) == 2 else len(classes)
        require(len(fits) == wanted, "the fits do not match the classes")
        models = [CalibrationModel.from_json({**content, "fit": fit}) for fit in fits]
        self._keep_all(models, classes, content["wraps"])
        self._has_range = bool(content.get("has_range"))
        self._score_names = decode_option(content.get("score_names"))
        return self


def _is_partitioned_alike(X: Foreign, *columns: Foreign) -> bool:
    """Say whether ``X`` is a Dask frame, and each column is in it or is cut at the same rows."""
    if not is_lazy_frame(X):
        return False
    names = getattr(X, "columns", None)
    apart = [column for column in columns if column is not None and not is_name(column, names)]
    return all(is_lazy_frame(column) and column.divisions == X.divisions for column in apart)


def _check_columns(X: Rows, fitted: object) -> None:
    names, given = getattr(fitted, "feature_names_in_", None), column_names(X)
    if names is not None and given is not None and given != list(names):
        raise ValueError(f"X has the columns {given}, not the classifier's {list(names)}")
    width = getattr(fitted, "n_features_in_", None)
    no_rows = isinstance(X, np.ndarray) and X.shape == (0,)  # as np.array([]) gives
    if width is not None and hasattr(X, "shape") and X.shape[1:] != (width,) and not no_rows:
        raise ValueError(
            f"X has {math.prod(X.shape[1:])} features, but PrivateIsotonicCalibrator is expecting"
            f" {width} features as input. Reshape your data to (n, {width})."
        )


def _in_order(X: Rows, names: list[Hashable], wanted: list[Hashable]) -> CellTable:
    if set(names) != set(wanted):
        raise ValueError(f"X has the columns {names}, and should have {wanted}")
    columns = split_table(X).columns
    return CellTable(wanted, [columns[names.index(name)] for name in wanted])
