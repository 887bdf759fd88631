"""A private fit from start to end: check, read, plan, charge, run, wrap.

Everything that can fail does so before the budget is charged, but for a second reading of a Dask
frame, which a fit makes only once it has released that the labels are narrow, or that the rows are
too few for a table of cells.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .. import losses, shapes
from .._support import checks, imports
from .._support.aliases import Method, Neighbours, Range, Seed
from .._support.progress import progress_bar
from ..bands.options import check_band, check_confidence
from ..bands.private import private_band
from ..data.counted import BITS, MAX_ROWS, Scan
from ..fit import Fit, scaled
from ..losses import LossLike
from ..order.domains.base import Domain
from ..order.functions import Binned, Function, Listed
from ..shapes import Shape
from ..solvers.shaped.fitting import check_shape
from .core import Account, PrivateRows, Source, Table, TooManyAntichainsError, Unit, UnitLoss
from .core.budget import PrivacyBudget, charge_for_fit, exact
from .methods import METHODS
from .methods.auto import is_always_additive, needs_antichain
from .methods.bisection import LONG_ORDER_STAGES
from .methods.plan import Job, Outcome, Plan, Supply

__all__ = [
    "Job",
    "TooManyAntichainsError",
    "fit_privately",
    "fit_tables",
    "fit_together",
    "needs_antichain",
    "public_job",
    "read_table",
    "risk_bound",
]


def public_job(
    domain: Domain,
    *,
    epsilon: float | Fraction,
    bounds: Range,
    loss: LossLike = "squared",
    method: Method = "auto",
    shape: Shape | None = None,
    stages: int | None = None,
    neighbours: Neighbours = "replace",
    max_rows_per_id: int = 1,
    has_ids: bool = False,
    confidence: float | None = None,
) -> Job:
    """Make every check that needs no rows."""
    job = Job(
        domain=domain,
        bounds=checks.finite_bounds(bounds),
        method=checks.choice(method, "method", METHODS),
        stated_epsilon=exact(epsilon),
        loss=losses.parse(loss),
        shape=shapes.parse(shape),
        stages=None if stages is None else checks.whole(stages, "stages"),
        unit=Unit.parse(neighbours, max_rows_per_id, has_ids),
        confidence=None if confidence is None else check_confidence(confidence),
    )
    check_band(job.confidence, job.loss, job.bounds)
    if not domain.size:
        raise ValueError("there is nothing to fit: the poset has no elements")
    if job.stages is not None:
        is_long = domain.is_line and domain.size > 2**LONG_ORDER_STAGES
        most = LONG_ORDER_STAGES if is_long else BITS
        checks.within_limit(job.stages, most, "stages", "use fewer, or leave it out")
    if job.shape is not None:
        check_shape(job.shape, domain, job.loss)
    _plan(job, rows=1, epsilon=job.epsilon)
    return job


def _plan(job: Job, rows: int, epsilon: Fraction) -> Plan:
    if not rows:
        raise ValueError("there is nothing to fit: no rows")
    checks.within_limit(rows, MAX_ROWS, "the number of rows", "use a sample")
    plan = METHODS[job.method](job, Supply(rows, job.unit.strength(epsilon)))
    if job.stages is not None and plan.stages is None:
        kind = f"method={plan.name!r}" + (" with a shape" if job.shape else "")
        raise ValueError(f"{kind} has no stages; leave stages out")
    if job.confidence is not None and not plan.releases_sums:
        kind = f"method={plan.name!r}" + (" in stages" if plan.stages else "")
        raise ValueError(
            f"confidence needs noisy sums of the labels, which {kind} does not release; use"
            " method='auto' without stages"
        )
    return plan


def risk_bound(job: Job, rows: int) -> float:
    """Bound the expected excess risk in the loss's own units, given the public number of rows."""
    low, high = job.bounds
    trivial = float(job.loss.sensitivity(low, high, job.bounds))
    plan = _plan(job, rows, job.epsilon)
    relative = math.inf if job.ignores_rows else plan.risk_bound()
    if math.isinf(relative):
        return trivial
    return min(job.loss.lipschitz_constant(job.bounds) * (high - low) * relative, trivial)


