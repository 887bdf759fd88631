"""The public functions: check, summarise, dispatch, wrap."""

from typing import get_args

import networkx as nx
import numpy as np

from . import losses, shapes
from ._support import checks
from ._support.aliases import (
    Ids,
    Method,
    Neighbours,
    OnInvalid,
    OpenRange,
    Range,
    Rows,
    Seed,
    Values,
)
from ._support.arrays import Array
from ._support.progress import progress_bar
from .bands.exact import exact_band
from .bands.options import check_band, check_labels
from .data.counted import Counted, scan_of
from .data.entries import Weighted, label_range, tame_weights, weighted
from .data.policy import Policy
from .data.private_rows import read_encoded
from .data.reversal import sample_of, sampled_positions, warn_if_reversed
from .data.rows import read_weighted
from .fit import Fit
from .losses import AnyLoss, LossLike
from .order import domain_of
from .order.domains.base import Domain
from .privacy.core import Table
from .privacy.core.budget import PrivacyBudget
from .privacy.fitting import Job, fit_tables, public_job, read_table, risk_bound
from .shapes import Shape
from .solvers.exact import SOLVERS, check_solver, fit_exact
from .solvers.routes import Solver
from .solvers.shaped.fitting import check_shape, fit_shaped
from .summary import Summary


def isotonic_regression(
    poset: nx.DiGraph,
    x: Rows | Summary | None = None,
    y: Values | None = None,
    *,
    loss: LossLike = "squared",
    bounds: OpenRange | None = None,
    sample_weight: Values | None = None,
    shape: Shape | None = None,
    solver: Solver = "auto",
    confidence: float | None = None,
    progress: bool = False,
) -> Fit:
    """Find the monotone function on a poset with the least loss.

    Parameters
    ----------
    poset : Poset or nx.DiGraph
        The order. An edge runs from the lower element to the higher.
    x : array-like or Summary, optional
        One element per row, repeats allowed; an ``(n, d)`` array for a grid or points.
    y : array-like, mapping or str
        One number per row. Without ``x``, one per element: an array in node order (or of a
        grid's shape), a mapping from elements, or the name of a node attribute.
    loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
        What the fit minimises, summed over the rows.
    bounds : (low, high), optional
        The range of the fit; ``None`` leaves a side open. ``y`` is never clipped.
    sample_weight : array-like, optional
        Not negative. Without ``x`` it may also be a mapping or an attribute's name.
    shape : instance from :mod:`posetiso.shapes`, optional
        A further constraint, on a total order.
    solver : "auto", "min_cut", "min_cost_flow" or "lp"
        The last two need absolute or quantile loss.
    confidence : float, optional
        Also compute ``fit.band``, which holds the true mean at every element with this
        probability. It needs squared loss, and finite ``bounds`` that hold every label.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Fit
        An element without data gets the midpoint of the fitted values just below and above it.

    See Also
    --------
    private_isotonic_regression : The same under differential privacy.
    posetiso.estimators.IsotonicRegressor : The same for a table, with predictions at new rows.

    Examples
    --------
    >>> from posetiso import Grid
    >>> isotonic_regression(Grid(2, 2), y=[[3, 1], [4, 6]]).values
    array([[2., 2.],
           [4., 6.]])
    """
    domain, parsed = domain_of(poset), losses.parse(loss)
    check_exact_options(domain, parsed, bounds, shape, solver)
    if isinstance(x, Summary):
        if y is not None or sample_weight is not None:
            raise TypeError("a summary already holds the labels and weights; pass it alone")
        x._check(domain, None, needs_labels=not parsed.pools)
        confidence = check_band(confidence, parsed, bounds, x._weighted)
        assert isinstance(x._entries, Weighted)
        rows = x._entries
    else:
        confidence = check_band(confidence, parsed, bounds, sample_weight is not None)
        rows = read_weighted(poset, domain, x, y, sample_weight)
    if confidence is not None:
        extremes = x._label_range if isinstance(x, Summary) else label_range(rows.y, rows.weight)
        check_labels(*extremes, bounds)

    tamed = rows if rows.weight is None else rows._replace(weight=tame_weights(rows.weight))
    grouped = _grouped(domain, tamed, parsed.pools)
    with progress_bar(progress, "exact fit"):
        fit = fit_grouped(domain, grouped, parsed, bounds, shape, solver)
    _warn_if_reversed(fit, rows)
    if confidence is None:
        return fit
    counted = grouped if rows.weight is None else _grouped(domain, rows, pooled=True)
    return fit._with_band(*exact_band(domain, counted, bounds, confidence))


