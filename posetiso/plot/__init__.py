"""Pictures of posets, fits and the antichains that they chose. Needs the extra ``plot``.

A static picture takes ``ax=`` and returns the Axes. :func:`explore` returns a Plotly figure, and
needs the extra ``interactive``. A fitted estimator serves wherever a fit does, and lends the
picture its column names and units.

``_subjects`` reads what is to be drawn. ``_forms`` chooses a slice of it and a form, and works out
the geometry. ``_static`` and ``_page`` draw that, with Matplotlib and with Plotly.
"""

from .._support import imports

imports.extra("matplotlib", "plot")

from ._api import antichains, fit, hasse, splits  # noqa: E402
from ._explore import explore  # noqa: E402
from ._reliability import reliability  # noqa: E402

__all__ = ["antichains", "explore", "fit", "hasse", "reliability", "splits"]
