"""Forward-stagewise fitting (Section 2.3): a start, then the marginals, then their dependence."""

from dataclasses import dataclass

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from .._measures.variable import Domain
from .chain.margins import fit_chain_margins
from .chain.stage import fit_chain
from .control import Settings
from .dependence_stage import fit_dependence
from .ensemble import Ensemble
from .marginal_stage import fit_marginals
from .starts import fit_start
from .stopping import Outcome


@dataclass(frozen=True)
class Route:
    start: str
    # The variables whose dependence on one another is left to the paper's trees, not the chain.
    by_trees: list[int]
    is_trial: bool = False  # which leaves out the links that all routes have in common


@dataclass(frozen=True, eq=False)
class History:
    """How the fitting went, on the training rows."""

    start: str
    marginals: tuple[Outcome, ...]  # empty with one stage
    chain: Outcome | None  # with the trees of its largest forest
    dependence: Outcome | None  # of the paper's trees
    path: Floats  # the mean log density after each measure
    improvement: Floats  # its final value, by stage and variable


def fit_stagewise(
    ensemble: Ensemble,
    route: Route,
    domain: Domain,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    evaluations: int = 500,
) -> History:
    """Fill an empty ensemble. `evaluations` limits each search for the start's asinh maps."""
    chained = [j for j in range(len(domain)) if j not in route.by_trees]
    margins, outcomes = fit_chain_margins(
        ensemble, chained, route.start, domain, settings, rng, progress
    )
    sample = ensemble.sample_for_moments(rng)
    ensemble.add(fit_start(route.start, sample, domain, margins, rng, evaluations))
    marginals: tuple[Outcome, ...] = ()
    chain = dependence = None
    if settings.two_stage:
        marginals = fit_marginals(ensemble, outcomes, settings, rng, progress)
    if chained and len(domain) > 1:
        chain = fit_chain(ensemble, margins, domain, settings, rng, progress, route.is_trial)
    if route.by_trees and chained:
        branch = ensemble.branch(route.by_trees)
        dependence = fit_dependence(branch, settings, rng, progress)
        ensemble.merge(branch, route.by_trees)
    elif len(route.by_trees) > 1 or (route.by_trees and not settings.two_stage):
        dependence = fit_dependence(ensemble, settings, rng, progress)
    path = np.cumsum([improvement.sum() for improvement in ensemble.improvements])
    improvement = np.sum(ensemble.improvements, axis=0)
    return History(route.start, marginals, chain, dependence, path, improvement)
