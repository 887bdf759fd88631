"""Where a calibrator's scores come from, and the rows that they make for each class."""

import copy
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._support import checks
from .._support.aliases import Foreign, Seed
from .._support.arrays import Array
from ..columns import NumberColumn
from ..containers import Cells, first, read_column
from ..containers.parquet import dtypes_of
from ..data.counted import Scan, scan_of
from ..data.declared import check_kind
from ..data.ids import read_ids
from ..data.pieces import Piece
from ..data.policy import Policy
from ..data.private_rows import ValidRows, valid_rows
from ..data.scans import scan_partitions
from ..order.domains.axis import Axis
from ..table.calibration import ScoreAxis
from ..table.schema import CellTable, split_table
from ..table.source import TableSource
from ._batches import as_scores, placement_key, score_rows

#: How far a probability may lie outside [0, 1] by rounding, even in single precision.
_SLACK = 1e-6


class Scores(NamedTuple):
    """A classifier and its classes. Without a classifier, the table holds the scores."""

    classifier: Any
    #: Whether the scores have a range of their own. Otherwise they are probabilities.
    has_range: bool
    classes: Array
    #: The columns that the classifier is given as float64, whatever their own type.
    widened: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, classifier: Any, has_range: bool, X: Foreign, policy: Policy) -> "Scores":
        """Find the classes. They are public: the classifier's, or one for each column."""
        if classifier is None:
            columns = split_table(X, None if policy.reads_first_row else 1).columns
            return cls(None, has_range, np.arange(max(len(columns), 2)))
        if not hasattr(classifier, "predict_proba"):
            if not hasattr(classifier, "decision_function"):
                raise TypeError(
                    f"estimator must have predict_proba or decision_function, which {classifier!r}"
                    " lacks"
                )
            if not has_range:
                raise NeedsRangeError(
                    f"{type(classifier).__name__} has no predict_proba; to calibrate its"
                    " decision_function, give score_range=(low, high) from public knowledge"
                )
        if not hasattr(classifier, "classes_"):
            check_is_fitted(classifier, "classes_")
        classes = np.array(classifier.classes_)
        if classes.ndim != 1 or len(classes) < 2:
            raise ValueError(f"estimator must have one output and two or more classes: {classes}")
        return cls(classifier, has_range, classes)

    @property
    def width(self) -> int:
        """How many classes are calibrated. Of two, the second is enough."""
        return 1 if len(self.classes) == 2 else len(self.classes)

    def disposable(self) -> "Scores":
        """Return the same with a copy of the classifier, which may remember what it scores.

        One that cannot be copied cannot be pickled either, so what it remembers stays in memory.
        """
        try:
            return self._replace(classifier=copy.deepcopy(self.classifier))
        except Exception:
            return self

    def check_layout(self, X: Foreign) -> None:
        for cells in self._given(X) if self.classifier is None else ():
            check_kind(cells, ["number"], "X")

    def _given(self, X: Foreign, by_first_row: bool = False) -> list[Cells]:
        columns = split_table(X, None if by_first_row and len(X) else self.width).columns
        if len(columns) not in (self.width, len(self.classes)):
            raise ValueError(
                f"without an estimator, X must hold {self.width} column(s) of scores, not"
                f" {len(columns)}; a list is one column if rows are ignored or their number is"
                " private, so pass an array"
            )
        return columns[-self.width :]

    def _read_given(self, X: Foreign, policy: Policy) -> Array:
        cells = self._given(X, by_first_row=policy.raises and isinstance(X, (list, tuple)))
        columns = [NumberColumn(k if c.name is None else c.name) for k, c in enumerate(cells)]
        table = CellTable(None, cells)
        return table.checked(columns) if policy.raises else table.numbers(columns)

    def _call(self, X: Foreign) -> Array:
        decides = self.has_range and hasattr(self.classifier, "decision_function")
        method = self.classifier.decision_function if decides else self.classifier.predict_proba
        output = np.asarray(method(X))
        return output[:, 1] if output.shape[1:] == (2,) and self.width == 1 else output

    def to_fit(self, piece: Piece, policy: Policy, key: bytes | None) -> Array:
        """Score private rows, each on its own. A score that is to be ignored is NaN."""
        if self.classifier is None:
            scores = self._read_given(piece.table, policy)
        else:
            X = piece.table
            if self.widened:
                X = X.astype(dict.fromkeys(self.widened, np.float64))
            scores = score_rows(self._call, X, self.width, policy, key, piece.number)
        return self._checked(scores) if policy.raises else scores

    def to_predict(self, X: Foreign) -> Array:
        if self.classifier is None:
            scores = self._read_given(X, Policy())
        elif hasattr(X, "index") and hasattr(X, "shape") and not X.shape[0]:
            scores = np.empty((0, self.width))  # an empty partition, which classifiers refuse
        else:
            output = self._call(X)
            scores = as_scores(output, len(output), self.width)
        return self._checked(scores)

    def _checked(self, scores: Array) -> Array:
        if not (good := np.isfinite(scores).all(axis=1)).all():
            raise ValueError(f"the classifier's score is NaN or infinite in row {first(~good)}")
        outside = (scores < -_SLACK) | (scores > 1 + _SLACK)
        if not self.has_range and outside.any():
            checks.warn(
                f"row {first(outside.any(axis=1))} has the score {scores[outside][0]}, which is not"
                " a probability and is clamped; fit with score_range=(low, high) to calibrate such"
                " scores"
            )
        return scores


