"""A bell with heavy tails, from which a single column may start."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from .._common.types import Floats, Interval
from .._common.variable import HUGE
from .._kernels.normal import arcsinh
from .._trees.start import UniformMargin
from . import tails
from .mixture import Mixture

LOG_HUGE = 702.0  # sinh overflows a little beyond this
# A straight tail bends again at so many times the distance between the two knots. No draw gets
# that far, and an outlier then costs nats in proportion to the log of its distance.
STRAIGHT_FOR = 10.0
# Between bounds, a smaller tail mass is worked out from logs.
LEAST_PLAIN_MASS = 1e-7


@dataclass(frozen=True)
class SmoothMargin:
    """t = (asinh((x - center) / width) - mean) / scale follows `tails`, within [low, high].

    Beyond the knots the asinh goes on as a straight line, since its inverse would explode.
    """

    low: float
    high: float
    center: float
    width: float
    mean: float
    scale: float
    knots: Interval = (-np.inf, np.inf)
    mixture: Mixture | None = None  # which the scores follow in place of `tails`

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

    def forward(self, values: Floats) -> Floats:
        scores, log_density = self.to_scores(values)
        if self.mixture is None:
            values[:] = tails.cdf(scores)
            return log_density
        log_density -= tails.log_pdf(scores)
        log_density += self.mixture.forward(scores[None])[0]
        values[:] = scores
        return log_density

    def inverse(self, values: Floats) -> None:
        if self.mixture is None:
            scores = tails.quantile(values)
        else:
            self.mixture.inverse((scores := values.copy())[None])
        values[:] = self.from_scores(scores)

    def to_scores(self, values: Floats) -> tuple[Floats, Floats]:
        """Returns values on the scale of `tails`, without bounds, and their log density."""
        inside = (self.low <= values) & (values <= self.high) & np.isfinite(values)
        t, log_slope = self.standardised(values.clip(self.low, self.high))
        log_density = np.where(inside, tails.log_pdf(t) + log_slope, -np.inf)
        if not self._is_bounded:
            return t, log_density
        return self._unbounded(t), log_density - self._truncation[2]

    def from_scores(self, t: Floats) -> Floats:
        if self._is_bounded:
            t = self._bounded(t)
        y = self.mean + self.scale * t
        inner = y.clip(*asinh(np.array(self.knots), self.center, self.width))
        with np.errstate(over="ignore"):
            values = self.center + self.width * np.sinh(inner.clip(-LOG_HUGE, LOG_HUGE))
            if self._reach < np.inf and len(far := np.flatnonzero(y != inner)):
                beyond = (y[far] - inner[far]) / self._stretch(values[far])
                values[far] += self._reach * np.sinh(beyond.clip(-LOG_HUGE, LOG_HUGE))
        return values.clip(max(self.low, -HUGE), min(self.high, HUGE))

    @property
    def truncated_mass(self) -> float:
        """Returns the mass that the bell would have beyond the bounds."""
        return float(-np.expm1(self._truncation[2])) if self._is_bounded else 0.0

    def _unbounded(self, t: Floats) -> Floats:
        """Stretches what lies between the bounds over the whole line."""
        log_under, log_over, log_mass = self._truncation
        under, over, mass = np.exp(self._truncation)
        below, above = tails.cdf(t) - under, tails.cdf(-t) - over
        scores = tails.quantile_of_tails(below / mass, above / mass)
        if len(far := np.flatnonzero(np.minimum(below, above) < LEAST_PLAIN_MASS)):
            scores[far] = tails.quantile_of_logs(
                log_difference(tails.log_cdf(t[far]), log_under) - log_mass,
                log_difference(tails.log_cdf(-t[far]), log_over) - log_mass,
            )
        return scores

    def _bounded(self, scores: Floats) -> Floats:
        log_under, log_over, log_mass = self._truncation
        under, over, mass = np.exp(self._truncation)
        below, above = under + tails.cdf(scores) * mass, over + tails.cdf(-scores) * mass
        t = tails.quantile_of_tails(below, above)
        if len(far := np.flatnonzero(np.minimum(below, above) < LEAST_PLAIN_MASS)):
            t[far] = tails.quantile_of_logs(
                np.logaddexp(log_under, tails.log_cdf(scores[far]) + log_mass),
                np.logaddexp(log_over, tails.log_cdf(-scores[far]) + log_mass),
            )
        return t

    def standardised(self, values: Floats) -> tuple[Floats, Floats]:
        """Returns t, and the log of its slope."""
        inner = values.clip(*self.knots)
        y = asinh(inner, self.center, self.width)
        log_slope = -np.log(self.scale) - np.log(self.width) - np.log(np.cosh(y))
        if len(far := np.flatnonzero(values != inner)):
            beyond = asinh(values[far], inner[far], self._reach)
            y[far] += beyond * self._stretch(inner[far])
            log_slope[far] -= np.log(np.cosh(beyond))
        return (y - self.mean) / self.scale, log_slope

    def _stretch(self, knots: Floats) -> Floats:
        """Returns the factor that gives a tail the slope of the asinh at its knot."""
        return (self._reach / np.hypot(knots - self.center, self.width)).clip(1e-100, 1e100)

    @property
    def _reach(self) -> float:
        return STRAIGHT_FOR * (self.knots[1] - self.knots[0])

    @property
    def _is_bounded(self) -> bool:
        return self.low > -np.inf or self.high < np.inf

    @cached_property
    def _truncation(self) -> tuple[float, float, float]:
        """Returns the logs of the mass under `low`, over `high` and between them."""
        bounds = np.array([self.low, self.high])
        t = self.standardised(bounds)[0]
        under, over = np.where(np.isfinite(bounds), tails.log_cdf(t * [1, -1]), -np.inf)
        return under, over, np.log(max(-np.expm1(np.logaddexp(under, over)), tails.EDGE))


PlainMargin: TypeAlias = UniformMargin | SmoothMargin


def asinh(values: Floats, center: float | Floats, width: float) -> Floats:
    with np.errstate(over="ignore"):
        return arcsinh(((values - center) / width).clip(-HUGE, HUGE))


def log_difference(larger: Floats, smaller: float) -> Floats:
    """Returns log(exp(larger) - exp(smaller)), kept finite where rounding makes them equal."""
    return larger + np.log(-np.expm1(np.minimum(smaller - larger, -tails.EDGE)))
