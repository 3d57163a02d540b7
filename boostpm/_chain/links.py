"""A link moves one variable by its CDF given earlier ones."""

from dataclasses import dataclass, field

import numpy as np

from .._common.compiled import Compiled
from .._common.types import Floats
from .._kernels.chain import links as kernels
from .additive.terms import Additive
from .margins.whole import Position
from .parents.derived import Derived
from .parents.features import Feature, Parents
from .step import Step, curve_after


@dataclass(frozen=True, eq=False)
class Link(Compiled[kernels.Link]):
    """Rows run along the last axis of its arguments and results."""

    variable: int
    feature: Feature
    parents: list[int] = field(default_factory=list)
    steps: tuple[Step, ...] = ()
    # Each parent's share in the improvement; they add up to 1.
    credits: Floats = field(default_factory=lambda: np.empty(0))
    guess: Additive | None = None  # of the variable's score at a gap, for the later links
    # These follow from its parents, and have the numbers after the last feature.
    derived: dict[int, Derived] = field(default_factory=dict)

    def compile(self) -> kernels.Link:
        read, guess = [*self.parents, *self.derived], self.guess
        return kernels.Link(
            self.variable,
            self.feature.kernel,
            curve_after(self.steps, read),
            read,
            [each.compile() for each in self.derived.values()],
            guess.kernel if guess else None,
        )

    def reads(self, variable: int) -> bool:
        return bool(self.steps) and variable in self.parents

    def forward(self, values: Floats, position: Position, parents: Parents) -> Floats:
        """Replaces the variable's values with their residuals, and returns the log density."""
        return self.kernel.forward(parents.table, values, position.lower, position.upper)

    def inverse(self, values: Floats, parents: Parents) -> Position:
        """Moves the variable's residuals back, and returns where they land."""
        parts = self.kernel.inverse(parents.table, np.atleast_2d(values))
        return Position(*parts.reshape(3, *values.shape))

    def cdf(self, points: Floats, parents: Parents) -> Floats:
        """Takes points by rows, or by one column. It is exact at the ends of cells and outside."""
        return self.kernel.cdf(parents.table, points)

    def cdf_at_ends(self, position: Position, parents: Parents) -> tuple[Floats, Floats]:
        """Returns matrices, even for a position with one point in each row."""
        ends = np.vstack([position.lower, position.upper])
        lower, upper = np.split(self.cdf(ends, parents), 2)
        return lower, np.maximum(upper, lower)
