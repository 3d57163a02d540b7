"""Fits rows with gaps, or with given variables, by one chain.

That of gaps is also the fit of complete rows, unless the trees do better.
"""

from collections.abc import Sequence

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from .._common.workers import Workers, row_blocks
from .._measures.chain.gaps import credited, log_terms
from .._measures.chain.links import CHAIN_COST, Chain
from .._measures.marginal import MarginalMeasure
from .._measures.protocol import Measure
from .._measures.start import Start
from .._measures.variable import Domain
from .chain.gaps import GapFitter
from .control import Settings
from .ensemble import Ensemble, RowsInMemory, TrainingRows, are_complete
from .race import choose_route
from .stagewise import History, fit_stagewise

# The paper's trees need complete rows. They may do without this share, if it is like the rest.
MOST_SET_ASIDE = 0.1


def fit_incomplete(
    source: TrainingRows,
    domain: Domain,
    owners: Sequence[int | None],
    given: list[int],
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[Sequence[Measure], History, Chain]:
    """The measures of complete rows, their history, and the chain of rows with gaps."""
    ensemble = Ensemble(source, workers)
    gaps = GapFitter(ensemble, domain, owners, given, settings, rng, progress)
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
    path, improvement = credited(chain, mean_terms(chain, rows, given, workers), len(measures))
    outcomes = gaps.marginals if settings.two_stage else ()
    return measures, History(gaps.start, outcomes, outcome, None, path, improvement), chain


def mean_terms(chain: Chain, rows: RowsInMemory, given: list[int], workers: Workers) -> Floats:
    """Each over the rows that have its variable."""
    points, shares = rows.points, rows.shares
    totals = workers.map(
        lambda block: log_terms(chain, points[:, block], given) @ shares[block],
        row_blocks(len(points), len(shares), CHAIN_COST),
    )
    seen = np.array([shares @ ~np.isnan(values) for values in points])
    return np.add.reduce(totals) / np.maximum(seen, 1e-300)
