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
        # Importance has random numbers of its own, which do not follow the seed.
        steady = replace(job, rng=np.random.default_rng(0))
        sample = ensemble.sample(SAMPLE_ROWS, steady.rng).on(list(range(len(domain))))
        if columns.indicated or columns.given:
            model, history = fit_incomplete(rows, ensemble, columns, job)
        else:
            history = fit_stagewise(ensemble, make_plan(ensemble, domain, job), domain, job)
            model = Model(domain, tuple(ensemble.measures))
        is_papers = history.plan.start == "box" and not history.chain
        if is_papers or columns.given or not 1 < len(domain) <= MOST_VARIABLES:
            return model, history
        joined = history.plan.joined(domain)
        attribution = Attribution.of(sample, history.improvement, joined, domain, steady)
        return model, replace(history, attribution=attribution)
