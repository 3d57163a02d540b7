"""What a fit remembers of its columns, and how it reads and writes other tables with that."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Self, cast

import numpy as np

from .._common.body import Reader, Writer, count, labels, require
from .._common.caching import cached_property
from .._common.checks import listed, number_in, one_of, true_or_false
from .._common.labels import Name, as_name
from .._common.sums import Sum, keep_sums
from .._common.types import Floats, Mask, TableLike
from .._common.variable import Variable, move_off_bounds
from .._frames.libraries import CONTAINERS
from .._frames.numbers import as_floats
from .._frames.read import MAX_COLUMNS, Table
from .._frames.typed import Typed
from .._frames.write import table_of
from .kinds import Column, Constant, Count, Factor, Number, Time
from .match import column_places, find_columns, match_columns
from .reading.support import column_positions
from .recorded.orders import Order, keep_durations, keep_orders
from .recorded.recording import Recording

SAVED_KINDS: dict[str, type[Number | Count | Factor]] = {
    "number": Number,
    "count": Count,
    "factor": Factor,
    "time": Time,
}
LEARNED_GAPS = 20  # with fewer in a given column, a link cannot learn what a gap means


@dataclass
class Encoded:
    """Holds rows of a table as the numbers that the measures take."""

    points: Floats  # the columns that vary, by rows; a copy, with no NaN in it
    gaps: Mask  # columns by rows
    impossible: Mask  # ruled out by a column that the measures do not see

    @property
    def missing(self) -> Mask:
        return self.gaps.sum(axis=0) > 0


@dataclass(frozen=True)
class Columns:
    columns: tuple[Column, ...]
    named: bool
    container: str
    orders: tuple[Order, ...] = ()  # between variables
    gaps: Mapping[Name, int] = field(default_factory=dict)  # of the columns that had any
    left_out: tuple[int, ...] = ()  # the places, in the fitted table, of columns without a value
    given: tuple[int, ...] = ()  # the positions of those that are not modelled; some of them vary
    sums: tuple[Sum, ...] = ()  # among variables
    leading: tuple[int, ...] = ()  # the positions of those that lead the chain, in their order

    @cached_property
    def names(self) -> tuple[Name, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def varying(self) -> list[int]:
        """Returns the positions of the columns that the measures model, and know as variables."""
        return [j for j, column in enumerate(self.columns) if column.variable]

    @cached_property
    def domain(self) -> list[Variable]:
        domain = [column.variable for column in self.columns if column.variable]
        for place, position in enumerate(self.leading):
            for j in self.variables([position]):
                domain[j] = replace(domain[j], place=place)
        for rule in self.sums:
            for place, j in enumerate(rule.variables):
                domain[j] = replace(domain[j], sums=(*domain[j].sums, (rule, place)))
        return domain

    @cached_property
    def recordings(self) -> dict[int, Recording]:
        """Returns how each variable was recorded."""
        found = (self.columns[j].recording for j in self.varying)
        return {variable: recording for variable, recording in enumerate(found) if recording}

    @property
    def knows_recording(self) -> bool:
        """Tells whether draws can be recorded as the data were, which the oldest fits cannot."""
        return len(self.recordings) == sum(not variable.shares for variable in self.domain)

    @cached_property
    def discrete(self) -> list[int]:
        """Returns the variables that are counts or factors."""
        return [j for j, variable in enumerate(self.domain) if variable.is_discrete]

    @cached_property
    def gappy(self) -> list[int]:
        """Returns the positions of the columns that have a missingness indicator."""
        return [j for j, name in enumerate(self.names) if name in self.gaps]

    @cached_property
    def indicated(self) -> tuple[int | None, ...]:
        """Returns the variable of each missingness indicator."""
        variables = {j: variable for variable, j in enumerate(self.varying)}
        return tuple(map(variables.get, self.gappy))

    @cached_property
    def modelled(self) -> list[int]:
        """Returns the positions of the columns that are not given."""
        return [j for j in range(len(self.columns)) if j not in self.given]

    @cached_property
    def given_variables(self) -> list[int]:
        return self.variables(self.given)

    @cached_property
    def modelled_variables(self) -> list[int]:
        return self.variables(self.modelled)

    def column_of(self, variable: int) -> Column:
        return self.columns[self.varying[variable]]

    def variables(self, positions: Collection[int]) -> list[int]:
        """Returns the variables of these columns, ascending. A constant column has none."""
        return [variable for variable, j in enumerate(self.varying) if j in positions]

    def refuse_all_given(self, positions: Collection[int]) -> None:
        if set(positions) >= set(self.varying):
            raise ValueError("given has every column that varies; leave out the one to predict.")

    def led_by(self, order: Sequence[Name] | None) -> Self:
        """Takes `Control.order`, whose names a fit must have."""
        leading = column_positions(order, self.names, "order")
        if len(leading) < len(order or ()):
            raise ValueError("order has a column both by name and by position; name each once.")
        return replace(self, leading=tuple(leading)) if leading else self

    def changed(self, varying: Iterable[Column]) -> Self:
        """Returns these columns with others in place of those that vary."""
        new = dict(enumerate(self.columns)) | dict(zip(self.varying, varying, strict=True))
        return replace(self, columns=tuple(new.values()))

    def select(self, positions: Sequence[int]) -> "Columns":
        given = tuple(k for k, j in enumerate(positions) if j in self.given)
        columns = tuple(self.columns[j] for j in positions)
        return Columns(columns, self.named, self.container, given=given)

    def match(self, data: TableLike, argument: str = "newdata") -> Table:
        return match_columns(data, self.names, self.named, self.left_out, argument)

    def places_in(self, table: Table, argument: str) -> list[int]:
        return column_places(table, self.names, self.named, self.left_out, argument)

    def read(self, data: TableLike, argument: str = "newdata") -> Table:
        """Reads new data for `encode`. A value that cannot occur becomes infinity."""
        table = self.match(data, argument)
        pairs = zip(self.columns, table.columns, strict=True)
        return replace(table, columns=[column.encode(values) for column, values in pairs])

    def read_some(
        self,
        data: TableLike,
        wanted: list[int],
        layouts: Sequence[list[int]],
        argument: str = "newdata",
        *,
        needs_all: bool = True,
    ) -> tuple[Table, list[int]]:
        """Works like `read` for the `wanted` columns, and leaves gaps in all others.

        Also returns those that the table has. Without names, it has all or one of the `layouts`.
        """
        data, present = find_columns(data, self.names, self.named, layouts, argument)
        found = [j for j in wanted if j in present]
        if not found or (needs_all and found != wanted):
            lacking = listed(self.names[j] for j in wanted if j not in found)
            raise ValueError(f"{argument} lacks the fitted column {lacking}. Add or rename it.")
        table = (self if len(present) == len(self.names) else self.select(present)).match(
            data, argument
        )
        encoded = {j: self.columns[j].encode(table.columns[present.index(j)]) for j in found}
        blank = np.full(table.n_rows, np.nan)
        return replace(
            table, columns=[encoded.get(j, blank) for j in range(len(self.names))]
        ), found

    def points_of(self, encoded: Encoded) -> Floats:
        """Returns variables by rows, with NaN at the gaps."""
        points = np.where(encoded.gaps[self.varying], np.nan, encoded.points)
        move_off_bounds(self.domain, points)
        return points

    def encode(self, table: Table, rows: slice) -> Encoded:
        values = np.empty((len(self.columns), len(range(table.n_rows)[rows])))
        for j, name in enumerate(self.names):
            values[j] = as_floats(table.columns[j][rows], name)
        gaps, impossible = np.isnan(values), np.zeros(values.shape[1], bool)
        for j, (column, numbers, is_gap) in enumerate(zip(self.columns, values, gaps, strict=True)):
            if column.variable:
                numbers[is_gap] = sum(column.variable.span) / 2
            elif j not in self.given:
                impossible |= np.isinf(numbers)
        all_vary = len(self.varying) == len(values)
        return Encoded(values if all_vary else values[self.varying], gaps, impossible)

    def encode_some(self, table: Table, positions: Sequence[int]) -> tuple["Columns", Encoded]:
        """Encodes some columns of a table that has them all, and needs no memory for the rest."""
        selected, some = self.select(positions), [table.columns[j] for j in positions]
        return selected, selected.encode(replace(table, columns=some), slice(None))

    def knows_gaps_of(self, variable: int) -> bool:
        """Tells whether the fit saw enough gaps in a variable to learn what they mean."""
        return self.gaps.get(self.column_of(variable).name, 0) >= LEARNED_GAPS

    def spread_over_cells(self, points: Floats, rng: np.random.Generator) -> None:
        """Gives each point a residual that tells its cell."""
        for j in self.discrete:
            points[j] += rng.uniform(-0.5, 0.5, points.shape[1])
        for variable, values in zip(self.domain, points, strict=True):
            if variable.cells and variable.cells.step and not variable.is_discrete:
                variable.cells.move_off_edges(values)

    def recording_around(self, variable: int, quartiles: Floats) -> Recording:
        """Returns a variable's recording, with limits that follow each row's quartiles."""
        bounds = cast(Number | Count, self.column_of(variable)).bounds
        return self.recordings[variable].around(quartiles, bounds)

    def record(
        self, points: Floats, is_drawn: Mask | bool = True, quartiles: Floats | None = None
    ) -> None:
        """Records draws as the data were. The other values stay as they are.

        `quartiles` are the lower and the upper of each draw, given the values that were not drawn.
        """
        is_drawn, recordings = is_drawn & ~np.isnan(points), self.recordings
        if quartiles is not None:
            recordings = {j: self.recording_around(j, quartiles[:, j]) for j in recordings}
        raw = points.copy() if self.sums else points
        for variable, recording in recordings.items():
            if is_drawn[variable].any():
                np.copyto(
                    points[variable], recording.record(points[variable]), where=is_drawn[variable]
                )
        keep_durations(points, raw, self.sums, recordings, is_drawn)
        keep_orders(points, self.orders, recordings, is_drawn)
        keep_sums(points, self.sums, is_drawn)

    def decode(self, points: Floats, out: Floats) -> None:
        """Writes points into the rows of `out`, beside the constants."""
        out[:, self.varying] = points.T
        for j, column in enumerate(self.columns):
            out[:, j] = column.decode(out[:, j])

    def write(
        self, matrix: Floats, *, as_recorded: bool, with_gaps: bool = False, index: Any = None
    ) -> TableLike:
        """Turns rows of codes and numbers, with NaN at a gap, into a table of the fitted kind.

        `with_gaps` gives the columns that had gaps a type that can hold one, needed here or not.
        """
        typed: dict[Name | None, Typed] = {}
        for column, values in zip(self.columns, matrix.T, strict=True):
            is_unnamed = self.container.endswith(" series") and not self.named
            result = column.typed(values, as_recorded=as_recorded)
            needs_room = with_gaps and column.name in self.gaps
            typed[None if is_unnamed else column.name] = (
                result.with_room_for_gaps() if needs_room else result
            )
        return table_of(typed, self.container, matrix, index)

    def save(self, out: Writer) -> dict[str, Any]:
        return {
            "named": self.named,
            "container": self.container,
            "columns": [{"name": column.name} | column.save(out) for column in self.columns],
            "orders": [astuple(order) for order in self.orders],
            "sums": [rule.save(out) for rule in self.sums],
            "gaps": [self.gaps.get(name, 0) for name in self.names],
            "left out": self.left_out,
            "given": self.given,
        }

    @classmethod
    def load(cls, entry: dict[str, Any], source: Reader) -> Self:
        count(len(entry["columns"]), MAX_COLUMNS)
        columns = cls.checked([load_column(saved, source) for saved in entry["columns"]], entry)
        orders = tuple(
            Order(count(lesser), count(greater), number_in("gap", gap, 0, 1e305))
            for lesser, greater, gap in entry["orders"]
        )
        require(
            all({order.lesser, order.greater} <= set(columns.recordings) for order in orders),
            "an order",
        )
        sums = tuple(Sum.load(rule, source) for rule in entry.get("sums", ()))
        require(all(set(rule.variables) <= set(columns.recordings) for rule in sums), "a sum")
        counts = zip(columns.names, map(count, entry["gaps"]), strict=True)
        width = len(columns.names) + len(entry["left out"])
        left_out = tuple(sorted({count(place, width - 1) for place in entry["left out"]}))
        require(len(left_out) == len(entry["left out"]), "the list of empty columns")
        gaps = {name: n for name, n in counts if n}
        given = tuple(
            sorted({count(place, len(columns.names) - 1) for place in entry.get("given", ())})
        )
        require(
            bool(given) <= len(columns.variables(given)) < len(columns.varying), "what is given"
        )
        return replace(columns, orders=orders, gaps=gaps, left_out=left_out, given=given, sums=sums)

    @classmethod
    def checked(cls, columns: Sequence[Column], entry: dict[str, Any]) -> Self:
        """Checks columns from a file, and joins them with what `entry` says of their table."""
        container = one_of("container", entry["container"], CONTAINERS)
        result = cls(tuple(columns), true_or_false("named", entry["named"]), container)
        require(
            all(as_name(name) == name for name in labels(list(result.names))), "a column's name"
        )
        is_single = container == "vector" or container.endswith("series")
        require(result.varying and (len(columns) == 1 or not is_single), "the number of columns")
        require(
            all(variable.span[0] < variable.span[1] for variable in result.domain),
            "a column's range",
        )
        return result


def load_column(entry: dict[str, Any], source: Reader) -> Column:
    column = SAVED_KINDS[entry["kind"]].load(entry["name"], entry, source)
    return Constant.checked(column, entry["constant"]) if "constant" in entry else column
