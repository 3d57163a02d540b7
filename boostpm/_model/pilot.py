"""Chooses the start, and between the chain and the paper's trees, by a short fit of each."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._chain.fit_margins import WholeMargins, fit_chain_margins
from .._common.budget import PILOT
from .._common.measure import subtract
from .._common.moments import correlation, effective_rows
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .._common.variable import Domain
from .._kernels.normal import normal_scores
from .._trees.ensemble import Ensemble
from .plan import Plan
from .stagewise import fit_stagewise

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
ASK, ASKED_FOR = "Control(dependence='trees')", "the settings ask for that"


@dataclass(frozen=True, eq=False)
class Pilot:
    """Fits candidates quickly to some training rows, and compares them on validation rows."""

    training: RowsInMemory
    validation: RowsInMemory
    domain: Domain
    job: Job
    # Candidates share these. Separate margins would add noise to a lead, and take time.
    margins: WholeMargins = field(default_factory=dict)

    def best_plan(self) -> Plan:
        everything, continuous = list(range(len(self.domain))), continuous_in(self.domain)
        start, trees = "smooth", None
        if are_related(self.training.on(continuous)):
            trees, linear = self.score(everything, "smooth"), self.score(everything, "linear")
            if self.leads(linear, trees):
                start, trees = "linear", linear
        if self.job.settings.control.dependence == "trees":
            return Plan(start, continuous, ASKED_FOR)
        is_wide = len(continuous) > MOST_LINKED
        linked = most_dependent(self.training, continuous) if is_wide else everything
        if trees is None or is_wide:
            trees = self.score(linked, start)
        chain, n_linked = self.score(linked, None), min(len(continuous), MOST_LINKED)
        if continuous != everything and not is_wide:
            if self.leads(trees, chain, CLEAR_LEAD * n_linked):
                return Plan(start, continuous, "both beat the chain alone in a pilot fit")
            return Plan("smooth", [], "the paper's trees added little to it in a pilot fit", ASK)
        if self.leads(chain, trees, (CLEAR_LEAD if is_wide else LEAST_LEAD) * n_linked):
            return Plan("smooth", [], "it beat the paper's trees in a pilot fit", ASK)
        return Plan(start, continuous, "the chain did not clearly beat them in a pilot fit")

    def score(self, variables: list[int], start: str | None) -> Floats:
        """Scores the validation rows by the trees from a start, or without one by the chain."""
        job = self.job
        whole, new = Ensemble(self.training, job.workers), sorted({*variables} - {*self.margins})
        self.margins.update(fit_chain_margins(whole, new, "smooth", self.domain, job))
        domain = [self.domain[j] for j in variables]
        plan = Plan(start, continuous_in(domain)) if start else Plan("smooth", [])
        whitened = plan.by_trees if start == "linear" else []
        margins = {k: self.margins[j] for k, j in enumerate(variables) if k not in whitened}
        ensemble = Ensemble(self.training.on(variables), job.workers)
        job = job if start else replace(job, settings=replace(job.settings, c0=CHAIN_RATE))
        fit_stagewise(ensemble, plan, domain, job, margins)
        return subtract(ensemble.measures, self.validation.points[variables])

    def leads(self, scores: Floats, rivals: Floats, least: float = 0) -> bool:
        """Tells whether the lead is over two standard errors and `least`, without its wild rows."""
        lead, shares = scores - rivals, self.validation.shares
        lead = lead.clip(*np.quantile(lead, [0.01, 0.99]))
        mean = lead @ shares
        return bool(mean > max(2 * np.linalg.norm((lead - mean) * shares), least))


def make_plan(ensemble: Ensemble, domain: Domain, job: Job) -> Plan:
    """Plans the fit of complete rows: by the settings, by the table's shape or by pilot fits."""
    control, continuous = job.settings.control, continuous_in(domain)
    has_cells = len(continuous) < len(domain)
    if control.dependence == "chain":
        return Plan.of_chain(control, ASKED_FOR)
    if has_cells and len(continuous) < 2:
        return Plan.of_chain(control, "the paper's trees need two columns without levels or cells")
    if control.start != "auto":
        return Plan(control.start, continuous, ASKED_FOR)
    if len(continuous) == 1:
        return Plan("smooth", continuous)
    if len(continuous) > MOST_VARIABLES:
        return Plan("smooth", continuous, "the columns are too many for a pilot fit")
    sample = ensemble.sample(2 * PILOT_ROWS, job.rng)
    if effective_rows(sample.shares) < 3 * len(continuous) + 20:
        by_trees = [] if has_cells and control.dependence == "auto" else continuous
        return Plan(
            "smooth", by_trees, "the rows are too few for a pilot fit", ASK * (not by_trees)
        )
    order = job.rng.permutation(sample.points.shape[1])
    parts = np.split(order, [min(len(order) - len(order) // 5, PILOT_ROWS)])
    training, validation = map(sample.subset, parts)
    # On so few rows, threads would only queue for the GIL.
    hurried = Job(job.settings.within(PILOT), job.rng, job.workers.alone())
    return Pilot(training, validation, domain, hurried).best_plan()


def continuous_in(domain: Domain) -> list[int]:
    return [j for j, variable in enumerate(domain) if variable.is_continuous]


def ranks_of(points: Floats) -> Floats:
    return points.argsort(axis=1).argsort(axis=1).astype(float) + 0.5


def are_related(rows: RowsInMemory) -> bool:
    """Tells whether the others explain much of some variable, as values or as normal scores."""
    values = rows.points / np.abs(rows.points).max(axis=1, keepdims=True).clip(1e-300)
    for scaled in normal_scores(ranks_of(values) / values.shape[1]), values:
        precision = np.linalg.inv(correlation(scaled, rows.shares)[0] + 1e-6 * np.eye(len(scaled)))
        if 1 - 1 / np.diag(precision).max() > LEAST_EXPLAINED:
            return True
    return False


def most_dependent(rows: RowsInMemory, continuous: list[int]) -> list[int]:
    """Picks the variables with cells, and a strongly dependent group of continuous ones."""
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
