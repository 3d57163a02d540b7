"""The first stage: trees on one column at a time (Section 2.7.4)."""

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats, Indices
from .._common.workers import Workers
from .._kernels.grow_marginal import MarginalGrower
from .._kernels.piecewise import PiecewiseCdf
from .._kernels.tree import PartitionTree
from .._measures.marginal import MarginalMeasure
from .control import Settings
from .ensemble import Ensemble
from .scorers import cut_scorer
from .stopping import Outcome, boost

# With fewer rows a tree takes so little time that threads would queue for the GIL.
THREADED_FROM_ROWS = 8000


def fit_marginals(
    ensemble: Ensemble,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[Outcome, ...]:
    n_variables, n_rows = ensemble.residuals.shape
    streams = rng.spawn(n_variables)
    progress.begin("marginals", n_variables)

    def fit_column(variable: int) -> tuple[MarginalMeasure, Outcome]:
        trees, outcome = grow_trees(
            ensemble.residuals[variable], settings, streams[variable], workers
        )
        progress.advance()
        return MarginalMeasure(variable, trees), outcome

    results = workers.map(fit_column, range(n_variables), threaded=n_rows >= THREADED_FROM_ROWS)
    for measure, _ in results:
        ensemble.add(measure)
    return tuple(outcome for _, outcome in results)


def grow_trees(
    column: Floats, settings: Settings, rng: np.random.Generator, workers: Workers
) -> tuple[list[PartitionTree], Outcome]:
    control = settings.control
    grower = MarginalGrower(
        cut_scorer(control.n_bins),
        max_depth=control.max_depth,
        min_node_size=control.min_node_size,
        split_prob=control.split_prob,
        c0=settings.c0,
        gamma=settings.gamma,
    )
    residuals = np.sort(column)  # a CDF keeps them sorted
    log_density = np.empty_like(residuals)
    trees: list[PartitionTree] = []

    def add_tree(rows: Indices, key: int) -> Floats:
        workers.checkpoint()
        trees.append(PartitionTree(grower.grow(residuals, rows, key), grower.n_bins, 1))
        PiecewiseCdf.of_tree(trees[-1]).forward(residuals, log_density)
        return log_density

    return trees, boost(add_tree, len(residuals), control.marginal_trees, settings, rng)
