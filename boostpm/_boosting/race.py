"""Chooses the start, and between the chain and the paper's trees, by a short fit of each."""

from dataclasses import replace

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from .._common.workers import Workers
from .._measures.protocol import subtract
from .._measures.variable import Domain
from .control import Settings
from .ensemble import Ensemble, RowsInMemory
from .moments import effective_rows
from .stagewise import Route, fit_stagewise

RACE_ROWS, RACE_TREES, RACE_RATE = 2500, 40, 0.3
RACE_EVALUATIONS = 25  # of the likelihood of the asinh maps
# Beyond this the linear start's joint fit would take longer than the boosting.
MOST_VARIABLES = 256


def choose_route(
    ensemble: Ensemble, domain: Domain, settings: Settings, rng: np.random.Generator
) -> Route:
    continuous = [j for j, variable in enumerate(domain) if variable.is_continuous]
    has_chain, start = len(continuous) < len(domain), settings.control.start
    if has_chain and len(continuous) < 2:
        return Route("smooth" if start == "auto" else start, [])
    if start != "auto":
        return Route(start, continuous)
    sample = ensemble.sample(RACE_ROWS, rng)
    if not 1 < len(continuous) <= MOST_VARIABLES:
        return Route("smooth", continuous)
    # The plainest first.
    routes = [Route("smooth", [])] * has_chain + [
        Route(own, continuous) for own in ("smooth", "linear")
    ]
    if effective_rows(sample.shares) < 3 * len(continuous) + 20:
        return routes[0]
    return race(routes, sample, domain, hurried(settings), rng)


def race(
    routes: list[Route],
    rows: RowsInMemory,
    domain: Domain,
    settings: Settings,
    rng: np.random.Generator,
) -> Route:
    order = rng.permutation(rows.points.shape[1])
    held_out, kept = map(rows.subset, np.split(order, [len(order) // 5]))

    def run(route: Route) -> Floats:
        own, trial = Ensemble(kept, Workers(1)), replace(route, is_trial=True)
        fit_stagewise(own, trial, domain, settings, rng, Progress(False), RACE_EVALUATIONS)
        return subtract(own.measures, held_out.points.copy())

    scores, best = [run(route) for route in reversed(routes)][::-1], 0
    for rival in range(1, len(routes)):
        if leads(scores[rival] - scores[best], held_out.shares):
            best = rival
    return routes[best]


def leads(lead: Floats, shares: Floats) -> bool:
    """One wild row must not decide, and a lead within noise goes to the plainer route."""
    lead = lead.clip(*np.quantile(lead, [0.01, 0.99]))
    mean = lead @ shares
    return bool(mean > np.linalg.norm((lead - mean) * shares))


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
