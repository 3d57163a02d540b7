"""The rows of a whole chain, and what is known of their variables before any link is fitted."""

import copy
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Self

import numpy as np

from ..._common.budget import Budget
from ..._common.caching import cached_property
from ..._common.moments import effective_rows
from ..._common.rows import RowsInMemory
from ..._common.settings import Job, Settings
from ..._common.sums import DURATION, EXACT, KINDS, MOST_EQUALLED, SOMETIMES, Sum
from ..._common.types import Floats, Mask
from ..._common.variable import FEW_VALUES, Domain, sums_in
from ..._kernels.common.distinct import distinct_places
from ..additive.terms import Additive, Input, Slopes
from ..margins.whole import WholeMargin
from ..parents.derived import Derived, Duration, calendar_parts, duration_margin
from ..parents.features import VALUE, Parents
from ..parents.fit import feature_of, number_feature
from ..parents.splines import Splines
from ..zeros.find import Zero, classes_of, settled_runs
from .plan import LinkPlan

LEAST_KEPT, FEWEST_KEPT = 0.2, 20  # the share and the number of rows that a link must keep
MOST_DERIVED = 16  # parents of one link, which bounds its time
MOST_SETTLING = 8  # numbers that are tried for thresholds, since one goes closely with its classes


class ChainRows:
    """Orders a sample by its `folds`: `n_training` training rows, then the validation rows."""

    def __init__(
        self,
        sample: RowsInMemory,
        margins: Sequence[WholeMargin],
        domain: Domain,
        job: Job,
        plan: LinkPlan,
        is_filled: Mask | None = None,
    ) -> None:
        """`domain` describes the first variables, and any others are indicators or predictions.

        A value that `is_filled` serves as a parent, but its own link does not learn from it.
        """
        variables, n_rows = range(len(margins)), sample.points.shape[1]
        self.folds, workers = sample.folds(), job.workers.for_table(sample.points.size)
        self.domain, self.sums, self.plan = domain, sums_in(domain), plan
        self.workers = job.workers.for_links(sample.points.size)
        self._is_filled = None if is_filled is None else is_filled[:, self.folds.order]
        sample = sample.subset(self.folds.order)
        self._weigh(sample.on([]), job.settings)
        grouping = [j for j, variable in enumerate(domain) if variable.names_groups]
        described = workers.map(
            lambda j: feature_of(margins[j], sample.points[j], j in grouping), variables
        )
        self.positions = [position for _, position in described]
        parents = Parents.empty(tuple(feature for feature, _ in described), n_rows)
        workers.map(
            lambda j: parents.store(j, self.positions[j], np.isnan(sample.points[j])), variables
        )
        self.read_from(parents)
        durations = (self._duration(each) for each in self.sums if each.kind == DURATION)
        self._derived: list[Derived] = [*durations, *calendar_parts(domain)]
        has_zeros = plan.has_zeros and job.settings.control.as_recorded
        self.zeros = list(self._zeros()) if has_zeros else []

    def fewer(self, most: int, settings: Settings, plan: LinkPlan) -> Self:
        """Returns fewer rows with the same features, for links that may be rough."""
        result = copy.copy(self)
        vars(result).pop("_ranks", None)
        result.zeros = self.zeros * plan.has_zeros
        places = self.folds.spread(most)
        result.workers = self.workers.for_links(len(places) * len(self.features))
        result.folds, result.plan = self.folds.at(places), plan
        result._weigh(self._sample.subset(places), settings)
        result.positions = [position.of_rows(places) for position in self.positions]
        result.read_from(self.parents.subset(list(range(len(self.features))), places))
        return result

    def read_from(self, parents: Parents) -> None:
        """Sets the parents that the links will read."""
        self.parents, self.features = parents, tuple(parents.features)
        self.splines = Splines(parents)
        # Each variable's values, and each row's place among them.
        self.distinct = self.workers.for_table(parents.bins.size).map(
            lambda j: distinct_places(parents.keys(j))[:2], range(len(self.features))
        )

    def has_value(self, variable: int) -> Mask:
        """Tells which rows have the variable as it was observed."""
        return ~(self.parents.is_gap if self._is_filled is None else self._is_filled)[variable]

    def learned_from(self, variable: int, parents: list[int]) -> Mask:
        """Tells which rows a link learns from: not those where a filled value blurs a rule."""
        has_value = self.has_value(variable)
        terms = [
            j
            for rule in self.sums
            if rule.kind != EXACT and set(rule.variables) <= {variable, *parents}
            for j in rule.variables
        ]
        terms += [zero.number for zero in self.zeros if zero.classed == variable]
        terms += [zero.classed for zero in self.zeros if zero.number == variable]
        if self._is_filled is None or not terms:
            return has_value
        has_all = has_value & ~self._is_filled[terms].any(axis=0)
        are_enough = has_all.sum() > max(LEAST_KEPT * has_value.sum(), FEWEST_KEPT)
        return has_all if are_enough else has_value

    def closest(self, earlier: list[int], variable: int, budget: Budget) -> list[int]:
        """Keeps the parents that correlate most with the variable, if there are too many."""
        if len(earlier) <= budget.most_parents:
            return earlier
        terms = {j for rule in self.sums if variable in rule.variables for j in rule.variables}
        is_term = np.isin(earlier, list(terms))  # a sum needs every one of them
        strengths = self.strengths(variable)[earlier] + 2 * is_term
        strongest = np.argsort(-strengths, kind="stable")[: max(budget.most_parents, is_term.sum())]
        return [earlier[k] for k in np.sort(strongest)]

    def derived_from(self, parents: list[int]) -> tuple[Derived, ...]:
        possible = [each for each in self._derived if set(each.sources) <= set(parents)]
        return tuple(possible[:MOST_DERIVED])

    def rest_of_sum(self, variable: int, parents: list[int]) -> Additive | None:
        """Solves a sum for the variable, if all its other terms are among the parents."""
        for rule in sorted(self.sums, key=lambda rule: KINDS.index(rule.kind)):
            if rule.kind != SOMETIMES and rule.is_solved(variable, parents):
                return solved(rule, variable, parents)
        return None

    def whole_of(self, variable: int, parents: list[int]) -> Sum | None:
        """Finds the sum of which the variable is a share, if neither its first nor its last.

        A logit serves the dummies of a factor.
        """
        if len(self.distinct[variable][0]) <= 2:
            return None
        for rule in (rule for rule in self.sums if rule.has_shares and variable in rule.variables):
            if 0 < len({*rule.variables} & {*parents}) < len(rule.variables) - 1:
                return rule
        return None

    def equalities(self, variable: int, parents: list[int]) -> list[Sum]:
        """Lists the sums that the variable sometimes completes, as a share may by taking all."""
        found = [x for x in self.sums if x.kind == SOMETIMES and x.is_solved(variable, parents)]
        whole = self.whole_of(variable, parents)
        return [*([whole] if whole else []), *found][:MOST_EQUALLED]

    def _zeros(self) -> Iterator[Zero]:
        """Each cluster is one row of evidence, since its rows may all share both values."""
        variables = range(len(self.features if self._is_filled is None else self._is_filled))
        ordered = (j for j in variables if self.features[j].is_ordered)
        numbers = [k for k in ordered if len(self.distinct[k][0]) > FEW_VALUES]
        ascending = cache(lambda k: self.distinct[k][1].argsort(kind="stable"))
        clusters = np.arange(len(self.weights)) if self.clusters is None else self.clusters
        evidence = 1 / np.bincount(clusters)[clusters]
        for j in variables if numbers else ():
            self.workers.checkpoint()
            classes = classes_of(self.features[j], *self.distinct[j])
            others = [k for k in numbers if k != j] * bool(classes.is_single.any())
            if len(others) > MOST_SETTLING:
                others = sorted(others, key=self.strengths(j).__getitem__)[-MOST_SETTLING:]
            for k in others:
                rows = ascending(k)[(self.has_value(j) & self.has_value(k))[ascending(k)]]
                seen = self.parents.values[k, rows], classes.of_rows[rows], evidence[rows]
                runs = settled_runs(*seen, is_continuous=self.domain[k].is_continuous)
                for kept, run, is_flag in (x for x in runs if classes.is_single[x[0]]):
                    yield from (Zero(j, x, k, run, is_flag) for x in classes.all_but(kept))

    def _duration(self, pair: Sum) -> Duration:
        end, start = self.parents.values[pair.variables]
        margin = duration_margin(durations := end - start)
        margin.forward(durations)
        return Duration(pair.variables, number_feature(margin, durations)[0])

    def strengths(self, variable: int) -> Floats:
        """Returns the size of each variable's rank correlation with this one, plain or folded."""
        return np.abs(self._ranks @ self._ranks[0, variable]).max(axis=0)

    def _weigh(self, sample: RowsInMemory, settings: Settings) -> None:
        self._sample, self.clusters, shares = sample, sample.clusters, sample.shares
        self.settings, self.weights = settings, shares * effective_rows(shares)
        self.n_training = self.folds.n_training if settings.early_stop else len(shares)

    @cached_property
    def _ranks(self) -> Floats:
        """Returns standardised ranks, both plain and folded at the median for effects that turn."""
        plain = np.array([position.middle - 0.5 for position in self.positions])
        ranks = np.array([plain, np.abs(plain)])
        ranks -= (ranks @ (self.weights / self.weights.sum()))[..., None]
        ranks *= np.sqrt(self.weights)
        return ranks / (np.linalg.norm(ranks, axis=2, keepdims=True) + 1e-9)


def solved(rule: Sum, variable: int, parents: list[int]) -> Additive:
    """Returns the value that completes a sum, whose terms beyond the parents are 0."""
    terms = dict(zip(rule.variables, rule.coefficients.tolist(), strict=True))
    known = [j for j in terms if j in parents]
    slopes = np.array([-terms[j] / terms[variable] for j in known])
    return Additive(
        rule.constant / terms[variable], (Slopes([Input(j, VALUE) for j in known], slopes),)
    )
