"""The second stage, or the only one: trees on all the columns (Section 2.7.4)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from .._common.settings import Job
from .ensemble import Ensemble
from .stopping import Outcome, boost
from .tree_step import TreeStep, team_for

# The default stop_threshold, as a share of c0: the last trees cost much time for little gain.
LEAST_GAIN = 0.003
# Trees that are grown on one draw, where a draw has only some of the rows.
TREES_PER_ROUND = 20
SORTED_FROM = 1 << 17  # rows; fewer stay in the cache in any order


class OtherMeasures(Protocol):
    """Adds measures of another kind between the trees. The paper has none."""

    def before_tree(self, scores: Sequence[float]) -> bool:
        """Gets the held-out scores of the trees so far, and returns whether it added a measure."""

    def after_convergence(self) -> None: ...


def fit_dependence(ensemble: Ensemble, job: Job, others: OtherMeasures) -> Outcome:
    """Runs the forward-stagewise loop of Section 2.3 until the rule of Section 2.7.5 stops it."""
    settings, team, has_all_rows = job.settings, team_for(ensemble), ensemble.source.is_whole
    if has_all_rows and ensemble.residuals.shape[1] >= SORTED_FROM:
        ensemble.sort_by_place()
    trees = TreeStep(ensemble, team, job)
    measures_after = [len(ensemble.measures)]  # no tree, one tree, and so on
    scores: list[float] = []
    gains: list[float] = []
    job.workers.progress.begin("trees", None if settings.early_stop else settings.max_trees)

    def add_tree() -> float | None:
        if not has_all_rows and len(scores) % TREES_PER_ROUND == 0:
            trees.renew()
        if others.before_tree(scores):
            trees.forget_points()
        score = trees.take()
        scores.append(score or 0)
        gains.append(ensemble.gains[-1])
        measures_after.append(len(ensemble.measures))
        job.workers.progress.advance()
        return score

    with team:
        outcome = boost(add_tree, settings.max_trees, settings.control, LEAST_GAIN * settings.c0)
    if trees.is_on_trial and outcome.converged:
        outcome = replace(outcome, n_trees=0)
    # Improvements that were each measured on their own round's rows would add up to too much.
    if measures_after[outcome.n_trees] < len(ensemble.measures) or not has_all_rows:
        ensemble.replay(measures_after[outcome.n_trees])
    if outcome.converged:
        others.after_convergence()
    return outcome.with_trees(gains, scores if settings.early_stop else [None] * len(gains))
