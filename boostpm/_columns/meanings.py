"""What the columns mean to one another. A column that has such a meaning gets cells."""

from dataclasses import dataclass, replace
from typing import Self

from .._common.types import Floats
from ..control import Control
from .columns import Columns
from .evidence import Evidence
from .kinds import Column, Count, Number


@dataclass(frozen=True)
class Meanings:
    groups: list[int]  # the variables whose values name groups

    @classmethod
    def of(cls, columns: Columns, points: Floats, control: Control) -> Self:
        """`columns` know how they were recorded."""
        evidence = Evidence(points[: len(columns.varying)])
        whole = [j for j, recording in columns.recordings.items() if recording.is_stepped]
        return cls([j for j in whole if control.groups and evidence.has_groups(j)])

    def __bool__(self) -> bool:
        return bool(self.groups)

    def given_to(self, columns: Columns) -> Columns:
        variables = range(len(columns.varying))
        return columns.changed(self._marked(columns.column_of(j), j) for j in variables)

    def _marked(self, column: Column, variable: int) -> Column:
        if not (
            variable in self.groups and isinstance(column, Number | Count) and column.recording
        ):
            return column
        return column.in_cells(replace(column.recording, has_steps=True, names_groups=True))
