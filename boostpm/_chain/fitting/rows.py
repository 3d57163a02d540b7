"""The rows that one link is fitted to, and what the fit of a step returns."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from ..._common.caching import cached_property
from ..._common.clusters import design_effect, intraclass, numbered
from ..._common.moments import totals_by
from ..._common.types import Bins, Floats, Mask, Places
from ..._common.validation import verdict
from ..._kernels.chain.tilted import LEAST_CLASS_MASS
from ..._kernels.common.distinct import distinct_places
from ..._trees.stopping import Outcome
from ..difference.step import Difference
from ..equality.step import Equality
from ..links import Link
from ..margins.whole import Position
from ..parents.derived import Derived, with_derived
from ..parents.features import FactorFeature, Feature, names_groups, scores_of
from ..parents.splines import SplineGrid, Splines
from ..parents.standardised import Standardised, standardise
from ..step import Step
from .chain_rows import ChainRows

# A heap with this share of the rows may have causes of its own, and stands aside from a location.
LARGE_HEAP, TIMES_A_NEIGHBOUR, LEAST_FREE = 0.04, 4, 0.002
# A number with no more values, and so many rows for each, has their effects beside its slope.
MOST_CODES, ROWS_PER_CODE = 20, 8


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
        self._standardised: dict[int, Standardised] = {}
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
        for name in ("bins", "shares", "has_cell", "is_large_heap"):
            vars(result).pop(name, None)
        result._keep(kept)
        result._standardised = {}
        result.feature, result.position = feature, position
        result.values, result.which = distinct_places(position.values)[:2]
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
        return np.maximum(cdf[1:] - cdf[:-1], LEAST_CLASS_MASS)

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
            return distinct_places(self.parents.keys(parent))[:2]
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
    def is_large_heap(self) -> Mask:
        """Tells which of `values` are, unless the other rows would be next to none or all alike."""
        beside, is_heap = (
            np.concatenate([[0], self.shares[self.has_cell], [0]]),
            self.has_cell.copy(),
        )
        least = np.maximum(LARGE_HEAP, TIMES_A_NEIGHBOUR * np.maximum(beside[:-2], beside[2:]))
        is_heap[self.has_cell] = beside[1:-1] > least
        n_rest = np.count_nonzero(~is_heap[self.which])
        return is_heap & (
            n_rest > LEAST_FREE * len(self.weights) and np.count_nonzero(~is_heap) > 1
        )

    @property
    def large_heaps(self) -> Floats:
        return self.values[self.is_large_heap]

    def standardised(self, form: int) -> Standardised:
        """Returns the `numbers` in one form, which all the link's predictors share."""
        if form not in self._standardised:
            self._standardised[form] = standardise(self.parents, self.numbers, form)
        return self._standardised[form]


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


def has_effects(feature: Feature, most_codes: float) -> bool:
    has_levels = isinstance(feature, FactorFeature) or names_groups(feature)
    return feature.n_levels > 2 and (has_levels or feature.n_levels <= most_codes)


def shares_of(amounts: Floats) -> Floats:
    return amounts / (amounts.sum() or 1)
