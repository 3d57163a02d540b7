"""Finds the columns that are sums of others, and the pairs whose difference is a duration."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from ..._common.budget import AMPLE_ROWS, CHOOSING_ROWS, MOST_PAIRED
from ..._common.moments import correlation
from ..._common.sums import DURATION, EXACT, MOST_DECIMALS, SOMETIMES, USUAL, Sum
from ..._common.types import Floats, Interval, Mask
from ..._common.variable import FEW_VALUES
from ..._frames.number_types import bounds_of_type, precision_of
from ..._kernels.common.distinct import distinct_counts
from ..columns import Columns
from ..kinds import Count, Number, Time
from ..reading.support import LARGEST
from ..recorded.grid import Grid
from .equalities import equalities

# A search needs so many complete rows more than it has columns.
SPARE_ROWS = 20
# The shares of a column's variance that others leave where it may be their sum, and where it is
# no use as a term, since it adds nothing to them.
MOST_LEFT, LEAST_LEFT = 0.05, 1e-11
LARGEST_COEFFICIENT = 1e7  # beyond the seconds in a month
# A duration's spread is at most this share of its ends', outside any value with the second share.
TIGHT, COMMON = 0.25, 0.04
MOST_TIMES = 32  # whose pairs are all tried
# The step of an unrounded term is at least this share of its largest value, and so many roundings.
FINEST_STEP, ROUNDINGS = 1e-9, 4


def find_sums(columns: Columns, points: Floats) -> tuple[Sum, ...]:
    """Each variable is derived in at most one sum, which comes after those of its terms.

    Beside that, it may sometimes equal a few others.
    """
    rounded = {j for j, recording in columns.recordings.items() if recording.grid}
    found = ((j, grid) for j in columns.recordings if (grid := grid_of(columns, j)))
    grids = dict(sorted(sorted(found, key=lambda x: x[0] not in rounded)[:MOST_PAIRED]))
    rules = []
    for variables, coefficients in candidates(points, list(grids)):
        steps = [grids[j].step for j in variables]
        if kind := kind_of(points[variables], coefficients, steps, rounded >= set(variables)):
            rules.append((kind, variables, coefficients))
    for pair in durations(columns, points):
        if all(pair[0] != x[0] and not set(pair) <= set(x) for _, x, _ in rules):
            rules.append((DURATION, pair, np.array([1.0, -1.0])))
    fine = {j: grid.step for j, grid in grids.items() if not columns.recordings[j].has_few}
    for pair in equalities(points, fine):
        if not any(set(pair) <= set(variables) for _, variables, _ in rules):
            rules.append((SOMETIMES, pair, np.array([1.0, -1.0])))
    for _, variables, _ in rules * 2:  # unrounded terms must be rounded alike
        if unrounded := set(variables) & set(grids) - rounded:
            coarsest = max((grids[j] for j in unrounded), key=lambda grid: grid.step)
            grids |= dict.fromkeys(unrounded, coarsest)
    return tuple(sum_of(*rule, columns, grids, points) for rule in rules)


def grid_of(columns: Columns, variable: int) -> Grid | None:
    """An unrounded number needs cells too, and gets the finest whose probabilities are accurate."""
    recording, column = columns.recordings[variable], columns.column_of(variable)
    if recording.grid or not isinstance(column, Number) or isinstance(column, Time):
        return recording.grid
    share = max(FINEST_STEP, ROUNDINGS * precision_of(column.storage))
    power = math.ceil(math.log10(share) + math.log10(max(map(abs, recording.extremes))))
    return Grid.of_power(power) if -MOST_DECIMALS <= power <= MOST_DECIMALS / 2 else None


def candidates(points: Floats, variables: list[int]) -> Iterator[tuple[list[int], Floats]]:
    """Regresses each variable on the smaller ones by the sweep operator, and rounds the slopes."""
    variables, values = complete_part(points, variables)
    if len(variables) < 2:
        return
    order = np.argsort(np.abs(values).mean(axis=1), kind="stable")
    matrix, spreads = correlation(values[order], np.full(values.shape[1], 1 / values.shape[1]))
    ranked, basis = np.take(variables, order), np.zeros(len(order), bool)
    for k in range(len(order)):
        if (left := matrix[k, k]) < MOST_LEFT:
            slopes = np.rint(matrix[k] * spreads[k] / spreads) * basis
            if 0 < np.abs(slopes).max() <= LARGEST_COEFFICIENT:
                yield (
                    [int(ranked[k]), *ranked[slopes != 0].tolist()],
                    np.append(1, -slopes[slopes != 0]),
                )
        if left > LEAST_LEFT:
            column = matrix[k] / left
            matrix -= np.outer(matrix[k], column)
            matrix[k] = matrix[:, k] = column
            matrix[k, k], basis[k] = -1 / left, True


def complete_part(points: Floats, variables: list[int]) -> tuple[list[int], Floats]:
    """Leaves out the variables with most gaps until enough rows are complete, and any constant."""
    is_complete, kept = np.ones(points.shape[1], bool), list[int]()
    for j in sorted(variables, key=lambda j: np.isnan(points[j]).sum()):
        with_it = is_complete & ~np.isnan(points[j])
        if with_it.sum() > len(kept) + SPARE_ROWS:
            is_complete = with_it
            kept.append(j)
    rows = np.flatnonzero(is_complete)
    values = points[:, rows[:: len(rows) // CHOOSING_ROWS + 1]][kept]
    varies = np.ptp(values, axis=1) > 1e-9
    return np.extract(varies, kept).tolist(), values[varies]


def kind_of(
    values: Floats, coefficients: Floats, steps: list[float], is_rounded: bool
) -> str | None:
    """Among unrounded values only shares count, since a linear start keeps other sums well."""
    values = values[:, ~np.isnan(values).any(axis=0)]
    totals, are_shares = coefficients @ values, (coefficients == 1).all() and values.min() >= 0
    if not (is_rounded or are_shares):
        return None
    broken = np.mean(np.abs(totals - np.median(totals)) > min(steps) / 4)
    if broken == 0:
        return EXACT
    counts = distinct_counts(values[0])[1]
    if len(counts) <= FEW_VALUES:  # trees learn a usual sum of those as well
        return None
    # Shares that were rounded one by one miss their whole by up to half a step each.
    is_near = are_shares and np.ptp(totals) < sum(steps)
    return USUAL if is_near or broken < (1 - counts.max() / counts.sum()) / 2 else None


def durations(columns: Columns, points: Floats) -> Iterator[list[int]]:
    """Yields an end and its start: two dates, or rounded numbers that keep an order."""
    times = [j for j in columns.recordings if is_dated(columns, j)]
    rounded = [j for j, recording in columns.recordings.items() if recording.grid]
    pairs = {*combinations(times[:MOST_TIMES], 2)}
    pairs |= {
        (k.lesser, k.greater)
        for k in columns.orders
        if {k.lesser, k.greater} <= {*rounded} - {*times}
    }
    found = []
    for pair in map(list, pairs):
        values = points[pair][:, :: points.shape[1] // AMPLE_ROWS + 1]
        values = values[:, is_plain(values[0]) & is_plain(values[1])]
        if values.shape[1] > SPARE_ROWS:
            quartiles = np.quantile([*values, values[1] - values[0]], [0.25, 0.5, 0.75], axis=1)
            *ends, between = quartiles[2] - quartiles[0]
            if between < TIGHT * min(ends):
                found.append((between, pair[::-1] if quartiles[1, 2] >= 0 else pair))
    # The tightest pairs join the variables into trees, so that no end is derived from itself.
    roots = list(range(len(points)))
    for _, (end, start) in sorted(found):
        if roots[end] == end != roots[start]:
            roots = [roots[start] if root == end else root for root in roots]
            yield [end, start]


def is_dated(columns: Columns, variable: int) -> bool:
    column = columns.column_of(variable)
    return isinstance(column, Time) and column.type.is_dated


def is_plain(values: Floats) -> Mask:
    """Tells which values are there, and are not one as common as a code for an open end."""
    distinct, counts = distinct_counts(values[has_value := ~np.isnan(values)])
    is_code = counts.max(initial=0) > COMMON * len(values)
    return has_value & (values != distinct[counts.argmax()]) if is_code else has_value


def sum_of(
    kind: str,
    variables: list[int],
    coefficients: Floats,
    columns: Columns,
    known: Mapping[int, Grid],
    points: Floats,
) -> Sum:
    grids = [known.get(j) or grid_of(columns, j) or Grid(0, 1, 0) for j in variables]
    decimals = max(grid.decimals for grid in grids)
    constant = round(float(np.nanmedian(coefficients @ points[variables])), decimals)
    constant *= kind != SOMETIMES
    steps = np.array([grid.step for grid in grids])
    bounds = np.array([bounds_of(columns, j) for j in variables]).clip(-LARGEST, LARGEST)
    return Sum(kind, variables, coefficients, constant, decimals, steps, bounds)


def bounds_of(columns: Columns, variable: int) -> Interval:
    """A sum may take a value beyond the limits of draws, but not beyond its type or its sign."""
    column, recording = columns.column_of(variable), columns.recordings[variable]
    if recording.has_few or not isinstance(column, Number | Count):
        return recording.extremes
    low, high = bounds_of_type(column.storage, column.facts.support)
    (least, most), step = recording.extremes, getattr(grid_of(columns, variable), "step", 0)
    if column.facts.time is None or not column.facts.time.is_dated:
        low = max(low, min(least, step)) if least >= 0 else low
        high = min(high, max(most, -step)) if most <= 0 else high
    if grid := recording.grid:
        return float(grid.snap(np.array(low), np.ceil)), float(grid.snap(np.array(high), np.floor))
    return low, high
