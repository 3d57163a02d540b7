"""Beyond the data a density has bumps that mean nothing, so a surprisal must not fall there."""

from collections.abc import Callable

import numpy as np

from .._columns.columns import Columns
from .._common.types import Floats, Interval
from .._queries.call import Call
from .._queries.conditional import Conditional
from .._queries.conditions import within_support

# The distances, in ranges of the column, at which the surprisal is taken. Between, it is linear.
STEPS = np.append(0, np.geomspace(2.0**-16, 2.0**8, 37))
MOST_ROWS = 512  # at once, which bounds the memory


def rising_beyond(call: Call, points: Floats, surprisal: Callable[[Floats], Floats]) -> Floats:
    """Takes the running maximum along each row's value that is farthest beyond its range."""
    columns, result = call.columns, surprisal(points)
    least, most = np.transpose([range_of(columns, j) for j in range(len(points))])[..., None]
    with np.errstate(over="ignore"):
        beyond = np.fmax(np.fmax(least - points, points - most), 0) / (most - least)
    beyond[columns.given_variables] = beyond[:, ~np.isfinite(result)] = 0
    for j in np.flatnonzero(beyond.any(axis=1)).tolist():
        rows = np.flatnonzero((beyond.argmax(axis=0) == j) & (beyond[j] > 0))
        for first in range(0, len(rows), MOST_ROWS):
            some = rows[first : first + MOST_ROWS]
            found = running_maximum(call, points[:, some], j, surprisal)
            result[some] = np.where(np.isnan(found), result[some], found)
    return result


def range_of(columns: Columns, variable: int) -> Interval:
    """Returns the least and the greatest fitted value, without the cells around them."""
    recording = columns.recordings.get(variable)
    return recording.extremes if recording else columns.domain[variable].span


def running_maximum(
    call: Call, points: Floats, variable: int, surprisal: Callable[[Floats], Floats]
) -> Floats:
    """Sets out from the end of the range, or the row's median. A value short of that gets NaN."""
    (least, most), values = range_of(call.columns, variable), points[variable]
    sides, every = np.where(values > most, 1, -1), list(range(len(points)))
    conditional = Conditional(call, [j for j in every if j != variable], [variable])
    within, halves = within_support(call.columns, points, every), np.full(len(values), 0.5)
    medians = conditional.at_levels(within, halves, as_recorded=False)[variable]
    starts = np.where(sides > 0, np.fmax(medians, most), np.fmin(medians, least))
    with np.errstate(over="ignore"):
        distances = sides * (values - starts) / (most - least)
    is_needed = distances[:, None] >= np.append(0, STEPS[:-1])
    rows, steps = is_needed.nonzero()
    moved = points[:, rows]
    along = starts[rows] + sides[rows] * STEPS[steps] * (most - least)
    moved[variable] = along.clip(*call.columns.domain[variable].support)
    heights = np.full(is_needed.shape, np.nan)
    heights[is_needed] = surprisal(moved)
    pairs = zip(distances, np.fmax.accumulate(heights, axis=1), strict=True)
    return np.array([np.interp(distance, STEPS, each) for distance, each in pairs])
