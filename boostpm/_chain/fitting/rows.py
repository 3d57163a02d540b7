"""The rows that the links are fitted to."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self, TypeAlias

import numpy as np

from ..._common.budget import Budget
from ..._common.clusters import design_effect, intraclass, numbered
from ..._common.moments import effective_rows, totals_by
from ..._common.rows import RowsInMemory
from ..._common.settings import Job, Settings
from ..._common.sums import DURATION, EXACT, KINDS, MOST_EQUALLED, SOMETIMES, Sum
from ..._common.types import Bins, Floats, Mask, Places
from ..._common.validation import verdict
from ..._common.variable import FEW_VALUES, Domain, sums_in
from ..._kernels.chain.tilted import LEAST_CLASS_MASS
from ..._trees.stopping import Outcome
from ..additive.terms import Additive, Input, Slopes
from ..difference.step import Difference
from ..equality.step import Equality
from ..links import Link
from ..margins.whole import Position, WholeMargin
from ..parents.derived import Derived, Duration, calendar_parts, duration_margin, with_derived
from ..parents.features import VALUE, FactorFeature, Feature, Parents, names_groups, scores_of
from ..parents.fit import feature_of, number_feature
from ..parents.splines import SplineGrid, Splines
from ..step import Step
from ..zeros.find import Zero, classes_of, settled_runs
from .plan import LinkPlan

LEAST_KEPT, FEWEST_KEPT = 0.2, 20  # the share and the number of rows that a link must keep
MOST_DERIVED = 16  # parents of one link, which bounds its time
# A heap with this share of the rows may have causes of its own, and stands aside from a location.
LARGE_HEAP, TIMES_A_NEIGHBOUR, LEAST_FREE = 0.04, 4, 0.002
# A number with no more values, and so many rows for each, has their effects beside its slope.
MOST_CODES, ROWS_PER_CODE = 20, 8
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
        self.domain, self.sums, self.workers, self.plan = domain, sums_in(domain), workers, plan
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
        result.workers = self.workers.for_table(len(places) * len(self.features))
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
        self.distinct = self.workers.map(
            lambda j: np.unique(parents.keys(j), return_inverse=True), range(len(self.features))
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
        ranks -= (ranks @ shares_of(self.weights))[..., None]
        ranks *= np.sqrt(self.weights)
        return ranks / (np.linalg.norm(ranks, axis=2, keepdims=True) + 1e-9)


class LinkRows:
    """Holds the rows that have a value of one variable, and the parents that its link may use."""

    def __init__(
        self, rows: ChainRows, variable: int, earlier: list[int], rng: np.random.Generator
    ) -> None:
        self.variable = variable
        self.feature, self.position = rows.features[variable], rows.positions[variable]
        self.values, self.which = rows.distinct[variable]
        self.parents, self._distinct = rows.parents, rows.distinct
        self._splines, self.clusters = rows.splines, rows.clusters
        self._seen: Places | slice = slice(None)
        self.variables, self.derived = earlier, tuple[Derived, ...]()
        self.rest_of_sum = rows.rest_of_sum(variable, earlier)
        self.whole = rows.whole_of(variable, earlier)
        self.equalities = rows.equalities(variable, earlier)
        pairs = [{variable, j} for j in earlier] if rows.zeros else []
        self.zeros = [zero for zero in rows.zeros if {zero.classed, zero.number} in pairs]
        self.weights, self.n_training, self.plan = rows.weights, rows.n_training, rows.plan
        self.settings, self.workers, self.rng = rows.settings, rows.workers, rng
        if not (has_value := rows.learned_from(variable, earlier)).all():
            self._keep(np.flatnonzero(has_value))
        self.design_effect = self._design_effect(rows)
        self.weights = self.weights / self.design_effect  # so that they add up to the evidence

    def _design_effect(self, rows: ChainRows) -> float:
        """Returns the greatest of any slope, or of the errors' shape.

        A slope's intraclass correlation is its parent's times the errors', and the shape's is the
        square of theirs.
        """
        if (clusters := self.clusters) is None:
            return 1
        ranks = [rows.positions[j].middle[self._seen] for j in self.variables]
        shares, scores = (
            shares_of(self.weights),
            scores_of(np.array([*ranks, self.position.middle])),
        )
        scores -= (scores @ shares)[:, None]
        products = scores[:-1] * shares @ scores.T
        slopes = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=None)[0]
        errors = scores[-1] - slopes @ scores[:-1]
        *of_parents, of_errors = intraclass(np.array([*ranks, errors]), shares, clusters)
        return design_effect(max([*of_parents, of_errors]) * of_errors, shares, clusters)

    def clusters_of(self, rows: Places | slice) -> Places | None:
        return None if self.clusters is None else numbered(self.clusters[rows])

    @property
    def validation(self) -> slice:
        return slice(self.n_training, None)

    def verdict(self, gains: Floats, standard_errors: float) -> int:
        """Judges the gains of the validation rows."""
        weights, clusters = self.weights[self.validation], self.clusters_of(self.validation)
        return verdict(gains, weights, clusters, standard_errors=standard_errors)

    def _keep(self, seen: Places) -> None:
        self.position = self.position.of_rows(seen)
        is_kept = np.bincount(self.which[seen], minlength=len(self.values)) > 0
        self.values, self.which = self.values[is_kept], is_kept.cumsum()[self.which[seen]] - 1
        self.parents = self.parents.subset(self.variables, seen)
        self.weights, self.n_training = self.weights[seen], int((seen < self.n_training).sum())
        self.clusters = self.clusters_of(seen)
        self._seen = np.arange(len(self._distinct[0][1]))[self._seen][seen]

    def derive(self, derived: tuple[Derived, ...]) -> None:
        """Adds parents that follow from the others."""
        first, self.derived = len(self.parents.features), derived
        self.parents = with_derived(self.parents, self.variables, derived)
        self.variables = [*self.variables, *range(first, first + len(derived))]

    def about(self, feature: Feature, position: Position, kept: Places) -> Self:
        """Returns some of the rows, with another variable to model from the same parents."""
        result = copy.copy(self)
        for name in ("bins", "shares", "has_cell", "large_heaps"):
            vars(result).pop(name, None)
        result._keep(kept)
        result.feature, result.position = feature, position
        result.values, result.which = np.unique(position.values, return_inverse=True)
        return result

    def link_with(self, steps: Sequence[Step]) -> Link:
        """Returns a link that reads `parents`, where the derived ones are stored already."""
        return Link(self.variable, self.feature, self.variables, tuple(steps))

    def class_masses(
        self, earlier: Sequence["FittedStep"], edges: Floats, *, is_final: bool
    ) -> Floats:
        """Returns classes by rows, under the earlier steps of all rows or of the training rows."""
        steps = [each.step if is_final else each.of_training_rows for each in earlier]
        cdf = self.link_with(steps).cdf(edges[:, None], self.parents)
        return np.maximum(np.diff(cdf, axis=0), LEAST_CLASS_MASS)

    def scores(self, steps: Sequence[Step]) -> Floats:
        """Returns each row's log density under some steps."""
        return self.link_with(steps).forward(self.position.middle, self.position, self.parents)

    def validation_scores(self, steps: Sequence[Step]) -> Floats:
        """Returns each validation row's log density under some steps."""
        position = self.position.of_rows(self.validation)
        parents = self.parents.between(self.n_training)
        return self.link_with(steps).forward(position.middle, position, parents)

    def keys_of(self, parent: int) -> tuple[Floats, Places]:
        """Returns a parent's values, and each row's place among them."""
        if parent >= len(self._distinct):
            return np.unique(self.parents.keys(parent), return_inverse=True)
        keys, places = self._distinct[parent]
        return keys, places[self._seen]

    def spline_of(self, parent: int, form: int) -> tuple[SplineGrid, Floats]:
        """Returns a parent's grid, and its basis beside a slope in this form."""
        if parent >= len(self._distinct):
            return Splines(self.parents).of(parent, form)
        (knots, places), basis = self._splines.of(parent, form)
        return SplineGrid(knots, places[self._seen]), basis

    @cached_property
    def bins(self) -> Bins:
        return self.parents.bins[self.variables]

    @cached_property
    def is_factor(self) -> list[bool]:
        return [not self.parents.features[j].is_ordered for j in self.variables]

    @property
    def has_location(self) -> bool:
        """Tells whether a score is shifted. A logit serves two values better."""
        has_logit = self.plan.has_corrections and self.settings.control.logistic
        return self.feature.is_ordered and not (self.has_two_values and has_logit)

    @property
    def has_two_values(self) -> bool:
        return len(self.values) <= 2 and bool(self.has_cell.all())

    @cached_property
    def numbers(self) -> list[int]:
        """Returns the parents that get a slope in a regression."""
        return [j for j in self.variables if self.parents.features[j].is_ordered]

    @cached_property
    def factors(self) -> list[int]:
        """Returns the parents that get an effect for each level."""
        most_codes = min(MOST_CODES, self.weights.sum() / ROWS_PER_CODE)
        return [j for j in self.variables if has_effects(self.parents.features[j], most_codes)]

    @cached_property
    def shares(self) -> Floats:
        """Returns the share of the rows that has each of `values`."""
        return shares_of(totals_by(self.which, self.weights))

    @cached_property
    def has_cell(self) -> Mask:
        """Tells which of `values` have a cell."""
        return totals_by(self.which, self.position.upper - self.position.lower) > 0

    @cached_property
    def large_heaps(self) -> Floats:
        values, shares = self.values[self.has_cell], self.shares[self.has_cell]
        beside = np.pad(shares, 1)
        least = np.maximum(LARGE_HEAP, TIMES_A_NEIGHBOUR * np.maximum(beside[:-2], beside[2:]))
        heaps = values[shares > least]
        rest = self.position.values[~np.isin(self.position.values, heaps)]
        rest_varies = len(rest) > LEAST_FREE * len(self.weights) and np.ptp(rest) > 0
        return heaps if rest_varies else heaps[:0]


