"""How the rows were sampled: the options `weights`, `freq_weights` and `cluster`."""

import hashlib
import numbers
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._common.labels import as_level, as_name, is_missing
from ..._common.types import Array, Floats, Mask, TableLike
from ..._frames.factors import factorise, values_of
from ..._frames.numbers import as_floats
from ..._frames.read import Table, aligned, read_table
from .support import column_position

MOST_COUNTED = 2**53  # beyond which floats skip whole numbers


class Design(NamedTuple):
    """Holds the options as they were given: each a column's name, or a value for each row."""

    weights: TableLike | None = None
    freq_weights: TableLike | None = None
    cluster: TableLike | None = None  # or a flag

    def named(self) -> "Design":
        """Keeps what would serve another table too: names and flags."""
        return Design(
            *(as_level(each) if is_name(each) or is_flag(each) else None for each in self)
        )

    @property
    def finds_clusters(self) -> bool:
        return is_flag(self.cluster) and bool(self.cluster)


@dataclass(frozen=True, eq=False)
class RowDesign:
    """Has those options' values for each row."""

    weights: Floats  # which are 0 where a count is
    counts: Floats | None
    labels: Array | None  # a number for each cluster
    has_weights: bool = False  # whether any were given

    def subset(self, rows: Array) -> "RowDesign":
        counts, labels = (None if x is None else x[rows] for x in (self.counts, self.labels))
        return replace(self, weights=self.weights[rows], counts=counts, labels=labels)

    def total(self, rows: Mask) -> int:
        """Counts some rows, each as many times as it stands there."""
        return int(rows.sum() if self.counts is None else self.counts[rows].sum())


def is_flag(option: object) -> bool:
    return isinstance(option, bool | np.bool_)


def is_name(option: object) -> bool:
    return isinstance(option, str | numbers.Real) and not is_flag(option)


def split_off(table: Table, design: Design, *, is_part: bool = False) -> tuple[Table, RowDesign]:
    """Takes the columns that `design` names out of a table. In a part of one, labels are hashed."""
    design = design._replace(cluster=None) if is_flag(design.cluster) else design
    given = {name: option for name, option in design._asdict().items() if option is not None}
    found = {name: column_of(table, option, name) for name, option in given.items()}
    if named := {as_name(option) for option in given.values() if is_name(option)}:
        kept = [j for j, name in enumerate(table.names or ()) if name not in named]
        if not kept:
            raise ValueError(f"data has no column to fit, beside {' and '.join(given)}.")
        table = table.select(kept)
    weights, counts, labels = np.ones(table.n_rows), None, None
    if "weights" in found:
        weights = amounts(table, found["weights"], "weights")
    if "freq_weights" in found:
        counts = whole(amounts(table, found["freq_weights"], "freq_weights"))
        weights = weights * (counts > 0)
    if "cluster" in found:
        labels = labels_of(table, found["cluster"], weights > 0, "cluster", is_part)
    return table, RowDesign(weights, counts, labels, "weights" in found)


def column_of(table: Table, option: TableLike, argument: str) -> Any:
    if isinstance(option, str) or (is_name(option) and as_name(option) in (table.names or ())):
        if table.names is None or len(table.names) < 2:
            raise ValueError(
                f"{argument} can be a column's name only if data is a table with names."
            )
        return table.columns[column_position(option, table.names, argument)]
    given = read_table(option, argument)
    has_labels = given.index is not None and table.index is not None
    if len(given.columns) != 1 or not (has_labels or given.n_rows == table.n_rows):
        raise ValueError(
            f"{argument} must have one value for each of the {table.n_rows:,} rows of data, or "
            f"name one column; it is {given.n_rows:,} by {len(given.columns)}."
        )
    return aligned(given, table.index, argument, "data")


def are_blank(table: Table, rows: Mask) -> bool:
    """Tells whether these are a spreadsheet's empty rows, which have no weight or label either."""
    places = np.flatnonzero(rows)
    return all(is_missing(x) for each in table.columns for x in values_of(each[places]))


def amounts(table: Table, column: Any, argument: str) -> Floats:
    values = as_floats(column, argument)
    if (is_gap := np.isnan(values)).any() and are_blank(table, is_gap):
        values = np.where(is_gap, 0, values)
    if len(unfit := values[~((values >= 0) & (values < np.inf))]):
        raise ValueError(
            f"{argument} must be finite and at least 0, but one is {unfit[0]}; "
            "a weight of 0 leaves its row out."
        )
    return values


def whole(counts: Floats) -> Floats:
    if len(unfit := counts[counts % 1 > 0]):
        raise ValueError(
            f"freq_weights must be whole numbers of rows, but one is {unfit[0]}; round them, or "
            "pass sampling weights as weights."
        )
    if counts.max(initial=0) > MOST_COUNTED or counts.sum() > MOST_COUNTED:
        raise ValueError(f"freq_weights add up to over {MOST_COUNTED:.0e} rows; scale them down.")
    return counts


def labels_of(
    table: Table, column: Any, is_used: Mask, argument: str, is_part: bool = False
) -> Array:
    codes, labels = factorise(column)
    if (is_gap := (codes == len(labels)) & is_used).any() and not are_blank(table, is_gap):
        raise ValueError(
            f"{argument} is missing in {is_gap.sum():,} of the rows; drop those, or give each a "
            "label of its own."
        )
    if is_part:
        return np.array([*map(hash_of, labels), 0], np.int64)[codes]
    # Numbering them as they first come makes a fit the same under any labels.
    _, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
    return firsts[which]


def hash_of(label: object) -> int:
    """Is the same in every process, and for 7 as for 7.0."""
    level = as_level(label)
    text = repr(int(level) if isinstance(level, float) and level.is_integer() else level)
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=7).digest(), "big")
