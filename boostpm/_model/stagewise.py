"""Forward-stagewise fitting (Section 2.3): a start, then the marginals, then their dependence."""

import numpy as np

from .._chain.fitting.builder import add_chain
from .._chain.margins.fit import WholeMargins, fit_chain_margins
from .._common.measure import DEPENDENCE
from .._common.settings import Job
from .._common.variable import Domain, continuous_in
from .._smooth.fit_gaussian import SMOOTH_COST, GaussianSteps
from .._smooth.fit_start import fit_start
from .._trees.dependence_stage import fit_dependence
from .._trees.ensemble import Ensemble
from .._trees.marginal_stage import fit_marginals
from .._trees.stopping import Outcome
from .plan import Plan
from .record import History
from .subset import branch_of, merge


def fit_stagewise(
    ensemble: Ensemble, plan: Plan, domain: Domain, job: Job, known: WholeMargins | None = None
) -> History:
    """Carries a plan out on an empty ensemble. Margins that are `known` are not fitted again."""
    chained = [j for j in range(len(domain)) if j not in plan.by_trees]
    whole = plan.whole(domain)
    known = dict(known or {})
    known |= fit_chain_margins(
        ensemble, [j for j in whole if j not in known], plan.start, domain, job
    )
    margins = {j: margin for j, (margin, _) in known.items()}
    sample = ensemble.sample_for_moments(job.rng)
    start = fit_start(plan.start, sample, domain, margins, job, plan.warm_start)
    ensemble.add_start(start, continuous_in(domain), SMOOTH_COST)
    marginals: tuple[Outcome, ...] = ()
    chain = dependence = of_chain = None
    if job.settings.two_stage:
        outcomes = {j: outcome for j, (_, outcome) in known.items()}
        marginals = fit_marginals(ensemble, outcomes, job)
    if chained and len(domain) > 1:
        of_whole = {j: margins[j] for j in whole}
        chain = add_chain(ensemble, of_whole, plan.by_trees, plan.links, domain, job)
        of_chain = ensemble.last_improvement[DEPENDENCE]
    if len(plan.by_trees) > 1 or (plan.by_trees and not job.settings.two_stage):
        branch = branch_of(ensemble, plan.by_trees) if chained else ensemble
        dependence = fit_dependence(branch, job, GaussianSteps(branch, job))
        if chained:
            merge(ensemble, branch, plan.by_trees)
    path, improvement = np.cumsum(ensemble.gains), ensemble.improvement
    return History(plan, marginals, chain, dependence, path, improvement, of_chain=of_chain)
