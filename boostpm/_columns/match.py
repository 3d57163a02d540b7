"""Finds the fitted columns in another table."""

from collections.abc import Sequence

import numpy as np

from .._common.checks import counted, listed
from .._common.labels import Name, as_name
from .._common.types import TableLike
from .._frames.factors import values_of
from .._frames.read import Table, read_table


def find_columns(
    data: TableLike, names: Sequence[Name], named: bool, layouts: Sequence[list[int]], argument: str
) -> tuple[TableLike, list[int]]:
    """Returns the table, and the positions of the fitted columns that it has.

    One without names has those of the first layout that is as wide, or else all.
    """
    table = read_table(data, argument)
    if is_named_row(table, names):
        data = as_one_row(table).reset_index(drop=True)
        table = read_table(data, argument)
    if table.names is not None and (named or set(table.names) & set(names)):
        return data, [j for j, name in enumerate(names) if name in table.names]
    widths = [len(table.columns), *[table.n_rows] * (table.container == "vector")]
    fitting = (layout for width in widths for layout in layouts if len(layout) == width)
    return data, next(fitting, list(range(len(names))))


def is_named_row(table: Table, names: Sequence[Name]) -> bool:
    """Tells whether it is a pandas series whose index names columns, as `frame.iloc[0]` is."""
    if table.container != "pandas series" or (table.names and table.names[0] in names):
        return False
    # The labels 0, 1, 2, ... of a long series are those of its rows.
    is_short = table.n_rows <= len(names) or table.index.dtype.kind not in "iuf"
    return is_short and not set(names).isdisjoint(map(as_name, table.index))


def is_whole_row(table: Table, names: Sequence[Name], left_out: Sequence[int]) -> bool:
    """For a fit of several columns, a series or vector can only be one row."""
    if table.container == "pandas series":
        return len(names) > 1 and names[0] in table.index
    widths = len(names), len(names) + len(left_out)
    return len(names) > 1 and table.container == "vector" and table.n_rows in widths


def as_one_row(table: Table) -> TableLike:
    """Turns a pandas series into a frame of one row, and a vector into such an array."""
    if table.container == "pandas series":
        return table.source.to_frame().T
    [values] = table.columns
    return (values if isinstance(values, np.ndarray) else np.array(values_of(values), object))[None]


def match_columns(
    data: TableLike, names: Sequence[Name], named: bool, left_out: Sequence[int], argument: str
) -> Table:
    """Pairs columns by name if both tables have names, and otherwise by position.

    By position the table may also have the columns that the fit `left_out`.
    """
    table = read_table(data, argument)
    if is_whole_row(table, names, left_out):
        table = read_table(as_one_row(table), argument)
    return table.select(column_places(table, names, named, left_out, argument))


def column_places(
    table: Table, names: Sequence[Name], named: bool, left_out: Sequence[int], argument: str
) -> list[int]:
    width = len(names)
    if table.names is not None and (named or set(table.names) >= set(names)):
        place = {name: j for j, name in enumerate(table.names)}
        if absent := [name for name in names if name not in place]:
            raise ValueError(
                f"{argument} lacks the fitted column {listed(absent)}; it has "
                f"{listed(table.names)}. Add or rename that column."
            )
        return [place[name] for name in names]
    if left_out and len(table.columns) == width + len(left_out):
        return [j for j in range(len(table.columns)) if j not in left_out]
    if len(table.columns) != width:
        raise ValueError(
            f"{argument} has {counted(len(table.columns), 'column')}, but the fit has {width} "
            f"({listed(names)}). Pass those columns, in that order."
        )
    return list(range(width))
