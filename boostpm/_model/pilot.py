"""Chooses the start, and between the chain and the paper's trees, by a short fit of each."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._chain.fit_margins import WholeMargins, fit_chain_margins
from .._common.measure import Measure, subtract
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats, Places
from .._common.variable import Domain, continuous_in
from .._trees.ensemble import Ensemble
from .plan import Plan
from .stagewise import fit_stagewise

PILOT_ROWS = 2000  # to fit, and as many again to validate
# A fifth of a small table is too few rows to tell close candidates apart, so further folds are
# taken until there are so many.
MOST_FOLDS, ENOUGH_ROWS = 5, 400
# The folds end early once those that are left would have to differ by so many standard errors,
# but not on fewer rows than this, whose leads understate their own spread.
SETTLED, FEWEST_ROWS = 2, 50
CHAIN_RATE = 0.15  # its trees take twice the rate, and are noisy at a higher one


class Candidate(NamedTuple):
    plan: Plan
    # In nats a continuous variable. It must lead by as much as this exceeds its rival's.
    handicap: float = 0
    # If so it is cross-validated, and any lead will do. Else it needs two standard errors.
    may_be_close: bool = False


@dataclass(frozen=True, eq=False)
class Pilot:
    """Fits candidates quickly to some training rows, and compares them on validation rows."""

    sample: RowsInMemory  # in random order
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
        least, leads = max(candidate.handicap - rival.handicap, 0) * n_continuous, np.empty(0)
        for fold in range(len(self._folds)):
            ours, theirs = self._scored([candidate.plan, rival.plan], variables, fold)
            leads = np.append(leads, ours - theirs)
            shares = self.sample.subset(np.hstack(self._folds[: fold + 1])).shares
            trimmed = leads.clip(*np.quantile(leads, [0.01, 0.99]))  # one wild row must not decide
            mean = trimmed @ shares
            error = np.linalg.norm((trimmed - mean) * shares)
            if not candidate.may_be_close:
                return bool(mean > max(2 * error, least))
            doubt = SETTLED * error * np.sqrt(1 - (fold + 1) / len(self._folds))
            if abs(mean - least) > doubt and len(leads) >= FEWEST_ROWS:
                break
        return bool(mean > least)

    @cached_property
    def _folds(self) -> list[Places]:
        """Lists the validation rows of each fold, from the end of the sample."""
        n_rows = self.sample.points.shape[1]
        size = max(n_rows // MOST_FOLDS, n_rows - PILOT_ROWS)
        n_folds = min(-(-ENOUGH_ROWS // size), MOST_FOLDS)
        return [n_rows - (fold + 1) * size + np.arange(size) for fold in range(n_folds)]

    def _scored(self, plans: list[Plan], variables: list[int], fold: int) -> list[Floats]:
        """Fits plans for some variables to the rows outside a fold, and scores those in it."""
        keys = [(plan.start, bool(plan.by_trees), len(variables), fold) for plan in plans]
        new = {key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._scores}
        points, held_out, job = self.sample.points, self._folds[fold], self.job
        training = self.sample.subset(np.delete(np.arange(points.shape[1]), held_out))
        separate = {j for plan in new.values() for j in self._separate(plan, variables)}
        shared, ensemble = self._margins[fold], Ensemble(training, job.workers)
        shared |= fit_chain_margins(
            ensemble, sorted(separate - {*shared}), "smooth", self.domain, job
        )
        # Two plans take a thread each, since a team's members would spin beside the other plan.
        workers = job.workers.alone() if len(new) > 1 else job.workers

        def score(task: tuple[Plan, np.random.Generator]) -> Floats:
            plan, rng = task
            hurried = Job(job.settings, rng, workers)
            measures = self._fitted(plan, variables, training, shared, hurried)
            return subtract(measures, points[variables].take(held_out, axis=1))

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
        if not plan.by_trees:
            job = replace(job, settings=replace(job.settings, c0=CHAIN_RATE))
        if len(variables) < len(self.domain):
            plan = Plan(plan.start, continuous_in(domain) if plan.by_trees else [])
        ensemble = Ensemble(rows.on(variables), job.workers)
        fit_stagewise(ensemble, plan, domain, job, known)
        return ensemble.measures
