"""A number's regression on one scale, while it gains blocks from stage to stage."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._common.types import Floats
from ..._common.variable import FEW_VALUES
from ..._kernels.chain.regressions import LEAST_LOG_SPREAD
from ..._smooth import tails
from ..additive.blocks import COST, Blocks
from ..additive.kernel import KernelSearch
from ..additive.normal import NormalRegression
from ..additive.terms import Additive
from ..fitting.rows import LinkRows, shares_of
from ..parents.features import SCORE
from .scales import Response

# The most steps and the tolerance, in nats a row, of the stages that precede a choice.
LINEAR_STAGE, CURVED_STAGE = (12, 0.5), (2, 0.02)
LARGEST_LEAD = 10  # in nats, so that one wild row does not choose a scale
LEAST_WIDENING = 0.02  # of the log spread by a factor's levels; less is not worth a term


class Regressed(NamedTuple):
    """Holds a regression, and what it says of each row as if that had been left out."""

    mean: Additive
    log_spread: Additive
    means: Floats
    errors: Floats  # both ends of each row's cell, in spreads from its mean


def no_regression(scores: Floats) -> Regressed:
    return Regressed(Additive(), Additive(), np.zeros(scores.shape[1]), scores)


class Candidate:
    def __init__(self, rows: LinkRows, response: Response, log_spread: float | None = None) -> None:
        self.rows, self.response, self._blocks = rows, response, Blocks(rows, response.form)
        self._levels = self._blocks.levels()
        shares = shares_of(weights := rows.weights * response.is_free)
        mean, has_spread = float(response.middles @ shares), not rows.has_two_values
        if log_spread is None:
            log_spread = has_spread * np.log((response.middles - mean) ** 2 @ shares + 1e-300) / 2
        start = mean, max(log_spread, LEAST_LOG_SPREAD)
        self.model = NormalRegression(
            response.ends,
            weights,
            start,
            rows.plan.prior_rows,
            has_spread=has_spread,
            design_effect=rows.design_effect,
        )

    def fit(self, n_rows: int, most_steps: int, tolerance: float) -> None:
        self.rows.workers.checkpoint()
        self.model.fit(n_rows, most_steps, tolerance)

    def fit_linear(self, n_rows: int) -> None:
        """Slopes and levels come first, so that an exact formula leaves nothing to other blocks."""
        self.model.mean.parts = self._blocks.linear() + self._levels
        self.fit(n_rows, *LINEAR_STAGE)

    def fit_kernel(self, search: KernelSearch) -> None:
        """Takes the place of `fit_linear`, since blocks that are fitted first keep their part."""
        self.model.mean.parts = [search.best_part(self._blocks)]
        self.fit(self.rows.n_training, *CURVED_STAGE)
        self.model.mean.parts += self._levels

    def fit_curves(self, n_rows: int) -> None:
        rows = self.rows
        self.model.mean.parts += self._blocks.curves()
        if rows.plan.is_detailed and rows.settings.control.groups and len(rows.values) > FEW_VALUES:
            blocks = Blocks(rows, SCORE, cost=2 * COST)
            self.model.log_spread.parts = blocks.linear() + blocks.levels() + blocks.curves()
        self.fit(n_rows, *CURVED_STAGE)

    def fit_products(self) -> None:
        rows, mean, budget = self.rows, self.model.mean, self.rows.settings.budget
        if rows.plan.is_detailed:
            mean.parts += self._blocks.products(mean.strengths(len(rows.parents.features)))
        self.fit(rows.n_training, budget.newton_steps, budget.tolerance)

    @property
    def gain(self) -> float:
        """Returns that of the fitted rows over their margin, in nats."""
        n_rows = len(found := self.model.log_densities)
        gains = (found - self.response.of_margin[:n_rows]).clip(-LARGEST_LEAD)
        return float(self.model.weights[:n_rows] @ gains)

    def lead_over(self, other: "Candidate") -> Floats:
        """Compares left-out rows. Where heaps stand aside here, it does so given none of them."""
        ours = self.model.left_out_log_densities() - self.response.of_margin
        theirs = other.model.left_out_log_densities() - other.response.of_margin
        if self.response.scale and not other.response.scale and len(heaps := self.rows.large_heaps):
            ends = tails.quantile(np.array(self.rows.feature.margin.position_of(heaps)[1:]))
            means, log_spreads = other.model.left_out()
            lower, upper = tails.cdf((ends[..., None] - means) / np.exp(log_spreads))
            theirs -= np.log((1 - (upper - lower).sum(axis=0)).clip(1e-6))
        return (ours - theirs).clip(-LARGEST_LEAD, LARGEST_LEAD)

    def regressed(self) -> Regressed:
        """A level with few rows has an uncertain effect, whose variance adds to the noise's."""
        model, parents = self.model, self.rows.parents
        means, log_spreads = model.left_out()
        log_spread, n_fitted = model.log_spread.function(), len(model.curvatures)
        weights = model.weights[:n_fitted]
        precision = np.exp(-2 * log_spreads[:n_fitted]) @ shares_of(weights)
        for block, terms, (j,), _ in self._levels if model.has_spread else ():
            if not block.variance:
                continue
            sizes = block.information[0] * weights.sum() / model.curvatures.sum()
            effects = np.log1p(1 / (sizes + 1 / (block.variance * precision))) / 2
            if np.ptp(effects) > LEAST_WIDENING:
                log_spread = replace(log_spread, terms=(*log_spread.terms, *terms(effects)))
                log_spreads[:n_fitted] -= (
                    np.log1p(-model.mean.leverages(model.curvatures, [block])) / 2
                )
                log_spreads[n_fitted:] += effects[parents.table.levels[j, n_fitted:]]
        errors = (model.ends - means) / np.exp(log_spreads)
        return Regressed(model.mean.function(), log_spread, means, errors)
