"""Makes the plan for some training rows, and carries it out."""

import numpy as np

from .._columns.columns import Columns
from .._common.blas import single_threaded_blas
from .._common.progress import Progress
from .._common.rows import TrainingRows
from .._common.settings import Settings
from .._common.workers import Workers
from .._trees.ensemble import Ensemble
from .incomplete import fit_incomplete
from .model import Model
from .pilot import make_plan
from .record import History
from .stagewise import fit_stagewise


def fit_model(
    rows: TrainingRows,
    columns: Columns,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[Model, History]:
    progress.begin("start")
    with single_threaded_blas:
        ensemble, domain = Ensemble(rows, workers), columns.domain
        if columns.indicated or columns.given:
            return fit_incomplete(rows, ensemble, columns, settings, rng, progress)
        plan = make_plan(ensemble, domain, settings, rng)
        history = fit_stagewise(ensemble, plan, domain, settings, rng, progress)
        return Model(domain, tuple(ensemble.measures)), history
