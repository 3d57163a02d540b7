"""The `weights` option: a value for each row, or the name of the column that holds them."""

import numpy as np

from ..._common.types import Floats, TableLike
from ..._frames.factors import values_of
from ..._frames.labels import is_missing
from ..._frames.numbers import as_floats
from ..._frames.read import Table, aligned, read_table
from .support import column_position


def split_off_weights(table: Table, weights: TableLike | None) -> tuple[Table, Floats | None]:
    if weights is None:
        return table, None
    if isinstance(weights, str):
        if table.names is None or len(table.names) < 2:
            raise ValueError("weights can be a column's name only if data is a table with names.")
        place = column_position(weights, table.names, "weights")
        column = table.columns[place]
        table = table.select([j for j in range(len(table.columns)) if j != place])
    else:
        given = read_table(weights, "weights")
        has_labels = given.index is not None and table.index is not None
        if len(given.columns) != 1 or not (has_labels or given.n_rows == table.n_rows):
            raise ValueError(
                f"weights must have one value for each of the {table.n_rows:,} rows of data; "
                f"it is {given.n_rows:,} by {len(given.columns)}."
            )
        column = aligned(given, table.index, "weights", "data")
    values = as_floats(column, "weights")
    rows = np.flatnonzero(np.isnan(values))
    # The empty rows of a spreadsheet have no weight either.
    if len(rows) and all(is_missing(x) for each in table.columns for x in values_of(each[rows])):
        values = np.where(np.isnan(values), 0, values)
    unfit = values[~((values >= 0) & (values < np.inf))]
    if len(unfit):
        raise ValueError(
            f"weights must be finite and at least 0, but one is {unfit[0]}; "
            "a weight of 0 leaves its row out."
        )
    return table, values