class NeedsRangeError(TypeError, ValueError):
    """The wrong type of classifier, or else a missing option."""


class _Scored(NamedTuple):
    """Rows with a code for each calibrated class, and the position of their own class or -1."""

    codes: Array
    usable: Array
    position: Array
    ids: Cells | None


def _score(
    scores: Scores, scale: ScoreAxis, policy: Policy, key: bytes | None, piece: Piece
) -> _Scored:
    table, y = scores.to_fit(piece, policy, key), read_column(piece.columns["y"], "y")
    checks.same_length(len(table), len(y), "X", "y")
    position = Axis(scores.classes.tolist()).encode(y)
    if policy.raises and (unknown := position < 0).any():
        row = first(unknown)
        binary = "Only binary classification is supported here, and " if scores.width == 1 else ""
        raise ValueError(
            f"Unknown label type: row {row} of y is {y.item(row)!r}, not one of the classes"
            f" {scores.classes.tolist()}. {binary}scikit-learn's tools that recode labels need the"
            " classes 0, 1, ..."
        )
    finite = np.isfinite(table)
    positions = scale.positions(np.where(finite, table, 0).ravel()).reshape(table.shape)
    usable = finite.all(axis=1) & (position >= 0)
    privacy_id = piece.columns.get("privacy_id")
    ids = None if privacy_id is None else read_ids(privacy_id)
    return _Scored(np.rint(positions).astype(np.int64), usable, position, ids)


def _rows_of_class(k: int, policy: Policy, scored: _Scored) -> ValidRows:
    own_class = 1 if scored.codes.shape[1] == 1 else k
    labels = Cells(scored.position == own_class)
    return valid_rows(scored.codes[:, k : k + 1], scored.usable, labels, scored.ids, (0, 1), policy)


def _read_class(
    k: int, policy: Policy, score: Callable[[Piece], _Scored], piece: Piece
) -> ValidRows:
    return _rows_of_class(k, policy, score(piece))


def _narrow_beside_integers(layout: Foreign) -> tuple[Hashable, ...]:
    """Name the columns of a Dask frame whose precision could depend on other rows.

    One null turns a partition's integers or booleans into float64 or objects. A classifier that
    joins them to narrower floats would then score the whole partition in another precision.
    """
    types = {name: kind for name, kind in dtypes_of(layout).items() if isinstance(kind, np.dtype)}
    if not any(kind.kind in "biu" for kind in types.values()):
        return ()
    return tuple(name for name, kind in types.items() if kind in (np.float16, np.float32))


def class_scans(
    source: TableSource, scores: Scores, scale: ScoreAxis, policy: Policy, random_state: Seed
) -> list[Scan]:
    """Return a scan for each calibrated class. Rows in memory are scored only once."""
    if source.partitions is not None:
        scores = scores._replace(widened=_narrow_beside_integers(source.layout.table))
    score = partial(_score, scores.disposable(), scale, policy, placement_key(random_state))
    classes = range(scores.width)
    if source.partitions is None:
        scored = score(source.layout)
        return [scan_of(_rows_of_class(k, policy, scored).encoded()) for k in classes]
    return [
        scan_partitions(source.partitions, partial(_read_class, k, policy, score), 1)
        for k in classes
    ]
