"""Detects what the training values show: grids and heaps, orders, sums, groups and cycles."""

from dataclasses import replace

import numpy as np

from ..._common.clusters import are_counted
from ..._common.progress import Progress
from ..._common.rows import RowsInMemory
from ..._common.sums import SOMETIMES
from ..._common.types import Floats
from ...control import Control
from ..columns import Columns
from ..kinds import Column, Count, Number, Time
from ..recorded.grid import Grid
from ..recorded.heaps import Tally, finds_heaps
from ..recorded.orders import find_orders
from ..recorded.recording import Recording
from .anova import RankAnova
from .cycles import find_calendar
from .find_sums import find_sums


def with_structure(
    columns: Columns, rows: RowsInMemory, control: Control, progress: Progress
) -> Columns:
    """Takes all the training rows or a large sample."""
    points = rows.points[: len(columns.varying)]
    varying = list(map(columns.column_of, range(len(points))))
    is_counted = np.array([are_counted(values, rows.clusters) for values in points])
    found = progress.map(
        "columns",
        lambda j: varying[j].examined(seen(varying[j], points[j, is_counted[j]]), control),
        range(len(points)),
    )
    alone, in_chain, needs_chain = zip(*found, strict=True)
    has_chain = finds_heaps(control) and (bool(columns.given) or any(needs_chain))
    columns = columns.changed(in_chain if has_chain else alone)
    columns = replace(columns, orders=find_orders(points, list(columns.recordings)))
    if not finds_heaps(control):
        return columns

    sums, anova = (
        find_sums(columns, points) if control.differences else (),
        RankAnova(points, is_counted),
    )
    steps = {j: step for rule in sums for j, step in zip(rule.variables, rule.steps, strict=True)}
    derived = {rule.variables[0] for rule in sums if rule.kind != SOMETIMES}
    marked = {}
    for j, column in enumerate(in_chain):
        if j in steps and type(plain := varying[j]) is Number and not columns.recordings[j].grid:
            column = rounded(plain, seen(plain, points[j, is_counted[j]]), steps[j])
        if isinstance(column, Number | Count) and (recording := column.recording):
            grid = recording.grid if control.groups and j not in derived else None
            names_groups, calendar = bool(grid and anova.has_groups(j, grid)), None
            if names_groups:
                tally = column.tally(seen(column, points[j, is_counted[j]]))
                recording = recording.of_groups(tally, column.bounds)
            if isinstance(column, Time) and control.calendars:
                column = replace(column, calendar=(calendar := find_calendar(column, j, anova)))
            if names_groups or calendar or j in steps:
                marked[j] = column.in_cells(recording.in_steps())
    if not marked:
        return columns
    # These call for the chain, and so for the other columns' cells too.
    return replace(columns.changed((dict(enumerate(in_chain)) | marked).values()), sums=sums)


def rounded(column: Number, values: Floats, step: float) -> Number:
    """Takes an unrounded term as if it had been recorded in these steps."""
    grid = Grid.of_power(round(np.log10(step)))
    tally = Tally(*np.unique(grid.snap(values), return_counts=True), grid)
    return replace(column, recording=Recording.of(tally, column.span, column.bounds))


def seen(column: Column, values: Floats) -> Floats:
    """Drops the gaps. A sample may miss the few values of a column, whose ends then serve."""
    is_gap = np.isnan(values)
    if column.variable and (~is_gap).sum() < 2:
        return column.decode(np.array(column.variable.span))
    return values[~is_gap] if is_gap.any() else values
