"""Fills the gaps of each table from fits of its own, as Rubin's rules require."""

from dataclasses import replace

import numpy as np

from ..._chain.margins.fit import fit_chain_margins
from ..._columns.reading.design import Design, RowDesign
from ..._columns.reading.training import UsedRows
from ..._common.blas import single_threaded_blas
from ..._common.checks import listed, warn
from ..._common.settings import Job
from ..._common.types import Floats, Mask, TableLike
from ..._common.variable import Domain
from ..._gaps.imputer import Imputer
from ..._model.plan import Plan
from ..._model.unused import report_unused_in_refits
from ..._trees.ensemble import Ensemble
from ..._trees.ties import Ties
from ...fit import BoostFit
from ..call import Call
from ..fitted_rows import are_fitted, design_in, lacking

N_ROUNDS = 2  # of fitting the equations and drawing from them


def design_of_refits(
    fit: BoostFit, data: TableLike, m: int, refit: bool | None, given: Design
) -> RowDesign | None:
    """Returns the rows' design if each table is to have fits of its own, and else None."""
    design, record = design_in(fit, data, given, is_strict=bool(refit)), fit._record
    missed = lacking(fit, design)
    if refit is None and m > 1:
        is_known = record.fingerprint is not None
        refit = is_known and are_fitted(fit, fit._columns.match(data, "data"), design)
        # Without their weights, rows of weight 0 cannot be told from the fitted ones.
        may_be_fitted = "weights" in missed and (
            record.is_counted or len(design.weights) > record.n_rows
        )
        if missed and (refit or may_be_fitted):
            warn(
                f"The fit had {missed} that data lacks, so all tables come from that one fit, and "
                f"pooled intervals will be too short. Pass {missed}, or refit=False."
            )
            return None
    if not refit:
        if unused := " and ".join(name for name, x in given._asdict().items() if x is not None):
            warn(f"{unused} had no effect, since the tables are not refitted. Pass refit=True.")
        return None
    if missed:
        warn(f"The fit had {missed}, but the refits have none. Pass {missed}.")
    return design


def refitted_completions(
    call: Call, points: Floats, design: RowDesign, is_wanted: Mask, m: int, seed: int
) -> Floats:
    """Returns variables by the wanted rows by `m` completions. Threads take a table each."""
    domain = call.columns.domain
    n_values = (np.isfinite(points) & (design.weights > 0)).sum(axis=1)
    if empty := [call.columns.column_of(j).name for j in range(len(domain)) if n_values[j] < 2]:
        raise ValueError(
            f"Refits learn from data alone, which has under two values of {listed(empty)}. "
            "Pass more rows, or refit=False."
        )
    low, high = np.transpose([variable.support for variable in domain])[..., None]
    points = np.where(np.isfinite(points), points.clip(low, high), np.nan)
    settings, start = call.fit._record.settings, Plan.of_chain(call.fit.control, "").start
    report_unused_in_refits(settings, start)
    # Forests that never stop would learn their rows by heart, and leave the gaps no spread.
    settings = replace(settings, early_stop=True)

    def completion(k: int) -> Floats:
        job = Job(settings, np.random.default_rng([seed, k]), call.alone())
        return completed(points, design, domain, start, job)[:, is_wanted]

    with single_threaded_blas:
        return np.stack(call.counting("tables", completion, range(m)), axis=2)


def completed(points: Floats, design: RowDesign, domain: Domain, start: str, job: Job) -> Floats:
    """Fills the gaps under Dirichlet weights, which is Rubin's (1981) Bayesian bootstrap.

    The rows of a cluster share one such weight.
    """
    points, variables = points.copy(), list(range(len(domain)))
    for variable, values in zip(domain, points, strict=True):
        if variable.is_continuous and job.settings.control.jitter:
            Ties.among(values[~np.isnan(values)], variable.support).jitter(values, job.rng)
    is_used = (design.weights > 0) & ~np.isnan(points).all(axis=0)
    used = UsedRows(points, design).subset(np.flatnonzero(is_used))
    rows = used.expanded(is_used.sum(), design.total(is_used)).in_memory()
    drawn: Floats = job.rng.exponential(size=len(rows.shares))
    rows = replace(
        rows, weights=rows.shares * (drawn if rows.clusters is None else drawn[rows.clusters])
    )
    known = fit_chain_margins(Ensemble(rows, job.workers), variables, start, domain, job)
    imputer, sample = Imputer.start(rows, [known[j][0] for j in variables], domain, job)
    gappy = np.flatnonzero(np.isnan(points).any(axis=1)).tolist()
    for _ in range(N_ROUNDS):
        imputer = imputer.then_equations(gappy, sample, job, is_analysed=True)
    if design.counts is None:
        points[:, is_used] = imputer.completed(rows, sample, job).points
    imputer.fill(points, np.isnan(points), job)
    return points
