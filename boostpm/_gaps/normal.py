"""The working model: a normal distribution of the coordinates, which EM fits to rows with gaps.

The E step puts each gap at its conditional mean, and adds its conditional covariance to the
cross-products; the M step takes their means. See Little and Rubin (2002).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.moments import effective_rows
from .._common.normal import Normal, by_count, inverse_of
from .._common.rows import RowsInMemory
from .._common.types import Floats, Mask, Places
from .._kernels.common.normal import normal_scores
from .._kernels.common.products import add_product
from .scales import Scales
from .streams import Streams

# EM ends when the log determinant, which shows collinearity too, moves so little a coordinate.
TOLERANCE = 5e-4
# On a wide table it takes fewer steps, which have about so many multiplications in all.
FEWEST_STEPS, MOST_STEPS, MULTIPLICATIONS = 3, 50, 2e9
# Without so many complete rows for each coordinate, collinearity may be chance. Independence then
# counts as up to so many rows for each coordinate, and as more where they rival the rows in number.
ROWS_TO_TRUST, PRIOR_ROWS = 3, 0.1
# Numbers may be functions of one another. So may indicators, which would then rule levels out.
LEAST_VARIANCE, INDICATOR_ROWS = 1e-11, 0.25


@dataclass(frozen=True, eq=False)
class WorkingNormal(Normal):
    covariance: Floats
    scales: Scales

    @classmethod
    def of(cls, scales: Scales, rows: RowsInMemory, checkpoint: Callable[[], None]) -> Self:
        """EM sets out from independence, which columns that never meet keep given the others."""
        values, shares = scales.coordinates(rows.points), rows.shares
        is_gap, size, n_rows = np.isnan(values), len(values), effective_rows(shares)
        means, variances = separate_moments(values, shares)
        variances[variances < LEAST_VARIANCE] = 1 / n_rows
        trust = min(n_rows * float(shares @ ~is_gap.any(axis=0)) / (ROWS_TO_TRUST * size), 1)
        prior = (1 - trust) * size / n_rows * (PRIOR_ROWS + size / n_rows)
        floors = scales.is_factor[scales.owners] * INDICATOR_ROWS / n_rows
        added = np.diag(prior * variances + floors + LEAST_VARIANCE)

        groups, last = list(by_count(is_gap)), np.inf
        cost = size**2 * (size + len(shares)) + (is_gap.sum(axis=0) ** 3.0).sum()
        normal = cls(means, np.diag(1 / variances), np.diag(variances), scales)
        for _ in range(int(np.clip(MULTIPLICATIONS / cost, FEWEST_STEPS, MOST_STEPS))):
            checkpoint()
            means, matrix = normal._em_step(values, groups, shares)
            matrix = (matrix + added) / (1 + prior)
            normal = cls(means, inverse_of(matrix), matrix, scales)
            log_determinant = np.linalg.slogdet(matrix)[1]
            if abs(log_determinant - last) < TOLERANCE * size or not groups:
                break
            last = log_determinant
        return normal

    def unexplained(self, variable: int) -> float:
        """Returns the share of a number's variance that the other variables leave."""
        place = self.scales.firsts[variable]
        return float(1 / (self.precision[place, place] * self.covariance[place, place]))

    def conditionals(self, places: Places, gradients: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns some scores' means for each gradient, and their principal axes and spreads."""
        covariances = self.covariances(places)
        variances, axes = np.linalg.eigh(covariances)
        means = self.means[places][..., None] + covariances @ gradients
        return means, axes, np.sqrt(variances.clip(LEAST_VARIANCE))[..., None]

    def fill(self, points: Floats, is_gap: Mask, streams: Streams) -> None:
        """Draws levels by their linear probabilities and numbers given those, and then again.

        Once a row is complete its levels can be drawn by discriminant analysis, which is sharper.
        """
        scales = self.scales
        values = scales.coordinates(np.where(is_gap, np.nan, points))
        has_factor = is_gap[scales.is_factor].any(axis=0)
        expected = self.moments(values, is_gap[scales.owners] & has_factor)[0]
        for step, rows in enumerate([is_gap, is_gap & has_factor]):
            uniforms = streams.at(step).uniforms(len(points)).T
            for j, factor in scales.factors.items():
                if step == 0:
                    chances = factor.chances(expected[scales.places(j), is_gap[j]])
                else:
                    chances = self._discriminant(j, values[:, is_gap[j]])
                running = chances.cumsum(axis=1)
                levels = (running < uniforms[j, is_gap[j], None] * running[:, -1:]).sum(axis=1)
                points[j, is_gap[j]] = levels
                values[scales.places(j), is_gap[j]] = factor.of_levels[:, levels]
            self._draw_scores(values, rows & ~scales.is_factor[:, None], uniforms)
        for j, number in scales.numbers.items():
            points[j, is_gap[j]] = number.values_at(values[scales.firsts[j], is_gap[j]])

    def _discriminant(self, variable: int, values: Floats) -> Floats:
        """Returns the odds of a factor's levels in each row, given all its other coordinates."""
        factor, block = self.scales.factors[variable], self.scales.places(variable)
        levels, others = factor.of_levels - self.means[block, None], self.means[:, None] - values
        others[block] = 0
        gradients, terms = (
            np.zeros((factor.size, values.shape[1])),
            np.zeros((len(factor.shares), values.shape[1])),
        )
        add_product(self.precision[block], np.ascontiguousarray(others), gradients)
        add_product(np.ascontiguousarray(levels.T), gradients, terms)
        # The normal's own probabilities of the levels are wrong, and give way to their shares.
        excess = self.precision[block, block] - inverse_of(self.covariance[block, block])
        shares = factor.chances(self.means[block, None])[0].clip(1e-9)
        terms += (np.log(shares) - (levels * (excess @ levels)).sum(axis=0) / 2)[:, None]
        return np.exp(terms - terms.max(axis=0)).T

    def _draw_scores(self, values: Floats, is_drawn: Mask, uniforms: Floats) -> None:
        if not is_drawn.any():
            return
        owners = self.scales.owners
        gradients = self.gradients(values, is_drawn[owners])
        for rows, places in by_count(is_drawn[owners]):
            cells = places, rows[:, None]
            means, axes, spreads = self.conditionals(places, gradients[cells][..., None])
            errors = normal_scores(uniforms[owners[places], rows[:, None], None])
            values[cells] = (means + axes @ (spreads * errors))[..., 0]

    def _em_step(
        self, values: Floats, groups: list[tuple[Places, Places]], shares: Floats
    ) -> tuple[Floats, Floats]:
        """Returns the mean and the covariance that the rows are expected to have."""
        centred, size = np.nan_to_num(values - self.means[:, None]), len(values)
        gradients, unexplained = -self.precision @ centred, np.zeros(size * size)
        for rows, places in groups:
            covariances, cells = self.covariances(places), (places, rows[:, None])
            centred[cells] = (covariances @ gradients[cells][..., None])[..., 0]
            pairs = places[:, :, None] * size + places[:, None, :]
            weighted = covariances * shares[rows, None, None]
            np.add.at(unexplained, pairs.ravel(), weighted.ravel())
        shifts = centred @ shares
        centred = (centred - shifts[:, None]) * np.sqrt(shares)
        return self.means + shifts, centred @ centred.T + unexplained.reshape(size, size)


def separate_moments(values: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Returns the mean and the variance of the values that each coordinate has."""
    seen = ~np.isnan(values) * shares
    seen /= seen.sum(axis=1, keepdims=True).clip(1e-300)
    means = (np.nan_to_num(values) * seen).sum(axis=1)
    return means, (np.nan_to_num(values - means[:, None]) ** 2 * seen).sum(axis=1)
