"""Adds one tree on all the columns to the ensemble."""

import numpy as np

from .._common.measure import DEPENDENCE
from .._common.moments import MOST_CORRELATED
from .._common.settings import Job
from .._common.workers import row_blocks
from .._kernels.common.tree import PartitionTree
from .._kernels.trees.grow import TreeGrower
from .._kernels.trees.split_prior import SplitPrior
from .._kernels.trees.thread_team import ThreadTeam
from .._kernels.trees.tree_cdf import apply_tree_cdf
from .ensemble import Ensemble
from .measures import TreeMeasure
from .scorers import cut_scorer, small_node_scorer
from .stopping import TRIAL_GAIN, holdout_of, n_held_out

# The more variables a split is chosen from, the more rows it takes for a forced one to pay.
LARGE_ROWS, LARGE_ROWS_PER_VARIABLE = 200, 40
# Each member of a team needs so many rows to be worth its cache lines, and a table of bins.
ROWS_PER_MEMBER, MOST_MEMBERS = 1000, 16
FEWEST_BLOCKS = 4  # that a tree is applied in, where each has a member's rows


def team_for(ensemble: Ensemble) -> ThreadTeam:
    n_rows = ensemble.residuals.shape[1]
    return ThreadTeam(min(ensemble.workers.n_threads, n_rows // ROWS_PER_MEMBER, MOST_MEMBERS))


class TreeStep:
    def __init__(self, ensemble: Ensemble, team: ThreadTeam, job: Job) -> None:
        settings, control = job.settings, job.settings.control
        n_variables, n_rows = ensemble.residuals.shape
        self._ensemble, self._team, self._settings, self._rng = ensemble, team, settings, job.rng
        # The same rows are held out of every tree, until they have gained enough by them.
        self.is_on_trial, self._gain = settings.has_trials, 0.0
        # A learned prior has a number for each pair of variables, which few rows cannot inform.
        learns = control.learn_prior and n_variables <= max(n_rows, MOST_CORRELATED)
        self._prior = SplitPrior(n_variables, learns)
        fewest = min(n_rows // (2 * ROWS_PER_MEMBER) * 2, FEWEST_BLOCKS)
        self._n_blocks = max(len(row_blocks(n_variables, n_rows)), fewest)
        self._set_up()

    def _set_up(self) -> None:
        rows, settings = self._ensemble.rows, self._settings
        self._holdout = holdout_of(rows, settings, settings.control.tree_rows)
        # Rows that repeat, or are few among many, are grown on in a compact copy.
        self._points, n_drawn = rows.points, self._holdout.n_drawn
        is_resampled = rows.weights is not None or rows.clusters is not None
        self._copies = is_resampled or n_drawn < 0.7 * rows.points.shape[1]
        if self._copies:
            self._points = np.empty((len(rows.points), n_drawn))
        self._grower = self._new_grower()
        self._grower.lead([self._new_grower() for _ in range(self._team.size - 1)])

    def renew(self) -> None:
        """Goes on with a new draw, whose weights and clusters are others."""
        self._ensemble.renew()
        self._set_up()

    def forget_points(self) -> None:
        """Call this when anything but these trees has moved the residuals."""
        self._grower.forget_points()

    def take(self) -> float | None:
        """Adds a tree and returns its held-out score."""
        ensemble, new_key = self._ensemble, self._rng.bit_generator.random_raw
        points, weights = ensemble.residuals, ensemble.weights
        ensemble.workers.checkpoint()
        rows = self._holdout.draw(weights, 0 if self.is_on_trial else new_key())
        if self._copies:
            points.take(rows, axis=1, out=self._points, mode="clip")
            self.forget_points()
            rows = np.arange(len(rows), dtype=np.int32)
        tree = PartitionTree(self._grower.grow(rows, new_key()), self._grower.n_bins, len(points))
        log_density = np.zeros(points.shape[1])
        by_block = np.zeros((2, self._n_blocks, len(points)))
        apply_tree_cdf(tree, points, weights, log_density, by_block[DEPENDENCE], self._team)
        ensemble.note(TreeMeasure(tree), by_block.sum(axis=1))
        score = self._holdout.score(log_density, weights)
        self._gain += n_held_out(self._holdout) * (score or 0)
        self.is_on_trial &= self._gain <= TRIAL_GAIN / 2  # its trial has far fewer rows
        return score

    def _new_grower(self) -> TreeGrower:
        control, (n_variables, n_rows) = self._settings.control, self._points.shape
        large = max(LARGE_ROWS, LARGE_ROWS_PER_VARIABLE * n_variables)
        return TreeGrower(
            cut_scorer(control.n_bins),
            small_node_scorer(control.n_bins),
            SplitPrior(n_variables, self._prior.learns, self._prior),
            self._points,
            self._team,
            force_root=control.force_root,
            force_size=large if control.force_large else n_rows + 1,
            max_depth=control.max_depth,
            min_node_size=control.min_node_size,
            split_prob=control.split_prob,
            c0=self._settings.c0,
            gamma=self._settings.gamma,
        )
