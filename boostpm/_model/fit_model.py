"""Makes the plan for some training rows, and carries it out."""

from .._columns.columns import Columns
from .._common.blas import single_threaded_blas
from .._common.rows import TrainingRows
from .._common.settings import Job
from .._trees.ensemble import Ensemble
from .incomplete import fit_incomplete
from .model import Model
from .planning import make_plan
from .record import History
from .stagewise import fit_stagewise


def fit_model(rows: TrainingRows, columns: Columns, job: Job) -> tuple[Model, History]:
    job.workers.progress.begin("start")
    with single_threaded_blas:
        ensemble, domain = Ensemble(rows, job.workers), columns.domain
        if columns.indicated or columns.given:
            return fit_incomplete(rows, ensemble, columns, job)
        plan = make_plan(ensemble, domain, job)
        history = fit_stagewise(ensemble, plan, domain, job)
        return Model(domain, tuple(ensemble.measures)), history
