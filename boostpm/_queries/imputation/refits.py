"""Fills the gaps of each table from fits of its own, as Rubin's rules require."""

from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from ..._chain.margins.fit import fit_chain_margins
from ..._columns.reading.weights import split_off_weights
from ..._common.blas import single_threaded_blas
from ..._common.checks import listed, warn
from ..._common.rows import RowsInMemory
from ..._common.settings import Job
from ..._common.types import Floats, Mask, TableLike
from ..._common.variable import Domain
from ..._frames.read import read_table
from ..._gaps.imputer import Imputer
from ..._model.plan import Plan
from ..._model.unused import report_unused_in_refits
from ..._trees.ensemble import Ensemble
from ..._trees.ties import Ties
from ...fit import BoostFit
from ..call import Call
from ..fitted_rows import are_fitted

N_ROUNDS = 2  # of fitting the equations and drawing from them


def weights_of_refits(
    fit: BoostFit, data: TableLike, m: int, refit: bool | None, weights: TableLike | None
) -> Floats | None:
    """Returns the rows' weights if each table is to have fits of its own, and else None."""
    table, record = read_table(data, "data"), fit._record
    given = split_off_weights(table, weights)[1]
    if given is None and refit is not False and record.weights_name in (table.names or ()):
        # New rows need no valid weights.
        with nullcontext() if refit else suppress(TypeError, ValueError):
            given = split_off_weights(table, record.weights_name)[1]
    lacks_weights = given is None and record.is_weighted
    if refit is None and m > 1:
        is_known = record.fingerprint is not None
        refit = is_known and are_fitted(fit, fit._columns.match(data, "data"), given)
        # Without their weights, rows of weight 0 cannot be told from the fitted ones.
        if lacks_weights and (refit or table.n_rows > record.n_rows):
            warn(
                "The fit had weights that data lacks, so all tables come from that one fit, and "
                "pooled intervals will be too short. Pass weights, or refit=False."
            )
            return None
    if not refit:
        if weights is not None:
            warn("weights had no effect, since the tables are not refitted. Pass refit=True.")
        return None
    if lacks_weights:
        warn("The fit had weights, but the refits have none. Pass weights.")
    return np.ones(table.n_rows) if given is None else given


def refitted_completions(
    call: Call, points: Floats, weights: Floats, is_wanted: Mask, m: int, seed: int
) -> Floats:
    """Returns variables by the wanted rows by `m` completions. Threads take a table each."""
    domain = call.columns.domain
    n_values = (np.isfinite(points) & (weights > 0)).sum(axis=1)
    if lacking := [call.columns.column_of(j).name for j in range(len(domain)) if n_values[j] < 2]:
        raise ValueError(
            f"Refits learn from data alone, which has under two values of {listed(lacking)}. "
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
        return completed(points, weights, domain, start, job)[:, is_wanted]

    with single_threaded_blas:
        return np.stack(call.counting("tables", completion, range(m)), axis=2)


def completed(points: Floats, weights: Floats, domain: Domain, start: str, job: Job) -> Floats:
    """Fills the gaps under Dirichlet weights, which is Rubin's (1981) Bayesian bootstrap."""
    points, variables = points.copy(), list(range(len(domain)))
    for variable, values in zip(domain, points, strict=True):
        if variable.is_continuous and job.settings.control.jitter:
            Ties.among(values[~np.isnan(values)], variable.support).jitter(values, job.rng)
    is_used = (weights > 0) & ~np.isnan(points).all(axis=0)
    drawn = (weights / weights.max()).clip(1e-100) * job.rng.exponential(size=len(weights))
    rows = RowsInMemory(points, drawn).subset(np.flatnonzero(is_used))
    known = fit_chain_margins(Ensemble(rows, job.workers), variables, start, domain, job)
    imputer, sample = Imputer.start(rows, [known[j][0] for j in variables], domain, job)
    gappy = np.flatnonzero(np.isnan(points).any(axis=1)).tolist()
    for _ in range(N_ROUNDS):
        imputer = imputer.then_equations(gappy, sample, job, is_analysed=True)
    points[:, is_used] = imputer.completed(rows, sample, job).points
    imputer.fill(points, np.isnan(points), job)
    return points
