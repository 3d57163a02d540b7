"""The block of a Matérn kernel, for a smooth function of several numbers at once.

Its columns are Nyström's: each row's similarities to some centres, whitened by those among the
centres. Its metric is a root of the mean outer product of the fit's gradients, as in the recursive
feature machines of Radhakrishnan et al. (2024).
"""

from typing import NamedTuple

import numpy as np

from ..._common.budget import CHOOSING_ROWS, SAMPLE_CELLS
from ..._common.types import Floats
from ..._kernels.chain.backfitting import Dense
from ..._kernels.chain.terms import MOST_KERNEL_DIRECTIONS, similarities
from ..fitting.rows import LinkRows, shares_of
from ..parents.features import SCORE
from .blocks import Blocks, Part
from .normal import NormalRegression
from .terms import Additive, Kernel, Spline, Term

MOST_INPUTS = 32
# The search for a metric takes so many rounds, with this root mean square distance from the middle.
N_ROUNDS, FIRST_DISTANCE = 3, 1.5
MOST_DOUBLINGS = 3


class Trial(NamedTuple):
    score: float  # of its rows, each as if it had been left out
    metric: Floats
    outer: Floats  # the weighted sum of the gradients' outer products


class KernelSearch:
    """Fits kernels with half the centres to some of the training rows of an additive regression."""

    def __init__(self, rows: LinkRows, additive: NormalRegression) -> None:
        strengths = additive.mean.strengths(len(rows.parents.features))
        self.numbers = sorted(sorted(rows.numbers, key=lambda j: -strengths[j])[:MOST_INPUTS])
        self._rows, self._additive = rows, additive
        self._most_centres = rows.settings.budget.kernel_centres
        self._first = slice(min(rows.n_training, CHOOSING_ROWS))
        self._free = np.flatnonzero(additive.weights[: rows.n_training])
        grids = [rows.spline_of(j, SCORE)[0] for j in self.numbers]
        places = np.array([grid.places for grid in grids])
        means, spreads = places.mean(axis=1), places.std(axis=1).clip(1e-3)
        self._inputs = (places - means[:, None]) / spreads[:, None]
        self._splines = [
            Spline(j, grid.knots, (np.arange(len(grid.knots)) - mean) / spread)
            for j, grid, mean, spread in zip(self.numbers, grids, means, spreads, strict=True)
        ]
        # Where the inputs are more than the directions, the stronger ones must come first.
        weights = shares_of(strengths[self.numbers]) * (len(grids) > MOST_KERNEL_DIRECTIONS)
        self._metric = self._metric_from(np.diag(weights + 0.1 / len(grids)))

    def finds_more(self) -> bool:
        """Tells whether a kernel explains any of the errors that the additive regression leaves."""
        means, log_spreads = self._additive.left_out()[:, self._first]
        errors = (self._additive.ends[:, self._first] - means) / np.exp(log_spreads)
        weights = self._additive.weights[self._first]
        plain = NormalRegression(errors, weights, (0, 0), design_effect=self._rows.design_effect)
        plain.fit(len(weights), 2, 0)
        trial = self._trial(self._metric, errors, (0, 0), 2)
        return bool(trial.score > weights @ plain.left_out_log_densities())

    def best_part(self, blocks: Blocks) -> Part:
        """Learns the metric's shape, and then halves or doubles it while that gains."""
        additive, parents = self._additive, self._rows.parents
        of_levels = [
            term
            for part in additive.mean.active
            if not {*part.parents} <= {*self.numbers}
            for term in part.terms(part.block.coefficients[0])
        ]
        by_levels = Additive(0, tuple(of_levels)).at(parents)[self._first]
        ends = additive.ends[:, self._first] - by_levels
        mean = float(np.mean(additive.mean.values[0, self._first] - by_levels))
        start = mean, float(additive.log_spread.values.mean())
        trials = [self._trial(self._metric, ends, start)]
        for _ in range(N_ROUNDS):
            trials.append(self._trial(self._metric_from(trials[-1].outer), ends, start))
        best = first = max(trials, key=lambda trial: trial.score)
        for factor in 0.5, 2:
            for _ in range(MOST_DOUBLINGS if best is first else 0):
                if (trial := self._trial(best.metric * factor, ends, start)).score <= best.score:
                    break
                best = trial
        return self._part(best.metric, blocks)

    def _part(self, metric: Floats, blocks: Blocks) -> Part:
        """The slopes share the block, since either could take a trend from the other."""
        n_centres = min(self._most_centres, SAMPLE_CELLS // len(self._rows.weights))
        centres, root, columns = self._nystrom(metric, self._inputs, n_centres)

        def terms(coefficients: Floats) -> list[Term]:
            of_kernel, slopes = np.split(coefficients, [root.shape[1]])
            kernel = Kernel(self._splines, metric, centres, root @ of_kernel)
            return [kernel, blocks.slopes(slopes), *blocks.trend_beyond(of_kernel @ columns)]

        block = Dense(np.vstack([columns, blocks.standardised]), 1, 0)
        return Part(block, terms, self.numbers, shares_of((metric**2).sum(axis=0) ** 2))

    def _nystrom(
        self, metric: Floats, inputs: Floats, n_centres: int
    ) -> tuple[Floats, Floats, Floats]:
        """Returns the centres, the inverse root of their similarities, and the columns."""
        centres = self._inputs[:, self._free[:n_centres]].T @ metric.T
        variances, axes = np.linalg.eigh(similarities(centres.T.copy(), centres))
        is_kept = variances > 1e-10 * variances[-1]
        root = axes[:, is_kept] / np.sqrt(variances[is_kept])
        return centres, root, root.T @ similarities(metric @ inputs, centres)

    def _trial(
        self, metric: Floats, ends: Floats, start: tuple[float, float], n_steps: int = 4
    ) -> Trial:
        self._rows.workers.checkpoint()
        inputs, weights = self._inputs[:, self._first], self._additive.weights[self._first]
        centres, root, columns = self._nystrom(metric, inputs, self._most_centres // 2)
        regression = NormalRegression(ends, weights, start, design_effect=self._rows.design_effect)
        block = Dense(columns, 1, 0)
        regression.mean.parts = [Part(block, lambda _: [], [], 0)]
        regression.fit(len(weights), n_steps, 0.05)
        score, points = weights @ regression.left_out_log_densities(), metric @ inputs
        # The kernel's gradient at x is -(1 + r) exp(-r) (x - centre) / 3.
        squares = (points**2).sum(axis=0) + (centres**2).sum(axis=1)[:, None] - 2 * centres @ points
        r = np.sqrt(squares.clip(0))
        pulls = (1 + r) * np.exp(-r) * (root @ block.coefficients[0])[:, None]
        gradients = metric.T @ (points * pulls.sum(axis=0) - centres.T @ pulls)
        return Trial(float(score), metric, (gradients * weights) @ gradients.T)

    def _metric_from(self, outer: Floats) -> Floats:
        """Returns its fourth root, in the main directions."""
        variances, axes = np.linalg.eigh(outer)
        root = axes * (variances.clip(0) / (variances[-1] + 1e-300) + 1e-8) ** 0.25
        metric = root.T[::-1][:MOST_KERNEL_DIRECTIONS]
        distance = np.sqrt(((metric @ self._inputs[:, self._first]) ** 2).sum(axis=0).mean())
        return metric * FIRST_DISTANCE / max(distance, 1e-3)
