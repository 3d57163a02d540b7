"""scikit-learn's rules for rows: their order is nothing, and a copy is the same as a weight."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._columns.detection.neighbours import clusters_in_order
from .._columns.reading.dependent_rows import report_neighbours
from .._columns.reading.design import column_of, is_flag, labels_of
from .._columns.recorded.heaps import Tally
from .._common.labels import Name
from .._common.types import Array, Floats, Places, TableLike
from .._frames.factors import factorise
from .._frames.libraries import as_series
from .._frames.numbers import as_floats
from .._frames.read import Table


def weighted_rows(columns: Sequence[Any], weights: Floats) -> tuple[Places, Floats | None]:
    """Lists the rows to fit, in an order that their values decide, and their weights."""
    keys = np.array([weights, *map(sort_key, columns)])
    rows = np.lexsort(keys)
    rows = rows[weights[rows] > 0]
    values, weights = keys[1:, rows], weights[rows]
    firsts = np.flatnonzero(np.append(True, (values[:, 1:] != values[:, :-1]).any(axis=0)))
    if any(map(rules_out_chance, values[:-1, firsts])):
        rows, weights = rows[firsts], np.add.reduceat(weights, firsts)
    # Sorted rows would look like a sampler's runs, or a column like row numbers.
    order = np.random.default_rng(0).permutation(len(rows))
    return rows[order], weights[order] if np.ptp(weights) else None


def sort_key(column: Any) -> Floats:
    """Returns numbers that are equal where the values are. A gap is infinite."""
    if as_series(column).is_numeric:
        return np.nan_to_num(as_floats(column, "X"), nan=np.inf)
    codes, labels = factorise(column)
    ranks = np.unique(list(map(str, labels)), return_inverse=True)[1]
    return np.append(ranks, np.inf)[codes]


def rules_out_chance(predictor: Floats) -> bool:
    """Equal rows are copies if an unrounded predictor has a value for each distinct row."""
    distinct = np.unique(predictor[np.isfinite(predictor)])
    return len(distinct) == len(predictor) and not Tally.of(distinct, np.finfo(float).eps).grid


def clusters_of(
    columns: Mapping[Name, Any], modelled: list[Name], groups: TableLike | None
) -> Array | None:
    """Returns each row's cluster, or warns if it should have one, while the rows are in order."""
    if groups is None:
        numbers = {k: sort_key(x) if as_series(x).is_numeric else None for k, x in columns.items()}
        report_neighbours(numbers, modelled, "groups")
        return None
    if is_flag(groups):
        return clusters_in_order(np.array([*map(sort_key, columns.values())])) if groups else None
    table = Table(list(columns.values()), None, "dict")
    return labels_of(
        table, column_of(table, groups, "groups"), np.full(table.n_rows, True), "groups"
    )
