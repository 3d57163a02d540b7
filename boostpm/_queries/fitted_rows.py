"""Knows the rows that were fitted again, in any order and any kind of table."""

from collections.abc import Iterable

import numpy as np

from .._columns.columns import Columns
from .._common.hashing import fingerprint
from .._common.types import Floats
from .._frames.factors import codes_of
from .._frames.numbers import as_floats
from .._frames.read import Table
from ..fit import BoostFit


def values_in(columns: Columns, table: Table, places: Iterable[int]) -> Floats:
    """A level is its place, or infinity if it is unseen; a time is seconds; a gap is NaN."""

    def values(j: int) -> Floats:
        column, series = columns.columns[j], table.columns[j]
        if column.facts.levels:
            return codes_of(series, column.facts.levels)
        return as_floats(column.encode(series) if column.facts.time else series, column.name)

    return np.array([values(j) for j in places])


def are_fitted(fit: BoostFit, table: Table, weights: Floats | None = None) -> bool:
    """Tells whether the fit had just these rows. Without a fingerprint, their number tells."""
    values = values_in(fit._columns, table, range(len(fit.names)))
    values = values if weights is None else values[:, weights > 0]
    is_gap = np.isnan(values)
    # A fit leaves out no rows, the blank ones or all that are incomplete.
    for is_used in (np.ones(values.shape[1], bool), ~is_gap.all(axis=0), ~is_gap.any(axis=0)):
        if is_used.sum() == fit.n_rows:
            found = fingerprint(values[fit._columns.varying][:, is_used])
            return fit._record.fingerprint in (None, found)
    return False
