"""A bell with heavy tails, from which a single column may start."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from .._common.types import Floats, Interval
from .._common.variable import HUGE
from .._kernels.common.normal import arcsinh
from .._kernels.smooth.bell import Bell
from .._trees.start import CompiledMargin, UniformMargin
from .mixture import Mixture


@dataclass(frozen=True)
class SmoothMargin(CompiledMargin[Bell]):
    """t = (asinh((x - center) / width) - mean) / scale follows `tails`, within [low, high].

    Beyond the knots the asinh goes on as a straight line, since its inverse would explode.
    Farther out than any draw it bends again, so that an outlier costs the log of its distance.
    """

    low: float
    high: float
    center: float
    width: float
    mean: float
    scale: float
    knots: Interval = (-np.inf, np.inf)
    mixture: Mixture | None = None  # which the scores follow in place of `tails`
    has_power_tails: bool = True  # which fits of format 2 lack

    @classmethod
    def matching(
        cls,
        values: Floats,
        weights: Floats,
        support: tuple[float, float],
        center: float,
        width: float,
    ) -> Self:
        """Makes the margin that gives `values` mean 0 and variance 1. The weights add up to 1."""
        y = asinh(values, center, width)
        mean = float(y @ weights)
        scale = float(np.sqrt((y - mean) ** 2 @ weights))
        return cls(*support, float(center), float(width), mean, max(scale, 1e-8))

    def compile(self) -> Bell:
        shape = self.center, self.width, self.mean, self.scale
        bell = Bell(self.low, self.high, *shape, self.knots, self.has_power_tails)
        if self.mixture:
            bell.mix(self.mixture.weights, self.mixture.means[:, 0], self.mixture.factors[:, 0, 0])
        return bell

    def to_scores(self, values: Floats) -> Floats:
        """Returns values on the scale of `tails`, without bounds, and their log density."""
        return self.kernel.to_scores(values)

    def from_scores(self, scores: Floats) -> Floats:
        return self.kernel.from_scores(scores)

    def standardised(self, values: Floats) -> Floats:
        """Returns t, and the log of its slope."""
        return self.kernel.standardised(values)

    @property
    def truncated_mass(self) -> float:
        """Returns the mass that the bell would have beyond the bounds."""
        return float(-np.expm1(self.kernel.log_mass))


PlainMargin: TypeAlias = UniformMargin | SmoothMargin


def asinh(values: Floats, center: float | Floats, width: float) -> Floats:
    with np.errstate(over="ignore"):
        return arcsinh(((values - center) / width).clip(-HUGE, HUGE))
