"""One route to the optimum for each kind of loss: smooth, kinked, or known only by its values."""

import math
from functools import singledispatch
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Array, inverse_permutation, run_numbers, run_starts, sort_with_order
from .._support.checks import Bounds
from .._support.limits import is_listable
from ..losses import Custom, Kinked, Loss, Smooth
from ..order.algorithms.maxflow import check_arcs
from ..order.domains.base import Domain
from ..order.domains.grid import GridDomain
from . import value_grid
from .conditioning import condition
from .cuts.cutters import Cutter, FlowCutter, Recursive, fastest_cutter
from .cuts.recursion import SQUARED
from .partition import Box, Entries, by_best_constants, by_halving
from .programs.flow import Hinges, by_circulation
from .programs.lp import by_simplex, check_program, differences
from .weight_tiers import WEIGHT_SPAN, by_tiers, is_wide
from .without_compiler import least_squares_without_compiling

#: What a ``solver=`` option takes.
Solver: TypeAlias = Literal["auto", "min_cut", "min_cost_flow", "lp"]
#: Like ``"auto"``, but with the same bits whatever is compiled, as a seeded private fit needs.
KERNELS = "kernels"
_USE_AUTO = "solver='auto' needs no network"


class Problem(NamedTuple):
    """Entries sorted by element. ``at`` is ``None`` for one each, and ``weight`` if all are one."""

    domain: Domain
    at: Array | None
    y: Array
    weight: Array | None
    bounds: Bounds
    solver: str

    @property
    def is_automatic(self) -> bool:
        """Whether the choice of an algorithm is left to us."""
        return self.solver in ("auto", KERNELS)

    def entries(self) -> Entries:
        count = len(self.y)
        index = np.arange(count) if self.at is None else self.at
        return Entries(index, self.y, np.ones(count) if self.weight is None else self.weight)

    def cutter(self) -> Cutter:
        if self.solver == "min_cut":
            check_arcs(self.domain.edge_count() + self.domain.size, _USE_AUTO)
            return FlowCutter.on_edges(self.domain)
        return fastest_cutter(self.domain)

    def clipped(self, values: Array) -> Array:
        """For a convex loss, the best fit within a range is the best fit, clipped."""
        return values if self.bounds == (-math.inf, math.inf) else np.clip(values, *self.bounds)


@singledispatch
def best_values(loss: Loss, problem: Problem) -> Array:
    """Return a value per element, by the route that is registered for this kind of loss."""
    raise TypeError(f"{loss} is neither Smooth, Kinked nor Custom, so no solver can fit it")


@best_values.register
def _smooth(loss: Smooth, problem: Problem) -> Array:
    labels, loss, restore = condition(problem.y, loss)
    return problem.clipped(restore(_conditioned(loss, problem._replace(y=labels))))


def _conditioned(loss: Smooth, problem: Problem) -> Array:
    if loss.is_squared and (values := _along_chain(problem)) is not None:
        return values
    if loss.is_squared and (values := _on_spanned_grid(loss, problem)) is not None:
        return values
    cutter = problem.cutter()
    if loss.is_squared and (values := _rented(cutter, problem)) is not None:
        return values
    if loss.is_squared and (values := _compiled(cutter, problem, SQUARED)) is not None:
        return values
    entries = problem.entries()
    if not is_wide(entries.weight):
        return by_best_constants(cutter, entries, loss)

    def one_pass(tier: Entries, box: Box) -> Array:
        return by_halving(cutter, tier, lambda c, y: loss.slope(c - y), box, integer=False)

    return by_tiers(problem.domain, entries, one_pass)


def _along_chain(problem: Problem) -> Array | None:
    """Pool adjacent violators (PAVA; Ayer et al., 1955), if each element of a chain has data."""
    domain, y, weight = problem.domain, problem.y, problem.weight
    if not problem.is_automatic or len(y) != domain.size:
        return None
    if domain.cloud is not None or (order := domain.chain_order) is None:
        return None
    from scipy.optimize import isotonic_regression as pool_adjacent_violators

    ordered = pool_adjacent_violators(y[order], weights=None if weight is None else weight[order]).x
    return ordered if isinstance(order, slice) else ordered[inverse_permutation(order)]


def _on_spanned_grid(loss: Smooth, problem: Problem) -> Array | None:
    """Fit points on their grid, if they fill enough of it. The optimum must be unique."""
    domain = problem.domain
    if problem.solver != "auto" or domain.cloud is None or (grid := domain.cloud.grid) is None:
        return None
    if not is_listable(math.prod(grid.shape), len(grid.shape)):
        return None
    cell = grid.cells[domain.place]
    by_cell, at = sort_with_order(cell if problem.at is None else cell[problem.at])
    weight = None if problem.weight is None else problem.weight[by_cell]
    on_grid = problem._replace(
        domain=GridDomain.of_shape(grid.shape), at=at, y=problem.y[by_cell], weight=weight
    )
    return _conditioned(loss, on_grid)[cell]


