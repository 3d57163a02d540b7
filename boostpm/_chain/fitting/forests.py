"""Boosts one forest: held-out rows choose its trees, and all rows then fill their leaves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from ..._common.types import Bins, Floats
from ..._kernels.chain.gradient_tree import NODE, Forest
from ..._kernels.chain.grow_gradient import GradientGrower
from ..._kernels.chain.likelihoods import Likelihood
from ..._trees.stopping import Outcome, boost
from ...control import Control
from .rows import LinkRows

ROW_SHARE, FEATURE_SHARE = 0.7, 0.6  # of each tree, as in stochastic gradient boosting
RATE_PER_C0 = 2  # a Newton step on a leaf is less noisy than one of the paper's trees
# The bar for a split, and the penalty on a leaf down to a share of it, halve each time that the
# rates of the trees add up to this.
HALF_LIFE, LEAST_L2_PENALTY = 1.2, 0.15
# The chi-squared that a split must reach, for each pool of outputs.
LEAST_CHI_SQUARED = 1.5
# Of `stop_window`. These rows stay held out, so their score is far steadier than the paper's.
WINDOW_SHARE = 0.4
# The default stop_threshold, as a share of c0.
LEAST_GAIN = 0.0005
# The best of many held-out scores is seldom above 0 by so many nats in all, by chance alone.
CHANCE_GAIN = 2
# Beyond so many rows a tree has little noise to average out, and may take a longer step.
LONG_STEPS_FROM = 10_000
# One call takes at most so many trees, and rows times features in all, so that Ctrl-C is heard.
BATCH_TREES, BATCH_CELLS = 64, 1 << 25

State = TypeVar("State", bound=Likelihood)


@dataclass(frozen=True, eq=False)
class Problem(Generic[State]):
    begin: Callable[[int], State]  # the state before any tree, where so many rows are fitted
    weights: Floats
    rate_factor: float  # a factor on the learning rate
    bins: Bins  # features by rows
    is_factor: list[bool]
    n_training: int


@dataclass(frozen=True, eq=False)
class Selection:
    forest: Forest  # of the training rows alone
    gain: float  # per held-out row
    by_feature: Floats  # its gain, shared out
    outcome: Outcome


def learning_rate(rows: LinkRows) -> float:
    return min(RATE_PER_C0 * rows.settings.c0, 1)


def rate_factor(rows: LinkRows) -> float:
    factor = np.sqrt(len(rows.weights) / LONG_STEPS_FROM)
    return float(np.clip(factor, *rows.settings.budget.rate_factors))


def batch_size(problem: Problem[State]) -> int:
    return max(min(BATCH_CELLS // problem.bins.size, BATCH_TREES), 1)


def penalties(trees: range, rows: LinkRows) -> tuple[Floats, Floats]:
    """Returns factors on the L2 penalty and on the bar for a split.

    Both relax, so that trees go after finer structure while they still gain.
    """
    decay = np.exp2(np.array(trees) * (-learning_rate(rows) / HALF_LIFE))
    return np.maximum(decay, LEAST_L2_PENALTY), decay


@lru_cache(maxsize=8)
def with_window(control: Control, window: int) -> Control:
    return replace(control, stop_window=window, trim=False)


def choose_trees(problem: Problem[State], rows: LinkRows) -> Selection:
    settings, state = rows.settings, problem.begin(problem.n_training)
    held_weight = problem.weights[problem.n_training :].sum()
    grower = GradientGrower(
        state,
        problem.bins,
        problem.is_factor,
        max_depth=min(settings.budget.forest_depth, settings.control.max_depth),
        row_share=ROW_SHARE,
        feature_share=FEATURE_SHARE,
    )
    window = max(round(WINDOW_SHARE * settings.control.stop_window), 1)
    rate, bar = learning_rate(rows), LEAST_CHI_SQUARED * min(state.width, state.n_pools)
    trees, leaves = [b""], [np.empty((0, state.width), np.float32)]
    by_tree, totals = [np.zeros(len(problem.bins))], [state.held_out]  # from before any tree

    def scores() -> Iterator[float | None]:
        while True:
            rows.workers.checkpoint()
            first = len(trees) - 1
            n_certain = min(window, settings.max_trees) - first  # whatever they score
            size = min(max(n_certain, 1), batch_size(problem))
            l2_penalties, decay = penalties(range(first, first + size), rows)
            keys = rows.rng.bit_generator.random_raw(size)
            grown = grower.add_trees(keys, rate * problem.rate_factor, l2_penalties, bar * decay)
            for tree, values, gains, total in grown:
                trees.append(tree)
                leaves.append(values)
                by_tree.append(gains)
                totals.append(total)
                yield (totals[-1] - totals[-2]) / held_weight if held_weight else None

    control = with_window(settings.control, window)
    outcome = Outcome(0, True, None)
    if held_weight or not settings.early_stop:
        outcome = boost(scores().__next__, settings.max_trees, control, LEAST_GAIN * settings.c0)
    path, gains = np.subtract(totals, totals[0]) / (held_weight or 1), np.array(by_tree)
    n_trees = outcome.n_trees
    if held_weight:
        n_trees = int(np.argmax([CHANCE_GAIN / held_weight, *path[1:]]))
        # Late trees gain much on their own rows and little on others, and must not count for more.
        gains *= (np.diff(path, prepend=0) / gains.sum(axis=1).clip(1e-12))[:, None]
    kept = slice(n_trees + 1)
    sizes = [len(tree) // NODE.itemsize for tree in trees[kept][1:]]
    nodes = np.frombuffer(b"".join(trees[kept]), NODE)
    forest = Forest(nodes, sizes, np.vstack(leaves[kept]), len(problem.bins))
    by_feature = gains[kept].sum(axis=0).clip(0)
    return Selection(forest, path[n_trees], by_feature, replace(outcome, n_trees=n_trees))


def without_trees(selection: Selection) -> Selection:
    forest, outcome = selection.forest, replace(selection.outcome, n_trees=0)
    empty = Forest(forest.nodes[:0], [], forest.values[:0], forest.n_features)
    return Selection(empty, 0, 0 * selection.by_feature, outcome)


def refill(forest: Forest, problem: Problem[State], rows: LinkRows) -> tuple[Forest, State]:
    """Refits the trees' leaves to all the rows. Growing the trees again gains no more."""
    state, leaves = problem.begin(problem.bins.shape[1]), []
    rate, size = learning_rate(rows) * problem.rate_factor, batch_size(problem)
    for first in range(0, len(forest.sizes), size):
        rows.workers.checkpoint()
        l2_penalties, _ = penalties(range(len(forest.sizes))[first : first + size], rows)
        leaves.append(state.refill(forest, first, problem.bins, rate, l2_penalties))
    return Forest(forest.nodes, forest.sizes, np.vstack(leaves), forest.n_features), state
