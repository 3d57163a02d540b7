"""Makes the plan for some training rows, and carries it out."""

from dataclasses import replace

from .._chain.fitting.builder import chain_sample
from .._chain.fitting.indicators import chain_with_gaps
from .._chain.margins.fit import WholeMargins, fit_chain_margins
from .._columns.columns import Columns
from .._common.blas import single_threaded_blas
from .._common.budget import MOST_PAIRED
from .._common.rows import TrainingRows
from .._common.settings import Job
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .attribution import SAMPLE_ROWS, Attribution
from .given import fit_given
from .incomplete import complete
from .model import Model
from .plan import Plan
from .planning import make_plan
from .record import History
from .stagewise import fit_stagewise


def fit_model(rows: TrainingRows, columns: Columns, job: Job) -> tuple[Model, History]:
    job.workers.progress.begin("start")
    with single_threaded_blas:
        if columns.given:
            return fit_given(Ensemble(rows, job.workers), columns, job)
        if not columns.indicated:
            return fit_complete(Ensemble(rows, job.workers), columns.domain, job)
        return fit_incomplete(rows, columns, job)


def fit_incomplete(rows: TrainingRows, columns: Columns, job: Job) -> tuple[Model, History]:
    domain, steady = columns.domain, job.without_seed()  # since the plan is made on filled rows
    observed = Ensemble(rows.observed(len(domain)), job.workers)
    start = Plan.of_chain(job.settings.control, "").start
    known = fit_chain_margins(observed, list(range(len(domain))), start, domain, steady)
    sample, margins = chain_sample(Ensemble(rows, job.workers), job), [x for x, _ in known.values()]
    chain, are_random = chain_with_gaps(sample, margins, domain, columns.indicated, job)
    completed, plan = complete(observed, known, columns, steady, are_gaps_random=are_random)
    unchanged = {j: known[j] for j in plan.whole(domain) if j not in columns.indicated}
    model, history = fit_complete(Ensemble(completed, job.workers), domain, job, plan, unchanged)
    return replace(model, with_gaps=chain, are_gaps_random=are_random), history


def fit_complete(
    ensemble: Ensemble,
    domain: Domain,
    job: Job,
    plan: Plan | None = None,
    known: WholeMargins | None = None,
) -> tuple[Model, History]:
    steady = job.without_seed()  # for importance
    sample = None
    if 1 < len(domain) <= MOST_PAIRED:
        sample = ensemble.sample(SAMPLE_ROWS, steady.rng).on(list(range(len(domain))))
    history = fit_stagewise(ensemble, plan or make_plan(ensemble, domain, job), domain, job, known)
    has_papers_importance = history.plan.start == "box" and not history.chain
    if sample and not has_papers_importance:
        joined = history.plan.joined(domain)
        attribution = Attribution.of(sample, history.improvement, joined, domain, steady)
        history = replace(history, attribution=attribution)
    return Model(domain, tuple(ensemble.measures)), history
