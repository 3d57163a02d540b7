"""Makes the plan for some training rows, and carries it out."""

from dataclasses import replace

import numpy as np

from .._columns.columns import Columns
from .._common.blas import single_threaded_blas
from .._common.rows import RowSource, TrainingRows
from .._common.settings import Job
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .attribution import MOST_VARIABLES, SAMPLE_ROWS, Attribution
from .given import fit_given
from .incomplete import Incomplete
from .model import Model
from .planning import make_plan
from .record import History
from .stagewise import fit_stagewise


def fit_model(rows: TrainingRows, columns: Columns, job: Job) -> tuple[Model, History]:
    job.workers.progress.begin("start")
    with single_threaded_blas:
        if columns.given:
            return fit_given(Ensemble(rows, job.workers), columns, job)
        if not columns.indicated:
            return fit_complete(rows, columns.domain, job)
        incomplete = Incomplete(rows, columns, job)
        model, history = fit_complete(incomplete.completed, columns.domain, job)
        return incomplete.with_gaps(model), history


def fit_complete(rows: RowSource, domain: Domain, job: Job) -> tuple[Model, History]:
    ensemble = Ensemble(rows, job.workers)
    # Importance has random numbers of its own, which do not follow the seed.
    steady = replace(job, rng=np.random.default_rng(0))
    sample = None
    if 1 < len(domain) <= MOST_VARIABLES:
        sample = ensemble.sample(SAMPLE_ROWS, steady.rng).on(list(range(len(domain))))
    history = fit_stagewise(ensemble, make_plan(ensemble, domain, job), domain, job)
    has_papers_importance = history.plan.start == "box" and not history.chain
    if sample and not has_papers_importance:
        joined = history.plan.joined(domain)
        attribution = Attribution.of(sample, history.improvement, joined, domain, steady)
        history = replace(history, attribution=attribution)
    return Model(domain, tuple(ensemble.measures)), history
