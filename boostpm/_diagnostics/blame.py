"""Which of a row's values is the oddest, given its others."""

from functools import partial

import numpy as np

from .._chain.chain import CHAIN_COST
from .._chain.conditional import ConditionalChain
from .._chain.margins.whole import LevelMargin
from .._common.blas import single_threaded_blas
from .._common.types import Floats
from .._queries.call import Call
from .._queries.methods.by_links import ByLinks, LinkCurves, fitted_links
from .._queries.methods.question import Question
from .._queries.methods.surrogate import surrogate_chain
from .._queries.simulated import simulated_points, whole_margins
from .selection import best_predictors

LEAST_TAIL = 1e-15  # smaller ones are those of rounding


def oddest(call: Call, points: Floats, outlyingness: Floats) -> Floats:
    """Finds in each row the variable that is farthest in its tail given the others, or NaN."""
    modelled = call.columns.modelled_variables
    has_gaps, tails = ~np.isfinite(points).all(axis=0), np.full(points.shape, np.inf)
    for with_gaps in (False, True):
        is_asked = np.isfinite(points) & (has_gaps == with_gaps)
        variables = [j for j in modelled if is_asked[j].any()]
        for question, chain in given_the_rest(call, variables, with_gaps):
            [j], task = question.free, partial(tails_of, question.free_rows[0])
            copies = 1 + len(call.columns.domain[j].shares) // CHAIN_COST
            asked = points[np.ix_(question.variables, is_asked[j])]
            found = ByLinks(call, chain).apply(asked, task, copies)
            tails[j, is_asked[j]] = np.log(found.clip(LEAST_TAIL))
    tails -= outlyingness
    for j in modelled:
        low, high = call.columns.domain[j].support
        tails[j, np.isinf(points[j]) | (points[j] < low) | (points[j] > high)] = -np.inf
    return np.where((tails == np.inf).all(axis=0), np.nan, tails.argmin(axis=0))


def given_the_rest(
    call: Call, variables: list[int], has_gaps: bool
) -> list[tuple[Question, ConditionalChain]]:
    """Finds a link for each of the variables, given the others. Threads take one each.

    Quadrature along every column of every row would take too long.
    """
    if not variables:
        return []
    every, alone = list(range(len(call.columns.varying))), call.alone()
    whole_margins(call, every)  # which all the threads need
    select = partial(best_predictors, simulated_points(call), call.columns.domain)
    with single_threaded_blas:
        predictors = call.fit._memo.get("predictors", select)

    def chain(j: int) -> tuple[Question, ConditionalChain]:
        question = Question([k for k in every if k != j], [j])
        if not has_gaps and (fitted := fitted_links(call, question)):
            return question, fitted
        question = Question(predictors[j], [j])
        return question, surrogate_chain(alone, question, has_gaps)

    return call.counting("columns", chain, variables)


def tails_of(variable: int, chain: ConditionalChain, points: Floats) -> Floats:
    """Returns twice the smaller tail at each row's value, or the mass of levels no likelier."""
    curves, values = LinkCurves(chain, points), points[variable]
    if isinstance(curves.margin, LevelMargin):
        masses = np.diff(curves.cdf(curves.margin.edges[:, None]), axis=0)
        observed = masses[values.astype(np.intp), np.arange(len(values))]
        return np.cumsum(masses * (masses <= observed), axis=0)[-1]
    lower, upper = curves.cdf_at_ends(curves.margin.position_of(values))
    return 2 * np.minimum(upper, 1 - lower)[0]
