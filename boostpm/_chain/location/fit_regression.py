"""Chooses a number's regression among candidates: its scale, and whether it has a kernel."""

from dataclasses import dataclass

import numpy as np

from ..._common.budget import CHOOSING_ROWS
from ..._common.types import Floats
from ..._common.validation import is_significant, verdict
from ..additive.kernel import KernelSearch
from ..additive.terms import Additive
from ..fitting.rows import LinkRows, shares_of
from .candidate import Candidate, Regressed, no_regression
from .scales import Response, as_scores, smooth_responses

# Scores serve a relation whose spread stays within these limits, so a joint fit tries no other.
LOOSE_SPREADS = 0.8, 1.3
# A margin has seen its rows, and flatters their scores by about so many nats in all.
OPTIMISM = 10


@dataclass(frozen=True, eq=False)
class RegressionFit:
    response: Response
    of_training_rows: Regressed
    of_all_rows: Regressed
    by_parent: Floats  # its gain in nats a row, shared out


def fit_regression(rows: LinkRows) -> RegressionFit:
    best, budget = on_best_scale(rows), rows.settings.budget
    best.fit_products()
    if budget.kernel_centres and rows.settings.control.level_effects and len(rows.numbers) > 1:
        best = with_kernel(best)
    response, model, of_training_rows = best.response, best.model, best.regressed()
    best.fit(len(rows.weights), budget.newton_steps // 2, budget.tolerance)
    freedom = model.mean.freedom + model.log_spread.freedom
    gain = best.gain - model.mean.cost - model.log_spread.cost
    is_useful = freedom and is_significant(gain, freedom + 1, model.weights.sum())
    # Where heaps stand aside, the rest has a law of its own even if no parent moves it.
    if not is_useful and rows.plan.is_shrunk and response.is_free.all():
        nothing = no_regression((response := as_scores(rows)).ends)
        return RegressionFit(response, nothing, nothing, np.zeros(len(rows.variables)))
    n_variables = len(rows.parents.features)
    strengths = model.mean.strengths(n_variables) + model.log_spread.strengths(n_variables)
    per_row = max(best.gain - freedom, 1) / rows.weights.sum()
    by_parent = per_row * shares_of(strengths[rows.variables])
    return RegressionFit(response, of_training_rows, best.regressed(), by_parent)


def on_best_scale(rows: LinkRows) -> Candidate:
    """Scores keep the margin and so are preferred, but only a smooth scale continues a trend."""
    n_rows, of_scores = min(rows.n_training, CHOOSING_ROWS), Candidate(rows, as_scores(rows))
    of_scores.fit_linear(n_rows)
    of_scores.fit_curves(n_rows)
    spreads, is_regression = np.exp(of_scores.model.log_spread.values), rows.plan.is_regression
    is_loose = LOOSE_SPREADS[0] < spreads.mean() and spreads.max() < LOOSE_SPREADS[1]
    is_enough = is_loose and not (is_regression or len(rows.large_heaps))
    if is_enough or not (responses := smooth_responses(rows)):
        return of_scores
    rivals = [Candidate(rows, response) for response in responses]
    for rival in rivals:
        rival.fit_linear(n_rows)
    best, *others = rivals if is_regression else [max(rivals, key=lambda rival: rival.gain)]
    best.fit_curves(n_rows)
    weights = best.model.weights
    for rival in others:  # the raw scale comes first, and gives the tamest forecast
        rival.fit_curves(n_rows)
        best = rival if verdict(rival.lead_over(best), weights, rows.clusters) > 0 else best
    leads = best.lead_over(of_scores) + OPTIMISM / weights.sum()
    if is_regression:
        return of_scores if verdict(-leads, weights, rows.clusters) > 0 else best
    return best if verdict(leads, weights, rows.clusters) > 0 else of_scores


def with_kernel(additive: Candidate) -> Candidate:
    """Returns a regression with a kernel, if that does better on rows that are left out."""
    rows = additive.rows
    if not (search := KernelSearch(rows, additive.model)).finds_more():
        return additive
    rival = Candidate(rows, additive.response, additive.model.log_spread.values.mean())
    rival.fit_kernel(search)
    rival.fit_curves(rows.n_training)
    rival.fit_products()
    leads = rival.lead_over(additive)
    return rival if verdict(leads, rival.model.weights, rows.clusters) > 0 else additive


def linear_regression(rows: LinkRows) -> Additive:
    """Returns a quick regression of the variable's score."""
    candidate = Candidate(rows, as_scores(rows))
    candidate.fit_linear(len(rows.weights))
    return candidate.model.mean.function()
