"""Fits a shrunken Gaussian measure to the residuals."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.budget import CHOOSING_ROWS
from .._common.measure import subtract
from .._common.moments import MOST_CORRELATED, beyond_noise, correlation, covariance
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats, Mask
from .._kernels.common.normal import normal_cdfs, normal_scores
from .._trees.ensemble import Ensemble
from .bend import Bend, features_of
from .gaussian import GaussianMeasure
from .whitening import Whitening

# Moments need only rough normal scores, and a table of singles gives those fastest.
SCORE_OF_BIN: NDArray[Any] = normal_scores((np.arange(4096) + 0.5) / 4096).astype(np.float32)
LEAST_EIGENVALUE = 1e-4  # bounds the stretch along collinear columns
MOST_DIRECTIONS = 64  # bounds the time and size of a measure
# A bend holds four numbers for each pair of variables.
MOST_BENT_VARIABLES = 128
FALSE_DISCOVERY_RATE = 0.2  # lenient, since each step is shrunken
# Trees between two Gaussian measures. The wait doubles each time that none is called for.
SHORTEST_WAIT, LONGEST_WAIT = 10, 160
# Once the trees have stopped, larger steps take what is left to a Gaussian measure.
CLOSING_STEPS, CLOSING_RATE = 20, 0.25
# A direction is finished if its spread was shrunk by this log, and so much variance is left over.
LEAST_SHRINKAGE, LEAST_LEFT = 0.1, 0.03
# With fewer rows, small eigenvalues and bends are mostly noise.
ROWS_PER_VARIABLE = 2
SMOOTH_COST = 2  # of a start or a Gaussian measure, for `row_blocks`


class GaussianSteps:
    """Adds Gaussian measures between the trees of the dependence stage, and after them."""

    def __init__(self, ensemble: Ensemble, job: Job) -> None:
        self._ensemble, self._control, self._rng = ensemble, job.settings.control, job.rng
        self._wait, self._next = SHORTEST_WAIT, 0

    def before_tree(self, scores: Sequence[float]) -> bool:
        if len(scores) < self._next:
            return False
        # It blurs what is parallel to the axes, so it must gain more than the trees do.
        added = self._add(self._control.gaussian_rate, sum(scores[-SHORTEST_WAIT:]))
        self._wait = SHORTEST_WAIT if added else min(2 * self._wait, LONGEST_WAIT)
        self._next += self._wait
        return added is not None

    def after_convergence(self) -> None:
        steps = iter(lambda: self._add(max(CLOSING_RATE, self._control.gaussian_rate)), None)
        closing = list(islice(steps, CLOSING_STEPS))
        if closing := closing + self._finish():
            # As one measure they go to normal scores and back only once.
            maps = tuple(step for measure in closing for step in measure.maps)
            self._ensemble.fuse(len(closing), GaussianMeasure(maps))

    def _finish(self) -> list[GaussianMeasure]:
        """Takes the variance that is left along the directions that the measures have shrunk."""
        whitenings = [
            step
            for measure in self._ensemble.measures
            if isinstance(measure, GaussianMeasure)
            for step in measure.maps
            if isinstance(step, Whitening)
        ]
        if not whitenings:
            return []
        sample = self._ensemble.sample_for_moments(self._rng)
        if last := finishing(standard_scores(sample), sample.shares, whitenings):
            self._ensemble.add(measure := GaussianMeasure((last,)), cost=SMOOTH_COST)
            return [measure]
        return []

    def _add(self, rate: float, least_gain: float = 0) -> GaussianMeasure | None:
        ensemble, rng = self._ensemble, self._rng
        if self._control.gaussian_rate == 0:
            return None
        measure = fit_gaussian(ensemble.sample_for_moments(rng), rate, self._control.bends, rng)
        if measure is None:
            return None
        if least_gain > 0:
            rows = ensemble.sample(CHOOSING_ROWS, rng)
            if subtract([measure], rows.points.copy()) @ rows.shares < least_gain:
                return None
        ensemble.add(measure, cost=SMOOTH_COST)
        return measure


def fit_gaussian(
    sample: RowsInMemory, rate: float, bends: bool, rng: np.random.Generator
) -> GaussianMeasure | None:
    """Removes the share `rate` of the dependence that is more than noise, if there is any."""
    if not 1 < len(sample.points) <= MOST_CORRELATED:
        return None
    scores, weights, n_rows = standard_scores(sample), sample.shares, sample.n_effective
    maps: list[Whitening | Bend] = []
    if whitening := fit_whitening(scores, weights, n_rows, rate):
        maps.append(whitening)
    if (
        bends
        and len(scores) <= min(MOST_BENT_VARIABLES, n_rows / ROWS_PER_VARIABLE)
        and (bend := fit_bend(scores, weights, n_rows, rate, rng))
    ):
        # A small step hardly changes what the other sees, so both are fitted to the same scores.
        maps.insert(0, bend)
    return GaussianMeasure(tuple(maps)) if maps else None


def standard_scores(sample: RowsInMemory) -> Floats:
    """Both maps take margins to be standard normal, so those that are not yet are hidden."""
    scores = SCORE_OF_BIN.take((sample.points * len(SCORE_OF_BIN)).astype(np.intp), mode="clip")
    singles = sample.shares.astype(np.float32)
    is_standard = (np.abs(scores @ singles) < 0.3) & (np.abs(scores**2 @ singles - 1) < 0.4)
    scores[~is_standard] = 0
    return scores


def fit_whitening(scores: Floats, weights: Floats, n_rows: float, rate: float) -> Whitening | None:
    matrix, _ = correlation(scores, weights)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    floored = np.maximum(eigenvalues, LEAST_EIGENVALUE)
    divergence = (floored - 1 - np.log(floored)) * beyond_noise(eigenvalues, n_rows)
    if n_rows < ROWS_PER_VARIABLE * len(scores):
        divergence *= eigenvalues > 1
    chosen = np.argsort(-divergence, kind="stable")[: min((divergence > 0).sum(), MOST_DIRECTIONS)]
    return whitening_along(vectors.T[chosen], floored[chosen], rate)


def finishing(scores: Floats, weights: Floats, earlier: list[Whitening]) -> Whitening | None:
    """Goes on where `earlier` stopped at the edge of the noise, which left draws too narrow."""
    shrinkage = sum(
        -(each.directions.T * np.log(each.stretches)) @ each.directions for each in earlier
    )
    amounts, vectors = np.linalg.eigh(shrinkage)
    shrunk = vectors.T[amounts > LEAST_SHRINKAGE][-MOST_DIRECTIONS:]
    variances, turned = np.linalg.eigh(shrunk @ correlation(scores, weights)[0] @ shrunk.T)
    is_left = variances > 1 + LEAST_LEFT
    return whitening_along(turned.T[is_left] @ shrunk, variances[is_left], 1)


def whitening_along(directions: Floats, variances: Floats, rate: float) -> Whitening | None:
    """Removes a share of the log of the variance along each direction, if there is any."""
    if len(directions) == 0:
        return None
    stretches = variances ** (-rate / 2)
    of_scores = 1 + (variances * (stretches**2 - 1)) @ directions**2
    return Whitening(directions, stretches, of_scores**-0.5)


def fit_bend(
    scores: Floats, weights: Floats, n_rows: float, rate: float, rng: np.random.Generator
) -> Bend | None:
    """Regresses each score on the squares before it, and its square on all features before it."""
    d = len(scores)
    gram = covariance(features_of(scores), weights)
    variances = np.maximum(np.diag(gram), 1e-6)
    # Correlation alone makes squares covary; that part is the whitening's to remove.
    excess = gram.copy()
    excess[:d, :d] = 0
    excess[d:, d:] -= 2 * gram[:d, :d] ** 2

    order = rng.permutation(d)
    rank = np.argsort(order)
    candidates = np.tile(rank[:, None] > rank, (2, 2))
    candidates[:d, :d] = False
    t = excess * np.sqrt(n_rows / np.outer(variances, variances))
    found = np.zeros_like(candidates)
    found[candidates] = discoveries(2 * normal_cdfs(-np.abs(t[candidates])))
    if not found.any():
        return None

    slopes = found * excess / variances
    # Correlated features explain the same thing twice; a line search takes that back.
    explained, spent = (slopes * excess).sum(axis=1), ((slopes @ gram) * slopes).sum(axis=1)
    slopes *= rate * (explained / np.maximum(spent, explained + 1e-300))[:, None]
    return Bend(tuple(order.tolist()), slopes[:d], slopes[d:] / 2)


def discoveries(p_values: Floats) -> Mask:
    """Keeps sorted p-values up to the last p_k <= rate * k / m (Benjamini and Hochberg, 1995)."""
    ordered = np.sort(p_values)
    passed = ordered <= FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / len(ordered)
    return p_values <= ordered[passed].max(initial=-1)
