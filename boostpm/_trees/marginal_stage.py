"""The first stage: trees on one column at a time (Section 2.7.4)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._common.rows import RowsInMemory
from .._common.settings import Job, Settings
from .._common.types import Splits
from .._kernels.common.tree import PartitionTree
from .._kernels.trees.grow_marginal import MarginalGrower
from .ensemble import Ensemble
from .measures import MarginalMeasure
from .scorers import cut_scorer
from .stopping import NO_TREES, TRIAL_GAIN, Outcome, boost, holdout_of, n_held_out

# Trees are grown so many at a time, and fewer where Ctrl-C would have to wait.
BATCH_TREES, BATCH_ROWS = 10, 1_000_000
TRIALS = 3


def fit_marginals(
    ensemble: Ensemble, known: Mapping[int, Outcome], job: Job
) -> tuple[Outcome, ...]:
    """Boosts each variable's margin, but for those in `known`, which the start has whole."""
    n_variables = len(ensemble.residuals)
    streams = job.rng.spawn(n_variables)

    def fit_column(variable: int) -> tuple[MarginalMeasure, Outcome]:
        if variable in known:
            return MarginalMeasure(variable, []), known[variable]
        return fit_marginal(ensemble, variable, replace(job, rng=streams[variable]))

    workers = job.workers.for_table(ensemble.residuals.size)
    results = workers.counting("marginals", fit_column, range(n_variables))
    for measure, _ in results:
        ensemble.add(measure)
    return tuple(outcome for _, outcome in results)


def fit_marginal(ensemble: Ensemble, variable: int, job: Job) -> tuple[MarginalMeasure, Outcome]:
    settings, control, grower = job.settings, job.settings.control, grower_for(job.settings)
    rows = ensemble.rows.on([variable]).sorted()  # a CDF keeps them so
    residuals, weights = rows.points[0], rows.weights
    if settings.has_trials and control.marginal_trees and not trees_gain(rows, job):
        return MarginalMeasure(variable, []), NO_TREES
    holdout = holdout_of(rows, settings)
    n_batched = max(min(BATCH_TREES, BATCH_ROWS // len(residuals), control.marginal_trees), 1)
    trees: list[Splits] = []
    gains: list[float] = []
    held_out: list[float | None] = []

    def scores() -> Iterator[float | None]:
        while True:
            ensemble.workers.checkpoint()
            keys = job.rng.bit_generator.random_raw((n_batched, 2))
            splits, ends, found, of_all = grower.add_trees(residuals, weights, holdout, keys)
            trees.extend(splits[first:end] for first, end in pairwise(ends.tolist()))
            gains.extend(of_all.tolist())
            for score in found.tolist():
                held_out.append(score if holdout.n_training < holdout.n_units else None)
                yield held_out[-1]

    outcome = boost(scores().__next__, control.marginal_trees, control).with_trees(gains, held_out)
    kept = [PartitionTree(splits, grower.n_bins, 1) for splits in trees[: outcome.n_trees]]
    return MarginalMeasure(variable, kept), outcome


def trees_gain(rows: RowsInMemory, job: Job) -> bool:
    """Tells whether some first trees gain on rows that none of them has seen, whatever the seed.

    The rows are sorted residuals of one variable. Each of a few trials holds a third of them out.
    """
    settings = job.settings
    n_trees = min(settings.control.stop_window, settings.control.marginal_trees)
    holdout = holdout_of(rows, settings, n_folds=TRIALS)
    grower, gains = grower_for(settings), np.zeros(n_trees)
    keys = np.zeros((n_trees, 2), np.uint64)
    for trial in range(TRIALS * settings.has_trials * bool(n_trees)):
        job.workers.checkpoint()
        keys[:, 0], keys[:, 1] = trial, trial * n_trees + np.arange(n_trees)
        residuals, total = rows.points[0].copy(), 0
        for some in slice(BATCH_TREES), slice(BATCH_TREES, None):  # a spike shows at once
            scores = grower.add_trees(residuals, rows.weights, holdout, keys[some])[2]
            running = total + n_held_out(holdout) * scores.cumsum()
            gains[some] += running
            if (gains[some] > TRIAL_GAIN).any():
                return True
            total = running[-1:]
    return False


def grower_for(settings: Settings) -> MarginalGrower:
    control = settings.control
    return MarginalGrower(
        cut_scorer(control.marginal_bins or control.n_bins),
        max_depth=control.max_depth,
        min_node_size=control.marginal_node_size or control.min_node_size,
        split_prob=control.split_prob,
        c0=settings.c0,
        gamma=settings.gamma if control.marginal_gamma is None else control.marginal_gamma,
    )
