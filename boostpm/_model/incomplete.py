"""Plans the fit of rows with gaps, and fills those from the kind of model that it will be."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._chain.margins.fit import WholeMargins
from .._columns.columns import Columns
from .._common.budget import COMPLETION, MOST_PAIRED
from .._common.rows import RowSource, Transformed, are_complete, are_fullest
from .._common.settings import DEFAULTS, Job
from .._common.types import Mask
from .._common.variable import sums_in
from .._gaps.along_sums import inexact_terms
from .._gaps.imputer import FilledSample, Imputer
from .._gaps.normal import WorkingNormal
from .._gaps.sampler import Sampler
from .._gaps.scales import Scales
from .._trees.ensemble import Ensemble
from .complete_cases import plan_of_complete_rows
from .model import Model, carry_on
from .plan import Plan
from .planning import make_plan
from .stagewise import fit_stagewise

# Filled rows may blur a relation that leaves less of a number's variance than this.
THIN = 0.01
# The plan is made on the complete rows, and those with fewest gaps until there are so many.
PLANNING_ROWS = 700
# The sampler's two fits likewise have these shares of all rows, within this range of rows.
FITTED_SHARES, FITTED_ROWS = (0.2, 0.6), (200, 2000)
# A sweep should take about as long as a fit. So it has fewer proposals where those of one move
# would have more than so many values, or where those of all the rows would be more than so many.
FEWEST_PROPOSALS, MOST_PROPOSALS, PROPOSED_VALUES, ALL_PROPOSALS = 6, 32, 240, 120_000


def complete(
    observed: Ensemble, known: WholeMargins, columns: Columns, job: Job, *, are_gaps_random: bool
) -> tuple[RowSource, Plan]:
    """Takes the rows that have some value, and the margins of those values."""
    domain, settings, workers = columns.domain, job.settings, job.workers
    if len(domain) == 1:
        return observed.source, make_plan(observed, domain, job)

    workers.progress.begin("gaps")
    defaults = replace(DEFAULTS, max_trees=min(DEFAULTS.max_trees, settings.max_trees))
    filling = Job(defaults.within(COMPLETION), job.rng, workers.without_progress())
    if settings.control.start == "box":  # outside which the fit would have density 0
        domain = [replace(v, support=v.box) if v.is_continuous else v for v in domain]
    rows = observed.rows
    imputer, sample = Imputer.start(rows, [each for each, _ in known.values()], domain, filling)
    n_planned = max(int(FITTED_SHARES[-1] * len(sample.places)), PLANNING_ROWS)
    fullest = sample.rows.subset(np.flatnonzero(are_fullest(sample.is_gap, n_planned)))
    plan = make_plan(Ensemble(fullest, workers), columns.domain, job)
    if joint := plan_of_sampler(plan):
        imputer = then_sampler(imputer, sample, joint, known, filling)
    else:
        gappy = [j for j in columns.indicated if j is not None]
        imputer = imputer.then_equations(gappy, sample, filling)
    if not observed.source.is_whole:
        return Transformed(observed.source, (imputer,)), plan
    filled, is_complete = (
        imputer.completed(rows, sample, filling),
        are_complete(rows.points, len(domain)),
    )
    is_thin = any(imputer.normal.unexplained(j) < THIN for j in imputer.normal.scales.numbers)
    contest = filled, is_complete, plan, known, columns.domain, job
    if is_thin and (own := plan_of_complete_rows(*contest, are_gaps_random=are_gaps_random)):
        return filled.subset(np.flatnonzero(is_complete)), own
    return filled, plan


def plan_of_sampler(plan: Plan) -> Plan | None:
    """Returns the plan of the fits that the sampler draws from, or None for chained equations."""
    if plan.start in ("linear", "mixture"):
        return plan
    # Trees alone fall a little short of a linear relation, and each fit would add to that.
    start = "linear" if len(plan.by_trees) <= MOST_PAIRED else "smooth"
    return replace(plan, start=start) if len(plan.by_trees) > 1 else None


def then_sampler(
    imputer: Imputer, sample: FilledSample, plan: Plan, known: WholeMargins, job: Job
) -> Imputer:
    """Fits the fullest rows, and fills more from that fit for a second one, which fills all."""
    is_gap, domain = sample.is_gap, imputer.domain
    n_incomplete = max(is_gap.any(axis=0).sum(), 1)
    affordable = min(PROPOSED_VALUES // len(domain), ALL_PROPOSALS // n_incomplete)
    count = int(np.clip(affordable, FEWEST_PROPOSALS, MOST_PROPOSALS))

    def sampler_of(is_fitted: Mask) -> Sampler:
        ensemble = Ensemble(sample.rows.subset(np.flatnonzero(is_fitted)), job.workers)
        fit_stagewise(ensemble, plan, domain, job, {j: known[j] for j in plan.whole(domain)})
        model = Model(domain, tuple(ensemble.measures))
        scales = Scales.of(model.margins, domain)
        normal = WorkingNormal.of(scales, sample.rows, job.workers.checkpoint)
        log_density = partial(model.log_density, checkpoint=carry_on)
        return Sampler(log_density, normal, count, inexact_terms(model.chain, sums_in(domain)))

    sizes = np.clip(np.multiply(FITTED_SHARES, is_gap.shape[1]), *FITTED_ROWS)
    first, second = (are_fullest(is_gap, int(size)) for size in sizes)
    if (is_gap & second).any() and len(domain) * FEWEST_PROPOSALS <= PROPOSED_VALUES:
        imputer.then(sampler_of(first), replace(sample, is_gap=is_gap & second), job)
    return imputer.then(sampler_of(second), sample, job)
