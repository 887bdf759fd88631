"""Private calibration of a classifier's scores."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from .._support import checks
from .._support.aliases import Foreign, Ids, Json, Method, Neighbours, OnInvalid, Range, Rows, Seed
from .._support.arrays import Array
from ..containers import (
    column_names,
    computed_together,
    is_lazy,
    is_lazy_frame,
    read_column,
    split_off,
)
from ..data.columns import Column, Table, split_table
from ..data.declared import check_kind
from ..data.pieces import is_name
from ..data.policy import Policy
from ..fit import Fit, fit_from_json, fit_to_json
from ..order.domains.axis import Axis
from ..order.domains.grid import GridDomain
from ..privacy.core.budget import PrivacyBudget, exact
from ..privacy.fitting import fit_together
from ..shapes import PiecewiseConstant, Shape
from ..storage.options import decode_option, encode_option
from ..storage.validation import require
from ._arguments import open_table
from ._private import value_at
from ._scale import Scale
from ._scores import Scores, class_scans
from ._secrets import MANY_COLUMNS, ONE_COLUMN, STRUCTURED, PrivateBase, id_name

#: The weight of a score's rank in its calibrated probability. It breaks the ties of the fit's flat
#: stretches, and is far below the noise. Much less would be lost to rounding.
TIE_BREAK = 1e-6


class PrivateIsotonicCalibrator(ClassifierMixin, PrivateBase):
    """Calibrate a fitted classifier on private held-out rows.

    Only the rows given to ``fit`` are protected. The classifier is taken to be public, is never
    refitted (not even in a clone), and must score each row on its own.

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
    method, shape, stages, max_rows_per_id, neighbours, budget, on_invalid, random_state
        As in :func:`posetiso.private_isotonic_regression`.

    Attributes
    ----------
    fit_ : Fit
        With two classes, the probability of the second as a function of the score.
    fits_ : tuple of Fit
        That one fit, or one for each of more classes.

    Examples
    --------
    >>> calibrator = PrivateIsotonicCalibrator(None, 1.0).fit([0.9] * 9999, [0, 0, 1] * 3333)
    >>> calibrator.predict([0.9])
    array([0])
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
        """Return the calibrator's own parameters. The classifier's are settled."""
        return super().get_params(deep=False)

    def set_params(self, **params: object) -> Self:
        """Set the calibrator's own parameters. Clones share the classifier, so it never changes."""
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

        ``y`` and ``privacy_id`` hold a value for each row, or name a column of ``X``.
        """
        strict = self._is_strict()
        if is_lazy(X) and not _is_partitioned_alike(X, y, privacy_id):
            X, y, privacy_id = computed_together(X, y, privacy_id)
        source, layout = open_table(self, X, y, quiet=not strict, privacy_id=privacy_id)
        # Only then may a list's first row, or the lack of one, say how many columns there are.
        trusts_lists = strict and not self._hides_count(privacy_id)
        scores = Scores.of(self.estimator, self.score_range is not None, layout.table, trusts_lists)
        if not strict:  # a wrong layout must not pass for rows that are all invalid
            scores.check_layout(layout.table)
            _check_columns(layout.table, self.estimator)
            kinds = Axis(scores.classes.tolist()).kinds()
            check_kind(read_column(layout.columns["y"], "y"), kinds, "y")

        scale, tailed = self._new_scale()
        share = exact(self.epsilon) / scores.width
        job = self._job(scale.grid, share, (0, 1), has_ids=privacy_id is not None)
        scans = class_scans(source, scores, scale, Policy(not strict), self.random_state)
        jobs = [(job, scan) for scan in scans]
        fits = fit_together(jobs, budget=self.budget, random_state=self.random_state)

        self._id_name = id_name(X, privacy_id)
        self._remember(fits[0], [scale.column], False, "calibrated probability")
        self._describe(fits, scores.classes, self.estimator is not None)
        self._tailed, self._breaks_ties = tailed, self.shape is None
        self._has_range = self.score_range is not None
        self._describe_table(layout.table, trusts_lists)
        names = column_names(layout.table) if self.estimator is None else None
        self._score_names = names if names and len(names) > 1 else None
        return self

    def _new_scale(self) -> tuple[Scale, int | None]:
        """Return the grid, and its nominal number of points if it crowds toward 0 and 1."""
        points = self._default_points(1, "squared")
        if self.score_range is not None:
            ends = checks.finite_bounds(self.score_range, "score_range")
            return Scale.of_range(Column("score"), ends, points), None
        column = Column("predicted probability")
        needs_distances = self.shape is not None and not isinstance(self.shape, PiecewiseConstant)
        if needs_distances or points == STRUCTURED:
            return Scale.of_range(column, (0, 1), points), None
        return Scale.of_probabilities(column, points), points

    def _describe(self, fits: list[Fit], classes: Array, wraps: bool) -> None:
        self.fits_, self.classes_, self._wraps = tuple(fits), classes, wraps
        if len(fits) > 1:
            del self.fit_
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(self.estimator, name):
                setattr(self, name, getattr(self.estimator, name))

    def _describe_table(self, X: Foreign, strict: bool) -> None:
        if len(getattr(X, "shape", ())) == 2:
            self.n_features_in_ = X.shape[1]
            if hasattr(self, "feature_names_in_") and (names := column_names(X)):
                self.feature_names_in_ = np.array(names, object)
        elif strict and isinstance(X, list) and X and isinstance(X[0], list):
            self.n_features_in_ = len(X[0])

    def _fitted(self) -> Fit:
        check_is_fitted(self)
        if len(self.fits_) > 1:
            raise ValueError(f"with {len(self.fits_)} classes there is a fit for each; see fits_")
        return self.fit_

    def _chances(self, fit: Fit, scores: Array) -> Array:
        assert isinstance(fit._domain, GridDomain)
        scale = Scale(self._columns[0], fit._domain.axes[0], even=self._tailed is None)
        chance = value_at(fit, scale.positions(scores)[:, None])
        if not self._breaks_ties:
            return chance
        return (1 - TIE_BREAK) * chance + TIE_BREAK * scale.ranks(scores)

    def _at(self, table: Array) -> Array:
        return self._chances(self._fitted(), table[:, 0])

    def predict_proba(self, X: Rows) -> Array:
        """Return the calibrated probability of each class, in memory even for a Dask frame."""
        return self._map_rows(PrivateIsotonicCalibrator._probabilities, X)

    def predict(self, X: Rows) -> Array:
        """Return the likeliest class."""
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
        if self._id_name is not None and self._id_name in (column_names(X) or ()):
            X, _ = split_off(X, self._id_name)
        if self._score_names and (names := column_names(X)) and len(names) > 1:
            X = _in_order(X, names, self._score_names)
        if self.estimator is not None and not hasattr(self.estimator, "n_features_in_"):
            _check_columns(X, self)  # otherwise it makes its own checks
        scores = Scores(self.estimator, self._has_range, self.classes_).to_predict(X)
        chances = np.column_stack(list(map(self._chances, self.fits_, scores.T)))
        if len(self.fits_) == 1:
            return np.column_stack([1 - chances, chances])
        chances[~chances.any(axis=1)] = 1  # where every class is ruled out, none is favoured
        return chances / chances.sum(axis=1, keepdims=True)

    def _saved_params(self) -> dict[str, Json]:
        return {**super()._saved_params(), "estimator": None}

    def _saved_fit(self) -> dict[str, Json]:
        return self._encode_fit(self.fits_[0])

    def _encode_fit(self, fit: Fit) -> dict[str, Json]:
        if self._tailed is not None:  # the points follow from their number, and are not listed
            fit = replace(fit, _domain=GridDomain([Axis(range(fit._domain.size))], scalar=True))
        return fit_to_json(fit)

    def _saved(self) -> dict[str, Json]:
        return {
            **super()._saved(),
            "classes": encode_option(self.classes_),
            "wraps": self._wraps,
            "more_fits": list(map(self._encode_fit, self.fits_[1:])),
            "tailed_points": self._tailed,
            "breaks_ties": self._breaks_ties,
            "has_range": self._has_range,
            "score_names": encode_option(self._score_names),
        }

    @classmethod
    def _from_saved(cls, content: Json) -> Self:
        self = super()._from_saved(content)
        fits = [self.fit_, *map(fit_from_json, content.get("more_fits", []))]
        classes = np.array(decode_option(content["classes"]))
        wanted = 1 if len(classes) == 2 else len(classes)
        require(len(fits) == wanted, "the fits do not match the classes")
        self._tailed = content.get("tailed_points")
        self._breaks_ties = bool(content.get("breaks_ties"))
        self._has_range = bool(content.get("has_range"))
        self._score_names = decode_option(content.get("score_names"))
        if self._tailed is not None:
            require(self._tailed in (ONE_COLUMN, MANY_COLUMNS), "the grid of scores is unknown")
            domain = Scale.of_probabilities(self._columns[0], int(self._tailed)).grid.domain
            require(all(fit._domain.shape == domain.shape for fit in fits), "a grid is cut short")
            fits = [replace(fit, _domain=domain) for fit in fits]
        self.fit_ = fits[0]
        self._describe(fits, classes, content["wraps"])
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


def _in_order(X: Rows, names: list[Hashable], wanted: list[Hashable]) -> Table:
    if set(names) != set(wanted):
        raise ValueError(f"X has the columns {names}, and should have {wanted}")
    columns = split_table(X).columns
    return Table(wanted, [columns[names.index(name)] for name in wanted])
