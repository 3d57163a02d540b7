"""Forward-stagewise fitting (Section 2.3): a start, then the marginals, then their dependence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from .._common.workers import Workers
from .._measures.protocol import Measure
from .._measures.start import Start, UniformMargin
from .control import Settings
from .dependence_stage import fit_dependence
from .ensemble import Ensemble
from .marginal_stage import fit_marginals
from .stopping import Outcome

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class History:
    """How the fitting went, on the training rows."""

    start: str
    marginals: tuple[Outcome, ...]  # empty with one stage
    dependence: Outcome | None  # None for a single column that had a marginal stage
    path: Floats  # the mean log density after each measure
    improvement: Floats  # its final value, by stage and variable


def fit_stagewise(
    points: Floats,
    boxes: Sequence[Interval],
    settings: Settings,
    rng: np.random.Generator,
    workers: Workers,
    progress: Progress,
) -> tuple[tuple[Measure, ...], History]:
    """`points` are variables by rows, and are overwritten."""
    ensemble = Ensemble(points, workers)
    ensemble.add(Start(tuple(UniformMargin(*box) for box in boxes)))
    marginals: tuple[Outcome, ...] = ()
    dependence = None
    if settings.two_stage:
        marginals = fit_marginals(ensemble, settings, rng, workers, progress)
    if len(points) > 1 or not settings.two_stage:
        dependence = fit_dependence(ensemble, settings, rng, progress)
    path = np.cumsum([improvement.sum() for improvement in ensemble.improvements])
    history = History("box", marginals, dependence, path, np.sum(ensemble.improvements, axis=0))
    return tuple(ensemble.measures), history
