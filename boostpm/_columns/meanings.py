"""What the columns mean to one another. A column that has such a meaning gets cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from .._common.calendar import Calendar
from .._common.sums import Sum
from .._common.types import Floats
from ..control import Control
from .columns import Columns
from .cycles import find_calendar
from .evidence import Evidence
from .find_sums import find_sums
from .kinds import Column, Count, Number, Time


@dataclass(frozen=True)
class Meanings:
    sums: tuple[Sum, ...]
    groups: list[int]  # the variables whose values name groups
    calendars: dict[int, Calendar]

    @classmethod
    def of(cls, columns: Columns, points: Floats, control: Control) -> Self:
        """`columns` know how they were recorded, and their orders."""
        points = points[: len(columns.varying)]
        sums, evidence = find_sums(columns, points) if control.differences else (), Evidence(points)
        derived = {each.variables[0] for each in sums}
        grids = {j: each.grid for j, each in columns.recordings.items() if control.groups}
        groups = [
            j
            for j, grid in grids.items()
            if grid and j not in derived and evidence.has_groups(j, grid)
        ]
        times = {j: columns.column_of(j) for j in columns.recordings if control.calendars}
        calendars = {
            j: calendar
            for j, column in times.items()
            if isinstance(column, Time) and (calendar := find_calendar(column, j, evidence))
        }
        return cls(sums, groups, calendars)

    @cached_property
    def variables(self) -> set[int]:
        return {*self.groups, *self.calendars, *(j for each in self.sums for j in each.variables)}

    def given_to(self, columns: Columns) -> Columns:
        marked = (self._marked(columns.column_of(j), j) for j in range(len(columns.varying)))
        return replace(columns.changed(marked), sums=self.sums)

    def _marked(self, column: Column, variable: int) -> Column:
        recording = column.recording
        if not (variable in self.variables and isinstance(column, Number | Count) and recording):
            return column
        if isinstance(column, Time):
            column = replace(column, calendar=self.calendars.get(variable))
        return column.in_cells(recording.in_steps(names_groups=variable in self.groups))
