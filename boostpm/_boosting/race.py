"""Chooses between the smooth and the linear start by a short fit from each."""

from dataclasses import replace

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from .._common.workers import Workers
from .._measures.protocol import subtract
from .control import Settings
from .ensemble import Ensemble
from .moments import effective_rows
from .stagewise import fit_stagewise
from .starts import Domain

RACE_ROWS, RACE_TREES, RACE_RATE = 2500, 40, 0.3
RACE_EVALUATIONS = 25  # of the likelihood of the asinh maps
# Beyond this the linear start's joint fit would take longer than the boosting.
MOST_VARIABLES = 256


def choose_start(
    ensemble: Ensemble, domain: Domain, settings: Settings, rng: np.random.Generator
) -> str:
    if settings.control.start != "auto":
        return settings.control.start
    sample = ensemble.sample(RACE_ROWS, rng)
    n_variables = len(domain.numeric)
    if (
        not 1 < n_variables <= MOST_VARIABLES
        or effective_rows(sample.shares) < 3 * n_variables + 20
    ):
        return "smooth"
    order = rng.permutation(sample.points.shape[1])
    held_out, kept = map(sample.subset, np.split(order, [len(order) // 5]))

    def run(start: str) -> Floats:
        own = Ensemble(kept, Workers(1))
        fit_stagewise(own, start, domain, hurried(settings), rng, Progress(False), RACE_EVALUATIONS)
        return subtract(own.measures, held_out.points.copy())

    lead = run("linear") - run("smooth")
    # One wild row must not decide, and a lead within noise goes to the plainer start.
    lead = lead.clip(*np.quantile(lead, [0.01, 0.99]))
    mean = lead @ held_out.shares
    return "linear" if mean > np.linalg.norm((lead - mean) * held_out.shares) else "smooth"


def hurried(settings: Settings) -> Settings:
    control = replace(
        settings.control,
        marginal_trees=min(settings.control.marginal_trees, RACE_TREES // 2),
        gaussian_rate=RACE_RATE if settings.control.gaussian_rate else 0,
        force_large=False,
        stop_window=10,
    )
    max_trees = min(settings.max_trees, RACE_TREES)
    return replace(settings, c0=RACE_RATE, max_trees=max_trees, early_stop=True, control=control)
