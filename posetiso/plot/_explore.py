"""A fit as a Plotly figure, with sliders that move its antichain."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._support import imports
from ._cuts import MAX_STAGES, Cut, level_cuts, round_levels, stage_cuts
from ._forms.blocks import BlockNetwork
from ._forms.choice import Form, Request, choose
from ._forms.curve import Curves
from ._forms.heat_map import HeatMap
from ._forms.network import Network
from ._page.curve import CurvePage
from ._page.diagram import DiagramPage
from ._page.heat_map import HeatMapPage
from ._page.page import Page
from ._palette import ValueRange
from ._subject import Fitted, Labels, Subject

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

#: The most stops on the slider. Each costs an antichain, so a large fit gets fewer.
MAX_STOPS, FEW_STOPS = 60, 12
#: The stages whose levels become borders between the layers of a large graph's blocks.
BORDER_STAGES = 3


def explore(
    fit: Fitted,
    levels: ArrayLike | None = None,
    *,
    names: Sequence[str] | None = None,
    axes: Sequence[Hashable] | None = None,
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
    stages, and a heat map a control for where its other axes are held. The figure shows itself in a
    notebook, and ``figure.write_html(path)`` makes one file that needs no network. It holds nothing
    but the fit, so a private fit's page is as private as the fit.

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

    subject = Subject(fit, names, labels, value_label)
    value_range = ValueRange.parse(vmin, vmax)
    stages = stage_cuts(subject, MAX_STAGES) if subject.fitted().stages else []
    given = [] if levels is None else sorted(level_cuts(levels), key=lambda cut: cut.levels)
    if levels is not None and not given:
        raise ValueError("levels is empty; give the slider some stops, or leave levels out")

    borders = [level for cut in given or stages[:BORDER_STAGES] for level in cut.levels]
    form = choose(subject, Request(axes, at, around, blocks), borders)
    page: Page
    if isinstance(form, Curves):
        page = CurvePage(subject, form, value_range)
    elif isinstance(form, HeatMap):
        page = HeatMapPage(subject, form, value_range)
    else:
        page = DiagramPage(subject, form, value_range)
    return ExportableFigure(page.figure(given or _stops(subject, form), stages))


def _stops(subject: Subject, form: Form) -> list[Cut]:
    """Choose levels that part what the picture shows in different ways."""
    values = subject.function.values
    most = FEW_STOPS if subject.is_large else MAX_STOPS
    if isinstance(form, BlockNetwork) and form.is_merged:  # other levels would run through a node
        return level_cuts(form.borders)
    if isinstance(form, Network) and form.highest is not None:
        values = form.highest
    return level_cuts(round_levels(values, most))
