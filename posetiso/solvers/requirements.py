"""What a fit may need, judged without its data, so that a private one can fail before it pays."""

import sys

from .._support import imports
from ..losses import AnyLoss, Custom, Kinked, Smooth
from ..order.domains.base import Domain
from ..shapes import PiecewiseConstant, PiecewiseLinear, Shape
from . import value_grid
from .programs.lp import MAX_TERMS, check_program, simplex_module
from .shaped import curves, pieces, segments
from .shaped.fitting import CURVES


def needs_ortools(domain: Domain, loss: AnyLoss, shape: Shape | None = None) -> bool:
    """Say whether a fit with ``solver="auto"`` could call OR-Tools, for any data at all."""
    if shape is not None:  # a curve is a linear program, unless least squares can reach it
        return isinstance(shape, CURVES) and not isinstance(loss, Smooth)
    return not loss.convex and not domain.is_line


def load_requirements(domain: Domain, loss: AnyLoss, shape: Shape | None = None) -> None:
    """Raise now any ``ImportError`` that the fit could raise later."""
    if not needs_ortools(domain, loss, shape):
        return
    if shape is None:
        imports.ortools("graph.python.max_flow")
    else:
        simplex_module()


def most_shaped_sites(shape: Shape, loss: AnyLoss, size: int = sys.maxsize) -> int:
    """Return how many entries a shaped fit on ``range(size)`` can take, whatever they are.

    The bounds must be finite. If even two entries could be too many, raise the limit's own error.
    """
    stated = _stated_values(loss)
    # Each entry takes a row of cells in a table of losses, with a column for each value tried.
    cells = stated or (1 if loss.convex else value_grid.GRID)
    most = float(sys.maxsize)
    if isinstance(shape, PiecewiseConstant):
        tried = max(shape.resolution or 0, pieces.LEAST_STEP_RESOLUTION, stated) + 2
        pieces_cells = min(shape.k, size) * (1 if loss.is_squared else tried)
        # With no more entries than pieces, the free fit is the answer.
        most = max(value_grid.MAX_TABLE // pieces_cells, shape.k)
        if most < 2:
            value_grid.check_table(2, pieces_cells)
    elif isinstance(shape, PiecewiseLinear):
        most = segments.most_entries(loss, size, max(min(shape.k, size - 1), 1), shape.resolution)
        if shape.resolution or isinstance(loss, Custom):
            cells = max(cells, (shape.resolution or segments.RESOLUTION) + 1)
    elif not isinstance(loss, Smooth):  # a linear program, with two rules for each element
        zoomed = (stated or curves.CUSTOM_STEPS + 1) + len(curves.WINDOW)
        hinges = 1 if isinstance(loss, Kinked) else zoomed
        most = MAX_TERMS // (2 + hinges)
        if most < 2:
            check_program(2 * (2 + hinges))
    value_grid.check_table(2, cells)
    return int(min(most, value_grid.MAX_TABLE // cells))


def _stated_values(loss: AnyLoss) -> int:
    """Return the size of the loss's own grid, or 0."""
    if not isinstance(loss, Custom) or loss.grid is None:
        return 0
    return loss.grid if isinstance(loss.grid, int) else len(loss.grid)
