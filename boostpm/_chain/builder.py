"""Fits the links, which threads can take one each."""

from collections.abc import Mapping

import numpy as np

from .._common.progress import Progress
from .._common.rows import RowsInMemory
from .._common.settings import Settings
from .._common.variable import Domain
from .._trees.ensemble import Ensemble
from .._trees.stopping import Outcome
from .chain import CHAIN_COST, Chain
from .fit_location import fit_location
from .fit_look_up import fit_look_up
from .fit_tilt import fit_tilt, most_classes
from .links import Link
from .margins import RESIDUAL_MARGIN, LevelMargin, NumberMargin
from .order import are_fine, chain_order
from .rows import ChainRows, LinkRows, shares_of

MOST_CELLS, FEWEST_ROWS = 1 << 23, 1000  # of the sample that the links are fitted to


def fit_chain(
    ensemble: Ensemble,
    margins: Mapping[int, LevelMargin | NumberMargin],
    domain: Domain,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Outcome:
    """The variables without a margin here get no links to one another: those are for the trees."""
    rows = ChainRows(
        chain_sample(ensemble, settings, rng),
        [margins.get(j, RESIDUAL_MARGIN) for j in range(len(domain))],
        settings,
        ensemble.workers,
    )
    order, is_fine = chain_order(rows, domain, margins), are_fine(rows, domain)
    parents = {
        j: [k for k in order[:place] if j in margins or k in margins]
        * (is_fine[j] or settings.budget.links_codes)
        for place, j in enumerate(order)
    }
    parents = {j: rows.closest(own, j, settings.budget) for j, own in parents.items()}
    is_rough = not settings.budget.tilts_continuous and all(own.is_continuous for own in domain)
    links, outcome = fit_links(rows, parents, rng, progress, is_rough)
    ensemble.add(Chain(rows.features, links), cost=CHAIN_COST)
    return outcome


def chain_sample(ensemble: Ensemble, settings: Settings, rng: np.random.Generator) -> RowsInMemory:
    """In random order."""
    most_rows = max(MOST_CELLS // len(ensemble.residuals), FEWEST_ROWS)
    sample = ensemble.sample(min(settings.control.tree_rows or most_rows, most_rows), rng)
    return sample.subset(rng.permutation(sample.points.shape[1]))


def fit_links(
    rows: ChainRows,
    parents: Mapping[int, list[int]],
    rng: np.random.Generator,
    progress: Progress,
    is_rough: bool = False,
) -> tuple[tuple[Link, ...], Outcome]:
    """`parents` has, in the chain's order, the variables that each may use."""
    streams = dict(zip(sorted(parents), rng.spawn(len(parents)), strict=True))
    progress.begin("chain", len(parents))

    def fit(j: int) -> tuple[Link, list[Outcome]]:
        progress.advance()
        has_rows = (~rows.parents.is_gap[j, : rows.n_kept]).sum() > 1
        if not (parents[j] and has_rows and rows.settings.max_trees):
            return Link(j, [], np.empty(0), ()), []
        return fit_link(j, LinkRows(rows, j, parents[j], streams[j]), is_rough)

    # Links with many classes and parents take longest, so they start first.
    queue = sorted(parents, key=lambda j: -len(parents[j]) * most_classes(len(rows.distinct[j][0])))
    fitted = dict(zip(queue, rows.workers.map(fit, queue), strict=True))
    outcomes = [outcome for j in parents for outcome in fitted[j][1]]
    return tuple(fitted[j][0] for j in parents), overall(outcomes)


def fit_link(variable: int, rows: LinkRows, is_rough: bool) -> tuple[Link, list[Outcome]]:
    location = fit_location(rows) if rows.own.is_ordered else None
    fitted = [location] if location else []
    for fit_step in () if is_rough else (fit_tilt, fit_look_up):
        if step := fit_step(rows, [own.trial for own in fitted]):
            fitted.append(step)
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
