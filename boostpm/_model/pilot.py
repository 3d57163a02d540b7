"""Chooses the start, and between the chain and the paper's trees, by a short fit of each."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._chain.fit_margins import WholeMargins, fit_chain_margins
from .._common.budget import PILOT
from .._common.measure import subtract
from .._common.moments import correlation, effective_rows
from .._common.progress import Progress
from .._common.rows import RowsInMemory
from .._common.settings import Settings
from .._common.types import Floats
from .._common.variable import Domain
from .._common.workers import Workers
from .._kernels.normal import normal_scores
from .._trees.ensemble import Ensemble
from .stagewise import Route, fit_stagewise

PILOT_ROWS = 2000  # to fit, and as many again to validate
CHAIN_RATE = 0.15  # its trees take twice the rate, and are noisy at a higher one
# Beyond this the linear start's joint fit would take longer than the boosting.
MOST_VARIABLES = 256
# A linear start does not run unless regression explains this share of some variable's variance.
LEAST_EXPLAINED = 0.5
# The chain meets the trees on at most so many continuous variables. With more, a few trees would
# show little of what many can do, and the links would take long.
MOST_LINKED = 12
# In nats a variable. The chain must lead clearly on a wide table, where it is slow; the trees must
# where there is a chain anyway, since its links see only their residuals.
LEAST_LEAD, CLEAR_LEAD = 0.002, 0.05


@dataclass(frozen=True, eq=False)
class Race:
    kept: RowsInMemory
    held_out: RowsInMemory
    domain: Domain
    settings: Settings
    rng: np.random.Generator
    workers: Workers
    # Runners share these. Margins of their own would add noise to a lead, and take time.
    margins: WholeMargins = field(default_factory=dict)

    def winner(self, with_chain: bool) -> Route:
        everything, continuous = list(range(len(self.domain))), continuous_in(self.domain)
        start, trees = "smooth", None
        if are_related(self.kept.on(continuous)):
            trees, linear = self.run(everything, "smooth"), self.run(everything, "linear")
            if self.leads(linear, trees):
                start, trees = "linear", linear
        if not with_chain:
            return Route(start, continuous)
        is_wide = len(continuous) > MOST_LINKED
        linked = most_dependent(self.kept, continuous) if is_wide else everything
        if trees is None or is_wide:
            trees = self.run(linked, start)
        chain, n_linked = self.run(linked, None), min(len(continuous), MOST_LINKED)
        if continuous != everything and not is_wide:
            takes_chain = not self.leads(trees, chain, CLEAR_LEAD * n_linked)
        else:
            least = CLEAR_LEAD if is_wide else LEAST_LEAD
            takes_chain = self.leads(chain, trees, least * n_linked)
        return Route("smooth", []) if takes_chain else Route(start, continuous)

    def run(self, variables: list[int], start: str | None) -> Floats:
        """The held-out rows' log density under the trees from a start, or else under the chain."""
        settings, rng, silent = self.settings, self.rng, Progress(False)
        whole, new = Ensemble(self.kept, self.workers), sorted({*variables} - {*self.margins})
        self.margins.update(
            fit_chain_margins(whole, new, "smooth", self.domain, settings, rng, silent)
        )
        domain = [self.domain[j] for j in variables]
        route = Route(start, continuous_in(domain)) if start else Route("smooth", [])
        whitened = route.by_trees if start == "linear" else []
        margins = {k: self.margins[j] for k, j in enumerate(variables) if k not in whitened}
        own = Ensemble(self.kept.on(variables), self.workers)
        settings = settings if start else replace(settings, c0=CHAIN_RATE)
        fit_stagewise(own, route, domain, settings, rng, silent, margins)
        return subtract(own.measures, self.held_out.points[variables])

    def leads(self, scores: Floats, rivals: Floats, least: float = 0) -> bool:
        """By two standard errors, and by `least`. One wild row must not decide."""
        lead, shares = scores - rivals, self.held_out.shares
        lead = lead.clip(*np.quantile(lead, [0.01, 0.99]))
        mean = lead @ shares
        return bool(mean > max(2 * np.linalg.norm((lead - mean) * shares), least))


def choose_route(
    ensemble: Ensemble, domain: Domain, settings: Settings, rng: np.random.Generator
) -> Route:
    control, continuous = settings.control, continuous_in(domain)
    has_chain, start = len(continuous) < len(domain), control.start
    chain = Route("box" if start == "box" else "smooth", [])
    if control.dependence == "chain" or (has_chain and len(continuous) < 2):
        return chain
    if start != "auto":
        return Route(start, continuous)
    if not 1 < len(continuous) <= MOST_VARIABLES:
        return Route("smooth", continuous)
    sample, has_choice = ensemble.sample(2 * PILOT_ROWS, rng), control.dependence == "auto"
    if effective_rows(sample.shares) < 3 * len(continuous) + 20:
        return chain if has_chain and has_choice else Route("smooth", continuous)
    order = rng.permutation(sample.points.shape[1])
    n_kept = min(len(order) - len(order) // 5, PILOT_ROWS)
    kept, held_out = sample.subset(order[:n_kept]), sample.subset(order[n_kept:])
    # On so few rows, threads would only queue for the GIL.
    race = Race(kept, held_out, domain, settings.within(PILOT), rng, ensemble.workers.alone())
    return race.winner(has_choice)


def continuous_in(domain: Domain) -> list[int]:
    return [j for j, variable in enumerate(domain) if variable.is_continuous]


def ranks_of(points: Floats) -> Floats:
    return points.argsort(axis=1).argsort(axis=1).astype(float) + 0.5


def are_related(rows: RowsInMemory) -> bool:
    """Whether the others explain much of some variable, as values or as normal scores."""
    values = rows.points / np.abs(rows.points).max(axis=1, keepdims=True).clip(1e-300)
    for own in normal_scores(ranks_of(values) / values.shape[1]), values:
        precision = np.linalg.inv(correlation(own, rows.shares)[0] + 1e-6 * np.eye(len(own)))
        if 1 - 1 / np.diag(precision).max() > LEAST_EXPLAINED:
            return True
    return False


def most_dependent(rows: RowsInMemory, continuous: list[int]) -> list[int]:
    """The variables with cells, and a group of continuous ones that grows by its strongest tie."""
    ranks = ranks_of(rows.points[continuous])
    centred, d = ranks - ranks.shape[1] / 2, len(continuous)
    # Folded ranks show effects that turn, and uneven spreads.
    matrix = correlation(np.vstack([centred, np.abs(centred)]), rows.shares)[0]
    ties = np.abs(matrix).reshape(2, d, 2, d).max(axis=(0, 2)) * (1 - np.eye(d))
    group = [ties.max(axis=1).argmax()]
    while len(group) < MOST_LINKED:
        strongest = ties[group].max(axis=0)
        strongest[group] = -1
        group.append(strongest.argmax())
    left_out = set(np.delete(continuous, group))
    return [j for j in range(len(rows.points)) if j not in left_out]
