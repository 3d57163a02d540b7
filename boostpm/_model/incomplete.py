"""Completes rows with gaps before they are fitted, and gives the gaps a distribution too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._chain.builder import build_chain, chain_sample
from .._chain.fit_margins import fit_chain_margins
from .._chain.indicators import indicated_rows, values_predict_gaps, with_indicators
from .._chain.order import chain_order
from .._columns.columns import Columns
from .._columns.copies import fingerprint
from .._common.budget import COMPLETION, ROUGH, Budget
from .._common.measure import Batch, Measure
from .._common.rows import RowsInMemory, RowSource, TrainingRows, are_fullest
from .._common.settings import DEFAULTS, Job
from .._common.types import Floats, Mask
from .._common.variable import sums_in
from .._common.workers import Workers
from .._gaps.along_sums import inexact_terms
from .._gaps.completion import Completer, Completion
from .._gaps.normal import WorkingNormal
from .._gaps.sampler import Sampler
from .._gaps.scales import Scales
from .._trees.ensemble import Ensemble
from .model import Model, carry_on
from .plan import Plan
from .planning import MOST_VARIABLES, make_plan
from .stagewise import fit_stagewise

PLANNING_ROWS = 700  # since the completed rows get a plan of their own
# Two fits have the complete rows, and those with fewest gaps until they have these shares of all,
# within this range of rows.
FITTED_SHARES, FITTED_ROWS = (0.2, 0.6), (200, 2000)
TOGETHER = 4  # gaps of a row, beyond which most proposals would miss
# A sweep should take about as long as a fit. So it has fewer proposals where those of one move
# would have more than so many values, or where those of all the rows would be more than so many.
FEWEST_PROPOSALS, MOST_PROPOSALS, PROPOSED_VALUES, ALL_PROPOSALS = 6, 32, 240, 120_000
# A chain that serves only the incomplete rows has so many rows, or so many for each of those.
SIDE_ROWS, ROWS_PER_INCOMPLETE = 3000, 4
AMONG_INDICATORS = Budget(most_parents=8)  # gaps that go together are nearly copies


class Incomplete:
    """Holds training rows with gaps, the margins of the values that they have, and a completion."""

    def __init__(self, source: TrainingRows, columns: Columns, job: Job) -> None:
        self._indicated, self._domain, self._job = columns.indicated, columns.domain, job
        self._variables = list(range(len(self._domain)))
        self._ensemble = Ensemble(source, job.workers)
        start = Plan.of_chain(job.settings.control, "").start
        self._known = fit_chain_margins(self._ensemble, self._variables, start, self._domain, job)
        self._margins = [self._known[j][0] for j in self._variables]

        self.completed: RowSource = source.observed(len(self._domain))
        if len(self._domain) > 1:
            completer = self._completer(RowsInMemory(*self.completed.draw([])))
            lazy = Completed(self.completed, completer.completion)
            self.completed = completer.completed() if source.is_whole else lazy

    def with_gaps(self, model: Model) -> Model:
        """Adds the chain of rows with their gaps to the model of the completed ones."""
        sample, n_variables = chain_sample(self._ensemble, self._job), len(self._domain)
        rows = indicated_rows(sample, self._margins, self._domain, self._job)
        are_random = not values_predict_gaps(rows, self._indicated, self._job.rng)
        if are_random:
            n_incomplete = int(sample.points[n_variables:].any(axis=0).sum())
            rows = rows.first(max(SIDE_ROWS, ROWS_PER_INCOMPLETE * n_incomplete), rows.settings)
        parents = with_indicators(chain_order(rows, self._variables), self._indicated)
        for indicator in range(n_variables, len(parents)) if are_random else ():
            others = [j for j in parents[indicator] if j >= n_variables]
            parents[indicator] = rows.closest(others, indicator, AMONG_INDICATORS)
        chain, _ = build_chain(rows, parents, self._job.rng, indicated=self._indicated)
        return replace(model, with_gaps=chain, are_gaps_random=are_random)

    def _completer(self, rows: RowsInMemory) -> Completer:
        """Draws the gaps from the kind of model that suits the rows: links, or a joint fit."""
        workers, domain, asked = self._job.workers, self._domain, self._job.settings
        workers.progress.begin("gaps")
        settings = replace(DEFAULTS, max_trees=min(DEFAULTS.max_trees, asked.max_trees))
        job = Job(settings.within(COMPLETION), self._job.rng, workers.alone(workers.n_threads))
        if asked.control.start == "box":  # outside which the fit would have density 0
            domain = [replace(v, support=v.box) if v.is_continuous else v for v in domain]
        completer = Completer(rows, self._margins, domain, job)
        if plan := joint_plan(completer, job):
            self._add_sampler(completer, plan, job)
        else:
            completer.add_equations(
                [j for j in self._indicated if j is not None], DEFAULTS.within(ROUGH)
            )
        return completer

    def _add_sampler(self, completer: Completer, plan: Plan, job: Job) -> None:
        """Fits the fullest rows, and fills more from that fit for a second one, which fills all."""
        is_gap, n_rows = completer.is_gap, completer.is_gap.shape[1]
        sizes = np.clip(np.multiply(FITTED_SHARES, n_rows), *FITTED_ROWS)
        first, second = (are_fullest(is_gap, int(size)) for size in sizes)
        is_wide = len(self._domain) * FEWEST_PROPOSALS > PROPOSED_VALUES
        if (is_gap & second).any() and not is_wide:
            completer.redraw(self._sampler(completer, first, plan, job), is_gap & second)
        completer.add(self._sampler(completer, second, plan, job))

    def _sampler(self, completer: Completer, is_fitted: Mask, plan: Plan, job: Job) -> Sampler:
        """Carries a plan out on some rows of the sample, and returns the sampler of that fit."""
        domain, rows = completer.domain, completer.sample.subset(np.flatnonzero(is_fitted))
        moved = plan.by_trees + plan.joined(domain)
        whole = {j: known for j, known in self._known.items() if j not in moved}
        fit_stagewise(ensemble := Ensemble(rows, job.workers), plan, domain, job, whole)
        model = Model(domain, tuple(ensemble.measures))
        scales = Scales.of(model.margins, domain)
        normal = WorkingNormal.of(scales, completer.sample, job.workers.checkpoint)
        n_incomplete = max(completer.is_gap.any(axis=0).sum(), 1)
        affordable = min(PROPOSED_VALUES // len(domain), ALL_PROPOSALS // n_incomplete)
        count = int(np.clip(affordable, FEWEST_PROPOSALS, MOST_PROPOSALS))
        log_density = partial(model.log_density, checkpoint=carry_on)
        terms = inexact_terms(model.chain, sums_in(domain))
        return Sampler(log_density, normal, TOGETHER, count, terms)


def joint_plan(completer: Completer, job: Job) -> Plan | None:
    """Plans the fits that the sampler will draw from, unless chained equations suit the rows."""
    fullest = np.flatnonzero(are_fullest(completer.is_gap, PLANNING_ROWS))
    few = completer.sample.subset(fullest).at_most(PLANNING_ROWS, job.rng)
    plan = make_plan(Ensemble(few, job.workers), completer.domain, job)
    # Trees alone fall a little short of a linear relation, and each fit would add to that.
    if plan.start == "smooth" and len(plan.by_trees) <= MOST_VARIABLES:
        return replace(plan, start="linear") if plan.by_trees else None
    return plan


@dataclass(frozen=True)
class Filler:
    """Fills gaps as the first of the measures, and so wherever the rows are drawn."""

    completion: Completion

    def forward(self, batch: Batch) -> None:
        points = batch.points
        self.completion.fill(points, np.isnan(points), fingerprint(points), Workers(1))

    def inverse(self, points: Floats) -> None:
        """Leaves the points as they are."""


@dataclass(frozen=True)
class Completed:
    """Supplies the samples of another source with their gaps filled."""

    source: RowSource
    completion: Completion
    is_whole = False

    def draw(self, measures: Sequence[Measure]) -> tuple[Floats, Floats | None]:
        return self.source.draw([Filler(self.completion), *measures])
