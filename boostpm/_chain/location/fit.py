"""Fits the step that shifts and spreads a score: trees on a regression's errors, and a shape."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._common.types import Floats, Singles
from ..._kernels.chain.likelihoods import LOG_SPREADS, ShiftAndSpread, interval_slopes
from ..fitting.forests import Problem, choose_trees, no_trees, rate_factor, refill
from ..fitting.rows import FittedStep, LinkRows, shares_of
from ..parents.features import SCORE_LIMIT, binned
from ..parents.fit import cuts_between
from .candidate import Regressed
from .fit_shape import fit_shape, fit_widening
from .step import Location

FEWEST_BINS, MOST_BINS, ROWS_PER_BIN = 8, 64, 12  # of the regression's mean


def fit_location(
    rows: LinkRows, first: Regressed, final: Regressed, by_parent: Floats
) -> FittedStep | None:
    """The regression of the training rows comes `first`, and the `final` one is that of all."""
    weights, n_training = rows.weights, rows.n_training
    n_bins = min(MOST_BINS, max(len(weights) // ROWS_PER_BIN, FEWEST_BINS))
    # Cuts among left-out means would part the rows of one level by their own values.
    cuts = cuts_between(final.mean.at(rows.parents).clip(-SCORE_LIMIT, SCORE_LIMIT), n_bins)

    def problem_of(regressed: Regressed) -> Problem[ShiftAndSpread]:
        bins = np.vstack([rows.bins, binned(regressed.means, cuts)])
        begin = partial(ShiftAndSpread, regressed.errors, weights)
        factor = min(rate_factor(rows), 1)
        return Problem(begin, weights, factor, bins, [*rows.is_factor, False], n_training)

    selection = choose_trees(problem := problem_of(first), rows)
    scores = selection.forest.predict(problem.bins)
    if rows.plan.is_regression and not is_clear(first.errors, scores, rows):
        selection = no_trees(len(problem.bins), 2, replace(selection.outcome, n_trees=0))
    forest = chosen = selection.forest
    if chosen.sizes:
        held_out = slice(n_training % len(weights), None)  # all rows, if none were
        shape = fit_shape(standardised(first.errors, scores)[:, held_out], weights[held_out])
        forest, state = refill(chosen, problem_of(final), rows)
        # The widening undoes the chosen trees' overfitting, of which the refilled ones have less.
        log_narrowing = np.mean(state.scores[:, 1] - scores[:, 1], dtype=float)
        narrowed = shape._replace(widening=shape.widening * np.exp(-log_narrowing))
    elif by_parent.any():
        # Every row can validate the shape, since its error is as if it had been left out.
        narrowed = shape = fit_shape(final.errors, weights)
    else:
        return None
    by_trees = selection.by_feature[:-1] + selection.by_feature[-1] * shares_of(by_parent)
    return FittedStep(
        Location(final.mean, final.log_spread, cuts, forest, narrowed),
        Location(first.mean, first.log_spread, cuts, chosen, shape),
        by_parent + selection.gain * shares_of(by_trees),
        selection.outcome,
    )


def is_clear(errors: Floats, scores: Singles, rows: LinkRows) -> bool:
    """Trees that gain on a few rows by chance would make centiles a saw. These rows chose them."""
    weights = rows.weights[rows.n_training :]
    if len(weights) == 0:
        return True
    ends = np.ascontiguousarray(errors[:, rows.n_training :])
    shifts, log_spreads = np.ascontiguousarray(scores[rows.n_training :].T, float)
    log_spreads += np.log(fit_widening(standardised(ends, scores[rows.n_training :]), weights))
    ours = interval_slopes(ends, shifts, log_spreads, weights)[4]
    theirs = interval_slopes(ends, 0 * shifts, 0 * shifts, weights)[4]
    return rows.verdict(ours - theirs, standard_errors=1.5) > 0


def standardised(cells: Floats, scores: Singles) -> Floats:
    shifts, log_spreads = scores.T
    return (cells - shifts) / np.exp(log_spreads.clip(*LOG_SPREADS))
