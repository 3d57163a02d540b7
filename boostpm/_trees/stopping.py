"""One stage of boosting: add trees until held-out rows stop gaining from them (Section 2.7.5)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._common.rows import RowsInMemory
from .._common.settings import Settings
from .._kernels.trees.holdout import Holdout
from ..control import Control

# Earlier trees have seen the held-out rows, so their score peaks well before that of new rows.
TREES_KEPT_PER_PEAK = 3
# The paper's rule keeps trees where there is nothing to learn. So a stage must first gain so many
# nats on rows that none of its trees has seen. Chance does that about once in exp(nats) times, or
# less (Wasserman, Ramdas and Balakrishnan, 2020).
TRIAL_GAIN = 2.5


@dataclass(frozen=True)
class Outcome:
    n_trees: int  # the first so many trees are to be kept
    converged: bool  # stopped by the held-out rows, not by the limit on trees
    recent_gain: float | None  # the mean held-out score of the last trees
    # Of each of the paper's trees that is kept: its mean log density on all rows, and on those that
    # were held out or NaN. Older fits have none.
    by_tree: tuple[tuple[float, float], ...] = ()

    def with_trees(self, gains: Sequence[float], scores: Sequence[float | None]) -> "Outcome":
        known = (math.nan if score is None else score for score in scores)
        return replace(self, by_tree=tuple(zip(gains, known, strict=False))[: self.n_trees])


NO_TREES = Outcome(0, True, None)


def boost(
    add_tree: Callable[[], float | None], max_trees: int, control: Control, least_gain: float = 0.0
) -> Outcome:
    """`add_tree` returns its tree's held-out score, if rows were held out.

    `least_gain` is the stage's threshold where `control` sets none.
    """
    threshold = least_gain if control.stop_threshold is None else control.stop_threshold
    scores: list[float] = []
    recent_gain = None
    for n_trees in range(1, max_trees + 1):
        score = add_tree()
        if score is not None:
            scores.append(score)
            recent = scores[-control.stop_window :]
            recent_gain = math.fsum(recent) / len(recent)
            if n_trees >= control.stop_window and recent_gain <= threshold:
                return Outcome(n_trimmed(scores) if control.trim else n_trees, True, recent_gain)
    return Outcome(max_trees, False, recent_gain)


def n_trimmed(scores: list[float]) -> int:
    """A stage with little to learn still grows a window of trees, which only fit noise."""
    peak = int(np.cumsum([0, *scores]).argmax())
    return min(len(scores), TREES_KEPT_PER_PEAK * peak)


def holdout_of(
    rows: RowsInMemory, settings: Settings, most_rows: int | None = None, *, n_folds: int = 0
) -> Holdout:
    """Draws as many rows as the effective sample size, which keeps Bayes factors honest.

    With `n_folds`, at least one part in so many is held out.
    """

    def n_training(n_units: int) -> int:
        most = (n_folds - 1) * n_units // n_folds if n_folds else n_units - 1
        share = round(settings.control.subsample * n_units)
        return max(min(share, most), 1) if settings.early_stop else n_units

    n_rows = rows.points.shape[1]
    n_taken = min(n_training(n_rows), (settings.early_stop and most_rows) or n_rows)
    if rows.clusters is None:
        return Holdout(n_rows, n_taken, max(round(n_taken * rows.n_effective / n_rows), 1))
    n_clusters = rows.clusters.max() + 1
    n_drawn = min(round(rows.n_effective * n_training(n_clusters) / n_clusters), n_taken)
    return Holdout(n_clusters, n_training(n_clusters), max(n_drawn, 1), rows.clusters)


def n_held_out(holdout: Holdout) -> float:
    """Returns the effective number of rows that score a tree."""
    return (holdout.n_units / holdout.n_training - 1) * holdout.n_drawn
