"""Boosts one forest: held-out rows choose its trees, and all rows then fill their leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..._common.types import Bins, Floats, Singles
from ..._kernels.gradient_tree import NODE, Forest, newton_step
from ..._kernels.grow_gradient import GradientGrower
from ..stopping import Outcome, boost
from .rows import LinkRows, shares_of

MAX_DEPTH, THOROUGH_DEPTH = 6, 8
ROW_SHARE, FEATURE_SHARE = 0.7, 0.6
MOST_POOLS = 4
RATE_PER_C0 = 2
# The bar for a split, and the penalty on a leaf down to a share of it, halve each time that the
# rates of the trees add up to this.
HALF_LIFE, LEAST_CAUTION = 1.2, 0.15
# The chi-squared that a split must reach, for each pool of outputs.
LEAST_CHI_SQUARED = 1.5
# Of `stop_window`. These rows stay held out, so their score is far steadier than the paper's.
WINDOW_SHARE = 0.4
# The default stop_threshold, as a share of c0.
LEAST_GAIN = 0.0005
# The best of many held-out scores is above 0 by about so many nats in all, by chance alone.
CHANCE_GAIN = 0.5


class Likelihood(Protocol):
    @property
    def weights(self) -> Floats: ...

    @property
    def pace(self) -> float:
        """A factor on the learning rate."""

    @property
    def start(self) -> Singles:
        """The scores before any tree, rows by outputs."""

    def climb(self, scores: Singles, slopes: Singles) -> tuple[float, Singles]:
        """Write the first rows' slopes. Returns the others' log likelihood, and the penalties."""

    def pools(self, n_pools: int, rng: np.random.Generator) -> Bins:
        """The pool that each output joins while one tree's splits are chosen."""


@dataclass(frozen=True, eq=False)
class Problem:
    likelihood: Likelihood
    bins: Bins  # features by rows
    is_factor: list[bool]
    n_kept: int


@dataclass(frozen=True, eq=False)
class Trial:
    forest: Forest  # of the kept rows
    gain: float  # per held-out row
    by_feature: Floats  # its gain, shared out
    outcome: Outcome


class Ascent:
    """A forest while it grows: its scores, and the slopes of the first `n_fitted` rows there."""

    def __init__(self, problem: Problem, n_fitted: int, rows: LinkRows) -> None:
        self._problem, self._workers = problem, rows.workers
        self._rate = min(RATE_PER_C0 * rows.settings.c0, 1)
        self._scores = problem.likelihood.start.copy()
        self._trees: list[bytes] = []
        self._leaves: list[Singles] = [self._scores[:0]]
        self.slopes = np.empty((n_fitted, 2 * self._scores.shape[1]), np.float32)
        self.path: list[float] = []  # the log likelihood of the other rows, from before any tree
        self._climb()

    @property
    def caution(self) -> float:
        """The longer held-out rows have gained, the finer the structure that trees may go after."""
        return 0.5 ** (len(self._trees) * self._rate / HALF_LIFE)

    def add(self, tree: bytes) -> None:
        self._workers.checkpoint()
        bins, rate = self._problem.bins, self._rate * self._problem.likelihood.pace
        self._leaves.append(
            newton_step(tree, bins, self.slopes, self.penalties, rate, self._scores)
        )
        self._trees.append(tree)
        self._climb()

    def forest(self, n_trees: int) -> Forest:
        trees = self._trees[:n_trees]
        return Forest(
            np.frombuffer(b"".join(trees), NODE),
            [len(tree) // NODE.itemsize for tree in trees],
            np.vstack(self._leaves[: n_trees + 1]),
            len(self._problem.bins),
        )

    def _climb(self) -> None:
        held_out, penalties = self._problem.likelihood.climb(self._scores, self.slopes)
        self.penalties = penalties * np.float32(max(self.caution, LEAST_CAUTION))
        self.path.append(held_out)


def choose_trees(problem: Problem, rows: LinkRows) -> Trial:
    likelihood, settings, rng = problem.likelihood, rows.settings, rows.rng
    ascent, gains = Ascent(problem, problem.n_kept, rows), [np.zeros(len(problem.bins))]
    width, held_weight = len(ascent.penalties), likelihood.weights[problem.n_kept :].sum()
    n_pools = 2 if width == 2 else MOST_POOLS
    grower = GradientGrower(
        problem.bins,
        problem.is_factor,
        pools=n_pools,
        max_depth=min(
            THOROUGH_DEPTH if rows.is_thorough else MAX_DEPTH, settings.control.max_depth
        ),
        row_share=ROW_SHARE,
        feature_share=FEATURE_SHARE,
    )

    def add_tree() -> float | None:
        key, pools = rng.bit_generator.random_raw(), likelihood.pools(n_pools, rng)
        least_gain = ascent.caution * LEAST_CHI_SQUARED * min(width, n_pools)
        tree, by_feature = grower.grow(ascent.slopes, ascent.penalties, pools, least_gain, key)
        ascent.add(tree)
        if not held_weight:
            gains.append(by_feature)
            return None
        # Late trees gain much on their own rows and little on others, and must not count for more.
        gain = (ascent.path[-1] - ascent.path[-2]) / held_weight
        gains.append(gain * shares_of(by_feature))
        return gain

    window = max(round(WINDOW_SHARE * settings.control.stop_window), 1)
    control = replace(settings.control, stop_window=window, trim=False)
    outcome = Outcome(0, True, None)
    if held_weight or not settings.early_stop:
        outcome = boost(add_tree, settings.max_trees, control, LEAST_GAIN * settings.c0)
    path = np.subtract(ascent.path, ascent.path[0])
    n_trees = int(np.argmax([CHANCE_GAIN, *path[1:]])) if held_weight else outcome.n_trees
    return Trial(
        ascent.forest(n_trees),
        path[n_trees] / (held_weight or 1),
        np.sum(gains[: n_trees + 1], axis=0).clip(0),
        replace(outcome, n_trees=n_trees),
    )


def mean_of(forests: Sequence[Forest]) -> Forest:
    return Forest(
        np.concatenate([own.nodes for own in forests]),
        [size for own in forests for size in own.sizes],
        np.vstack([own.values for own in forests]) / np.float32(len(forests)),
        forests[0].n_features,
    )


def refill(forest: Forest, problem: Problem, rows: LinkRows) -> Forest:
    """The same trees, with leaves from all the rows. Growing them again gains no more."""
    ascent = Ascent(problem, problem.bins.shape[1], rows)
    for end, size in zip(np.cumsum(forest.sizes), forest.sizes, strict=True):
        ascent.add(forest.nodes[end - size : end].tobytes())
    return ascent.forest(len(forest.sizes))
