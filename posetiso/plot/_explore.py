"""A fit as a Plotly figure, with sliders that move its antichain."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import imports
from ._forms.blocks import BlockNetwork
from ._forms.choice import Form, Request, values_in
from ._forms.curves import Curves
from ._forms.cuts import MAX_STAGES, Cut, level_cuts, round_levels, stage_cuts
from ._forms.network import Network
from ._forms.palette import ValueRange
from ._forms.slices import Slice
from ._page.controls import Choices
from ._page.curves import CurvePage
from ._page.diagram import DiagramPage
from ._page.heat_map import HeatMapPage
from ._subjects import Fitted, Labels, Wording, subject_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

#: The most stops on the slider. Each costs an antichain, so a large fit gets fewer.
MAX_STOPS, FEW_STOPS = 60, 12
#: The most stops if there is a choice of slices, each of which has its own marks for every stop.
STOPS_IN_SLICES = 30
#: The cells of a heat map, and the points of curves, in all slices together. Each costs a
#: prediction, and a cell takes some twenty bytes and a point a hundred.
ALL_CELLS, ALL_POINTS = 100_000, 30_000
#: The stages whose levels become borders between the layers of a large graph's blocks.
BORDER_STAGES = 3


def explore(
    fit: Fitted,
    levels: ArrayLike | None = None,
    *,
    names: Sequence[str] | None = None,
    axes: Sequence[Hashable] | Hashable | None = None,
    at: Mapping[Any, object] | None = None,
    around: object = None,
    blocks: bool = False,
    labels: Labels = None,
    vmin: float | None = None,
    vmax: float | None = None,
    value_label: str | None = None,
) -> "Figure":
    """Return a Plotly figure of a fit, in which a slider moves the level and the antichain follows.

    Hovering names an element, its value and its band. A bisection gets a second slider for its
    stages. Another control picks a category, or moves the axes that are held. The figure shows
    itself in a notebook, and ``figure.write_html(path)`` makes one file that needs no network. It
    holds nothing but the fit, so a private fit's page is as private as the fit.

    Parameters
    ----------
    fit : Fit or fitted estimator
        What to draw.
    levels : array-like, optional
        The slider's stops. By default, up to 60 round numbers that part the fitted values.
    names, axes, at, around, blocks, labels, vmin, vmax, value_label : optional
        As in :func:`fit`.

    Returns
    -------
    plotly.graph_objects.Figure
        In a notebook, its output includes Plotly's script (5 MB), so that it still shows once the
        notebook is exported to HTML. ``figure.show("plotly_mimetype")`` leaves that out.

    Examples
    --------
    >>> from posetiso import Grid, isotonic_regression, plot
    >>> figure = plot.explore(isotonic_regression(Grid(2, 2), y=[0, 3, 1, 2]))
    >>> [step.label for step in figure.layout.sliders[0].steps]
    ['0', '1', '2.5']
    """
    imports.extra("plotly", "interactive")
    from ._page.figure import ExportableFigure

    subject = subject_of(fit, Wording(names, labels, value_label))
    request, value_range = Request(axes, at, around, blocks), ValueRange.parse(vmin, vmax)
    start = request.slice_of(subject)
    stages = stage_cuts(start, MAX_STAGES) if subject.fitted().stages else []
    given = [] if levels is None else sorted(level_cuts(levels), key=lambda cut: cut.levels)
    if levels is not None and not given:
        raise ValueError("levels is empty; give the slider some stops, or leave levels out")

    borders = [level for cut in given or stages[:BORDER_STAGES] for level in cut.levels]
    first = request.form(start, borders)
    # The blocks of another slice would need another drawing.
    choices = Choices(start, can_move=not isinstance(first, BlockNetwork))
    forms: list[Any] = [first]
    if len(choices.slices) > 1:
        cells = (ALL_POINTS if start.is_curves else ALL_CELLS) // len(choices.slices)
        forms = [request.form(view, borders, cells) for view in choices.slices]
    kind = CurvePage if isinstance(first, Curves) else HeatMapPage
    page = (DiagramPage if isinstance(first, Network) else kind)(choices, forms, value_range)
    return ExportableFigure(page.figure(given or _stops(start, forms), stages))


def _stops(start: Slice, forms: Sequence[Form]) -> list[Cut]:
    """Choose levels that part what the picture shows in different ways."""
    first = forms[0]
    if isinstance(first, BlockNetwork) and first.is_merged:  # others would run through a node
        return level_cuts(first.borders)
    if len(forms) > 1:
        values = np.concatenate([form.shown_values for form in forms])
        return level_cuts(round_levels(values, STOPS_IN_SLICES))
    values = first.shown_values if isinstance(first, Network) else values_in(start)
    return level_cuts(round_levels(values, FEW_STOPS if first.subject.is_large else MAX_STOPS))
