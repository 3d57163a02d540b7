"""Fits a question to rows that were drawn from the fit."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._chain.builder import fit_links
from .._chain.conditional import ConditionalChain
from .._chain.order import chain_order
from .._chain.parents import Feature, Parents
from .._chain.rows import ChainRows
from .._common.blas import single_threaded_blas
from .._common.budget import STANDARD
from .._common.rows import RowsInMemory
from .._common.types import Floats
from .blanks import with_blanks
from .simulated import SETTINGS, simulated_points, whole_margins
from .work import Work


def read_complete(features: Sequence[Feature], given: list[int], points: Floats) -> Parents:
    """Reads given values that have no gap. Their features come first."""
    parents = Parents.empty(features, points.shape[1])
    for place, values in enumerate(points[given]):
        features[place].margin.forward(values)
        parents.note(place, features[place].margin.locate(values))
    return parents


def surrogate_chain(
    work: Work, given: list[int], free: list[int], has_gaps: bool
) -> ConditionalChain:
    """Fits a chain to draws. With `has_gaps`, it reads whichever given values a row has."""

    def fit() -> ConditionalChain:
        with single_threaded_blas:
            return fit_surrogate(work, given, free, has_gaps)

    return work.fit._memo.get((tuple(given), tuple(free), has_gaps), fit)


def fit_surrogate(
    work: Work, given: list[int], free: list[int], has_gaps: bool
) -> ConditionalChain:
    variables, rng = given + free, np.random.default_rng([2, len(given), *given, *free])
    margins, residuals = whole_margins(work, variables), simulated_points(work)[variables]
    for margin, values in zip(margins, residuals, strict=True):
        margin.forward(values)
    domain = [work.columns.domain[j] for j in variables]
    rows = ChainRows(RowsInMemory(residuals, None), margins, domain, SETTINGS, work.workers)
    order = [k for k in chain_order(rows, range(len(domain))) if k >= len(given)]
    read_given: Callable[[Floats], Parents] = partial(read_complete, rows.features, given)
    parents = {
        k: rows.closest([*range(len(given)), *order[:i]], k, STANDARD) for i, k in enumerate(order)
    }
    if has_gaps:
        blanks, parents = with_blanks(rows, given, parents, rng)
        read_given = blanks.parents
    links = fit_links(rows, parents, rng)[0]
    return ConditionalChain(read_given, {variables[link.variable]: link for link in links})
