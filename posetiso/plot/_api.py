"""The static pictures: each decides what to mark, and the poset decides the form."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._support.aliases import Element
from .._support.arrays import Array
from ..order import poset_of
from ._forms.choice import Request, values_in
from ._forms.curves import Curves
from ._forms.cuts import Cut, default_levels, level_cuts, stage_cuts
from ._forms.heat_map import HeatMap
from ._forms.neighbourhood import neighbourhood
from ._forms.network import MAX_EDGES, MAX_ELEMENTS, ElementNetwork, hasse_diagram
from ._forms.palette import ValueRange
from ._forms.slices import Slice
from ._static import curves, heat_map, style
from ._static.diagram import Diagram
from ._subjects import Fitted, Labels, Subject, Wording, subject_of, subjects_of


def fit(
    fit: Fitted,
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
    ax: Axes | None = None,
) -> Axes:
    """Draw a fit as curves, a heat map, a Hasse diagram, or the blocks of a large graph.

    A picture shows one or two axes (a table's columns, or a product's factors) and holds the others
    still. By default it shows a DAG as a diagram, or else two ordered axes as a heat map, or else
    one with a curve for each category. Among several it takes those along which the fit varies
    most, but of up to ten that all rise or fall it takes the first two.

    Parameters
    ----------
    fit : Fit or fitted estimator
        What to draw. An estimator lends its column names and units, and is drawn as it predicts.
    names : sequence of str, optional
        A name for each axis of a total order, a grid or points.
    axes : name or position, or a pair of them, optional
        Which axes to show.
    at : mapping from name or position to value, optional
        Where to hold the others, with ``None`` for a blank. By default, numbers are held at their
        median and categories at a common one. A private fit, which knows neither, takes the middle
        of a range and the first category. A list of values draws a curve for each.
    around : element or collection of elements, optional
        Draw only these and what lies nearest above and below them. They may be values of a column
        that follows a DAG.
    blocks : bool
        Draw the blocks of equal value, as is done anyway for a graph of over 400 elements.
    labels : bool or mapping from element to text, optional
        Whether a diagram names its elements (by default, up to 60), or what it calls them.
    vmin, vmax : float, optional
        The ends of the colour bar, or of a curve's vertical axis.
    value_label : str, optional
        What to call the fitted value there.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    See Also
    --------
    antichains : The same picture, with the antichains at some levels.
    explore : An interactive figure.

    Examples
    --------
    >>> from posetiso import Grid, isotonic_regression, plot
    >>> fitted = isotonic_regression(Grid(2, 2), y=[0, 3, 1, 2])
    >>> plot.fit(fitted, names=["dose", "age"], vmin=0, vmax=5).get_xlabel()
    'dose'

    A curve for each category:

    >>> from posetiso.estimators import IsotonicRegressor
    >>> flats = [[40, "York"], [80, "York"], [40, "Hull"], [80, "Hull"]]
    >>> model = IsotonicRegressor([True, None]).fit(flats, [700, 1100, 450, 700])
    >>> legend = plot.fit(model, names=["size", "town"]).get_legend()
    >>> [text.get_text() for text in legend.get_texts()]
    ['town:', 'York', 'Hull']
    """
    request, value_range = Request(axes, at, around, blocks), ValueRange.parse(vmin, vmax)
    wording = Wording(names, labels, value_label)
    subjects = subjects_of(fit, wording)
    if len(subjects) > 1 and around is None and not blocks:
        forms = [Curves(request.slice_of(subject)) for subject in subjects]
        ax = ax or style.new_axes()
        entries = curves.draw_classes(ax, forms, list(getattr(fit, "classes_", ())), value_range)
        style.caption(ax, f"{subjects[0].heading}\nfor each class against the rest", entries)
        return ax
    return _draw(request, request.slice_of(subject_of(fit, wording)), [], value_range, ax)


def antichains(
    fit: "Fitted | nx.DiGraph",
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
    ax: Axes | None = None,
) -> Axes:
    """Draw a fit with its antichains, ``fit.antichain(level)``, at some levels.

    With a band, a level also shows what is surely below it, surely above it and undecided.

    Parameters
    ----------
    fit : Fit, fitted estimator or poset
        What to draw. A poset is drawn with the antichains of its Mirsky decomposition.
    levels : array-like, optional
        The levels to mark. By default, the quartiles of the distinct fitted values, or with a band
        the middle of their range.
    names, axes, at, around, blocks, labels, vmin, vmax, value_label, ax : optional
        As in :func:`fit`.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> from posetiso import Grid, isotonic_regression, plot
    >>> ax = plot.antichains(isotonic_regression(Grid(2, 2), y=[0, 3, 1, 2]), [0.5, 2])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['level 0.5', 'level 2']
    """
    subject = subject_of(fit, Wording(names, labels, value_label))
    if subject.fit is None and levels is None:
        network = _diagram_of(subject, around)
        layers = poset_of(subject.domain).antichain_decomposition()
        cuts = _given_antichains(subject, layers)
        return _draw_hasse(Diagram(network, cuts, subject.is_labelled), ValueRange(), ax)
    request = Request(axes, at, around, blocks)
    view = request.slice_of(subject)
    if levels is None:
        levels = default_levels(view, values_in(view))
    return _draw(request, view, level_cuts(levels), ValueRange.parse(vmin, vmax), ax)


def splits(
    fit: Fitted,
    stages: int = 3,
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
    ax: Axes | None = None,
) -> Axes:
    """Draw the antichains that a fit chose in its first ``stages``, with a colour for each stage.

    A fit that was not made by bisection is drawn with its antichains at the same levels: the
    middle of its range, then the quarters, and so on.

    Parameters
    ----------
    fit : Fit or fitted estimator
        What to draw.
    stages : int
        How many stages to draw, up to 8.
    names, axes, at, around, blocks, labels, vmin, vmax, value_label, ax : optional
        As in :func:`fit`.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> from posetiso import TotalOrder, plot, private_isotonic_regression
    >>> fitted = private_isotonic_regression(
    ...     TotalOrder(2), [0, 1], [0, 1], epsilon=1, bounds=(0, 1), method="antichain"
    ... )
    >>> plot.splits(fitted, 1).get_title()
    'Private fit (antichain, ε = 1)'
    """
    subject = subject_of(fit, Wording(names, labels, value_label))
    request = Request(axes, at, around, blocks)
    view = request.slice_of(subject)
    return _draw(request, view, stage_cuts(view, stages), ValueRange.parse(vmin, vmax), ax)


def hasse(
    poset: "nx.DiGraph | Fitted",
    fit: "Fitted | None" = None,
    *,
    antichains: Iterable[Iterable[Hashable]] | set[Element] | frozenset[Element] | bool = False,
    chains: Iterable[Sequence[Hashable]] | bool = False,
    around: object = None,
    labels: Labels = None,
    vmin: float | None = None,
    vmax: float | None = None,
    value_label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a layered Hasse diagram of up to 400 elements, or of a part of any poset.

    Parameters
    ----------
    poset : poset, Fit or fitted estimator
        The order to draw.
    fit : Fit, optional
        Colours the elements. A fit given as ``poset`` does too.
    antichains, chains : collections of elements, or True
        What to highlight. ``True`` means a maximum antichain, or Dilworth's chains.
    around, labels, vmin, vmax, value_label, ax : optional
        As in :func:`fit`.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> from posetiso import Poset, plot
    >>> ax = plot.hasse(Poset([("a", "b"), ("a", "c")]), antichains=True)
    >>> [text.get_text() for text in ax.texts]
    ['a', 'b', 'c']
    """
    subject = subject_of(poset if fit is None else fit, Wording(None, labels, value_label))
    if fit is not None and subject_of(poset, Wording()).domain != subject.domain:
        raise ValueError("this fit was made on another poset; pass the fit alone")
    network, domain = _diagram_of(subject, around), subject.domain

    if antichains is True:
        cuts = [Cut("maximum antichain", [], domain.unravel(domain.chains.antichain))]
    elif isinstance(antichains, (set, frozenset)):  # one antichain, as the posets return them
        cuts = _given_antichains(subject, [antichains])
    else:
        cuts = _given_antichains(subject, () if antichains is False else antichains)

    if isinstance(chains, bool):
        chains = poset_of(domain).chain_decomposition() if chains else ()
    nodes = [network.nodes(subject.codes_of(chain)) for chain in chains]
    shown = [chain[chain >= 0] for chain in nodes if (chain >= 0).any()]
    diagram = Diagram(network, cuts, subject.is_labelled, shown)
    return _draw_hasse(diagram, ValueRange.parse(vmin, vmax), ax)


