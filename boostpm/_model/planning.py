"""Plans the fit of complete rows: by the settings, by the table's shape or by pilot fits."""

from dataclasses import replace

import numpy as np

from .._common.budget import CHOOSING_ROWS, MOST_PAIRED, PILOT
from .._common.empirical import mid_ranks
from .._common.moments import correlation, effective_rows
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.variable import Domain, continuous_in
from .._smooth.fit_joint import best_linear, search_mixture, two_scales
from .._trees.ensemble import Ensemble
from .pilot import Candidate, Pilot
from .plan import Plan

# The chain meets the trees on at most so many continuous variables. With more, a few trees would
# show little of what many can do, and the links would take long.
MOST_LINKED = 12
# In nats a continuous variable: what a short pilot fit may hide. A mixture is done at once, while
# the trees have more to gain. The trees would leave a chain that is there anyway only their
# residuals. And on a wide table the chain is slow.
CLEAR_LEAD = 0.05

ASK, ASKED_FOR = "Control(dependence='trees')", "the settings ask for that"


def make_plan(ensemble: Ensemble, domain: Domain, job: Job) -> Plan:
    control, continuous = job.settings.control, continuous_in(domain)
    has_cells = len(continuous) < len(domain)
    if control.order:
        return Plan.of_chain(control, "only the chain has an order")
    if control.dependence == "chain":
        if control.start == "mixture" and len(continuous) > 1:
            return Plan("mixture", [], ASKED_FOR)
        return Plan.of_chain(control, ASKED_FOR)
    if has_cells and len(continuous) < 2:
        return Plan.of_chain(control, "the paper's trees need two columns without levels or cells")
    if control.start != "auto":
        return Plan(control.start, continuous, ASKED_FOR)
    if len(continuous) == 1:
        return Plan("smooth", continuous)
    if len(continuous) > MOST_PAIRED:
        return Plan("smooth", continuous, "the columns are too many for a pilot fit")
    job = job.without_seed()
    sample = ensemble.sample(2 * CHOOSING_ROWS, job.rng)
    if not has_rows_for_pilot(sample, len(continuous)):
        by_trees = [] if has_cells and control.dependence == "auto" else continuous
        return Plan(
            "smooth", by_trees, "the rows are too few for a pilot fit", ASK * (not by_trees)
        )
    workers = job.workers.without_progress().for_table(sample.points.size)
    pilot_job = Job(job.settings.within(PILOT), job.rng, workers)
    listed = candidates(sample, domain, pilot_job)
    return Pilot(sample, domain, most_dependent(sample, continuous), pilot_job).best(listed)


def has_rows_for_pilot(rows: RowsInMemory, n_variables: int) -> bool:
    """Clusters count in full, since even a few of them show a near-collinearity."""
    return effective_rows(rows.shares) >= 3 * n_variables + 20


def candidates(sample: RowsInMemory, domain: Domain, job: Job) -> list[Candidate]:
    """Lists the plans that are worth a pilot fit, the default first."""
    continuous = continuous_in(domain)
    is_wide, may_chain = len(continuous) > MOST_LINKED, job.settings.control.dependence == "auto"
    if chain_is_default := may_chain and len(continuous) < len(domain) and not is_wide:
        for_trees, for_chain = CLEAR_LEAD, 0.0
        reasons = "both beat the chain alone", "the paper's trees added little to it"
    else:
        for_trees, for_chain = 0, CLEAR_LEAD * is_wide
        reasons = "the chain did not clearly beat them", "it beat the paper's trees"
    trees = Plan("smooth", continuous, f"{reasons[0]} in a pilot fit" if may_chain else ASKED_FOR)
    chain = Plan("smooth", [], f"{reasons[1]} in a pilot fit", ASK)

    rows, numbers = sample.on(continuous), [domain[j] for j in continuous]
    scales = two_scales(rows, numbers, job)
    found = search_mixture(scales, job)
    linear = replace(trees, start="linear", warm_start=best_linear(scales))
    mixture = replace(trees, start="mixture", warm_start=found)
    listed = [
        (Candidate(chain), chain_is_default),
        (Candidate(trees, for_trees), True),
        (Candidate(linear, for_trees), True),
        (Candidate(chain, for_chain), may_chain and not chain_is_default),
        (Candidate(mixture, for_trees + CLEAR_LEAD), found.start.mixture.n_components > 1),
    ]
    return [candidate for candidate, is_worth_a_fit in listed if is_worth_a_fit]


def most_dependent(rows: RowsInMemory, continuous: list[int]) -> list[int]:
    """Picks the variables with cells, and a strongly dependent group of continuous ones."""
    if len(continuous) <= MOST_LINKED:
        return list(range(len(rows.points)))
    centred, d = np.array([mid_ranks(rows.points[j]) - 0.5 for j in continuous]), len(continuous)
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
