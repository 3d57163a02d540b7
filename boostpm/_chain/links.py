"""A link moves one variable by its CDF given earlier ones."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .._smooth import tails
from .curves import NO_HOLES, Curve
from .derived import Derived, with_derived
from .margins import Position, share_of
from .parents import Feature, Parents
from .regression import Regression
from .steps import Step, curve_after

# A smaller difference of two CDFs is mostly rounding, and the density in the middle serves.
LEAST_DIFFERENCE = 1e-13
# A draw keeps this share of its cell away from the ends, which belong to two cells.
INSET = 1e-10


@dataclass(frozen=True, eq=False)
class Link:
    variable: int
    parents: list[int]
    credits: Floats  # each parent's share in the improvement; they add up to 1
    steps: tuple[Step, ...]
    guess: Regression | None = None  # of the variable's score at a gap, for the later links
    derived: tuple[Derived, ...] = ()  # from its parents; numbered after the last feature

    def forward(self, values: Floats, position: Position, parents: Parents) -> Floats:
        """Replaces the variable's values with their residuals, and returns the log density."""
        if not self.steps:
            return np.zeros_like(values)
        curve = self.curve(parents)
        lower, upper = cdf_at_ends(curve, position)
        values[:] = (
            lower + share_of(values, position.lower, position.upper) * (upper - lower)
        ).clip(0, 1)
        return log_density(curve, position, upper - lower)

    def inverse(self, values: Floats, parents: Parents) -> Position:
        """Moves the variable's residuals back, and returns where they land."""
        feature = parents.features[self.variable]
        if not self.steps:
            return feature.locate(values)
        return moved_back(self.curve(parents), feature, values)

    def guessed(self, parents: Parents) -> Floats:
        """Returns the residuals that later links read in place of gaps."""
        feature = parents.features[self.variable]
        if self.guess is None:
            return np.full(parents.n_rows, feature.typical)
        return tails.cdf(self.guess.predict(parents, feature, NO_HOLES))

    def curve(self, parents: Parents) -> Curve:
        extended = with_derived(parents, self.parents, self.derived)
        read = [*self.parents, *range(len(parents.features), len(extended.features))]
        return curve_after(self.steps, extended, extended.bins[read])


def moved_back(curve: Curve, feature: Feature, values: Floats) -> Position:
    """Replaces probabilities with the curve's quantiles, and returns where they land."""
    position = feature.locate(curve.quantile(values))
    if (position.upper > position.lower).any():
        share = share_of(values, *cdf_at_ends(curve, position)).clip(INSET, 1 - INSET)
        values[:] = position.lower + share * (position.upper - position.lower)
    else:
        values[:] = position.lower
    return position


def cdf_at_ends(curve: Curve, position: Position) -> tuple[Floats, Floats]:
    lower = curve.cdf(position.lower)
    has_cells = (position.upper > position.lower).any()
    return lower, np.maximum(curve.cdf(position.upper), lower) if has_cells else lower


def log_density(curve: Curve, position: Position, masses: Floats) -> Floats:
    """Returns the log of the mean density over each row's cell, which has `masses`."""
    widths = position.upper - position.lower
    is_wide = np.minimum(masses, widths) > LEAST_DIFFERENCE
    result = np.zeros_like(masses) if is_wide.all() else curve.log_pdf(position.middle)
    result[is_wide] = np.log(masses[is_wide] / widths[is_wide])
    return result
