"""Makes the plan for some training rows, and carries it out."""

from dataclasses import replace

import numpy as np

from .._columns.columns import Columns
from .._common.blas import single_threaded_blas
from .._common.rows import TrainingRows
from .._common.settings import Job
from .._trees.ensemble import Ensemble
from .attribution import MOST_VARIABLES, SAMPLE_ROWS, Attribution
from .incomplete import fit_incomplete
from .model import Model
from .planning import make_plan
from .record import History
from .stagewise import fit_stagewise


def fit_model(rows: TrainingRows, columns: Columns, job: Job) -> tuple[Model, History]:
    job.workers.progress.begin("start")
    with single_threaded_blas:
        ensemble, domain = Ensemble(rows, job.workers), columns.domain
        if columns.given or not 1 < len(domain) <= MOST_VARIABLES:
            return fit_ensemble(rows, ensemble, columns, job)
        # Importance has random numbers of its own, which do not follow the seed.
        steady = replace(job, rng=np.random.default_rng(0))
        sample = ensemble.sample(SAMPLE_ROWS, steady.rng).on(list(range(len(domain))))
        model, history = fit_ensemble(rows, ensemble, columns, job)
        if history.plan.start == "box" and not history.chain:  # the paper's own importance
            return model, history
        joined = history.plan.joined(domain)
        attribution = Attribution.of(sample, history.improvement, joined, domain, steady)
        return model, replace(history, attribution=attribution)


def fit_ensemble(
    rows: TrainingRows, ensemble: Ensemble, columns: Columns, job: Job
) -> tuple[Model, History]:
    if columns.indicated or columns.given:
        return fit_incomplete(rows, ensemble, columns, job)
    domain = columns.domain
    history = fit_stagewise(ensemble, make_plan(ensemble, domain, job), domain, job)
    return Model(domain, tuple(ensemble.measures)), history
