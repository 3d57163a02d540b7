"""Fits the weekly rhythm of a column of times: of weekdays, hours, both, and parts of an hour."""

import numpy as np

from ..._common.calendar import DAY, HOUR, MONDAY, WEEK, Calendar
from ..._common.moments import totals_by
from ..._common.types import Floats, Places
from .warp import Warp

FINEST_BIN = 900  # seconds; offices open and close on a quarter of an hour
PRIOR_ROWS = np.geomspace(0.3, 1e5, 12)[:, None]  # the strengths among which shrinkage is chosen
# Days or weeks that are left out must gain so many standard errors, and be so many.
LEAST_ERRORS, FEWEST_CYCLES = 3, 3
LEAST_SLOPE = 1e-4  # keeps the map invertible in floats


def fit_warp(times: Floats, weights: Floats, step: float, calendar: Calendar) -> Warp | None:
    """`step` is that of the times' grid, or 0. Returns None if they show no rhythm."""
    width = max(step, FINEST_BIN)
    if DAY % width:
        return None
    clock = calendar.clock(times)
    # A bin has whole cells, which reach half a step to either side of their times.
    origin = MONDAY + (clock[0] % step - step / 2 if step else 0)
    n_bins, per_hour = int(DAY // width), int(HOUR // width) if HOUR % width == 0 else 1
    days, bins = np.divmod(((clock - origin) // width).astype(np.int64), n_bins)
    (weeks, weekdays), hours, n_hours = np.divmod(days, 7), bins // per_hour, n_bins // per_hour

    by_day = shrunk(weekdays, weeks, weights, np.full(7, 1 / 7))
    by_hour = shrunk(hours, days, weights, np.full(n_hours, 1 / n_hours))
    by_both = shrunk(weekdays * n_hours + hours, weeks, weights, np.outer(by_day, by_hour).ravel())
    by_bin = shrunk(bins, days, weights, by_hour.repeat(per_hour) / per_hour).reshape(n_hours, -1)
    shares = by_both.reshape(7, n_hours, 1) * (by_bin / by_bin.sum(axis=1, keepdims=True))
    slopes = np.maximum(shares.ravel() * (WEEK / width), LEAST_SLOPE)
    return Warp(calendar, origin, slopes / slopes.mean()) if np.ptp(slopes) > 1e-6 else None


def shrunk(classes: Places, cycles: Places, weights: Floats, prior: Floats) -> Floats:
    """Returns the classes' shares, shrunk towards `prior` as far as cycles left out favour."""
    pairs, which = np.unique(cycles * len(prior) + classes, return_inverse=True)
    counts, places = totals_by(which, weights), pairs % len(prior)
    cycle = np.unique(pairs // len(prior), return_inverse=True)[1]
    totals, sizes = totals_by(places, counts, len(prior)), totals_by(cycle, counts)
    others, all_others = (totals[places] - counts).clip(0), (sizes.sum() - sizes[cycle]).clip(0)
    gains = counts * np.log((others / prior[places] + PRIOR_ROWS) / (all_others + PRIOR_ROWS))
    by_cycle = totals_by(cycle, gains[best := gains.sum(axis=1).argmax()])
    error = by_cycle.std() / np.sqrt(max(len(sizes) - 1, 1)) + 1e-9
    if len(sizes) < FEWEST_CYCLES or by_cycle.mean() <= LEAST_ERRORS * error:
        return prior
    return (totals + PRIOR_ROWS[best] * prior) / (totals.sum() + PRIOR_ROWS[best])
