"""Knows the rows that were fitted again, in any order and any kind of table."""

from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from .._columns.columns import Columns
from .._columns.detection.neighbours import clusters_in_order
from .._columns.match import as_one_row, is_whole_row
from .._columns.reading.design import Design, RowDesign, is_flag, split_off
from .._columns.reading.training import UsedRows
from .._common.hashing import fingerprint
from .._common.types import Floats, TableLike
from .._frames.factors import codes_of
from .._frames.numbers import as_floats
from .._frames.read import Table, read_table
from ..fit import BoostFit


def values_in(columns: Columns, table: Table, places: Iterable[int]) -> Floats:
    """A level is its place, or infinity if it is unseen; a time is seconds; a gap is NaN."""

    def values(j: int) -> Floats:
        column, series = columns.columns[j], table.columns[j]
        if column.facts.levels:
            return codes_of(series, column.facts.levels)
        return as_floats(column.encode(series) if column.facts.time else series, column.name)

    return np.array([values(j) for j in places])


def design_in(
    fit: BoostFit, data: TableLike, design: Design, *, is_strict: bool = False
) -> RowDesign:
    """Reads the options of some rows. Those that are None are as the fit's, if `data` has them.

    New rows need no valid values there, unless this `is_strict`.
    """
    table = read_table(data, "data")
    if is_whole_row(table, fit.names, fit._columns.left_out):
        table = read_table(as_one_row(table), "data")
    for argument, option in fit._record.design._asdict().items():
        if getattr(design, argument) is None and (is_flag(option) or option in (table.names or ())):
            with nullcontext() if is_strict else suppress(TypeError, ValueError):
                split_off(table, Design(**{argument: option}))
                design = design._replace(**{argument: option})
    found = split_off(table, design)[1]
    if design.finds_clusters:
        values = values_in(fit._columns, fit._columns.match(data, "data"), fit._columns.varying)
        return replace(found, labels=clusters_in_order(values))
    return replace(found, labels=np.arange(table.n_rows)) if is_flag(design.cluster) else found


def lacking(fit: BoostFit, found: RowDesign) -> str:
    """Names the options that the fit had and some rows lack."""
    record = fit._record
    lacks = (
        record.is_weighted and not found.has_weights,
        record.is_counted and found.counts is None,
        record.n_clusters and found.labels is None,
    )
    return " and ".join(compress(Design._fields, lacks))


def are_fitted(fit: BoostFit, table: Table, design: RowDesign | None = None) -> bool:
    return fitted_rows(fit, table, design) is not None


def fitted_rows(fit: BoostFit, table: Table, design: RowDesign | None = None) -> UsedRows | None:
    """Reads a table as the fit did, if it had just those rows.

    Without a fingerprint, their number tells.
    """
    columns = fit._columns
    values = values_in(columns, table, range(len(fit.names)))
    is_gap, design = np.isnan(values), design or RowDesign(np.ones(table.n_rows), None, None)
    # A fit leaves out no rows, the blank ones or all that are incomplete.
    for is_kept in (True, ~is_gap.all(axis=0), ~is_gap.any(axis=0)):
        if design.total(is_used := is_kept & (design.weights > 0)) == fit.n_rows:
            points = np.vstack([values[columns.varying], is_gap[columns.gappy]])
            rows = UsedRows(points, design).subset(np.flatnonzero(is_used))
            found = fingerprint(rows.points[: len(columns.varying)], rows.design.counts)
            return rows if fit._record.fingerprint in (None, found) else None
    return None
