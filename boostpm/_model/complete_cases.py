"""Lets complete validation rows decide whether filled rows help, or only blur a thin relation."""

from dataclasses import replace

import numpy as np

from .._chain.margins.fit import WholeMargins
from .._common.budget import CHOOSING_ROWS, PILOT
from .._common.measure import subtract
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats, Mask, Places
from .._common.validation import verdict
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .pilot import ENOUGH_ROWS
from .plan import Plan
from .planning import has_rows_for_pilot, make_plan
from .stagewise import fit_stagewise

# Filled rows gain on most tables, so the complete ones must clearly lead by so many nats a row.
LEAST_LEAD = 0.2


def plan_of_complete_rows(
    rows: RowsInMemory,
    is_complete: Mask,
    plan: Plan,
    known: WholeMargins,
    domain: Domain,
    job: Job,
    *,
    are_gaps_random: bool,
) -> Plan | None:
    """Returns their own plan if they clearly beat all the filled `rows` under `plan`.

    Where values predict gaps, complete rows have a law of their own. Its density is at most that of
    all rows over the chance of being complete, so they must lead by more than that allows.
    """
    least = LEAST_LEAD - (not are_gaps_random) * np.log(rows.shares @ is_complete + 1e-300)
    few = np.sort(job.rng.permutation(len(is_complete))[:CHOOSING_ROWS])
    rows, is_complete = rows.subset(few), is_complete[few]
    complete = np.flatnonzero(is_complete)
    if not (len(complete) and has_rows_for_pilot(rows.subset(complete), len(domain))):
        return None
    own = make_plan(Ensemble(rows.subset(complete), job.workers), domain, job)
    quick = Job(job.settings.within(PILOT), job.rng, job.workers.without_progress())

    def scores(plan: Plan, training: Places, validation: Places) -> Floats:
        ensemble = Ensemble(rows.subset(training), quick.workers)
        fit_stagewise(ensemble, plan, domain, quick, {j: known[j] for j in plan.whole(domain)})
        return subtract(ensemble.measures, rows.points.take(validation, axis=1))

    gains, seen, folds, found = np.empty(0), np.empty(0, np.intp), rows.folds(), 0
    for training, validation in map(folds.split, range(len(folds))):
        if is_complete[training].sum() < 2 or not is_complete[validation].any():
            continue
        seen = np.append(seen, validation := validation[is_complete[validation]])
        ours = scores(own, training[is_complete[training]], validation)
        gains = np.append(gains, np.nan_to_num(ours - scores(plan, training, validation)))
        trimmed, judges = gains.clip(*np.quantile(gains, [0.01, 0.99])), rows.subset(seen)
        found = verdict(trimmed - least, judges.shares, judges.clusters)
        if found or len(seen) >= ENOUGH_ROWS:
            break
    reason = f"{own.reason}; rows with gaps are left out of the dependence, which they would blur"
    return replace(own, reason=reason) if found > 0 else None
