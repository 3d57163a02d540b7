"""Forward-stagewise fitting (Section 2.3): a start, then the marginals, then their dependence."""

from dataclasses import dataclass

import numpy as np

from .._chain.builder import fit_chain
from .._chain.fit_margins import WholeMargins, fit_chain_margins
from .._common.progress import Progress
from .._common.settings import Settings
from .._common.variable import Domain
from .._smooth.fit_gaussian import SMOOTH_COST, GaussianSteps
from .._smooth.fit_start import fit_start
from .._trees.dependence_stage import fit_dependence
from .._trees.ensemble import Ensemble
from .._trees.marginal_stage import fit_marginals
from .._trees.stopping import Outcome
from .record import History
from .subset import branch_of, merge


@dataclass(frozen=True)
class Route:
    start: str
    # The variables whose dependence on one another is left to the paper's trees, not the chain.
    by_trees: list[int]


def fit_stagewise(
    ensemble: Ensemble,
    route: Route,
    domain: Domain,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    trial_margins: WholeMargins | None = None,
) -> History:
    """Fill an empty ensemble. A trial in a race brings margins, which its rivals share."""
    chained = [j for j in range(len(domain)) if j not in route.by_trees]
    whole = trial_margins
    if whole is None:
        whole = fit_chain_margins(ensemble, chained, route.start, domain, settings, rng, progress)
    margins, outcomes = (
        {j: own[0] for j, own in whole.items()},
        {j: own[1] for j, own in whole.items()},
    )
    sample = ensemble.sample_for_moments(rng)
    ensemble.add(
        fit_start(route.start, sample, domain, margins, rng, settings.budget), cost=SMOOTH_COST
    )
    marginals: tuple[Outcome, ...] = ()
    chain = dependence = None
    if settings.two_stage:
        marginals = fit_marginals(ensemble, outcomes, settings, rng, progress)
    if chained and len(domain) > 1:
        linked = {j: margins[j] for j in chained}
        chain = fit_chain(ensemble, linked, domain, settings, rng, progress)
    if route.by_trees and chained:
        branch = branch_of(ensemble, route.by_trees)
        dependence = fit_dependence(
            branch, settings, rng, progress, GaussianSteps(branch, settings, rng)
        )
        merge(ensemble, branch, route.by_trees)
    elif len(route.by_trees) > 1 or (route.by_trees and not settings.two_stage):
        dependence = fit_dependence(
            ensemble, settings, rng, progress, GaussianSteps(ensemble, settings, rng)
        )
    path = np.cumsum([improvement.sum() for improvement in ensemble.improvements])
    improvement = np.sum(ensemble.improvements, axis=0)
    return History(route.start, marginals, chain, dependence, path, improvement)