def _given_antichains(subject: Subject, antichains: Iterable[Iterable[Hashable]]) -> list[Cut]:
    numbered = enumerate(antichains, start=1)
    return [Cut(f"antichain {k}", [], subject.codes_of(elements)) for k, elements in numbered]


def _diagram_of(subject: Subject, around: object) -> ElementNetwork:
    network = hasse_diagram(subject) if around is None else neighbourhood(subject, around)
    if network is None:
        raise ValueError(
            f"{subject.domain!r} is too large for a diagram, which takes {MAX_ELEMENTS} elements"
            f" and {MAX_EDGES} edges; pass around=an_element, draw a subposet, or use plot.fit"
        )
    return network


def _draw_hasse(diagram: Diagram, value_range: ValueRange, ax: Axes | None, note: str = "") -> Axes:
    subject = diagram.network.subject
    ax = ax or style.new_axes(diagram.figure_size(_usual_size()))
    entries = diagram.draw(ax, value_range)
    heading = "Hasse diagram" if subject.fit is None else subject.heading
    style.caption(ax, "\n".join(filter(None, [heading, note, diagram.network.note])), entries)
    return ax


def _draw(
    request: Request, view: Slice, cuts: list[Cut], value_range: ValueRange, ax: Axes | None
) -> Axes:
    form = request.form(view, [level for cut in cuts for level in cut.levels])
    if isinstance(form, Curves):
        ax = ax or style.new_axes()
        entries = curves.draw(ax, form, cuts, value_range)
    elif isinstance(form, HeatMap):
        ax = ax or style.new_axes()
        entries = heat_map.draw(ax, form, cuts, value_range)
    else:
        diagram = Diagram(form, cuts, view.subject.is_labelled)
        return _draw_hasse(diagram, value_range, ax, view.note)
    style.caption(ax, f"{view.subject.heading}\n{view.note}".strip(), entries)
    return ax


def _usual_size() -> Array:
    return np.array(mpl.rcParams["figure.figsize"], float)
