"""The table that is to be fitted, read once."""

import os
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..._common.caching import cached_property
from ..._common.labels import Level, Name, as_level
from ..._common.types import Mask, TableLike
from ..._frames.factors import factorise, storage_of
from ..._frames.libraries import as_series
from ..._frames.numbers import as_floats, as_numbers
from ..._frames.read import Table, default_names, read_table
from ..._frames.time_text import is_year_first, of_labels
from ..._frames.times import TimeType
from ..._frames.typed import TEXT
from .design import Design, RowDesign, split_off


@dataclass(frozen=True, eq=False)
class TrainingColumn:
    source: Any
    values: Any  # numbers, seconds, or a factor's codes with a gap's after all of its levels
    levels: list[Level] = field(default_factory=list)
    storage: str | None = None  # of a factor
    time: TimeType | None = None
    problem: str | None = None  # why it cannot be read; all such columns are refused together

    @classmethod
    def read(cls, source: Any, name: Name) -> Self:
        if times := as_series(source).times():
            return cls(source, times.seconds, time=times.type)
        if storage := storage_of(source):
            codes, labels = factorise(source)
            is_dated = storage in TEXT and labels and is_year_first(as_level(labels[0]))
            if is_dated and (times := of_labels(labels, storage)) and times.type.spelling:
                return cls(source, times.seconds[codes], time=times.type)
            return cls(source, codes, list(map(as_level, labels)), storage)
        try:
            return cls(source, as_numbers(source, name))
        except (TypeError, ValueError) as error:
            return cls(source, np.zeros(len(source)), problem=str(error))

    def gaps(self) -> Mask:
        if self.storage:
            return self.values == len(self.levels)
        return np.isnan(as_floats(self.values, "data"))


@dataclass(frozen=True, eq=False)
class TrainingTable:
    table: Table
    design: RowDesign
    omits: str  # which rows with gaps are left out: "none", "blank" or "all"

    @classmethod
    def read(cls, data: TableLike, design: Design, omits: str, *, is_part: bool = False) -> Self:
        if isinstance(data, str | os.PathLike):
            raise TypeError("data must be a table; read the file first, as with pandas.read_csv.")
        return cls(*split_off(read_table(data, "data"), design, is_part=is_part), omits)

    @property
    def names(self) -> tuple[Name, ...]:
        return self.table.names or default_names(len(self.table.columns))

    @cached_property
    def columns(self) -> list[TrainingColumn]:
        return list(map(TrainingColumn.read, self.table.columns, self.names))

    @cached_property
    def is_blank(self) -> Mask:
        """Tells which rows have no value at all."""
        result = np.ones(self.table.n_rows, bool)
        for column in self.columns:
            result &= result.any() and column.gaps()
        return result

    @cached_property
    def is_used(self) -> Mask:
        """Tells which rows are fitted. Those of weight 0 are not."""
        result = self.design.weights > 0
        if self.omits == "blank":
            result &= ~self.is_blank
        for column in self.columns if self.omits == "all" else ():
            result &= ~column.gaps()
        return result
