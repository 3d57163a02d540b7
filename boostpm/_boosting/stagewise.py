"""Forward-stagewise fitting (Section 2.3): a start, then the marginals, then their dependence."""

from dataclasses import dataclass

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from .control import Settings
from .dependence_stage import fit_dependence
from .ensemble import Ensemble
from .level_effects import LevelEffects
from .marginal_stage import fit_marginals
from .starts import Domain, fit_start
from .stopping import Outcome


@dataclass(frozen=True, eq=False)
class History:
    """How the fitting went, on the training rows."""

    start: str
    marginals: tuple[Outcome, ...]  # empty with one stage
    dependence: Outcome | None  # None for a single column that had a marginal stage
    path: Floats  # the mean log density after each measure
    improvement: Floats  # its final value, by stage and variable


def fit_stagewise(
    ensemble: Ensemble,
    start: str,
    domain: Domain,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    evaluations: int = 500,
) -> History:
    """Fill an empty ensemble. `evaluations` limits each search for the start's asinh maps."""
    n_variables = len(ensemble.residuals)
    ensemble.add(fit_start(start, ensemble.sample_for_moments(rng), domain, rng, evaluations))
    marginals: tuple[Outcome, ...] = ()
    dependence = None
    if settings.two_stage:
        marginals = fit_marginals(ensemble, domain, settings, rng, progress)
    if domain.level_shares and settings.control.level_effects and settings.max_trees > 0:
        for measure in list(LevelEffects(ensemble.sample_for_moments(rng), domain).measures()):
            ensemble.add(measure)
    if n_variables > 1 or not settings.two_stage:
        dependence = fit_dependence(ensemble, settings, rng, progress)
    path = np.cumsum([improvement.sum() for improvement in ensemble.improvements])
    return History(start, marginals, dependence, path, np.sum(ensemble.improvements, axis=0))
