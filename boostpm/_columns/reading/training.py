"""From the training table to points: its rows, with copies merged and ties spread out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._common.budget import SAMPLE_CELLS
from ..._common.clusters import numbered
from ..._common.rows import RowsInMemory
from ..._common.types import Floats, Places
from ..._common.variable import move_off_bounds
from ..._frames.factors import places_among
from ..._frames.numbers import as_floats
from ..._frames.times import Times
from ..._trees.ties import Ties, generator_of
from ...control import Control
from ..columns import Columns
from ..detection.neighbours import clusters_in_order
from ..detection.structure import seen
from ..kinds import Number
from .copies import merge_copies
from .design import RowDesign
from .source import TrainingTable

# Lighter rows count for nothing anyway, and their squares would underflow.
LEAST_WEIGHT = 1e-100
# Counts are written out as about so many more rows at most. A link or a tree would see no more.
MOST_EXPANDED = 100_000


@dataclass(frozen=True, eq=False)
class UsedRows:
    points: Floats  # the variables and missingness indicators, by rows
    design: RowDesign

    def subset(self, rows: Places) -> "UsedRows":
        return UsedRows(self.points.take(rows, axis=1), self.design.subset(rows))

    def with_clusters_found(self) -> "UsedRows":
        return replace(self, design=replace(self.design, labels=clusters_in_order(self.points)))

    def expanded(self, n_listed: int, n_counted: float) -> "UsedRows":
        """Repeats each row by its count. If those are too many, fewer repeats share its weight.

        The arguments tell the rows of the whole table, and the sum of their counts.
        """
        if (counts := self.design.counts) is None:
            return self
        most = n_listed + min(MOST_EXPANDED, SAMPLE_CELLS // len(self.points))
        repeats = np.ceil(counts * (share := min(most / n_counted, 1))).astype(np.intp)
        weights = self.design.weights * (counts * share / repeats)
        design = replace(self.design, weights=weights, counts=None)
        return UsedRows(self.points, design).subset(np.arange(len(counts)).repeat(repeats))

    def in_memory(self) -> RowsInMemory:
        weights, labels = self.design.weights, self.design.labels
        weights = np.maximum(weights / weights.max(), LEAST_WEIGHT)
        clusters = None if labels is None else numbered(labels)
        return RowsInMemory(self.points, weights if weights.min() < 1 else None, clusters)


def used_rows(read: TrainingTable, columns: Columns) -> UsedRows:
    is_used, sources = read.is_used, dict(zip(read.names, read.columns, strict=True))
    points = np.empty((len(columns.varying) + len(columns.gappy), is_used.sum()))
    for values, column in zip(points, (columns.columns[j] for j in columns.varying), strict=False):
        source = sources[column.name]
        used = source.values[is_used]
        if source.storage:
            used = places_among(source.levels, column.facts.levels)[used]
        elif source.time:
            used = column.encode(Times(used, source.time))
        values[:] = as_floats(used, column.name)
    for indicators, j in zip(points[len(columns.varying) :], columns.gappy, strict=True):
        indicators[:] = sources[columns.names[j]].gaps()[is_used]
    return UsedRows(points, read.design.subset(is_used))


def without_copies(columns: Columns, rows: RowsInMemory, *, were_counted: bool) -> RowsInMemory:
    is_number = [not variable.shares for variable in columns.domain] + [False] * len(columns.gappy)
    return merge_copies(rows, is_number, were_counted=were_counted)


@dataclass(frozen=True)
class Dequantiser:
    columns: Columns  # whose spans hold the jitter
    ties: dict[int, Ties]  # of the continuous variables
    gathers: bool  # whether any value within a tie's interval counts as that tie

    @classmethod
    def of(cls, columns: Columns, points: Floats, control: Control) -> Self:
        """`points` are all the training rows or a large sample."""
        ties, described = {}, []
        for variable, j in enumerate(columns.varying):
            column, is_jittered = columns.columns[j], control.jitter and j not in columns.given
            if is_jittered and isinstance(column, Number) and not column.has_cells:
                # Values that differ by float noise are tied too.
                grid = control.as_recorded and column.recording and column.recording.grid
                values = seen(column, points[variable])
                values = grid.snap(values) if grid else values
                ties[variable] = Ties.among(values, column.support)
                column = with_jitter(column, values, ties[variable])
            described.append(column)
        return cls(columns.changed(described), ties, control.as_recorded)

    def spread(self, points: Floats, rng: np.random.Generator) -> None:
        for variable, ties in self.ties.items():
            if self.gathers:
                points[variable] = ties.gather(points[variable])
            ties.jitter(points[variable], generator_of(points, variable) if self.gathers else rng)
        move_off_bounds(self.columns.domain, points)


def with_jitter(column: Number, values: Floats, ties: Ties) -> Number:
    least, most = column.span
    return replace(
        column,
        span=(float(ties.left.min(initial=least)), float(ties.right.max(initial=most))),
        inside_bounds=(
            just_inside(values, column.support[0]),
            just_inside(values, column.support[1]),
        ),
    )


def just_inside(values: Floats, bound: float) -> float:
    """Returns the middle of the interval that jitter spreads any values on `bound` over."""
    distances = values[values != bound] - bound
    if len(distances) in (0, len(values)):
        return bound
    return float(bound + distances[np.abs(distances).argmin()] / 4)
