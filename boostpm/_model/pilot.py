"""Chooses the start, and between the chain and the paper's trees, by a short fit of each."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._chain.fitting.plan import LinkPlan
from .._chain.margins.fit import WholeMargins, fit_chain_margins
from .._common.budget import CHOOSING_ROWS
from .._common.caching import cached_property
from .._common.measure import Measure, subtract
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats
from .._common.validation import N_FOLDS, Folds, verdict
from .._common.variable import Domain, continuous_in
from .._trees.ensemble import Ensemble
from .plan import Plan
from .stagewise import fit_stagewise

# A fifth of a small table is too few rows to tell close candidates apart, so further folds are
# taken while a lead is unclear, until there are so many.
ENOUGH_ROWS = 400
CHAIN_RATE = 0.15  # its trees take twice the rate, and are noisy at a higher one


class Candidate(NamedTuple):
    plan: Plan
    # In nats a continuous variable. It must lead by as much as this exceeds its rival's.
    handicap: float = 0


@dataclass(frozen=True, eq=False)
class Pilot:
    """Fits candidates quickly to some training rows, and compares them on validation rows."""

    sample: RowsInMemory
    domain: Domain
    linked: list[int]  # the variables on which the chain is compared with the others
    job: Job
    # Candidates share these, by fold. Separate margins would add noise to a lead, and take time.
    _margins: defaultdict[int, WholeMargins] = field(default_factory=lambda: defaultdict(dict))
    _scores: dict[object, Floats] = field(default_factory=dict)

    def best(self, candidates: list[Candidate]) -> Plan:
        """Returns the first candidate's plan, unless a later one leads the best so far."""
        best = candidates[0]
        for candidate in candidates[1:]:
            best = candidate if self._leads(candidate, best) else best
        return best.plan

    def _leads(self, candidate: Candidate, rival: Candidate) -> bool:
        has_chain = not (candidate.plan.by_trees and rival.plan.by_trees)
        variables = self.linked if has_chain else list(range(len(self.domain)))
        n_continuous = len(continuous_in([self.domain[j] for j in variables]))
        least = max(candidate.handicap - rival.handicap, 0) * n_continuous
        gains, rows = np.empty(0), np.empty(0, np.intp)
        for fold in range(len(self._folds)):
            ours, theirs = self._scored([candidate.plan, rival.plan], variables, fold)
            gains = np.append(gains, ours - theirs)
            rows = np.append(rows, self._folds.split(fold)[1])
            trimmed = gains.clip(*np.quantile(gains, [0.01, 0.99]))  # one wild row must not decide
            seen = self.sample.subset(rows)
            is_enough = len(rows) >= ENOUGH_ROWS * self.sample.design_effect
            if is_enough or verdict(trimmed - least, seen.shares, seen.clusters):
                break
        return verdict(trimmed, seen.shares, seen.clusters, least=least) > 0

    @cached_property
    def _folds(self) -> Folds:
        n_rows = self.sample.points.shape[1]
        return self.sample.folds(min(N_FOLDS, n_rows / max(n_rows - CHOOSING_ROWS, 1)))

    def _scored(self, plans: list[Plan], variables: list[int], fold: int) -> list[Floats]:
        """Fits plans for some variables to the rows outside a fold, and scores those in it."""
        keys = [(plan.start, bool(plan.by_trees), len(variables), fold) for plan in plans]
        new = {key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._scores}
        (training, validation), job = map(self.sample.subset, self._folds.split(fold)), self.job
        separate = {j for plan in new.values() for j in self._separate(plan, variables)}
        shared, ensemble = self._margins[fold], Ensemble(training, job.workers)
        shared |= fit_chain_margins(
            ensemble, sorted(separate - {*shared}), "smooth", self.domain, job
        )
        # Two plans take a thread each, since a team's members would spin beside the other plan.
        workers = job.workers.alone() if len(new) > 1 else job.workers

        def score(task: tuple[Plan, np.random.Generator]) -> Floats:
            plan, rng = task
            measures = self._fitted(
                plan, variables, training, shared, Job(job.settings, rng, workers)
            )
            return subtract(measures, validation.points[variables])

        tasks = list(zip(new.values(), job.rng.spawn(len(new)), strict=True))
        self._scores.update(zip(new, job.workers.map(score, tasks), strict=True))
        return [self._scores[key] for key in keys]

    def _separate(self, plan: Plan, variables: list[int]) -> list[int]:
        return [j for j in variables if j not in plan.joined(self.domain)]

    def _fitted(
        self, plan: Plan, variables: list[int], rows: RowsInMemory, shared: WholeMargins, job: Job
    ) -> list[Measure]:
        domain = [self.domain[j] for j in variables]
        known = {variables.index(j): shared[j] for j in self._separate(plan, variables)}
        # A joint start keeps the asinh maps of the search, and only the final fit has its own.
        budget, rate = replace(job.settings.budget, joint_steps=0), job.settings.c0
        settings = replace(job.settings, budget=budget, c0=rate if plan.by_trees else CHAIN_RATE)
        if len(variables) < len(self.domain):
            plan = Plan(plan.start, continuous_in(domain) if plan.by_trees else [])
        # A few tilts would learn what takes the paper's trees a great many, and so mislead.
        has_cells = len(continuous_in(domain)) < len(domain)
        plan = replace(
            plan, links=LinkPlan(is_detailed=False, has_corrections=has_cells, links_codes=False)
        )
        ensemble = Ensemble(rows.on(variables), job.workers)
        fit_stagewise(ensemble, plan, domain, replace(job, settings=settings), known)
        return ensemble.measures
