"""What a fitted predictor says: its function, its degrees of freedom and its parents' strengths."""

import numpy as np

from ..._common.types import Floats
from ..._kernels.chain import predictor as kernels
from .blocks import Part
from .terms import Additive


class Predictor(kernels.Predictor):
    parts: list[Part]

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

    def function(self, output: int = 0) -> Additive:
        """A block that was dropped in a halved step still has a part in the values."""
        parts = (part for part in self.parts if part.block.has_coefficients)
        terms = (x for part in parts for x in part.terms(part.block.coefficients[output]))
        return Additive(float(self.intercepts[output]), tuple(terms))

    def strengths(self, n_variables: int) -> Floats:
        """Returns roughly what each variable explains, by Wald's statistics of its columns."""
        found = np.zeros(n_variables)
        for block, _, parents, shares in self.active:
            squares, information = block.coefficients**2, block.information
            if shares is None:
                found[parents] += (squares * information).sum(axis=0)
            else:
                found[parents] += np.vdot(squares, information) * shares
        return found
