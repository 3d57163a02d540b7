"""Orders the variables and fits their links, which threads can take one each."""

from collections.abc import Mapping

import numpy as np

from ..._common.progress import Progress
from ..._measures.cells import RESIDUAL_MARGIN, NumberMargin
from ..._measures.chain.curves import Curve, Uniform
from ..._measures.chain.links import CHAIN_COST, Chain, Link
from ..._measures.margins import LevelMargin
from ..._measures.variable import Domain, Variable
from ..control import Settings
from ..ensemble import Ensemble
from ..stopping import Outcome
from .location import fit_location
from .look_up import fit_look_up
from .rows import ChainRows, FittedStep, LinkRows, shares_of
from .tilt import fit_tilt, most_classes

MOST_CELLS, FEWEST_ROWS = 1 << 23, 1000  # of the sample that the links are fitted to
FINE_SHARE = 0.25  # of distinct values among the rows


def fit_chain(
    ensemble: Ensemble,
    margins: Mapping[int, LevelMargin | NumberMargin],
    domain: Domain,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    is_trial: bool,
) -> Outcome:
    """The variables without a margin here get no links to one another: those are for the trees."""
    n_variables = len(domain)
    most_rows = max(MOST_CELLS // n_variables, FEWEST_ROWS)
    sample = ensemble.sample(min(settings.control.tree_rows or most_rows, most_rows), rng)
    rows = ChainRows(
        sample.subset(rng.permutation(sample.points.shape[1])),
        [margins.get(j, RESIDUAL_MARGIN) for j in range(n_variables)],
        settings,
        ensemble.workers,
    )
    n_values = [len(values) for values, _ in rows.distinct]
    # Links on a number with a few heaps would blur the thin ridges that the trees are to find.
    is_fine = [
        own.is_continuous or (not own.is_discrete and n > FINE_SHARE * len(rows.weights))
        for own, n in zip(domain, n_values, strict=True)
    ]
    is_late = [
        is_fine[j] and j in margins and len(margins) < n_variables for j in range(n_variables)
    ]
    order = sorted(range(n_variables), key=lambda j: (is_late[j], rank(domain[j], n_values[j])))
    streams = rng.spawn(n_variables)
    progress.begin("chain", n_variables)

    def fit(place: int) -> tuple[Link, list[Outcome]]:
        j = order[place]
        earlier = [k for k in order[:place] if j in margins or k in margins]
        progress.advance()
        if not earlier or settings.max_trees == 0 or (is_trial and not is_fine[j]):
            return Link(j, [], np.empty(0), ()), []
        return fit_link(j, LinkRows(rows, j, earlier, streams[j]))

    # Links with many classes and parents take longest, so they start first.
    costs = [place * most_classes(n_values[j]) for place, j in enumerate(order)]
    queue = sorted(range(n_variables), key=lambda place: -costs[place])
    fitted = dict(zip(queue, ensemble.workers.map(fit, queue), strict=True))
    links, outcomes = zip(*(fitted[place] for place in range(n_variables)), strict=True)
    ensemble.add(Chain(rows.features, links), cost=CHAIN_COST)
    return overall([outcome for own in outcomes for outcome in own])


def rank(variable: Variable, n_values: int) -> tuple[int, int]:
    """Factors with most levels first; then counts and other numbers, with fewest values first."""
    if variable.shares:
        return 0, -n_values
    return (1 if variable.is_discrete else 3 if variable.is_continuous else 2), n_values


def fit_link(variable: int, rows: LinkRows) -> tuple[Link, list[Outcome]]:
    fitted: list[FittedStep] = []
    curve: Curve = Uniform()

    def take(step: FittedStep | None) -> None:
        nonlocal curve
        if step:
            fitted.append(step)
            curve = step.trial.curve(curve, rows.parents, rows.bins)

    if rows.own.is_ordered:
        take(fit_location(rows))
    take(fit_tilt(rows, curve))
    take(fit_look_up(rows, curve))
    # A link without a step has nothing to share out, and any shares will do.
    gains = np.sum([step.by_parent for step in fitted], axis=0)
    credits = shares_of(gains + np.full(len(rows.variables), 1e-12))
    link = Link(variable, rows.variables, credits, tuple(step.step for step in fitted))
    return link, [step.outcome for step in fitted if step.outcome]


def overall(outcomes: list[Outcome]) -> Outcome:
    unfinished = [outcome for outcome in outcomes if not outcome.converged]
    n_trees = max((outcome.n_trees for outcome in outcomes), default=0)
    gains = [outcome.recent_gain for outcome in unfinished if outcome.recent_gain is not None]
    return Outcome(n_trees, not unfinished, max(gains, default=None))