def _warn_if_reversed(fit: Fit, rows: Weighted) -> None:
    domain, function = fit._domain, fit._function
    if rows.weight is None:
        sample = sampled_positions(len(rows.y))
    else:
        sample = sample_of(np.flatnonzero(rows.weight))
    codes = domain.unravel(sample) if rows.codes is None else rows.codes[sample]

    def fitted() -> Array:
        return function.at(domain, codes) if function.is_quick else function.values

    cure = "list the order from lowest y to highest, or fit poset.dual()"
    warn_if_reversed(domain.heights(codes), rows.y[sample], fitted, cure)


def _grouped(domain: Domain, rows: Weighted, pooled: bool) -> Weighted:
    codes, labels, weight = rows
    if codes is None and (weight is None or weight.all()):
        return rows
    codes = domain.unravel(np.arange(domain.size)) if codes is None else codes
    return weighted(codes, labels, weight, pooled)


def check_exact_options(
    domain: Domain, loss: AnyLoss, bounds: OpenRange | None, shape: Shape | None, solver: Solver
) -> None:
    checks.open_bounds(bounds)
    checks.choice(solver, "solver", SOLVERS)
    check_solver(solver, loss)
    if shape := shapes.parse(shape):
        check_shape(shape, domain, loss, solver)


def fit_grouped(
    domain: Domain,
    data: Weighted,
    loss: AnyLoss,
    bounds: OpenRange | None,
    shape: Shape | None,
    solver: Solver = "auto",
    at: Array | None = None,
) -> Fit:
    """Fit entries that are already checked and grouped."""
    if not len(data.y):
        raise ValueError("there is nothing to fit: no rows, or every sample_weight is zero")
    limits = checks.open_bounds(bounds)
    if shape is None:
        function = fit_exact(domain, data, loss, limits, solver)
    else:
        function = fit_shaped(domain.size, data, loss, limits, shape, at)
    return Fit(domain, function, loss, None if bounds is None else limits, shape)


def private_isotonic_regression(
    poset: nx.DiGraph,
    x: Rows | Summary | None,
    y: Values | None = None,
    *,
    epsilon: float,
    bounds: Range,
    loss: LossLike = "squared",
    method: Method = "auto",
    shape: Shape | None = None,
    stages: int | None = None,
    privacy_id: Ids | None = None,
    max_rows_per_id: int = 1,
    neighbours: Neighbours = "replace",
    confidence: float | None = None,
    budget: PrivacyBudget | None = None,
    on_invalid: OnInvalid = "raise",
    random_state: Seed = None,
    progress: bool = False,
) -> Fit:
    """Fit a monotone function under pure epsilon-differential privacy.

    By default it protects one row, which neighbouring data sets replace. With ``privacy_id`` it
    protects all the rows of one person (user-level privacy). The poset, the bounds and the options
    are public, so none of them may be derived from the rows. The number of rows is public too,
    unless there are ids or ``neighbours="add_remove"``.

    Parameters
    ----------
    poset : Poset or nx.DiGraph
        The order. An edge runs from the lower element to the higher.
    x : array-like, Summary or None
        One element per row. A :class:`Summary` must be made with ``clamp=bounds``.
    y : array-like, mapping or str
        One number per row, or without ``x`` one per element, as in :func:`isotonic_regression`.
    epsilon : float
        The privacy to spend; smaller is more private.
    bounds : (low, high)
        The range of the fit. ``y`` is clamped to it.
    loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
        What the fit minimises, summed over the rows.
    method : "auto", "additive", "cells", "chains", "slope", "antichain" or "baseline"
        The private algorithm. ``fit.method`` records what ``"auto"`` chose.
    shape : instance from :mod:`posetiso.shapes`, optional
        A further constraint, on a total order.
    stages : int, optional
        How often a bisection method halves the range.
    privacy_id : array-like or a column's name, optional
        Whose each row is: any hashable values. A row with a missing id is invalid.
    max_rows_per_id : int
        The bound on one person's contribution, in rows. Each of their ``k`` rows gets the weight
        ``min(1, max_rows_per_id / k)``. The noise grows in proportion.
    neighbours : "replace" or "add_remove"
        Whether to hide what a row or person holds, or also whether it is there at all.
    confidence : float, optional
        Also compute ``fit.band``, for sampling and noise together, at no further epsilon.
    budget : PrivacyBudget, optional
        Charged ``epsilon`` before anything is drawn.
    on_invalid : "raise" or "ignore"
        What to do with a row whose ``x`` is no element or whose ``y`` is not a finite number. The
        error quotes the row, so use ``"ignore"`` if those who see errors may not see the rows.
    random_state : int or numpy.random.Generator, optional
        For tests and studies only: whoever knows it can remove the noise.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Fit
        It holds only what was released, so it may be published.

    See Also
    --------
    excess_risk_bound : What privacy may cost in loss, known before fitting.
    posetiso.estimators.PrivateIsotonicRegressor : The same for a table.

    Examples
    --------
    >>> from posetiso import TotalOrder
    >>> x, y = [0, 1] * 5000, [0.2, 0.8] * 5000
    >>> fit = private_isotonic_regression(TotalOrder(2), x, y, epsilon=1, bounds=(0, 1))
    >>> fit.method, fit.values.round(1)
    ('cells', array([0.2, 0.8]))
    """
    domain = domain_of(poset)
    policy = Policy.parse(on_invalid)
    job = public_job(
        domain,
        epsilon=epsilon,
        bounds=bounds,
        loss=loss,
        method=method,
        shape=shape,
        stages=stages,
        neighbours=neighbours,
        max_rows_per_id=max_rows_per_id,
        has_ids=privacy_id is not None,
        confidence=confidence,
    )
    if isinstance(x, Summary):
        if y is not None:
            raise TypeError("a summary already holds the labels; pass it alone")
        table = _table_of(x, job)
    else:
        rows = read_encoded(poset, domain, x, y, job.bounds, policy, privacy_id)
        table = read_table(job, scan_of(rows))
    (fit,) = fit_tables([(job, table)], budget, random_state, progress)
    return fit


