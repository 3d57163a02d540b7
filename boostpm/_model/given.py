"""Fits some variables given others, by one chain that the given ones lead."""

from dataclasses import replace

import numpy as np

from .._chain.chain import CHAIN_COST, Chain
from .._chain.fitting.builder import build_chain, chain_sample
from .._chain.fitting.indicators import indicated_rows, with_indicators
from .._chain.fitting.order import chain_order
from .._chain.fitting.plan import LinkPlan
from .._chain.margins.fit import WholeMargins, fit_chain_margins
from .._chain.margins.whole import WholeMargin
from .._columns.columns import Columns
from .._common.budget import REGRESSION
from .._common.measure import DEPENDENCE, Measure
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .._common.workers import Workers, row_blocks
from .._gaps.imputer import Imputer
from .._trees.ensemble import Ensemble
from .._trees.measures import MarginalMeasure
from .._trees.start import Start
from .model import Model
from .plan import Plan
from .record import History


def fit_given(ensemble: Ensemble, columns: Columns, job: Job) -> tuple[Model, History]:
    """`ensemble` is empty, and its rows end with the missingness indicators."""
    domain, given, settings = columns.domain, columns.given_variables, job.settings
    plan = Plan.of_chain(settings.control, "the paper's trees cannot condition on given columns")
    plan = replace(plan, links=LinkPlan(is_regression=True))
    fitted: WholeMargins = {}
    for variables, has_trees in ((columns.modelled_variables, settings.two_stage), (given, False)):
        how = replace(job, settings=replace(settings, two_stage=has_trees))
        fitted |= fit_chain_margins(ensemble, variables, plan.start, domain, how)
    margins, outcomes = zip(*map(fitted.__getitem__, sorted(fitted)), strict=True)

    sample = with_responses(chain_sample(ensemble, job), margins, columns, job)
    regression = replace(job, settings=settings.within(REGRESSION))
    rows = indicated_rows(sample, margins, domain, regression, plan.links)
    order = sorted(chain_order(rows, range(len(domain))), key=lambda j: j not in given)
    # Only a gap among the given variables is information.
    unread = {k for k, j in enumerate(columns.indicated, len(domain)) if j not in given}
    parents = {
        j: [k for k in earlier if not {j, k} & unread]
        for j, earlier in with_indicators(order, columns.indicated).items()
    }
    chain, outcome = build_chain(rows, parents, job.rng, given=given, indicated=columns.indicated)

    outcomes = outcomes if settings.two_stage else ()
    marginals = (MarginalMeasure(j, []) for j in range(len(outcomes)))
    measures: tuple[Measure, ...] = (Start(margins), *marginals, chain)
    terms = mean_terms(chain, ensemble.rows, given, job.workers)
    model = Model(domain, measures, chain if columns.indicated else None, given)
    path, improvement = chain.credited(terms, len(measures))
    of_chain = improvement[DEPENDENCE]
    return model, History(plan, outcomes, outcome, None, path, improvement, of_chain=of_chain)


def with_responses(
    sample: RowsInMemory, margins: tuple[WholeMargin, ...], columns: Columns, job: Job
) -> RowsInMemory:
    """Fills the modelled variables of the rows that have some of them but not all."""
    modelled, variables = columns.modelled_variables, list(range(len(margins)))
    is_gap = np.isnan(sample.points[modelled])
    if not (is_partial := is_gap.any(axis=0) & ~is_gap.all(axis=0)).any():
        return sample
    values = sample.on(variables)
    imputer, some = Imputer.start(values, margins, columns.domain, job)
    imputer = imputer.then_equations([j for j in modelled if j in columns.indicated], some, job)
    points, filled = sample.points.copy(), imputer.completed(values, some, job).points
    points[modelled] = np.where(is_partial, filled[modelled], points[modelled])
    return replace(sample, points=points)


def mean_terms(chain: Chain, rows: RowsInMemory, given: list[int], workers: Workers) -> Floats:
    """Averages each term of the log density over the rows that have its variable."""
    points, shares = rows.points, rows.shares
    totals = workers.map(
        lambda block: chain.log_terms(points[:, block], given) @ shares[block],
        row_blocks(len(points), len(shares), CHAIN_COST),
    )
    seen = np.array([shares @ ~np.isnan(values) for values in points])
    return np.add.reduce(totals) / np.maximum(seen, 1e-300)
