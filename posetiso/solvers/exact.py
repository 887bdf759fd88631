"""From entries to an optimal function: reduce the domain, solve, and fill in the rest."""

from typing import get_args

import numpy as np

from .._support.arrays import Array, midpoint, run_numbers, run_starts
from .._support.checks import Bounds
from ..data.entries import Weighted
from ..losses import AnyLoss, Kinked
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from ..order.domains.sparse import cloud_of, is_sparse, order_of
from ..order.functions import Binned, Function, Listed
from ..order.scattered import Scattered, fill
from .routes import KERNELS, Problem, Solver, best_values

SOLVERS: tuple[Solver, ...] = get_args(Solver)
#: GLOP's tolerances would swallow a price below this.
LEAST_LP_PRICE = 1e-6
#: A fit on a sparse product lists its values up to this size (8 MB), and else finds them on demand.
MAX_FILLED = 2**20


def check_solver(solver: str, loss: AnyLoss) -> None:
    if solver in ("min_cost_flow", "lp") and not isinstance(loss, Kinked):
        raise ValueError(
            f"solver={solver!r} needs a piecewise linear loss (absolute or quantile), not {loss};"
            " solver='min_cut' and 'auto' take any loss"
        )
    if solver == "lp" and isinstance(loss, Kinked) and min(loss.prices) < LEAST_LP_PRICE:
        raise ValueError(f"{loss} is too lopsided for the tolerance of solver='lp'; use 'auto'")


def solve(
    domain: Domain,
    index: Array | None,
    y: Array,
    weight: Array | None,
    loss: AnyLoss,
    bounds: Bounds,
    solver: str = KERNELS,
) -> Array:
    """Return a value per element, optimal where there are data and arbitrary elsewhere."""
    return best_values(loss, Problem(domain, index, y, weight, bounds, solver))


def fit_exact(
    domain: Domain, data: Weighted, loss: AnyLoss, bounds: Bounds, solver: str = KERNELS
) -> Function:
    """Fit grouped data. Entries must be pooled exactly when the loss ``pools``.

    A private fit must keep the default solver: ``"auto"`` rounds by what is compiled.
    """
    codes, y, weight = data
    if codes is None:
        return Listed(solve(domain, None, y, weight, loss, bounds, solver))
    starts = run_starts(codes)
    has_one_axis = domain.is_grid and len(domain.shape) == 1
    if not has_one_axis and not is_sparse(domain, len(starts)):
        index = domain.index(codes)
        values = solve(domain, index, y, weight, loss, bounds, solver)
        if len(starts) == domain.size:
            return Listed(values)
        return Listed(fill(domain, index[starts], values[index[starts]]))

    # Only the elements with data are solved for.
    number = None
    if len(starts) < len(y):
        number, codes = run_numbers(starts, len(y)), codes[starts]
    if has_one_axis:
        values = solve(GridDomain.of_shape([len(codes)]), number, y, weight, loss, bounds, solver)
        return Listed(values) if len(codes) == domain.size else _steps(codes[:, 0], values)
    cloud = cloud_of(domain, codes)
    values = solve(order_of(cloud), number, y, weight, loss, bounds, solver)
    if domain.size <= MAX_FILLED:
        return Listed(fill(domain, domain.index(codes), values))
    return Scattered(cloud, values)


def _steps(positions: Array, values: Array) -> Binned:
    """Fill the gaps of a chain. Only a gap in which the fit rises gets a value of its own."""
    after = run_starts(values)[1:]
    before = after - 1
    # Each rise makes two steps: one for the gap, and one from the next position with data on.
    rise_starts = np.column_stack([positions[before] + 1, positions[after]])
    rise_values = np.column_stack([midpoint(values[before], values[after]), values[after]])
    starts = np.r_[0, rise_starts.ravel()]
    steps = np.r_[values[0], rise_values.ravel()]
    not_empty = np.diff(starts, append=starts[-1] + 1) > 0
    return Binned([starts[not_empty]], steps[not_empty])