def _table_of(summary: Summary, job: Job) -> Table:
    if job.unit.name == "person":
        raise ValueError(
            "a Summary does not know whose rows it holds, so it cannot protect a person; pass the"
            " rows themselves with privacy_id, or a Dask frame to PrivateIsotonicRegressor"
        )
    summary._check(job.domain, job.bounds, needs_labels=not job.loss.pools)
    assert isinstance(summary._entries, Counted)
    return Table.summarised(summary._entries, summary.n_rows, job.unit, job.loss.pools)


def excess_risk_bound(
    poset: nx.DiGraph,
    n: int,
    *,
    epsilon: float,
    method: Method,
    bounds: Range = (0, 1),
    loss: LossLike = "squared",
    stages: int | None = None,
    privacy_id: Ids | None = None,
    max_rows_per_id: int = 1,
    neighbours: Neighbours = "replace",
) -> float:
    """Bound the price of privacy before any budget is spent.

    For every data set of ``n`` valid rows with labels within ``bounds``, the expected mean loss of
    the private fit exceeds that of the exact fit by at most the result, in the loss's own units.
    Where a method has no proof of its own, as for ``"cells"``, the result is the bound that any
    function within ``bounds`` meets. A custom loss must obey its Lipschitz constant in the label
    as well as in the prediction. The manual's appendix derives the constants.

    Parameters
    ----------
    poset : Poset or nx.DiGraph
        The order.
    n : int
        The number of rows.
    epsilon : float
        The privacy that the fit would spend.
    method : str
        As in :func:`private_isotonic_regression`.
    bounds : (low, high)
        The range of the labels and of the fit.
    loss : "squared", "absolute" or an instance from :mod:`posetiso.losses`
        The loss whose excess is bounded.
    stages : int, optional
        How often a bisection method halves the range.
    privacy_id, max_rows_per_id, neighbours : optional
        Only their defaults are covered by the proofs. Any other value is refused.

    Returns
    -------
    float
        The bound on the expected excess of the mean loss.

    Examples
    --------
    >>> from posetiso import TotalOrder
    >>> excess_risk_bound(TotalOrder(1000), 10**6, epsilon=1, method="slope") < 0.005
    True
    """
    checks.choice(neighbours, "neighbours", get_args(Neighbours))
    unproven = {
        "privacy_id": privacy_id is not None,
        f"max_rows_per_id={max_rows_per_id}": max_rows_per_id != 1,
        f"neighbours={neighbours!r}": neighbours != "replace",
    }
    if given := [option for option, is_given in unproven.items() if is_given]:
        raise ValueError(
            f"excess_risk_bound does not cover {given[0]}, since such a fit is planned from a noisy"
            " count; leave it out to bound a fit whose neighbours replace one row"
        )
    job = public_job(
        domain_of(poset), epsilon=epsilon, bounds=bounds, loss=loss, method=method, stages=stages
    )
    return risk_bound(job, checks.whole(n, "n"))
