"""Finds the fitted columns in another table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.checks import counted, listed
from .._common.types import TableLike
from .._frames.labels import Name, as_name
from .._frames.read import Table, read_table


def find_columns(
    data: TableLike, names: Sequence[Name], named: bool, layouts: Sequence[list[int]], argument: str
) -> tuple[TableLike, list[int]]:
    """Returns the table, and the positions of the fitted columns that it has.

    One without names has those of the first layout that is as wide, or else all.
    """
    table = read_table(data, argument)
    is_column = table.names is not None and table.names[0] in names
    if table.container == "pandas series" and not is_column and names_a_column(data.index, names):
        data = data.to_frame().T.reset_index(drop=True)
        table = read_table(data, argument)
    if table.names is not None and (named or set(table.names) & set(names)):
        return data, [j for j, name in enumerate(names) if name in table.names]
    widths = [len(table.columns), *[table.n_rows] * (table.container == "vector")]
    fitting = (layout for width in widths for layout in layouts if len(layout) == width)
    return data, next(fitting, list(range(len(names))))


def names_a_column(index: Any, names: Sequence[Name]) -> bool:
    """The labels 0, 1, 2, ... of a long series are those of its rows."""
    is_short = len(index) <= len(names) or index.dtype.kind not in "iuf"
    return is_short and not set(names).isdisjoint(map(as_name, index))


def match_columns(
    data: TableLike, names: Sequence[Name], named: bool, left_out: Sequence[int], argument: str
) -> Table:
    """Pairs columns by name if both tables have names, and otherwise by position.

    By position the table may also have the columns that the fit `left_out`.
    """
    width = len(names)
    table = read_table(data, argument)
    # For a fit of several columns, a series or vector can only be one row.
    if width > 1 and table.container == "pandas series" and names[0] in data.index:
        table = read_table(data.to_frame().T, argument)
    elif (
        width > 1 and table.container == "vector" and table.n_rows in (width, width + len(left_out))
    ):
        table = Table([table.columns[0][np.array([j])] for j in range(table.n_rows)], None, "array")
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
            f"({listed(names)}). Work those columns, in that order."
        )
    return list(range(width))
