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
            ours, theirs = (self._score(each.plan, variables, fold) for each in (candidate, rival))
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

    def _score(self, plan: Plan, variables: list[int], fold: int) -> Floats:
        """Fits a plan for some variables to the rows outside a fold, and scores those in it."""
        key = plan.start, bool(plan.by_trees), len(variables), fold
        if key not in self._scores:
            points, held_out = self.sample.points, self._folds[fold]
            training = self.sample.subset(np.delete(np.arange(points.shape[1]), held_out))
            measures = self._fitted(plan, variables, training, self._margins[fold])
            self._scores[key] = subtract(measures, points[variables].take(held_out, axis=1))
        return self._scores[key]

    def _fitted(
        self, plan: Plan, variables: list[int], rows: RowsInMemory, shared: WholeMargins
    ) -> list[Measure]:
        job, domain = self.job, [self.domain[j] for j in variables]
        separate = [j for j in variables if j not in plan.joined(self.domain)]
        new = [j for j in separate if j not in shared]
        shared |= fit_chain_margins(Ensemble(rows, job.workers), new, "smooth", self.domain, job)
        if not plan.by_trees:
            job = replace(job, settings=replace(job.settings, c0=CHAIN_RATE))
        if len(variables) < len(self.domain):
            plan = Plan(plan.start, continuous_in(domain) if plan.by_trees else [])
        ensemble = Ensemble(rows.on(variables), job.workers)
        known = {variables.index(j): shared[j] for j in separate}
        fit_stagewise(ensemble, plan, domain, job, known)
        return ensemble.measures
