"""What a fit remembers of its columns, and how it reads and writes other tables with that."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._common.checks import counted, listed
from .._common.types import Flags, Floats, TableLike
from .numeric import as_floats
from .read import Name, Table, read_table
from .write import write_table


@dataclass(frozen=True)
class Column:
    name: Name
    support: tuple[float, float]
    # The support where it is finite, else the training range widened by 10%.
    box: tuple[float, float]
    # Where the density of a value on each bound is taken. On the bound itself a copula
    # density may be 0 or infinite, which says nothing of the rows that were seen there.
    inside_bounds: tuple[float, float]
    constant: float | None = None


@dataclass
class Encoded:
    """Rows of a table, as the measures take them."""

    points: Floats  # the columns that vary, by rows; a copy, with no NaN in it
    missing: Flags
    impossible: Flags  # ruled out by a column that the measures do not see


@dataclass(frozen=True)
class Columns:
    columns: tuple[Column, ...]
    named: bool
    container: str

    @cached_property
    def names(self) -> tuple[Name, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def varying(self) -> list[int]:
        """The positions of the columns that the measures model."""
        return [j for j, column in enumerate(self.columns) if column.constant is None]

    @cached_property
    def modelled(self) -> list[Column]:
        return [self.columns[j] for j in self.varying]

    def match(self, data: TableLike, argument: str = "newdata") -> Table:
        """The fitted columns of `data`: by name if both have names, otherwise by position."""
        width = len(self.columns)
        table = read_table(data, argument)
        if width > 1 and table.container == "pandas series" and self.names[0] in data.index:
            table = read_table(data.to_frame().T, argument)
        elif width > 1 and table.container == "vector" and table.n_rows == width:
            table = Table([table.columns[0][j : j + 1] for j in range(width)], None, "array")

        columns = table.columns
        if self.named and table.names is not None:
            by_name = dict(zip(table.names, columns, strict=True))
            absent = [name for name in self.names if name not in by_name]
            if absent:
                raise ValueError(
                    f"{argument} lacks the fitted column {listed(absent)}; it has "
                    f"{listed(table.names)}. Add or rename that column."
                )
            columns = [by_name[name] for name in self.names]
        elif len(columns) != width:
            raise ValueError(
                f"{argument} has {counted(len(columns), 'column')}, but the fit has {width} "
                f"({listed(self.names)}). Pass those columns, in that order."
            )
        return Table(list(map(self._checked, columns, self.names)), self.names, table.container)

    @staticmethod
    def _checked(column: Any, name: Name) -> Any:
        """Plain numbers are converted later, a block at a time, to save memory."""
        is_plain = isinstance(column, np.ndarray) and column.dtype.kind in "biuf"
        return column if is_plain else as_floats(column, name)

    def encode(self, table: Table, rows: slice) -> Encoded:
        """Some rows of a table that `match` returned."""
        values = np.array(
            [as_floats(table.columns[j][rows], name) for j, name in enumerate(self.names)]
        )
        missing = np.isnan(values).any(axis=0)
        impossible = np.zeros_like(missing)
        for column, own in zip(self.columns, values, strict=True):
            own[missing] = sum(column.box) / 2
            if column.constant is not None:
                impossible |= np.isinf(own) | (own < column.support[0]) | (own > column.support[1])
        return Encoded(values[self.varying], missing, impossible & ~missing)

    def move_off_bounds(self, points: Floats) -> None:
        for column, values in zip(self.modelled, points, strict=True):
            for bound, inside in zip(column.support, column.inside_bounds, strict=True):
                if inside != bound:
                    values[values == bound] = inside

    def decode(self, points: Floats, out: Floats) -> None:
        """Write points into the rows of `out`, beside the constants."""
        out[:, self.varying] = points.T
        for j, column in enumerate(self.columns):
            if column.constant is not None:
                out[:, j] = column.constant

    def as_fitted(self, matrix: Floats) -> TableLike:
        return write_table(matrix, self.names if self.named else None, self.container)
