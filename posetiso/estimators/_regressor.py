"""The regressor that is not private: exact, or smoothed."""

from dataclasses import replace
from typing import Literal, Self

from sklearn.base import RegressorMixin

from .. import losses
from .._support.aliases import Missing, Numbers, OpenRange, Orders, Rows
from .._support.progress import progress_bar
from .._support.saved import Item
from ..bands.options import check_band, check_labels
from ..data.policy import Policy
from ..losses import AnyLoss, Distance, LossLike
from ..order.domains.grid import GridDomain
from ..regression import check_exact_options
from ..shapes import Shape
from ..smoothing.fitting import Smoothing, parse_smoothing
from ..table.exact import ExactModel, with_band
from ..table.rows import RowModel
from ..table.smoothed import load_regression, smoothed_model
from ..table.source import open_table
from ..table.training import read_training
from ._base import Nonprivate, Regressor, ScoreMixin


class IsotonicRegressor(ScoreMixin, RegressorMixin, Nonprivate, Regressor):
    """Monotone regression on a table: exact, or smoothed to predict new rows.

    Each column rises, falls, follows a DAG or is free, and one row lies below another if it does so
    in every column. Predictions are monotone in each ordered column, and flat outside the data.

    Parameters
    ----------
    increasing : bool, None, Poset, list or mapping of these, or "auto"
        The order of each column: ``True`` or ``1`` if ``y`` rises with it, ``False`` or ``-1`` if
        it falls, ``None`` or ``0`` if it is free, or a poset or ``nx.DiGraph`` of its values.
        ``"auto"`` frees text and unordered categories, and reads the other directions from the
        rows, each with the other columns held fixed.
    loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
        What the fit minimises.
    bounds : (low, high), optional
        The range of the fit; ``None`` leaves a side open.
    shape : instance from :mod:`posetiso.shapes`, optional
        A further constraint. It needs one column, is measured in that column's units (days, for
        dates), and holds across the range of the data.
    progress : bool
        Show a progress bar.
    smoothing : "auto" or float, optional
        ``"auto"`` fits smooth monotone models, tuned by cross-validation, and is the choice for
        predicting new rows. A number is their share in a mix with the exact fit: 0 is the exact
        fit, as is the default. Smoothing takes neither a shape nor a custom loss.
    confidence : float, optional
        The level of the band that :meth:`predict_interval` gives for the true mean. It needs
        squared loss, stated directions, and finite ``bounds`` that hold every possible label.
    missing : "raise" or "separate"
        With ``"separate"``, a blank is a value of its own, which compares with no other.

    Attributes
    ----------
    fit_ : Fit
        The predictions at the distinct rows.
    poset_ : Poset
        The distinct rows, with categories as their positions, dates as days since 1970, and blanks
        as ``None``.
    increasing_ : ndarray
        The order of each column: ``True``, ``False``, ``None`` or a poset.

    See Also
    --------
    PrivateIsotonicRegressor : The same under differential privacy.
    posetiso.isotonic_regression : The exact fit on any poset.

    Notes
    -----
    Between its rows, an exact fit joins its values by lines if one column is ordered. With more, a
    new row gets the midpoint of the largest fitted value below it and the smallest above it. A row
    whose category or blank no fitted row shares gets the exact fit of the table without that
    column.

    Examples
    --------
    >>> from posetiso.estimators import IsotonicRegressor
    >>> dose, response = [1, 2, 3, 4], [0, 3, 1, 4]
    >>> IsotonicRegressor().fit(dose, response).predict([2, 3])
    array([2., 2.])
    >>> X = [[1, "Hull"], [2, "Hull"], [1, "York"], [2, "York"], [None, "York"]]
    >>> model = IsotonicRegressor([True, None], missing="separate").fit(X, [10, 20, 40, 30, 5])
    >>> model.predict([[1.5, "Hull"], [2, "York"], [None, "York"], [1, "Bath"]])
    array([15., 35.,  5., 25.])
    """

    def __init__(
        self,
        increasing: Orders | Literal["auto"] = True,
        loss: LossLike = "squared",
        bounds: OpenRange | None = None,
        shape: Shape | None = None,
        *,
        progress: bool = False,
        smoothing: Smoothing | None = None,
        confidence: float | None = None,
        missing: Missing = "raise",
    ) -> None:
        self.increasing = increasing
        self.loss = loss
        self.bounds = bounds
        self.shape = shape
        self.progress = progress
        self.smoothing = smoothing
        self.confidence = confidence
        self.missing = missing

    def fit(self, X: Rows, y: Numbers | str, sample_weight: Numbers | str | None = None) -> Self:
        """Fit a table.

        Parameters
        ----------
        X : array-like or frame
            An array, a list of rows, or a frame from pandas, Polars, Arrow or Dask.
        y : array-like or str
            A number for each row, or the name of a column of ``X``.
        sample_weight : array-like or str, optional
            A weight for each row, not negative, or the name of a column of ``X``.

        Returns
        -------
        IsotonicRegressor
            This estimator, fitted.
        """
        loss, smoothing = losses.parse(self.loss), parse_smoothing(self.smoothing)
        confidence = check_band(self.confidence, loss, self.bounds, sample_weight is not None)
        self._check_options(loss, smoothing)
        source = open_table(type(self).__name__, Policy(), X, y, sample_weight=sample_weight)
        pooled = loss.pools and not smoothing  # folds need each label
        training = read_training(source, self.increasing, self.missing, pooled)
        if confidence is not None:
            check_labels(*training.label_range, self.bounds)

        model: RowModel
        with progress_bar(self.progress, "smoothed fit" if smoothing else "exact fit"):
            if smoothing:
                assert isinstance(loss, Distance)
                model = smoothed_model(training, loss, self.bounds, smoothing)
            else:
                model = ExactModel.fitted(training, loss, self.bounds, self.shape)
        model.warn_if_reversed(training)
        if confidence is not None:
            model = replace(model, fit=with_band(model.fit, training, confidence))
        return self._keep(model)

    def _check_options(self, loss: AnyLoss, smoothing: Smoothing) -> None:
        check_exact_options(GridDomain.of_shape([1]), loss, self.bounds, self.shape, "auto")
        if smoothing and self.shape is not None:
            raise ValueError(
                f"smoothing={self.smoothing!r} would not keep shape={self.shape}; drop one of them"
            )
        if smoothing and not isinstance(loss, Distance):
            raise ValueError(
                f"smoothing={self.smoothing!r} needs squared, absolute, quantile or Huber loss, not"
                f" the custom loss {loss}; drop smoothing, or use one of those"
            )
        if self.confidence is not None and isinstance(self.increasing, str):
            raise ValueError(
                "confidence needs an order that was chosen before the rows were seen, not"
                f" increasing={self.increasing!r}; state the directions"
            )

    def _load(self, content: Item) -> Self:
        return self._keep(load_regression(content))
