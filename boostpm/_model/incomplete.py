"""Fits rows with gaps, or with given variables, by one chain.

That of gaps is also the fit of complete rows, unless the trees do better.
"""

from dataclasses import replace

import numpy as np

from .._chain.chain import CHAIN_COST, Chain
from .._chain.fit_gaps import GapFitter
from .._columns.columns import Columns
from .._common.measure import Measure
from .._common.rows import RowsInMemory, TrainingRows, are_complete
from .._common.settings import Job
from .._common.types import Floats
from .._common.workers import Workers, row_blocks
from .._trees.ensemble import Ensemble
from .._trees.measures import MarginalMeasure
from .._trees.start import Start
from .model import Model
from .plan import Plan
from .planning import make_plan
from .record import History
from .stagewise import fit_stagewise

# The paper's trees need complete rows. They may do without this share, if it is like the rest.
MOST_SET_ASIDE = 0.1


def fit_incomplete(
    source: TrainingRows, ensemble: Ensemble, columns: Columns, job: Job
) -> tuple[Model, History]:
    """`ensemble` is empty, and has drawn its rows from `source`."""
    domain, given, workers = columns.domain, columns.given_variables, ensemble.workers
    fitter = GapFitter(ensemble, domain, columns.indicated, given, job)
    rows = RowsInMemory(ensemble.residuals, ensemble.weights)
    if obstacle := obstacle_to_trees(rows, columns, fitter):
        plan = Plan.of_chain(job.settings.control, obstacle, "" if given else "nan_policy='omit'")
    else:
        complete = Ensemble(source.complete(len(domain)), workers)
        plan = make_plan(complete, domain, job)
        if plan.by_trees or plan.joined(domain) or len(domain) == 1:
            learns = "they learn" if plan.by_trees else "it learns"
            plan = replace(plan, reason=f"{plan.reason}; {learns} from the complete rows")
            history = fit_stagewise(complete, plan, domain, job)
            return Model(domain, tuple(complete.measures), fitter.side_chain()), history

    chain, outcome = fitter.main_chain()
    margins = tuple(feature.margin for feature in chain.features[: len(domain)])
    outcomes = fitter.marginals if job.settings.two_stage else ()
    marginals = (MarginalMeasure(j, []) for j in range(len(outcomes)))
    measures: tuple[Measure, ...] = (Start(margins), *marginals, chain)
    path, improvement = chain.credited(mean_terms(chain, rows, given, workers), len(measures))
    model = Model(domain, measures, chain if columns.indicated else None, given)
    return model, History(plan, outcomes, outcome, None, path, improvement)


def obstacle_to_trees(rows: RowsInMemory, columns: Columns, fitter: GapFitter) -> str | None:
    """Says why the paper's trees cannot be fitted to the complete rows, if they cannot."""
    is_complete = are_complete(rows.points, len(columns.domain))
    share = rows.shares @ ~is_complete
    if columns.given:
        return "the paper's trees cannot condition on given columns"
    if is_complete.sum() < 2 or (share > MOST_SET_ASIDE and len(columns.domain) > 1):
        return f"the paper's trees need complete rows, and {share:.0%} have gaps"
    if fitter.skews.any():
        return "the paper's trees need complete rows, which differ here from those with gaps"
    return None


def mean_terms(chain: Chain, rows: RowsInMemory, given: list[int], workers: Workers) -> Floats:
    """Averages each term of the log density over the rows that have its variable."""
    points, shares = rows.points, rows.shares
    totals = workers.map(
        lambda block: chain.log_terms(points[:, block], given) @ shares[block],
        row_blocks(len(points), len(shares), CHAIN_COST),
    )
    seen = np.array([shares @ ~np.isnan(values) for values in points])
    return np.add.reduce(totals) / np.maximum(seen, 1e-300)