@dataclass(frozen=True, eq=False)
class FittedStep:
    step: Step
    of_training_rows: Step  # without the validation rows, which can then validate the next step
    by_parent: Floats  # its gain in nats, shared out
    outcome: Outcome | None = None


FitSteps: TypeAlias = Callable[[LinkRows], list[FittedStep]]


def with_steps(
    made: Difference | Equality, by_parent: Floats, inner: list[FittedStep]
) -> FittedStep:
    """Completes a step that has steps of its own."""
    return FittedStep(
        replace(made, steps=tuple(each.step for each in inner)),
        replace(made, steps=tuple(each.of_training_rows for each in inner)),
        by_parent + sum(each.by_parent for each in inner),
        next((each.outcome for each in inner if each.outcome), None),
    )


def solved(rule: Sum, variable: int, parents: list[int]) -> Additive:
    """Returns the value that completes a sum, whose terms beyond the parents are 0."""
    terms = dict(zip(rule.variables, rule.coefficients.tolist(), strict=True))
    known = [j for j in terms if j in parents]
    slopes = np.array([-terms[j] / terms[variable] for j in known])
    return Additive(
        rule.constant / terms[variable], (Slopes([Input(j, VALUE) for j in known], slopes),)
    )


def has_effects(feature: Feature, most_codes: float) -> bool:
    has_levels = isinstance(feature, FactorFeature) or names_groups(feature)
    return feature.n_levels > 2 and (has_levels or feature.n_levels <= most_codes)


def shares_of(amounts: Floats) -> Floats:
    return amounts / amounts.sum() if amounts.any() else amounts
