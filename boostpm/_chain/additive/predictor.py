"""An additive predictor while it is fitted, by Newton's steps on any likelihood."""

from collections.abc import Callable

import numpy as np

from ..._common.types import Floats
from ..._kernels.chain.backfitting import Block, backfit, halve_step, leverages
from .blocks import Part
from .terms import Additive

# Conjugate gradients take at most so many steps, and end once one gains less a row.
MOST_CONJUGATE_STEPS, LEAST_GAIN = 12, 5e-4
MOST_HALVINGS = 8


class Predictor:
    """Has a value for each output and row. Only the first rows, which have slopes, are fitted."""

    def __init__(
        self, intercepts: Floats, n_rows: int, prior_rows: float = np.inf, design_effect: float = 1
    ) -> None:
        """The prior of a block that is kept counts as at most `prior_rows` rows."""
        self.parts: list[Part] = []
        self.intercepts, self._prior_rows = intercepts, prior_rows
        self._design_effect = design_effect
        self.values = intercepts[:, None].repeat(n_rows, axis=1)

    @property
    def active(self) -> list[Part]:
        return [part for part in self.parts if part.block.variance]

    @property
    def freedom(self) -> float:
        return sum(part.block.freedom for part in self.parts)

    @property
    def cost(self) -> float:
        """Returns the penalty, and what blocks may have gained by being picked from among many.

        Where no block has an effect, twice the gain less this has about its freedom for a mean.
        """
        blocks = [part.block for part in self.active]
        return sum(
            np.vdot(x.coefficients, x.coefficients) / x.variance / 2 + 2 * x.cost for x in blocks
        )

    def step(
        self,
        gradients: Floats,
        curvatures: Floats,
        n_fitted: float,
        gain_at: Callable[[Floats], float] | None = None,
    ) -> None:
        """Halves the step until the likelihood gains about half of what its slopes promise."""
        blocks, n_rows = [part.block for part in self.parts], self.values.shape[1]
        least = n_fitted * len(curvatures) / (self._prior_rows * (curvatures.sum() + 1e-300))
        limits = MOST_CONJUGATE_STEPS, LEAST_GAIN * n_fitted
        steps, shifts = backfit(blocks, gradients, curvatures, n_rows, least, *limits)
        for _ in range(MOST_HALVINGS if gain_at else 0):
            fitted = steps[:, : gradients.shape[1]]
            promised = np.vdot(gradients - curvatures * fitted / 2, fitted)
            if gain_at and gain_at(self.values + steps) > promised - (abs(promised) + 1) / 2:
                break
            halve_step(blocks)
            steps, shifts = steps / 2, shifts / 2
        self.values, self.intercepts = self.values + steps, self.intercepts + shifts

    def shift(self, by: float) -> None:
        self.values, self.intercepts = self.values + by, self.intercepts + by

    def leverages(self, curvatures: Floats, blocks: list[Block] | None = None) -> Floats:
        """A row is left out with its cluster, which multiplies the odds h / (1 - h)."""
        found = leverages(blocks or [part.block for part in self.parts], curvatures)
        return self._design_effect * found / (1 + (self._design_effect - 1) * found)

    def function(self, output: int = 0) -> Additive:
        """A block that was dropped in a halved step still has a part in the values."""
        parts = (part for part in self.parts if part.block.coefficients.any())
        terms = (x for part in parts for x in part.terms(part.block.coefficients[output]))
        return Additive(float(self.intercepts[output]), tuple(terms))

    def strengths(self, n_variables: int) -> Floats:
        """Returns roughly what each variable explains, by Wald's statistics of its columns."""
        found = np.zeros(n_variables)
        for block, _, parents, shares in self.active:
            squares = (block.coefficients**2 * block.information).sum(axis=0)
            found[parents] += squares if shares is None else squares.sum() * shares
        return found
