"""Conditions with any pattern of gaps. Their links are fitted to draws with values blanked out.

A link reads a guess and a missingness indicator for each gap, and the spread that the gaps leave to
its own variable.
"""

from dataclasses import dataclass

import numpy as np

from ..._chain.fitting.chain_rows import ChainRows
from ..._chain.margins.whole import RESIDUAL_MARGIN, LevelMargin, Position
from ..._chain.parents.features import FactorFeature, Feature, NumberFeature, Parents, scores_of
from ..._common.moments import covariance
from ..._common.normal import Normal, inverse_of
from ..._common.types import Floats, Mask
from ..._smooth import tails

RIDGE = 1e-8  # for variables that are functions of one another
INDICATOR = FactorFeature(LevelMargin((0.5, 0.5)))
SPREAD = NumberFeature(RESIDUAL_MARGIN, np.geomspace(1e-3, 1, 128), (0, 1), 1)


@dataclass(frozen=True, eq=False)
class WithBlanks:
    # Of the given variables and the free; then an indicator for each given, a spread for each free.
    features: tuple[Feature, ...]
    given: list[int]
    read: list[int]  # the places of the given variables that some link uses
    ordered: list[int]  # the places of the variables that the joint normal has
    normal: Normal

    def parents(self, points: Floats) -> Parents:
        positions, is_gap = {}, ~np.isfinite(points[self.given])
        for place in self.read:
            values = np.where(is_gap[place], 0, points[self.given[place]])
            self.features[place].margin.forward(values)
            positions[place] = self.features[place].margin.locate(values)
        return self.stored(positions, is_gap)

    def stored(self, positions: dict[int, Position], is_gap: Mask) -> Parents:
        """`is_gap` is of the given variables, by rows."""
        parents, n_variables = (
            Parents.empty(self.features, is_gap.shape[1]),
            len(self.features) // 2,
        )
        scores = np.zeros((len(self.ordered), parents.n_rows))
        is_unknown = np.ones(scores.shape, bool)
        for k, place in enumerate(self.ordered):
            if place in positions:
                scores[k], is_unknown[k] = scores_of(positions[place].middle), is_gap[place]
        means, variances = self.normal.moments(scores, is_unknown)
        guesses = dict(zip(self.ordered, tails.cdf(means), strict=True))
        for place, position in positions.items():
            feature, gaps = self.features[place], is_gap[place]
            guess = (
                guesses[place][gaps] if place in guesses else np.full(gaps.sum(), feature.typical)
            )
            filled = np.array(position)
            filled[:, gaps] = feature.margin.locate(guess)
            parents.store(place, Position(*filled), gaps)
            parents.store(n_variables + place, INDICATOR.margin.position_of(gaps.astype(float)))
        for place, spread in zip(self.ordered, np.sqrt(variances.clip(0, 1)), strict=True):
            if place not in positions:
                parents.store(n_variables + place, Position(spread, spread, spread))
        return parents


def with_blanks(
    rows: ChainRows, given: list[int], parents: dict[int, list[int]], rng: np.random.Generator
) -> tuple[WithBlanks, dict[int, list[int]]]:
    """Blanks values of `rows`. Returns how to read conditions, and what each link may use."""
    n_given, n_variables = len(given), len(rows.features)
    read = sorted({place for earlier in parents.values() for place in earlier if place < n_given})
    ordered = [place for place in [*read, *parents] if rows.features[place].is_ordered]
    scores = np.array([scores_of(rows.positions[place].middle) for place in ordered])
    features = (*rows.features, *[INDICATOR] * n_given, *[SPREAD] * len(parents))
    scores = scores.reshape(-1, n_rows := len(rows.weights))
    matrix = covariance(scores, rows.weights / n_rows) + RIDGE * np.eye(len(scores))
    normal = Normal(scores.mean(axis=1), inverse_of(matrix))
    conditions = WithBlanks(features, given, read, ordered, normal)

    # Most rows have few gaps, and some have nothing else.
    is_gap = rng.random((n_given, n_rows)) < rng.random(n_rows) ** 2
    stored = conditions.stored({place: rows.positions[place] for place in read}, is_gap)
    for place in parents:
        stored.store(place, rows.positions[place])
    rows.read_from(stored)
    return conditions, {
        place: [*earlier, *(n_variables + j for j in earlier if j < n_given), n_variables + place]
        for place, earlier in parents.items()
    }
