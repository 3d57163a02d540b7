"""Builds a chain. Its links are fitted independently, so threads take one each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._common.budget import ROUGH, SAMPLE_CELLS, STANDARD, rows_within
from ..._common.rows import RowsInMemory
from ..._common.settings import Job
from ..._common.variable import Domain
from ..._smooth import tails
from ..._trees.ensemble import Ensemble
from ..._trees.stopping import Outcome
from ..additive.terms import Additive
from ..chain import CHAIN_COST, Chain
from ..links import Link
from ..location.fit_regression import linear_regression
from ..margins.whole import RESIDUAL_MARGIN, WholeMargin
from ..parents.features import SCORE_LIMIT
from ..tilt.fit import most_classes
from .chain_rows import ChainRows
from .link import fit_link
from .order import are_fine, chain_order
from .plan import ROUGH_LINKS, LinkPlan
from .rows import LinkRows

# The links among given variables get so many rows, and within that range so many cells.
ROUGH_ROWS, ROUGH_CELLS = (500, 2500), 50_000


def build_chain(
    rows: ChainRows,
    parents: dict[int, list[int]],
    rng: np.random.Generator,
    *,
    given: Sequence[int] = (),
    indicated: Sequence[int | None] = (),
) -> tuple[Chain, Outcome]:
    """Fits a link for each key of `parents`, in their order, from the variables that it lists.

    The `given` variables come first, and `indicated` is as in `Chain`.
    """

    def links_of(variables: list[int], rows: ChainRows) -> tuple[tuple[Link, ...], Outcome]:
        closest = {j: rows.closest(parents[j], j, rows.settings.budget) for j in variables}
        return fit_links(rows, closest, rng)

    order = list(parents)
    n_rough = max((order.index(j) + 1 for j in given), default=0)
    guesses = {j: fit_guess(rows, j, parents[j], rng) for j in order if j in indicated}
    links, outcome = links_of(order[n_rough:], rows)
    if given:
        n_rows = np.clip(ROUGH_CELLS // n_rough, *ROUGH_ROWS)
        few = rows.fewer(n_rows, rows.settings.within(ROUGH), ROUGH_LINKS)
        links = links_of(order[:n_rough], few)[0] + links
    links = tuple(replace(link, guess=guesses.get(link.variable)) for link in links)
    return Chain(rows.features, links, tuple(indicated)), outcome


def add_chain(
    ensemble: Ensemble,
    margins: Mapping[int, WholeMargin],
    by_trees: Collection[int],
    plan: LinkPlan,
    domain: Domain,
    job: Job,
) -> Outcome:
    """Adds the chain of complete rows. A variable without a margin here enters as its residual.

    Those that are left to the trees have links to the others, but none to one another.
    """
    every_margin = [margins.get(j, RESIDUAL_MARGIN) for j in range(len(domain))]
    rows = ChainRows(chain_sample(ensemble, job), every_margin, domain, job, plan)
    order, is_fine, parents = chain_order(rows, margins), are_fine(rows), {}
    for place, j in enumerate(order):
        earlier = order[:place] if is_fine[j] or plan.links_codes else []
        parents[j] = [k for k in earlier if j not in by_trees or k not in by_trees]
    chain, outcome = build_chain(rows, parents, job.rng)
    ensemble.add(chain, cost=CHAIN_COST)
    return outcome


def chain_sample(ensemble: Ensemble, job: Job) -> RowsInMemory:
    """Draws the rows that the links are fitted to."""
    most_rows = rows_within(SAMPLE_CELLS, len(ensemble.residuals))
    return ensemble.sample(min(job.settings.control.tree_rows or most_rows, most_rows), job.rng)


def fit_links(
    rows: ChainRows,
    parents: Mapping[int, list[int]],
    rng: np.random.Generator,
) -> tuple[tuple[Link, ...], Outcome]:
    """`parents` has, in the chain's order, the variables that each may use."""
    streams = dict(zip(sorted(parents), rng.spawn(len(parents)), strict=True))

    def fit(j: int) -> tuple[Link, list[Outcome]]:
        has_rows = rows.has_value(j)[: rows.n_training].sum() > 1
        if not (parents[j] and has_rows and rows.settings.max_trees):
            return Link(j, rows.features[j]), []
        link_rows = LinkRows(rows, j, parents[j], streams[j])
        link_rows.derive(rows.derived_from(parents[j]))
        return fit_link(link_rows)

    # Links with many classes and parents take longest, so they start first.
    queue = sorted(parents, key=lambda j: -len(parents[j]) * most_classes(len(rows.distinct[j][0])))
    fitted = dict(zip(queue, rows.workers.counting("chain", fit, queue), strict=True))
    outcomes = [outcome for j in parents for outcome in fitted[j][1]]
    return tuple(fitted[j][0] for j in parents), overall(outcomes)


def overall(outcomes: list[Outcome]) -> Outcome:
    unfinished = [outcome for outcome in outcomes if not outcome.converged]
    n_trees = max((outcome.n_trees for outcome in outcomes), default=0)
    gains = [outcome.recent_gain for outcome in unfinished if outcome.recent_gain is not None]
    return Outcome(n_trees, not unfinished, max(gains, default=None))


def fit_guess(
    rows: ChainRows, variable: int, earlier: list[int], rng: np.random.Generator
) -> Additive | None:
    """Regresses a variable on earlier ones, and stores its guessed gaps for the later links."""
    feature, is_gap = rows.features[variable], rows.parents.is_gap[variable].copy()
    if not (earlier and feature.is_ordered) or is_gap.all():
        return None
    rows.workers.checkpoint()
    link_rows = LinkRows(rows, variable, rows.closest(earlier, variable, STANDARD), rng)
    guess = linear_regression(link_rows)
    guessed = tails.cdf(guess.at(rows.parents).clip(-SCORE_LIMIT, SCORE_LIMIT))
    position = feature.margin.locate(np.where(is_gap, guessed, rows.positions[variable].middle))
    rows.parents.store(variable, position, is_gap)
    return guess