def fit_privately(
    job: Job,
    scan: Scan,
    *,
    budget: PrivacyBudget | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> Fit:
    (fit,) = fit_together(
        [(job, scan)], budget=budget, random_state=random_state, progress=progress
    )
    return fit


def fit_together(
    jobs: Sequence[tuple[Job, Scan]],
    *,
    budget: PrivacyBudget | None = None,
    random_state: Seed = None,
    progress: bool = False,
) -> list[Fit]:
    """Make several fits that protect the same unit, for one charge of all their epsilons."""
    tables = ((job, read_table(job, scan)) for job, scan in jobs)
    return fit_tables(tables, budget, random_state, progress)


def read_table(job: Job, scan: Scan) -> Table:
    """Read the rows into the form that the job's method needs."""
    if is_always_additive(job):
        return Table.kept(scan, job.unit)
    return Table.scanned(scan, job.unit, job.loss.pools)


def fit_tables(
    tables: Iterable[tuple[Job, Table]],
    budget: PrivacyBudget | None,
    random_state: Seed,
    progress: bool,
) -> list[Fit]:
    source = Source(random_state)
    if budget is not None and not isinstance(budget, PrivacyBudget):
        raise TypeError(f"budget must be a PrivacyBudget, not {budget!r}")
    tables = [(replace(job, has_labels=table.has_labels), table) for job, table in tables]
    ready = [(job, table, _prepare(job, table)) for job, table in tables]
    with progress_bar(progress, "private fit"):
        if budget is not None:
            imports.load_deferred()
            total = sum((job.stated_epsilon for job, _, _ in ready), Fraction(0))
            charge_for_fit(budget, total, ready[0][0].unit)
        return [_run(job, table, loss, source) for job, table, loss in ready]


def _prepare(job: Job, table: Table) -> UnitLoss:
    """Meet the refusals that depend on a public count, and call a custom loss, which may fail."""
    if table.public_count is None:  # the stages are not yet known, so the finest table serves
        return UnitLoss(job.loss, job.bounds)
    plan = _plan(job, table.public_count, job.epsilon)
    return UnitLoss(job.loss, job.bounds, plan.table_steps())


def _run(job: Job, table: Table, loss: UnitLoss, source: Source) -> Fit:
    if job.ignores_rows:
        plan = _plan(job, table.public_count or 1, job.epsilon)
        return _wrap(job, plan.name, None, Outcome(_middle(job.domain)), table.public_count)
    rows = PrivateRows(table, job.domain, loss, Account(job.epsilon, job.unit, source))
    plan = _plan(job, rows.count, rows.remaining)
    outcome = plan.run(rows)
    plan = outcome.plan or plan
    return _wrap(job, plan.name, plan.stages, outcome, table.public_count)


def _middle(domain: Domain) -> Function:
    return Binned.constant(domain, 0.5) if domain.is_product else Listed(np.full(domain.size, 0.5))


def _wrap(job: Job, method: str, stages: int | None, outcome: Outcome, rows: int | None) -> Fit:
    """Map the release from [0, 1] back to the bounds."""
    values = scaled(outcome.function.values, job.bounds)
    cuts = tuple(
        (stage, float(scaled(low, job.bounds)), float(scaled(high, job.bounds)), top)
        for stage, low, high, top in outcome.cuts
    )
    fit = Fit(
        job.domain,
        outcome.function.with_values(values),
        job.loss,
        job.bounds,
        job.shape,
        method,
        float(job.stated_epsilon),
        stages,
        _cuts=cuts,
        unit=job.unit.name,
        neighbours=job.unit.neighbours,
        max_rows_per_id=job.unit.max_rows_per_id,
    )
    if job.confidence is None:
        return fit
    releases = [replace(each, unit_weight=job.unit.weight, rows=rows) for each in outcome.releases]
    return fit._with_band(*private_band(job.domain, releases, job.bounds, job.confidence))
