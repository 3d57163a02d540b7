"""The blocks of columns that a link's regression may use. Each has one penalty."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._common.types import Floats
from ..._kernels.chain.backfitting import Block, Dense, Interpolated, Levels
from ..fitting.rows import LinkRows
from ..parents.features import PLAIN, Feature, names_groups
from .terms import Effects, Slopes, Spline, Term

# The log prior odds against each block beyond slopes and levels, in nats. There are many of them.
COST = 1.0
N_PAIRED = 6  # of the strongest parents, whose products are tried


class Part(NamedTuple):
    block: Block
    terms: Callable[[Floats], list[Term]]  # from one output's coefficients
    parents: list[int]
    # How the block's credit is shared among them. Without it, each has a column of its own.
    shares: Floats | float | None


class Blocks:
    """Makes the blocks of one predictor, whose numbers are in one form. Each has this `cost`."""

    def __init__(self, rows: LinkRows, form: int, n_outputs: int = 1, cost: float = 0) -> None:
        self._rows, self._form, self._n_outputs, self._cost = rows, form, n_outputs, cost
        self._features, is_on = rows.parents.features, rows.settings.control.level_effects
        self._numbers, self._factors = (rows.numbers, rows.factors) if is_on else ([], [])
        self._inputs, self._spreads, self.standardised = rows.standardised(form)

    def slopes(self, coefficients: Floats) -> Slopes:
        return Slopes(self._inputs, coefficients / self._spreads)

    def trend_beyond(self, values: Floats) -> list[Term]:
        """Returns terms that are 0 within the data, and beyond them continue these values' trend.

        That is for a term that levels off there, on the raw scale.
        """
        if self._form != PLAIN:
            return []
        line = self.slopes(np.linalg.lstsq(self.standardised.T, values, 1e-3)[0].astype(float))
        ends, pairs = np.array([0.0, 1]), zip(line.inputs, line.slopes, strict=True)
        return [line, *(Spline(x.variable, ends, slope * (x.centre - ends)) for x, slope in pairs)]

    def linear(self) -> list[Part]:
        """Returns the block of all the numbers' slopes, if there are any."""
        if not self._numbers:
            return []
        block = Dense(self.standardised, self._n_outputs, self._cost)
        return [Part(block, lambda b: [self.slopes(b)], self._numbers, None)]

    def levels(self) -> list[Part]:
        """Returns a random effect for each factor or group."""
        factors = (j for j in self._factors if is_nominal(self._features[j]))
        return [self._effects([j], [], self._cost) for j in factors]

    def curves(self) -> list[Part]:
        """Returns each number's spline, and the effects of those with few values."""
        curved = [j for j in self._numbers if self._features[j].n_levels > 2]
        coded = [j for j in self._factors if not is_nominal(self._features[j])]
        return [
            *map(self._spline, curved),
            *(self._effects([j], [], self._cost + COST) for j in coded),
        ]

    def products(self, strengths: Floats) -> list[Part]:
        """Returns a block for each pair of the strongest parents, unless its cells are too many."""
        strongest = np.argsort(-strengths, kind="stable")[:N_PAIRED]
        parts, n_rows = [], len(self._rows.weights)
        for pair in combinations(strongest[strengths[strongest] > 0].tolist(), 2):
            factors = [j for j in pair if is_nominal(self._features[j])]
            if math.prod(self._features[j].n_levels for j in factors) < n_rows / 2:
                numbers = [self._numbers.index(j) for j in pair if j not in factors]
                parts.append(self._effects(factors, numbers, self._cost + COST / 2))
        return parts

    def _effects(self, factors: list[int], places: list[int], cost: float) -> Part:
        """Has a coefficient for each cell of the factors, times the numbers in these places."""
        levels = self._rows.parents.table.levels
        shape = [self._features[j].n_levels for j in factors]
        cells = levels[factors[0]] if factors else np.zeros(levels.shape[1], np.int32)
        multipliers = self.standardised[places[0]] if places else np.ones(levels.shape[1])
        for j, n_levels in zip(factors[1:], shape[1:], strict=True):
            cells = cells * n_levels + levels[j]
        for k in places[1:]:
            multipliers = multipliers * self.standardised[k]
        inputs = [self._inputs[k] for k in places]
        parents = factors + [each.variable for each in inputs]
        block = Levels(cells, multipliers, math.prod(shape), self._n_outputs, cost)

        def terms(coefficients: Floats) -> list[Term]:
            unit = math.prod(self._spreads[k] for k in places)
            return [Effects(factors, inputs, (coefficients / unit).reshape(shape))]

        return Part(block, terms, parents, 1 / len(parents))

    def _spline(self, variable: int) -> Part:
        (knots, places), basis = self._rows.spline_of(variable, self._form)
        block = Interpolated(basis, places, self._n_outputs, self._cost + COST)
        return Part(block, lambda b: [Spline(variable, knots, b @ basis)], [variable], 1)


def is_nominal(feature: Feature) -> bool:
    return not feature.is_ordered or names_groups(feature)
