"""Only factors and counts are given: draw the ones before them in the chain, and weigh each draw.

Where the given variables lead the chain, there is nothing to draw and the answer is exact.
This is likelihood weighting (Shachter and Peot, 1989): P(given) is the mean of the weights.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from ..._chain.chain import Chain
from ..._common.moments import effective_rows
from ..._common.types import Floats, Places
from ..._storage.version1.rejection import Rejection
from ..call import Call

# Each condition gets more proposals until their effective sample size is enough.
PROPOSALS = (1 << 10, 1 << 13, 1 << 16)
LEAST_SIZE = 100  # which gives a standard error of a tenth
# The variance of a probability over its square; quasi-random proposals do far better than it says.
ENOUGH_VARIANCE = 1 / 4000
DRAWS_PER_BATCH = 100  # that share one set of proposals
# A condition whose marginal probability is lower lies beyond what floats resolve.
LEAST_LOG_SHARE = -28.0


class ByWeights:
    """Answers by the density of whole rows over that of their given values."""

    def __init__(self, call: Call, given: list[int]) -> None:
        self._call, self._given = call, given
        self._sampler = (
            Weighting(call, given)
            if call.model.chain
            else Rejection(call.columns, call.inverse, given)
        )

    def log_density(self, points: Floats) -> Floats:
        distinct, which = np.unique(points[self._given], axis=1, return_inverse=True)
        return self._call.log_density(points) - self._sampler.log_marginal(distinct)[which.ravel()]

    def draw(self, points: Floats, rng: np.random.Generator) -> Floats:
        distinct, which, counts = np.unique(
            points[self._given], axis=1, return_inverse=True, return_counts=True
        )
        grouped = self._sampler.draw(distinct, counts.tolist(), rng)
        result = np.empty_like(grouped)
        result[:, np.argsort(which.ravel(), kind="stable")] = grouped
        return result


class Weighting:
    """`conditions` are distinct, and are the given variables by rows."""

    def __init__(self, call: Call, given: Sequence[int]) -> None:
        self._call, self._given = call, list(given)
        self._chain = cast(Chain, call.model.chain)
        self._leading = self._chain.leading(given)
        self._drawn = [j for j in self._leading if j not in given]
        self._counts = PROPOSALS if self._drawn else (1,)

    def log_marginal(self, conditions: Floats) -> Floats:
        from scipy.stats import qmc  # slow to import

        result, is_open = np.full(conditions.shape[1], np.nan), np.ones(conditions.shape[1], bool)

        def average(which: Places, uniforms: Floats) -> None:
            _, weights, log_unit = self._weigh(conditions[:, which], np.tile(uniforms, len(which)))
            sizes, n_proposals = np.apply_along_axis(effective_rows, 1, weights), weights.shape[1]
            is_sound = sizes >= min(LEAST_SIZE, n_proposals)
            result[which] = np.where(is_sound, np.log(weights.mean(axis=1)) + log_unit, np.nan)
            is_open[which] = 1 / sizes - 1 / n_proposals > ENOUGH_VARIANCE

        for n_proposals in self._counts:
            sobol = qmc.Sobol(len(self._drawn), scramble=False)
            uniforms = sobol.random(n_proposals).T + 0.5 / n_proposals
            self._by_blocks(
                np.flatnonzero(is_open), n_proposals, partial(average, uniforms=uniforms)
            )
        return result

    def draw(self, conditions: Floats, counts: Sequence[int], rng: np.random.Generator) -> Floats:
        n_variables, ends = len(self._chain.links), np.cumsum(counts)
        points, key = rng.random((n_variables, ends[-1])), int(rng.integers(2**63))
        size = DRAWS_PER_BATCH if self._drawn else max(counts)
        batches = [
            (condition, slice(first, min(first + size, end)))
            for condition, end in enumerate(ends)
            for first in range(end - counts[condition], end, size)
        ]
        is_open = np.ones(len(batches), bool)

        def choose(which: Places, n_proposals: int) -> None:
            stream = np.random.default_rng([key, n_proposals, which[0]])
            asked = conditions[:, [batches[k][0] for k in which]]
            uniforms = stream.random((len(self._drawn), len(which) * n_proposals))
            proposals, weights, log_unit = self._weigh(asked, uniforms)
            is_sound = np.isfinite(log_unit) & (
                np.apply_along_axis(effective_rows, 1, weights) >= min(LEAST_SIZE, n_proposals)
            )
            for k in np.flatnonzero(is_sound):
                rows = batches[which[k]][1]
                chosen = stream.choice(
                    n_proposals, rows.stop - rows.start, p=weights[k] / weights[k].sum()
                )
                points[self._leading, rows] = proposals[:, k * n_proposals + chosen]
            is_open[which] = ~is_sound

        for n_proposals in self._counts:
            self._by_blocks(
                np.flatnonzero(is_open), n_proposals, partial(choose, n_proposals=n_proposals)
            )
        self._call.inverse(points)
        for k in np.flatnonzero(is_open):
            points[:, batches[k][1]] = np.nan
        return points

    def _by_blocks(self, which: Places, n_proposals: int, task: Callable[[Places], None]) -> None:
        self._call.by_blocks(len(which), lambda rows: task(which[rows]), n_proposals)

    def _weigh(self, conditions: Floats, uniforms: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the leading residuals, their weights by condition, and the log of their unit."""
        n_conditions, n_points = conditions.shape[1], uniforms.shape[1]
        points, log_shares = np.zeros((len(self._chain.links), n_points)), np.zeros(n_conditions)
        for variable, values in zip(self._given, conditions.copy(), strict=True):
            log_share = self._chain.features[variable].margin.forward(values)
            log_shares += np.where(log_share > LEAST_LOG_SHARE, log_share, np.nan)
            points[variable] = values.repeat(n_points // n_conditions)
        points[self._drawn] = uniforms
        log_weights = self._chain.weigh(points, self._given).reshape(n_conditions, -1)
        top = log_weights.max(axis=1)
        return points[self._leading], np.exp(log_weights - top[:, None]), top + log_shares
