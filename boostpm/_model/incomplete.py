"""Fits rows with gaps, or with given variables, by one chain.

That of gaps is also the fit of complete rows, unless the trees do better.
"""

from collections.abc import Sequence

import numpy as np

from .._chain.chain import CHAIN_COST, Chain
from .._chain.fit_gaps import GapFitter
from .._columns.columns import Columns
from .._common.blas import single_threaded_blas
from .._common.measure import Measure
from .._common.progress import Progress
from .._common.rows import RowsInMemory, TrainingRows, are_complete
from .._common.settings import Settings
from .._common.types import Floats
from .._common.variable import Domain
from .._common.workers import Workers, row_blocks
from .._trees.ensemble import Ensemble
from .._trees.measures import MarginalMeasure
from .._trees.start import Start
from .model import Model
from .pilot import choose_route
from .record import History
from .stagewise import fit_stagewise

# The paper's trees need complete rows. They may do without this share, if it is like the rest.
MOST_SET_ASIDE = 0.1


def fit_incomplete(
    source: TrainingRows,
    domain: Domain,
    indicated: Sequence[int | None],
    given: list[int],
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[Sequence[Measure], History, Chain]:
    """The measures of complete rows, their history, and the chain of rows with gaps."""
    ensemble = Ensemble(source, workers)
    gaps = GapFitter(ensemble, domain, indicated, given, settings, rng, progress)
    rows = RowsInMemory(ensemble.residuals, ensemble.weights)
    is_complete = are_complete(rows.points, len(domain))
    are_few = rows.shares @ ~is_complete <= MOST_SET_ASIDE or len(domain) == 1
    if are_few and is_complete.sum() > 1 and not (given or gaps.skews.any()):
        complete = Ensemble(source.complete(len(domain)), workers)
        route = choose_route(complete, domain, settings, rng)
        if route.by_trees or len(domain) == 1:
            history = fit_stagewise(complete, route, domain, settings, rng, progress)
            return complete.measures, history, gaps.side_chain()
    return by_chain(gaps, rows, given, settings, workers)


def by_chain(
    gaps: GapFitter, rows: RowsInMemory, given: list[int], settings: Settings, workers: Workers
) -> tuple[list[Measure], History, Chain]:
    chain, outcome = gaps.main_chain()
    variables = range(len(chain.links))
    marginals = [MarginalMeasure(j, []) for j in variables if settings.two_stage]
    margins = tuple(chain.features[j].margin for j in variables)
    measures: list[Measure] = [Start(margins), *marginals, chain]
    path, improvement = chain.credited(mean_terms(chain, rows, given, workers), len(measures))
    outcomes = gaps.marginals if settings.two_stage else ()
    return measures, History(gaps.start, outcomes, outcome, None, path, improvement), chain


def mean_terms(chain: Chain, rows: RowsInMemory, given: list[int], workers: Workers) -> Floats:
    """Each over the rows that have its variable."""
    points, shares = rows.points, rows.shares
    totals = workers.map(
        lambda block: chain.log_terms(points[:, block], given) @ shares[block],
        row_blocks(len(points), len(shares), CHAIN_COST),
    )
    seen = np.array([shares @ ~np.isnan(values) for values in points])
    return np.add.reduce(totals) / np.maximum(seen, 1e-300)


def fit_model(
    rows: TrainingRows,
    columns: Columns,
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[Model, History]:
    progress.begin("start")
    domain, indicated, given = columns.domain, columns.indicated, columns.given_variables
    with single_threaded_blas:
        if indicated or given:
            measures, history, chain = fit_incomplete(
                rows, domain, indicated, given, settings, rng, workers, progress
            )
            return Model(domain, tuple(measures), chain if indicated else None, given), history
        ensemble = Ensemble(rows, workers)
        route = choose_route(ensemble, domain, settings, rng)
        history = fit_stagewise(ensemble, route, domain, settings, rng, progress)
        return Model(domain, tuple(ensemble.measures)), history
