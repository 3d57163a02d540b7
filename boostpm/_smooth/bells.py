"""The bells that may start a column, and their fit within its bounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common.types import Floats
from .._common.variable import HUGE, Variable
from .._kernels.smooth.bell_losses import TruncationLoss
from .asinh import typical_size
from .margin import ParametricMargin, SmoothMargin

# A margin's tails turn straight at this share of the range beyond the data.
KNOTS_BEYOND = 0.25
# With a width of so many ranges, asinh is a straight line across the data.
STRAIGHT_WIDTH = 10
# Bounds that cut off less than this part of a row do not bias a bell.
NEGLIGIBLE_ROWS = 0.05
# In standard deviations of the data. At these limits a truncated bell is an exponential.
SHIFT_RANGE, LOG_SPREAD_RANGE = (-8, 8), (-1, 2)
TRUNCATION_ROWS, TRUNCATION_STEPS, TOLERANCE = 400, 20, 1e-4  # enough for two parameters


class Sample(NamedTuple):
    values: Floats
    weights: Floats  # which add up to 1
    n_rows: float  # that they stand for

    def score(self, margin: ParametricMargin) -> float:
        return float(margin.forward(self.values.copy()) @ self.weights)

    def thinned(self, most: int) -> "Sample":
        """Takes the extremes of a sorted sample, and the middle of each of `most` runs between."""
        if len(self.values) <= most + 2:
            return self
        ends = np.hstack([0, np.linspace(1, len(self.values) - 1, most + 1), len(self.values)])
        ends = ends.astype(np.intp)
        middles, weights = (ends[:-1] + ends[1:]) // 2, np.add.reduceat(self.weights, ends[:-1])
        return Sample(self.values[middles], weights, min(self.n_rows, most))

    def is_cut_off(self, bell: SmoothMargin) -> bool:
        return bell.truncated_mass * self.n_rows > NEGLIGIBLE_ROWS


def with_knots(margin: SmoothMargin, variable: Variable) -> SmoothMargin:
    least, most = variable.span
    beyond = KNOTS_BEYOND * (most - least)
    return replace(margin, knots=(least - beyond, most + beyond))


def straight(sample: Sample, variable: Variable) -> SmoothMargin:
    """Returns the bell that only standardises the values."""
    values, weights, _ = sample
    least, most = variable.span
    width = min(max(STRAIGHT_WIDTH * (most - least), 1 / HUGE), HUGE)
    margin = SmoothMargin.matching(values, weights, variable.support, (least + most) / 2, width)
    return with_knots(margin, variable)


def logarithmic(sample: Sample, variable: Variable) -> SmoothMargin:
    """Returns the bell on the log of the values' sizes, which may span more than a search does."""
    values, weights, _ = sample
    sizes = np.abs(values)
    width = max(sizes[sizes > 0].min(initial=HUGE), sizes.max() / HUGE, 1 / HUGE)
    return with_knots(SmoothMargin.matching(values, weights, variable.support, 0, width), variable)


def half_bells(sample: Sample, variable: Variable) -> list[SmoothMargin]:
    """Returns a bell with heavy tails that is centred on each bound."""
    values, weights, _ = sample
    widths = {end: typical_size(values - end) for end in variable.support if np.isfinite(end)}
    bells = (
        SmoothMargin.matching(values, weights, variable.support, bound, max(width, 1 / HUGE))
        for bound, width in widths.items()
    )
    return [with_knots(bell, variable) for bell in bells]


def truncated(bells: Sequence[SmoothMargin], sample: Sample) -> list[SmoothMargin]:
    """Refits each bell's mean and scale by the likelihood within the bounds."""
    sample = Sample(sample.values[order := sample.values.argsort()], sample.weights[order], 1)
    values, weights, _ = sample.thinned(TRUNCATION_ROWS)
    every = np.append(values, np.clip([bells[0].low, bells[0].high], -HUGE, HUGE))
    bounds = np.transpose([SHIFT_RANGE, LOG_SPREAD_RANGE])

    def refitted(bell: SmoothMargin) -> SmoothMargin:
        scores = bell.standardised(every)[0].clip(-1e3, 1e3)
        loss = TruncationLoss(scores[:-2], weights, *scores[-2:])
        shift, log_spread = loss.minimise([0, 0], bounds, TOLERANCE, TRUNCATION_STEPS)[0].tolist()
        mean, scale = bell.mean + bell.scale * shift, bell.scale * np.exp(log_spread)
        return replace(bell, mean=mean, scale=scale)

    return list(map(refitted, bells))


def widened(bell: SmoothMargin, n_rows: float) -> SmoothMargin:
    """Gives a bell the variance of Student's t, which allows for the error in its moments."""
    return replace(bell, scale=bell.scale * np.sqrt((n_rows + 1) / max(n_rows - 3, n_rows / 2)))
