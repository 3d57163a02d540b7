"""Fits a question that has no exact answer to rows that were drawn from the fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._chain.conditional import ConditionalChain
from ..._chain.fitting.builder import fit_links
from ..._chain.fitting.chain_rows import ChainRows
from ..._chain.fitting.order import chain_order
from ..._chain.fitting.plan import FULL_LINKS
from ..._chain.parents.features import Feature, Parents
from ..._common.blas import single_threaded_blas
from ..._common.budget import STANDARD
from ..._common.rows import RowsInMemory
from ..._common.settings import Job
from ..._common.types import Floats
from ..._common.variable import sums_in
from ..._model.model import Model
from ..._model.planning import make_plan
from ..._model.stagewise import fit_stagewise
from ..._trees.ensemble import Ensemble
from ...fit import BoostFit
from ..call import Call
from ..simulated import SETTINGS, simulated_points, whole_margins
from .blanks import with_blanks
from .question import Question


def surrogate_fit(call: Call, variables: list[int]) -> Call:
    """Returns the call with an ordinary fit of these variables alone."""

    def fit() -> BoostFit:
        sums = tuple(sums_in([call.columns.domain[j] for j in variables]))
        columns = call.columns.select([call.columns.varying[j] for j in variables])
        columns, rng = replace(columns, sums=sums), np.random.default_rng([4, *variables])
        ensemble = Ensemble(RowsInMemory(simulated_points(call)[variables], None), call)
        job = Job(SETTINGS, rng, call)
        with single_threaded_blas:
            fit_stagewise(ensemble, make_plan(ensemble, columns.domain, job), columns.domain, job)
        return BoostFit(columns, Model(columns.domain, tuple(ensemble.measures)), call.fit._record)

    return call.of(call.fit._memo.get(tuple(variables), fit))


def surrogate_chain(call: Call, question: Question, has_gaps: bool) -> ConditionalChain:
    """Fits a chain that the given variables lead. With `has_gaps`, a row may lack any of them."""

    def fit() -> ConditionalChain:
        with single_threaded_blas:
            return fit_chain(call, question, has_gaps)

    return call.fit._memo.get((tuple(question.given), tuple(question.free), has_gaps), fit)


def fit_chain(call: Call, question: Question, has_gaps: bool) -> ConditionalChain:
    variables, given = question.given + question.free, question.given_rows
    rng = np.random.default_rng([2, len(given), *variables])
    margins, residuals = whole_margins(call, variables), simulated_points(call)[variables]
    for margin, values in zip(margins, residuals, strict=True):
        margin.forward(values)
    domain = [call.columns.domain[j] for j in variables]
    job = Job(SETTINGS, rng, call)
    rows = ChainRows(RowsInMemory(residuals, None), margins, domain, job, FULL_LINKS)
    order = [k for k in chain_order(rows, range(len(domain))) if k >= len(given)]
    read_given: Callable[[Floats], Parents] = partial(read_complete, rows.features, given)
    parents = {
        k: rows.closest([*range(len(given)), *order[:i]], k, STANDARD) for i, k in enumerate(order)
    }
    if has_gaps:
        blanks, parents = with_blanks(rows, given, parents, rng)
        read_given = blanks.parents
    links = fit_links(rows, parents, rng)[0]
    of_points = given + question.free_rows
    return ConditionalChain(read_given, {of_points[link.variable]: link for link in links})


def read_complete(features: Sequence[Feature], given: list[int], points: Floats) -> Parents:
    """Reads given values that have no gap. Their features come first."""
    parents = Parents.empty(features, points.shape[1])
    for place, values in enumerate(points[given]):
        features[place].margin.forward(values)
        parents.store(place, features[place].margin.locate(values))
    return parents
