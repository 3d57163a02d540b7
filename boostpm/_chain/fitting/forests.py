"""Boosts one forest: held-out rows choose its trees, and all rows then fill their leaves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from ..._common.types import Bins, Floats
from ..._kernels.chain.gradient_tree import NODE, Forest
from ..._kernels.chain.grow_gradient import GradientGrower
from ..._kernels.chain.likelihoods import Likelihood
from ..._trees.stopping import NO_TREES, Outcome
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
    least, most = rows.settings.budget.rate_factors
    return min(max(math.sqrt(len(rows.weights) / LONG_STEPS_FROM), least), most)


@lru_cache(maxsize=256)
def penalties(trees: range, rate: float) -> tuple[Floats, Floats]:
    """Returns factors on the L2 penalty and on the bar for a split.

    Both relax, so that trees go after finer structure while they still gain.
    """
    decay = np.exp2(np.array(trees) * (-rate / HALF_LIFE))
    return np.maximum(decay, LEAST_L2_PENALTY), decay


def batches(n_trees: int, problem: Problem[State]) -> Iterator[range]:
    size = max(min(BATCH_CELLS // problem.bins.size, BATCH_TREES), 1)
    return (range(first, min(first + size, n_trees)) for first in range(0, n_trees, size))


def choose_trees(problem: Problem[State], rows: LinkRows) -> Selection:
    """Boosts until the mean score of the last trees is too low, as in Section 2.7.5."""
    settings, control = rows.settings, rows.settings.control
    state, n_features = problem.begin(problem.n_training), len(problem.bins)
    held_weight = problem.weights[problem.n_training :].sum()
    if not settings.max_trees or (settings.early_stop and not held_weight):
        return no_trees(n_features, state.width, NO_TREES)
    window = max(round(WINDOW_SHARE * control.stop_window), 1)
    least = LEAST_GAIN * settings.c0 if control.stop_threshold is None else control.stop_threshold
    grower = GradientGrower(
        state,
        problem.bins,
        problem.is_factor,
        max_depth=min(settings.budget.forest_depth, control.max_depth),
        row_share=ROW_SHARE,
        feature_share=FEATURE_SHARE,
        window=min(window, settings.max_trees + 1, 2**31),
        least_total=least * window * held_weight if held_weight else -np.inf,
    )
    rate, bar = learning_rate(rows), LEAST_CHI_SQUARED * min(state.width, state.n_pools)
    grown = []
    for trees in batches(settings.max_trees, problem):
        rows.workers.checkpoint()
        l2_penalties, decay = penalties(trees, rate)
        keys = rows.rng.bit_generator.random_raw(len(trees))
        grown.append(grower.add_trees(keys, rate * problem.rate_factor, l2_penalties, bar * decay))
        if grower.has_converged:
            break
    path = (grower.totals - grower.totals[0]) / (held_weight or 1)
    scores = path[1:] - path[:-1]
    outcome = Outcome(len(scores), False, None)
    if held_weight:
        n_trees = int(path.argmax()) * bool(path.max() > CHANCE_GAIN / held_weight)
        recent = scores[-window:]
        outcome = Outcome(n_trees, grower.has_converged, float(recent.sum() / len(recent)))
    if (n_trees := outcome.n_trees) == 0:
        return no_trees(n_features, state.width, outcome)
    sizes, nodes, leaves, gains = (np.concatenate(each) for each in zip(*grown, strict=True))
    if held_weight:  # late trees gain much on their own rows and little on others
        gains *= (scores / gains.sum(axis=1).clip(1e-12))[:, None]
    n_nodes = sum(kept := sizes[:n_trees].tolist())
    forest = Forest(nodes[:n_nodes], kept, leaves[: (n_nodes + n_trees) // 2], n_features)
    return Selection(forest, path[n_trees], gains[:n_trees].sum(axis=0).clip(0), outcome)


def no_trees(n_features: int, n_outputs: int, outcome: Outcome) -> Selection:
    forest = Forest(np.empty(0, NODE), [], np.empty((0, n_outputs), np.float32), n_features)
    return Selection(forest, 0, np.zeros(n_features), outcome)


def refill(forest: Forest, problem: Problem[State], rows: LinkRows) -> tuple[Forest, State]:
    """Refits the trees' leaves to all the rows. Growing the trees again gains no more."""
    state, leaves = problem.begin(problem.bins.shape[1]), []
    rate = learning_rate(rows)
    for trees in batches(len(forest.sizes), problem):
        rows.workers.checkpoint()
        steps = rate * problem.rate_factor, penalties(trees, rate)[0]
        leaves.append(state.refill(forest, trees.start, problem.bins, *steps))
    return Forest(forest.nodes, forest.sizes, np.vstack(leaves), forest.n_features), state