def _rented(cutter: Cutter, problem: Problem) -> Array | None:
    """Fit squared loss with OR-Tools, if that is allowed and beats waiting for the compiler."""
    if problem.solver != "auto" or (problem.weight is not None and is_wide(problem.weight)):
        return None
    return least_squares_without_compiling(problem.domain, cutter, problem.entries)


def _compiled(cutter: Cutter, problem: Problem, prices: tuple[float, float]) -> Array | None:
    """Run the whole recursion in a kernel, if the cutter has one and the entries suit it."""
    domain, at, y, weight = problem.domain, problem.at, problem.y, problem.weight
    if not isinstance(cutter, Recursive):
        return None
    has_repeats = at is not None and (at[1:] == at[:-1]).any()
    if has_repeats or (weight is not None and is_wide(weight)):
        return None
    weight = np.ones(len(y)) if weight is None else weight
    if at is not None and len(y) < domain.size:
        y, weight = (np.bincount(at, column, domain.size) for column in (y, weight))
    return cutter.fit(y, weight, prices)


@best_values.register
def _kinked(loss: Kinked, problem: Problem) -> Array:
    # Only the order of the labels matters, and some optimum takes their values.
    order, ordered = sort_with_order(problem.y)
    firsts = run_starts(ordered)
    ranks = np.empty(len(order))
    ranks[order] = run_numbers(firsts, len(order))
    levels = ordered[firsts]

    route = _by_program if problem.solver in ("min_cost_flow", "lp") else _by_cuts
    fitted = route(loss, problem._replace(y=ranks))
    return problem.clipped(levels[fitted.astype(np.int64)])


def _by_cuts(loss: Kinked, ranked: Problem) -> Array:
    cutter = ranked.cutter()
    if (values := _compiled(cutter, ranked, loss.prices)) is not None:
        return values

    def one_pass(tier: Entries, box: Box) -> Array:
        return by_halving(cutter, tier, lambda c, y: loss.slope(c - y), box, integer=True)

    return np.clip(by_tiers(ranked.domain, ranked.entries(), one_pass), 0, ranked.y.max())


def _by_program(loss: Kinked, ranked: Problem) -> Array:
    domain, terms = ranked.domain, len(ranked.y)
    if ranked.solver == "lp":
        check_program(domain.edge_count() + terms)
    else:
        check_arcs(domain.edge_count() + 2 * (terms + domain.size), _USE_AUTO)
    dag, top = domain.dag, ranked.y.max()
    over, under = loss.prices

    def one_pass(tier: Entries, box: Box) -> Array:
        floor, ceiling = np.clip(box or np.outer([0, top], np.ones(dag.size)), 0, top)
        hinges = Hinges(tier.element, tier.y, over * tier.weight, under * tier.weight)
        if ranked.solver == "min_cost_flow":
            return by_circulation(dag, hinges, floor, ceiling, WEIGHT_SPAN)
        rises = differences(dag.tail, dag.head, dag.size)
        return np.rint(by_simplex(hinges, rises, 0.0, np.inf, floor, ceiling))  # a vertex is whole

    return np.clip(by_tiers(ranked.domain, ranked.entries(), one_pass), 0, top)


@best_values.register
def _custom(loss: Custom, problem: Problem) -> Array:
    if not loss.convex:
        return _not_convex(loss, problem)
    count, value = value_grid.allowed(loss, problem.y, problem.bounds, value_grid.CONVEX_GRID)
    cutter = problem.cutter()

    def secant(level: Array, y: Array) -> Array:
        above = value_grid.checked(loss, value(level + 0.5), y)
        below = value_grid.checked(loss, value(level - 0.5), y)
        return above - below

    def one_pass(tier: Entries, box: Box) -> Array:
        return by_halving(cutter, tier, secant, box, integer=True, extent=(0, count - 1))

    return value(by_tiers(problem.domain, problem.entries(), one_pass))


def _not_convex(loss: Custom, problem: Problem) -> Array:
    domain = problem.domain
    count, value = value_grid.allowed(loss, problem.y, problem.bounds, value_grid.GRID)
    value_grid.check_table(domain.size, count)
    on_line = problem.is_automatic and domain.is_line
    if not on_line:
        check_arcs(count * (domain.edge_count() + 2 * domain.size))
    cost = value_grid.cost_table(loss, problem.entries(), domain.size, value(np.arange(count)))
    if on_line:
        return value(value_grid.best_on_chain(cost))
    return value(value_grid.best_by_layers(domain.dag, cost))
