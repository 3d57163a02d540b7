"""The distribution of some variables given others, which every function that needs one reads."""

from collections.abc import Callable
from typing import cast

import numpy as np

from .._chain.conditional import ConditionalChain
from .._common.caching import cached_property
from .._common.empirical import ordinal_ranks
from .._common.types import Floats, Mask, Places
from .call import Call
from .conditions import warn_if_infinite
from .draws.limits import N_DRAWS, record_given
from .methods.by_links import ByLinks, fitted_links
from .methods.one_free import OneFree
from .methods.question import Curves, Method, MethodForOne, MethodForSeveral, Question
from .methods.surrogate import surrogate_chain, surrogate_fit
from .methods.weighting import ByWeights
from .predictive import PredictiveDistribution, Scale
from .simulated import recorded_columns


class Conditional:
    """Takes the points of a `Question`. A given value that is not finite is a gap.

    A row that cannot be answered accurately gets NaN.
    """

    def __init__(self, call: Call, given: list[int], free: list[int]) -> None:
        self.call, self.question = call, Question(given, free)

    def log_density(self, points: Floats) -> Floats:
        return self.by_method(points, lambda method, some: method.log_density(some))

    def describe(
        self,
        points: Floats,
        ask: Callable[[PredictiveDistribution, Floats], Floats],
        *,
        as_recorded: bool,
        copies: int = 1,
    ) -> Floats:
        """Asks about the one free variable. `ask` also gets what `points` hold in its place.

        It costs as much as so many `copies` of a row, and rows are the last axis of its result.
        """
        question, columns = self.question, self.call.columns
        scale = Scale.of(self.call, question.free[0], as_recorded)

        def reading(curves: Curves, some: Floats) -> Floats:
            widened = question.widened(some, len(columns.varying))
            return ask(PredictiveDistribution(curves, scale, widened), some[question.free_rows])

        return self.by_method(
            points, lambda method, some: cast(MethodForOne, method).read(some, reading, copies)
        )

    def draw(self, points: Floats, rng: np.random.Generator, *, as_recorded: bool) -> Floats:
        """Returns the points with draws of the free variables. All others must be given."""
        if len(self.question.free) == 1:
            return self.at_levels(points, rng.random(points.shape[1:]), as_recorded=as_recorded)

        def draw(some: Floats, rng: np.random.Generator) -> Floats:
            return self.by_method(
                some, lambda method, x: cast(MethodForSeveral, method).draw(x, rng)
            )

        def more_draws(rows: Places) -> Floats:
            some = points[:, rows]
            some[self.question.free] = 0
            distinct, which = np.unique(some, axis=1, return_inverse=True)
            found = draw(distinct.repeat(N_DRAWS, axis=1), np.random.default_rng(0))
            return found.reshape(len(points), -1, N_DRAWS)[:, which.ravel()]

        result, given = draw(points, rng), self.question.given
        result[given] = np.where(np.isfinite(points[given]), points[given], np.nan)
        if as_recorded:
            is_drawn = np.isin(range(len(points)), self.question.free)[:, None]
            record_given(recorded_columns(self.call), result, is_drawn, more_draws)
        return result

    def at_levels(self, points: Floats, levels: Floats, *, as_recorded: bool) -> Floats:
        """Returns the points with the one free variable at a quantile of each row's own."""
        result, free = points.copy(), self.question.free_rows
        result[free] = levels
        ask = PredictiveDistribution.quantiles
        result[free] = self.describe(result, ask, as_recorded=as_recorded)
        return result

    def by_method(self, points: Floats, task: Callable[[Method, Floats], Floats]) -> Floats:
        """Gives the rows with gaps and those without to their methods, and joins the results."""
        has_gaps = self._have_gaps(points)
        if not has_gaps.any():
            return task(self._method, points)
        parts = [task(self._method, points[:, ~has_gaps])] if not has_gaps.all() else []
        chain = surrogate_chain(self.call, self.question, has_gaps=True)
        parts.append(task(ByLinks(self.call, chain), points[:, has_gaps]))
        return np.concatenate(parts, axis=-1).take(ordinal_ranks(has_gaps), axis=-1)

    def _have_gaps(self, points: Floats) -> Mask:
        """Leaves out the gaps that the fit's own links have learned to read."""
        call, question, result = self.call, self.question, np.zeros(points.shape[1], bool)
        readable = call.columns.given_variables * call.model.has_density_of(question.variables)
        if call.model.reads_gaps and fitted_links(call, question):
            readable = question.given
        for j, row in zip(question.given, question.given_rows, strict=True):
            is_read = j in readable and call.columns.knows_gaps_of(j)
            result |= np.isinf(points[row]) if is_read else ~np.isfinite(points[row])
        return result

    @cached_property
    def _method(self) -> Method:
        return method_for(self.call, self.question)


def method_for(call: Call, question: Question) -> Method:
    """Takes the first method that applies. The exact ones come first."""
    columns, has_one_free = call.columns, len(question.free) == 1
    if chain := fitted_links(call, question):
        return ByLinks(call, chain)
    if has_one_free and call.model.has_density_of(question.variables):
        return OneFree(call, question)
    # A regression's surrogate is a regression too, since it has only a rough model of the rest.
    if not columns.given:
        if has_one_free:
            within = Question(question.given_rows, question.free_rows)
            return method_for(surrogate_fit(call, question.variables), within)
        has_all = len(question.variables) == len(columns.varying)
        if has_all and set(question.given) <= set(columns.discrete):
            return ByWeights(call, question.given)
    return ByLinks(call, surrogate_chain(call, question, has_gaps=False))


def of_modelled(call: Call) -> Conditional:
    """Returns the distribution that a fit with `given` stands for."""
    return Conditional(call, call.columns.given_variables, call.columns.modelled_variables)


def along_modelled(
    call: Call, points: Floats, task: Callable[[ConditionalChain, Floats], Floats]
) -> Floats:
    """Applies a task to the links of a fit with `given`, as `ByLinks.apply` does."""
    given = call.columns.given_variables
    warn_if_infinite(call.columns, points[given], given)
    return of_modelled(call).by_method(
        points, lambda method, some: cast(ByLinks, method).apply(some, task)
    )


def log_density_of(call: Call, points: Floats) -> Floats:
    """Scores all the variables that a fit models."""
    return of_modelled(call).log_density(points) if call.columns.given else call.log_density(points)
