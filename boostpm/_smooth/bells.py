"""The bells that may start a column, and their fit within its bounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common.types import Floats
from .._common.variable import HUGE, Variable
from .._kernels.smooth.bell_losses import TruncationLoss
from .asinh import typical_size
from .margin import PlainMargin, SmoothMargin

# A margin's tails turn straight at this share of the range beyond the data.
KNOTS_BEYOND = 0.25
# With a width of so many ranges, asinh is a straight line across the data.
STRAIGHT_WIDTH = 10
# Bounds that cut off less than this part of a row do not bias a bell.
NEGLIGIBLE_ROWS = 0.05
# In standard deviations of the data. At these limits a truncated bell is an exponential.
SHIFT_RANGE, LOG_SPREAD_RANGE = (-8, 8), (-1, 2)
TRUNCATION_STEPS, TOLERANCE = 20, 1e-4  # enough for two parameters, in nats a row
# A bin holds at most this share of the rows, and of the range, so that it blurs no mode.
BIN_SHARE = 1 / 128


class Sample(NamedTuple):
    values: Floats
    weights: Floats  # which add up to 1
    n_rows: float  # that they stand for

    def score(self, margin: PlainMargin) -> float:
        return float(margin.forward(self.values.copy()) @ self.weights)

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
    width = np.clip(STRAIGHT_WIDTH * (most - least), 1 / HUGE, HUGE)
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
    values, weights, _ = in_bins(sample.values, sample.weights)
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


def in_bins(values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns the mean of each of some narrow bins, its weight, and that of one row in it."""
    order = values.argsort()
    values, weights = values[order], weights[order]
    ranks = np.arange(len(values)) / len(values)
    places = np.array([ranks, (values - values[0]) / (np.ptp(values) + 1e-300)])
    firsts = np.flatnonzero(np.diff(np.floor(places / BIN_SHARE).sum(axis=0), prepend=-1))
    totals = np.add.reduceat(weights, firsts) + 1e-300
    sizes = np.diff(firsts, append=len(values))
    return np.add.reduceat(weights * values, firsts) / totals, totals, totals / sizes
