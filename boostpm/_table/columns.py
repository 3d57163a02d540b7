"""What a fit remembers of its columns, and how it reads and writes other tables with that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common.checks import counted, warn
from .._common.types import Flags, Floats, Interval, TableLike
from .factors import Factor, codes_of, values_of
from .match import match_columns
from .numeric import as_floats, is_plain
from .read import Name, Table

BOX_MARGIN = 0.1


@dataclass(frozen=True)
class Column:
    """A count, or a factor's code, stands for the cell within 1/2 of it; bounds are the cells'."""

    name: Name
    support: Interval
    span: Interval  # of the training values, as jittered
    # Where the density of a value on each bound is taken. On the bound itself a copula
    # density may be 0 or infinite, which says nothing of the rows that were seen there.
    inside_bounds: Interval
    constant: float | None = None
    is_discrete: bool = False
    factor: Factor | None = None

    @cached_property
    def box(self) -> Interval:
        """The support where it is finite, else the span widened by 10%."""
        (low, high), (least, most) = self.support, self.span
        margin = max(BOX_MARGIN * (most - least), float(np.spacing(max(-least, most))))
        if self.is_discrete and not self.factor and (low, high) == (-0.5, np.inf):
            low = max(low, least - margin)  # that a count is at least 0 goes without saying
        return low if low > -np.inf else least - margin, high if high < np.inf else most + margin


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
        """The positions of the columns that the measures model, and know as variables."""
        return [j for j, column in enumerate(self.columns) if column.constant is None]

    @cached_property
    def modelled(self) -> list[Column]:
        return [self.columns[j] for j in self.varying]

    @cached_property
    def discrete(self) -> list[int]:
        """The variables that are counts or factors."""
        return [variable for variable, column in enumerate(self.modelled) if column.is_discrete]

    def select(self, positions: Sequence[int]) -> "Columns":
        return replace(self, columns=tuple(self.columns[j] for j in positions))

    def match(self, data: TableLike, argument: str = "newdata") -> Table:
        return match_columns(data, self.names, self.named, argument)

    def as_numbers(self, table: Table) -> Table:
        """Levels become codes. Plain numbers are converted later, by blocks, to save memory."""

        def convert(column: Column, values: Any) -> Any:
            if column.factor:
                return codes_of(values, column.factor.levels)
            return values if is_plain(values) else as_floats(values, column.name)

        return replace(table, columns=list(map(convert, self.columns, table.columns)))

    def read(self, data: TableLike, argument: str = "newdata") -> Table:
        """New data, ready to `encode`. A level or count that cannot occur becomes infinity."""
        matched = self.match(data, argument)
        table = self.as_numbers(matched)
        for j, column in enumerate(self.columns):
            if column.is_discrete:
                values = as_floats(table.columns[j], column.name)
                strange = (
                    np.isinf(values)
                    if column.factor
                    else np.abs(values - np.rint(values.clip(-1e18, 1e18))) > 0
                )
                if strange.any():
                    example = values_of(matched.columns[j])[strange.argmax()]
                    what = (
                        "level that the fit has not seen"
                        if column.factor
                        else "count that is not whole"
                    )
                    warn(
                        f"Column {column.name!r} has a {what}, such as {example!r}, in "
                        f"{counted(strange.sum(), 'row')}. Its probability is 0."
                    )
                table.columns[j] = np.where(strange, np.inf, values)
        return table

    def encode(self, table: Table, rows: slice) -> Encoded:
        values = np.empty((len(self.columns), len(range(table.n_rows)[rows])))
        for j, name in enumerate(self.names):
            values[j] = as_floats(table.columns[j][rows], name)
        missing = np.isnan(values).sum(axis=0) > 0
        impossible = np.zeros_like(missing)
        for column, own in zip(self.columns, values, strict=True):
            own[missing] = sum(column.span) / 2
            if column.constant is not None:
                impossible |= np.isinf(own) | (own < column.support[0]) | (own > column.support[1])
        all_vary = len(self.varying) == len(values)
        return Encoded(values if all_vary else values[self.varying], missing, impossible)

    def spread_over_cells(self, points: Floats, rng: np.random.Generator) -> None:
        for variable in self.discrete:
            points[variable] += rng.uniform(-0.5, 0.5, points.shape[1])

    def move_off_bounds(self, points: Floats) -> None:
        for column, values in zip(self.modelled, points, strict=True):
            for bound, inside in zip(column.support, column.inside_bounds, strict=True):
                if inside != bound:
                    values[values == bound] = inside

    def round_to_cells(self, points: Floats) -> None:
        for variable in self.discrete:
            low, high = np.clip(self.modelled[variable].support, -(2.0**62), 2.0**62)
            points[variable] = np.rint(points[variable]).clip(low + 0.5, high - 0.5) + 0.0

    def decode(self, points: Floats, out: Floats) -> None:
        """Write points into the rows of `out`, beside the constants."""
        self.round_to_cells(points)
        out[:, self.varying] = points.T
        for j, column in enumerate(self.columns):
            if column.constant is not None:
                out[:, j] = column.constant
