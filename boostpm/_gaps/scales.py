"""Turns each variable into coordinates on which the rows are roughly normal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._chain.margins.whole import NumberMargin
from .._common.caching import cached_property
from .._common.types import Floats, Mask, Places
from .._common.variable import Domain, Variable
from .._smooth import tails
from .._smooth.margin import PlainMargin
from .._trees.start import Margin

# The factors share so many indicators. Each has at least one, and at most the second number.
ALL_INDICATORS, MOST_INDICATORS = 200, 15
# Gauss's two points in a cell, whose scores give the mean and the variance within it.
GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class NumberScale:
    """Has one coordinate, which is the number's score under a margin."""

    margin: Margin
    size = 1

    @classmethod
    def of(cls, margin: Margin, variable: Variable) -> Self:
        """Gives a plain margin the variable's cells, if it has any."""
        if variable.cells and isinstance(margin, PlainMargin):
            return cls(NumberMargin(variable.cells, margin, (), np.zeros(len(variable.cells.left))))
        return cls(margin)

    def coordinates(self, values: Floats) -> Floats:
        return self.scores_in_cells(values, GAUSS_POINTS).mean(axis=0, keepdims=True)

    def scores_in_cells(self, values: Floats, shares: Floats) -> Floats:
        """Returns the score so far along each value's cell, or its own where it has no cell."""
        if isinstance(self.margin, NumberMargin):
            _, lower, upper = self.margin.position_of(values)
        else:
            self.margin.forward(lower := values.copy())
            upper = lower
        return tails.quantile(lower + shares * (upper - lower))

    def values_at(self, scores: Floats) -> Floats:
        """Returns the values that have these scores. One in a cell goes to its middle."""
        residuals = tails.cdf(scores)
        if isinstance(self.margin, NumberMargin):
            return self.margin.locate(residuals).values.clip(*self.margin.support)
        self.margin.inverse(residuals)
        return residuals

    def log_slope(self, values: Floats, scores: Floats) -> Floats:
        """Returns the log of the score's slope, which turns its density into that of the value."""
        return self.margin.forward(values.copy()) - tails.log_pdf(scores)


@dataclass(frozen=True, eq=False)
class FactorScale:
    """Has an indicator for each of the commonest levels but the first, which the rest count as."""

    shares: Floats
    size: int

    def coordinates(self, values: Floats) -> Floats:
        return (np.rint(values) == self._indicated[:, None]).astype(float)

    def chances(self, means: Floats) -> Floats:
        """Turns expected coordinates into a chance for each row and level."""
        others = self.shares.copy()
        others[self._indicated] = 0
        chances = np.outer(1 - sum(means), others / others.sum())
        chances[:, self._indicated] = means.T
        chances = chances.clip(0)
        return chances / chances.sum(axis=1, keepdims=True)

    @cached_property
    def of_levels(self) -> Floats:
        return self.coordinates(np.arange(len(self.shares), dtype=float))

    @cached_property
    def _indicated(self) -> Places:
        return np.argsort(-self.shares, kind="stable")[1 : 1 + self.size]


@dataclass(frozen=True, eq=False)
class Scales:
    """Holds the scale of each variable, by its number."""

    numbers: dict[int, NumberScale]
    factors: dict[int, FactorScale]

    @classmethod
    def of(cls, margins: Sequence[Margin], domain: Domain) -> Self:
        shares = {j: np.array(each.shares) for j, each in enumerate(domain) if each.shares}
        most = int(np.clip(ALL_INDICATORS // max(len(shares), 1), 1, MOST_INDICATORS))
        return cls(
            {j: NumberScale.of(margins[j], v) for j, v in enumerate(domain) if j not in shares},
            {j: FactorScale(each, min(len(each) - 1, most)) for j, each in shares.items()},
        )

    @cached_property
    def by_variable(self) -> list[NumberScale | FactorScale]:
        n_variables = len(self.numbers) + len(self.factors)
        return [self.numbers.get(j) or self.factors[j] for j in range(n_variables)]

    @cached_property
    def owners(self) -> Places:
        """Returns the variable of each coordinate."""
        return np.arange(len(self.by_variable)).repeat([scale.size for scale in self.by_variable])

    @cached_property
    def firsts(self) -> Places:
        """Returns the first coordinate of each variable."""
        return np.searchsorted(self.owners, np.arange(len(self.by_variable)))

    @cached_property
    def is_factor(self) -> Mask:
        return np.isin(np.arange(len(self.by_variable)), list(self.factors))

    def places(self, variable: int) -> slice:
        return slice(self.firsts[variable], self.firsts[variable] + self.by_variable[variable].size)

    def coordinates(self, points: Floats) -> Floats:
        """Returns coordinates by rows, with NaN at the gaps."""
        result = np.full((len(self.owners), points.shape[1]), np.nan)
        for j, (scale, values) in enumerate(zip(self.by_variable, points, strict=True)):
            is_seen = ~np.isnan(values)
            result[self.places(j), is_seen] = scale.coordinates(values[is_seen])
        return result
