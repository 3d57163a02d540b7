"""One stage of boosting: add trees until held-out rows stop gaining from them (Section 2.7.5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.types import Floats, Indices
from .._kernels.subsample import divide_rows
from .control import Settings

# Grows a tree on some rows with a random key, moves all the rows, and returns the tree's
# log density at each.
AddTree = Callable[[Indices, int], Floats]


@dataclass(frozen=True)
class Outcome:
    n_trees: int
    converged: bool  # stopped by the held-out rows, not by the limit on trees
    recent_gain: float | None  # the mean held-out score of the last trees


def boost(
    add_tree: AddTree, n_rows: int, max_trees: int, settings: Settings, rng: np.random.Generator
) -> Outcome:
    control = settings.control
    n_held_out = 0
    if settings.early_stop:
        n_held_out = min(max(round((1 - control.subsample) * n_rows), 1), n_rows - 1)
    kept, held_out = np.empty(n_rows - n_held_out, np.int32), np.empty(n_held_out, np.int32)
    scores: list[float] = []
    recent_gain = None
    for n_trees in range(1, max_trees + 1):
        divide_rows(kept, held_out, rng.bit_generator.random_raw())
        log_density = add_tree(kept, rng.bit_generator.random_raw())
        if settings.early_stop:
            scores.append(log_density.take(held_out).sum() / n_held_out)
            recent = scores[-control.stop_window :]
            recent_gain = math.fsum(recent) / len(recent)
            if n_trees >= control.stop_window and recent_gain <= control.stop_threshold:
                return Outcome(n_trees, True, recent_gain)
    return Outcome(max_trees, False, recent_gain)
