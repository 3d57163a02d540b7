"""Boosts one forest: held-out rows choose its trees, and all rows then fill their leaves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .._common.types import Bins, Floats, Singles
from .._kernels.gradient_tree import NODE, Forest
from .._kernels.grow_gradient import GradientGrower
from .._kernels.likelihoods import Likelihood
from .._trees.stopping import Outcome, boost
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
# The best of many held-out scores is above 0 by about so many nats in all, by chance alone.
CHANCE_GAIN = 0.5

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


class Ascent(Generic[State]):
    """Holds a forest while it grows on the first `n_fitted` rows."""

    def __init__(self, problem: Problem[State], n_fitted: int, rows: LinkRows) -> None:
        self._problem, self._workers = problem, rows.workers
        self._rate = min(RATE_PER_C0 * rows.settings.c0, 1)
        self.state = problem.begin(n_fitted)
        self._trees: list[bytes] = []
        self._leaves: list[Singles] = [np.empty((0, self.state.width), np.float32)]
        self.path = [self.state.held_out]  # from before any tree

    @property
    def decay(self) -> float:
        """Relaxes the penalties, so that trees go after finer structure while they still gain."""
        return 0.5 ** (len(self._trees) * self._rate / HALF_LIFE)

    @property
    def l2_penalty(self) -> float:
        return max(self.decay, LEAST_L2_PENALTY)

    def add(self, tree: bytes) -> None:
        self._workers.checkpoint()
        bins, rate = self._problem.bins, self._rate * self._problem.rate_factor
        self._leaves.append(self.state.take_step(tree, bins, rate, self.l2_penalty))
        self._trees.append(tree)
        self.path.append(self.state.held_out)

    def forest(self, n_trees: int) -> Forest:
        trees = self._trees[:n_trees]
        return Forest(
            np.frombuffer(b"".join(trees), NODE),
            [len(tree) // NODE.itemsize for tree in trees],
            np.vstack(self._leaves[: n_trees + 1]),
            len(self._problem.bins),
        )


def choose_trees(problem: Problem[State], rows: LinkRows) -> Selection:
    settings, ascent = rows.settings, Ascent(problem, problem.n_training, rows)
    state, held_weight = ascent.state, problem.weights[problem.n_training :].sum()
    grower = GradientGrower(
        state,
        problem.bins,
        problem.is_factor,
        max_depth=min(settings.budget.forest_depth, settings.control.max_depth),
        row_share=ROW_SHARE,
        feature_share=FEATURE_SHARE,
    )
    by_tree = [np.zeros(len(problem.bins))]

    def add_tree() -> float | None:
        least_gain = ascent.decay * LEAST_CHI_SQUARED * min(state.width, state.n_pools)
        key = rows.rng.bit_generator.random_raw()
        tree, by_feature = grower.grow(ascent.l2_penalty, least_gain, key)
        ascent.add(tree)
        by_tree.append(by_feature)
        return (ascent.path[-1] - ascent.path[-2]) / held_weight if held_weight else None

    window = max(round(WINDOW_SHARE * settings.control.stop_window), 1)
    control = replace(settings.control, stop_window=window, trim=False)
    outcome = Outcome(0, True, None)
    if held_weight or not settings.early_stop:
        outcome = boost(add_tree, settings.max_trees, control, LEAST_GAIN * settings.c0)
    path, gains = np.subtract(ascent.path, ascent.path[0]) / (held_weight or 1), np.array(by_tree)
    n_trees = outcome.n_trees
    if held_weight:
        n_trees = int(np.argmax([CHANCE_GAIN / held_weight, *path[1:]]))
        # Late trees gain much on their own rows and little on others, and must not count for more.
        gains *= (np.diff(path, prepend=0) / gains.sum(axis=1).clip(1e-12))[:, None]
    by_feature = gains[: n_trees + 1].sum(axis=0).clip(0)
    return Selection(
        ascent.forest(n_trees), path[n_trees], by_feature, replace(outcome, n_trees=n_trees)
    )


def mean_of(forests: Sequence[Forest]) -> Forest:
    return Forest(
        np.concatenate([forest.nodes for forest in forests]),
        [size for forest in forests for size in forest.sizes],
        np.vstack([forest.values for forest in forests]) / np.float32(len(forests)),
        forests[0].n_features,
    )


def refill(forest: Forest, problem: Problem[State], rows: LinkRows) -> tuple[Forest, State]:
    """Refits the trees' leaves to all the rows. Growing the trees again gains no more."""
    ascent = Ascent(problem, problem.bins.shape[1], rows)
    for end, size in zip(np.cumsum(forest.sizes), forest.sizes, strict=True):
        ascent.add(forest.nodes[end - size : end].tobytes())
    return ascent.forest(len(forest.sizes)), ascent.state
