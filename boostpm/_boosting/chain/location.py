"""Fits the step that shifts and spreads a number's score."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._common.types import Bins, Floats, Places, Singles
from ..._kernels.gradient_tree import Forest
from ..._kernels.likelihoods import LOG_SPREADS, location_slopes
from ..._measures import tails
from ..._measures.chain.curves import Holes, Shape
from ..._measures.chain.parents import binned, scores_of
from ..._measures.chain.steps import Location
from .forests import Problem, choose_trees, refill
from .regression import fit_regression
from .rows import FittedStep, LinkRows, cuts_between, shares_of
from .shape import fit_shape

# A heap with this share of the rows may have causes of its own, and is left to the tilt.
LARGE_HEAP, TIMES_A_NEIGHBOUR, LEAST_FREE = 0.04, 4, 0.002
FEWEST_ROWS = 4
LEAST_SPREAD = 1e-7
PREDICTION_BINS = 64
# Added to a leaf's curvature, in rows.
PRIOR_ROWS = 10


@dataclass(frozen=True, eq=False)
class ShiftAndSpread:
    cells: Floats  # their two ends as scores, less the regression and over its spread
    weights: Floats
    pace = 1.0

    @property
    def start(self) -> Singles:
        return np.zeros((len(self.weights), 2), np.float32)

    def climb(self, scores: Singles, slopes: Singles) -> tuple[float, Singles]:
        held_out, squares = location_slopes(scores, self.cells, self.weights, slopes)
        # Trees narrow the spread too far, which a common factor undoes; so score with that factor.
        if held_weight := self.weights[len(slopes) :].sum():
            square = max(squares / held_weight, 1)
            held_out += held_weight * (square - 1 - np.log(square)) / 2
        precision = np.exp(-2 * scores[::16, 1].mean(dtype=float).clip(*LOG_SPREADS))
        return held_out, PRIOR_ROWS * np.array([precision, 2], np.float32)

    def pools(self, n_pools: int, rng: np.random.Generator) -> Bins:
        return np.arange(2, dtype=np.uint8)


@dataclass(frozen=True, eq=False)
class FreeRows:
    """The rows outside the large heaps, with their cells as scores."""

    heaps: Floats
    holes: Holes
    which: Places
    ends: Floats
    targets: Floats
    n_kept: int


@dataclass(frozen=True, eq=False)
class Draft:
    """A location that has only its regression, and the problem that this leaves to the trees."""

    location: Callable[[Forest, Shape], Location]
    by_parent: Floats
    spread: float
    cells: Floats
    problem: Problem


def fit_location(rows: LinkRows) -> FittedStep | None:
    free = free_rows(rows)
    if free.n_kept < FEWEST_ROWS:
        return None
    first = draft(rows, free, free.n_kept)
    trial = choose_trees(first.problem, rows)
    if trial.forest.sizes:
        # The trees split on this regression's prediction, so it stays; their leaves see all rows.
        final, forest = first, refill(trial.forest, first.problem, rows)
        judges = slice(free.n_kept if free.n_kept < len(free.which) else 0, None)
        shifts, log_spreads = trial.forest.predict(first.problem.bins).T
        standard = (first.cells - shifts) / np.exp(log_spreads.clip(*LOG_SPREADS))
    else:
        # Every row can judge the shape, since its error is as if it had been left out.
        final, forest = draft(rows, free, len(free.which)), trial.forest
        judges, standard = slice(None), final.cells
        if not final.by_parent.any():
            return None
    shape = fit_shape(standard[:, judges], rows.weights[free.which][judges])

    by_regression = shares_of(final.by_parent)
    by_trees = shares_of(trial.by_feature[:-1] + trial.by_feature[-1] * by_regression)
    return FittedStep(
        final.location(forest, shape),
        first.location(trial.forest, shape),
        max(-np.log(final.spread), 0) * by_regression + trial.gain * by_trees,
        trial.outcome,
    )


def free_rows(rows: LinkRows) -> FreeRows:
    values, shares = rows.values[rows.has_cell], rows.shares[rows.has_cell]
    beside = np.pad(shares, 1)
    is_large = shares > np.maximum(
        LARGE_HEAP, TIMES_A_NEIGHBOUR * np.maximum(beside[:-2], beside[2:])
    )
    rest = rows.spot.values[~np.isin(rows.spot.values, values[is_large])]
    rest_varies = len(rest) > LEAST_FREE * len(rows.weights) and np.ptp(rest) > 0
    heaps = values[is_large] if rest_varies else values[:0]
    holes, which = (
        Holes(*rows.own.spot(heaps)[1:]),
        np.flatnonzero(~np.isin(rows.spot.values, heaps)),
    )
    lower, upper = holes.close(rows.spot.lower[which]), holes.close(rows.spot.upper[which])
    ends, targets = tails.quantile(np.array([lower, upper])), scores_of((lower + upper) / 2)
    return FreeRows(heaps, holes, which, ends, targets, int((which < rows.n_kept).sum()))


def draft(rows: LinkRows, free: FreeRows, n_rows: int) -> Draft:
    """From the first `n_rows` of the free rows."""
    weights = rows.weights[free.which]
    fit = fit_regression(rows, free.holes, free.which[:n_rows], free.targets[:n_rows])
    prediction = fit.regression.predict(rows.parents, rows.own, free.holes)[free.which]
    cuts = cuts_between(prediction, PREDICTION_BINS)
    bins = np.vstack([rows.bins.take(free.which, axis=1), binned(prediction, cuts)])
    prediction[:n_rows] = free.targets[:n_rows] - fit.errors
    # The middles of wide cells vary less than the scores within them, whose variance is 1.
    left, total = np.array([fit.errors, free.targets[:n_rows]]) ** 2 @ shares_of(weights[:n_rows])
    spread = max(np.sqrt(left / np.clip(total, 1e-12, 1)), LEAST_SPREAD)
    cells = (free.ends - prediction) / spread
    problem = Problem(ShiftAndSpread(cells, weights), bins, [*rows.is_factor, False], free.n_kept)
    location = partial(Location, rows.own, free.heaps, fit.regression, spread, cuts)
    return Draft(location, fit.by_parent, spread, cells, problem)
