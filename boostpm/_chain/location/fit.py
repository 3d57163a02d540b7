"""Fits the step that shifts and spreads a number's score."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._common.types import Floats, Places, Singles
from ..._common.validation import Folds
from ..._kernels.chain.curves import Holes
from ..._kernels.chain.gradient_tree import Forest
from ..._kernels.chain.likelihoods import LOG_SPREADS, ShiftAndSpread
from ..._smooth import tails
from ..fitting.forests import Problem, choose_trees, mean_of, refill
from ..fitting.rows import FittedStep, LinkRows, shares_of
from ..parents.features import binned, scores_of
from ..parents.fit import cuts_between
from .fit_regression import fit_regression
from .fit_shape import fit_shape
from .fit_spreads import fit_spread_effects
from .step import Location, Shape, holes_at

FEWEST_ROWS = 4  # to estimate a shift and a spread from
LEAST_SPREAD = 1e-7  # an exact formula must not give an infinite density
FEWEST_BINS, MOST_BINS, ROWS_PER_BIN = 8, 64, 12  # of the prediction
# With few rows a forest is noisy, and a fifth of them is too few to give the shape.
MOST_FOLDS, FOLDED_RATE_FACTOR = 10, 0.5


@dataclass(frozen=True, eq=False)
class FreeRows:
    """Holds the rows outside the large heaps, with their cells as normal scores."""

    heaps: Floats
    holes: Holes
    which: Places
    ends: Floats
    targets: Floats
    n_training: int


@dataclass(frozen=True, eq=False)
class RegressionOnly:
    """Holds a location that has only its regression, and the problem left to its trees."""

    location: Callable[[Forest, Shape], Location]
    by_parent: Floats
    spread: float
    has_spreads: bool  # of levels
    cells: Floats  # their two ends as scores, less the regression and over its spread
    problem: Problem[ShiftAndSpread]


class WithForest(NamedTuple):
    """Holds a location's regression and forest, and the errors that its shape is fitted to."""

    regression: RegressionOnly
    forest: Forest
    errors: Floats  # both ends of each free row's cell, in spreads from its shift
    held_out: slice = slice(None)  # the rows whose errors are like those of new rows
    log_narrowing: float = 0.0  # what the shape's widening must give up
    n_forests: int = 1


def fit_location(rows: LinkRows) -> FittedStep | None:
    """Fits a regression, then trees on its errors, and last the shape of what they leave."""
    free = free_rows(rows)
    if free.n_training < FEWEST_ROWS:
        return None
    first = regression_only(
        rows, free, len(free.which) if has_folds(rows, free) else free.n_training
    )
    selection = choose_trees(first.problem, rows)
    if selection.forest.sizes:
        finish = by_folds if has_folds(rows, free) else refilled
        final = finish(first, selection.forest, rows)
    else:
        # Every row can validate the shape, since its error is as if it had been left out.
        whole = regression_only(rows, free, len(free.which))
        if not (whole.by_parent.any() or whole.has_spreads):
            return None
        final = WithForest(whole, selection.forest, whole.cells)
    shape = fit_shape(final.errors[:, final.held_out], first.problem.weights[final.held_out])
    narrowed = replace(shape, widening=shape.widening * np.exp(-final.log_narrowing))
    by_regression = shares_of(final.regression.by_parent)
    by_trees = shares_of(selection.by_feature[:-1] + selection.by_feature[-1] * by_regression)
    return FittedStep(
        replace(final.regression.location(final.forest, narrowed), n_forests=final.n_forests),
        first.location(selection.forest, shape),
        max(-np.log(final.regression.spread), 0) * by_regression + selection.gain * by_trees,
        selection.outcome,
    )


def refilled(first: RegressionOnly, chosen: Forest, rows: LinkRows) -> WithForest:
    """Refits the leaves to all rows. The regression stays, since the trees split on it."""
    forest, state = refill(chosen, first.problem, rows)
    scores = chosen.predict(first.problem.bins)
    held_out = slice(first.problem.n_training % len(scores), None)  # all rows, if none were
    # The widening undoes the chosen trees' overfitting, of which the refilled ones have less.
    log_narrowing = np.mean(state.scores[:, 1] - scores[:, 1], dtype=float)
    return WithForest(first, forest, standardised(first.cells, scores), held_out, log_narrowing)


