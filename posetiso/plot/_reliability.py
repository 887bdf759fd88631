"""The isotonic reliability diagram of Dimitriadis, Gneiting and Jordan (2021), with a band."""

import numpy as np
from matplotlib.axes import Axes

from .._support import checks
from .._support.aliases import Numbers
from .._support.arrays import Array
from ..containers import finite, warn_if_misaligned
from ..order import TotalOrder
from ..regression import isotonic_regression
from ._forms.curves import Curves
from ._forms.palette import COLOURS, ValueRange
from ._forms.slices import Slice
from ._static import curves, style
from ._static.style import Entry
from ._subjects import Wording, subject_of

#: The bars of the histogram of the probabilities, and the height of the tallest.
BARS, TALLEST_BAR = 40, 0.12
#: Room around the unit square, so that lines along its sides show.
MARGIN = 0.02


def reliability(
    y: Numbers, probability: Numbers, *, confidence: float | None = 0.95, ax: Axes | None = None
) -> Axes:
    """Draw how often an event happened against the probability that was predicted for it.

    **This is not private**: it is the exact isotonic fit of these rows, and shows each prediction.

    Parameters
    ----------
    y : array-like
        The outcomes, 0 or 1.
    probability : array-like
        The predicted probability of a 1, for each row. The model must not have seen these rows.
    confidence : float or None
        The band holds the true frequency everywhere at once with this probability, if it rises
        with the prediction. So where the diagonal leaves the band, the model is miscalibrated.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    References
    ----------
    Dimitriadis, Gneiting and Jordan (2021). Stable reliability diagrams for probabilistic
    classifiers. PNAS 118(8).

    Examples
    --------
    >>> from posetiso import plot
    >>> plot.reliability([0, 1, 0, 1], [0.2, 0.4, 0.6, 0.8]).get_title()
    'Reliability diagram (not private)'
    """
    outcomes, predicted = _shares(y, "y"), _shares(probability, "probability")
    checks.same_length(len(outcomes), len(predicted), "y", "probability")
    warn_if_misaligned(y=y, probability=probability)
    if not len(outcomes):
        raise ValueError("y is empty; a reliability diagram needs some rows")
    distinct = np.unique(predicted)
    fit = isotonic_regression(
        TotalOrder(distinct), predicted, outcomes, bounds=(0, 1), confidence=confidence
    )
    subject = subject_of(fit, Wording(["predicted probability"], value_label="observed frequency"))

    ax = ax or style.new_axes()
    entries = curves.draw(ax, Curves(Slice(subject, (0,)), is_joined=True), [], ValueRange())
    if len(distinct) == 1:  # a line of no length would not show
        ax.plot(distinct, fit.values, "o", color=style.ink())
    (diagonal,) = ax.plot([0, 1], [0, 1], color=COLOURS[0], linestyle="--", linewidth=1.2)
    counts, edges = np.histogram(predicted, BARS, (0, 1))
    bars = ax.stairs(TALLEST_BAR * counts / counts.max(), edges, fill=True, color=COLOURS[1])
    bars.set(alpha=0.6, zorder=0.9)
    entries += [Entry("calibrated", diagonal), Entry("predictions", bars)]
    ax.set(xlim=(-MARGIN, 1 + MARGIN), ylim=(-MARGIN, 1 + MARGIN))

    title = "Reliability diagram (not private)"
    if fit.band is not None:
        is_outside = (distinct < fit.band.lower.values) | (distinct > fit.band.upper.values)
        title += "\nthe diagonal leaves the band" if is_outside.any() else ""
    style.caption(ax, title, entries)
    return ax


def _shares(values: Numbers, name: str) -> Array:
    numbers = finite(values, name)
    if (outside := (numbers < 0) | (numbers > 1)).any():
        row = int(np.argmax(outside))
        raise ValueError(
            f"{name} must lie from 0 to 1, but row {row} is {numbers[row]}; pass 0/1 outcomes as y,"
            " and predict_proba(X)[:, 1] as probability"
        )
    return numbers