def has_folds(rows: LinkRows, free: FreeRows) -> bool:
    n_rows = len(free.which)
    return n_rows <= min(
        rows.settings.budget.most_folded_rows, MOST_FOLDS * (n_rows - free.n_training)
    )


def standardised(cells: Floats, scores: Singles) -> Floats:
    shifts, log_spreads = scores.T
    return (cells - shifts) / np.exp(log_spreads.clip(*LOG_SPREADS))


def by_folds(first: RegressionOnly, forest: Forest, rows: LinkRows) -> WithForest:
    """Averages forests that hold out a fold each, which gives every row a held-out error."""
    problem, n_rows = first.problem, first.cells.shape[1]
    forests, scores = [forest], forest.predict(problem.bins)
    folds = Folds(np.arange(n_rows), max(round(n_rows / (n_rows - problem.n_training)), 2))
    for training, validation in map(folds.split, range(1, int(folds.n_folds))):
        order = np.append(training, validation)
        cells, bins = first.cells.take(order, axis=1), problem.bins.take(order, axis=1)
        begin = partial(ShiftAndSpread, cells, weights := problem.weights[order])
        turned = replace(problem, begin=begin, weights=weights, bins=bins, n_training=len(training))
        forests.append(choose_trees(turned, rows).forest)
        scores[validation] = forests[-1].predict(bins)[len(training) :]
    errors = standardised(first.cells, scores)
    return WithForest(first, mean_of(forests), errors, n_forests=len(forests))


def free_rows(rows: LinkRows) -> FreeRows:
    heaps = rows.large_heaps
    holes = holes_at(rows.feature, heaps)
    which = np.flatnonzero(~np.isin(rows.position.values, heaps))
    lower, upper = holes.close(rows.position.lower[which]), holes.close(rows.position.upper[which])
    ends, targets = tails.quantile(np.array([lower, upper])), scores_of((lower + upper) / 2)
    return FreeRows(heaps, holes, which, ends, targets, int((which < rows.n_training).sum()))


def regression_only(rows: LinkRows, free: FreeRows, n_rows: int) -> RegressionOnly:
    """Fits the regression to the first `n_rows` of the free rows."""
    weights = rows.weights[free.which]
    fit = fit_regression(rows, free.holes, free.which[:n_rows], free.targets[:n_rows])
    prediction = fit.regression.predict(rows.parents, rows.feature, free.holes)[free.which]
    cuts = cuts_between(
        prediction, min(MOST_BINS, max(len(prediction) // ROWS_PER_BIN, FEWEST_BINS))
    )
    bins = np.vstack([rows.bins.take(free.which, axis=1), binned(prediction, cuts)])
    prediction[:n_rows] = free.targets[:n_rows] - fit.errors
    # The middles of wide cells vary less than the scores within them, whose variance is 1.
    left, total = np.array([fit.errors, free.targets[:n_rows]]) ** 2 @ shares_of(weights[:n_rows])
    spread = max(np.sqrt(left / np.clip(total, 1e-12, 1)), LEAST_SPREAD)
    errors, shifts = free.targets - prediction, fit.regression.effects
    effects, log_spreads = fit_spread_effects(rows, free.which, errors, n_rows, shifts)
    cells = (free.ends - prediction) / (spread * np.exp(log_spreads))
    begin = partial(ShiftAndSpread, cells, weights)
    rate_factor = FOLDED_RATE_FACTOR if has_folds(rows, free) else 1
    problem = Problem(begin, weights, rate_factor, bins, [*rows.is_factor, False], free.n_training)
    location = partial(Location, rows.feature, free.heaps, fit.regression, spread, effects, cuts)
    return RegressionOnly(location, fit.by_parent, spread, bool(effects), cells, problem)
