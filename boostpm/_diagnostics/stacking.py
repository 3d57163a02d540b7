"""Reads several tables as one without any fit, so that equal values have equal numbers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._columns.reading.source import TrainingColumn
from .._common.checks import listed, warn
from .._common.labels import Name, as_level
from .._common.types import Floats, TableLike
from .._frames.factors import codes_of, factorise
from .._frames.number_types import precision_of
from .._frames.numbers import as_floats, number_type_of
from .._frames.read import Table, default_names, read_table

BITS = 48  # of a float that count, since writing it as text may change the last few


class Stacked(NamedTuple):
    names: tuple[Name, ...]
    values: Floats  # columns by the rows of each table in turn, with NaN at the gaps
    is_factor: list[bool]
    rows: dict[str, slice]  # by each table's argument
    left_out: list[Name]  # of the first table, since the second has nothing like them


def stacked(given: Mapping[str, TableLike]) -> Stacked:
    """Takes tables by their arguments, and keeps the columns that the first two share."""
    tables = {argument: read_table(table, argument) for argument, table in given.items()}
    (first, data), (second, other), *_ = tables.items()
    own = data.names or default_names(len(data.columns))
    names = tuple(name for name in own if not (data.names and other.names) or name in other.names)
    ends = np.cumsum([0, *(table.n_rows for table in tables.values())]).tolist()
    rows = dict(zip(tables, map(slice, ends, ends[1:]), strict=True))
    sources = [columns_of(table, argument, own, names, data) for argument, table in tables.items()]
    found = zip(names, map(stacked_column, names, zip(*sources, strict=True)), strict=True)
    kept = {name: x for name, x in found if are_comparable(*x, rows[first], rows[second])}
    if not kept:
        raise ValueError(
            f"{second} has none of the columns of {first}, {listed(own)}, with values like theirs; "
            "rename or recode its columns."
        )
    if left_out := [name for name in own if name not in kept]:
        warn(
            f"{listed(left_out)} cannot be compared: {second} lacks that, or all its values. "
            f"Rename or recode it there, or drop it from {first}."
        )
    values, is_factor = zip(*kept.values(), strict=True)
    return Stacked(tuple(kept), np.array(values), list(is_factor), rows, left_out)


def are_comparable(values: Floats, is_factor: bool, first: slice, second: slice) -> bool:
    """A column that was blanked or relabelled would hide that all the others are copied."""
    if is_factor:
        return bool(np.isin(values[first], values[second]).any())
    return not (np.isnan(values[first]).all() or np.isnan(values[second]).all())


def columns_of(
    table: Table, argument: str, own: tuple[Name, ...], names: tuple[Name, ...], data: Table
) -> list[TrainingColumn]:
    """Pairs columns by name if both tables have names, and otherwise by position."""
    labels = table.names if table.names and data.names else own
    if table.n_rows < 2:
        raise ValueError(f"{argument} needs at least 2 rows, and has {table.n_rows}.")
    if len(labels) != len(table.columns) or not set(names) <= set(labels):
        raise ValueError(f"{argument} must have the columns {listed(names)}; add or rename some.")
    columns = [TrainingColumn.read(table.columns[labels.index(name)], name) for name in names]
    if problems := [column.problem for column in columns if column.problem]:
        raise TypeError(f"{argument} cannot be read. {problems[0]}")
    return columns


def stacked_column(name: Name, parts: tuple[TrainingColumn, ...]) -> tuple[Floats, bool]:
    """Values of different types would never match, and a copy of the data would then look safe."""
    present = [part for part in parts if not part.gaps().all()]
    zones = {part.time and bool(part.time.zone) for part in present}
    is_factor = any(part.storage for part in present)
    labels = [[*map(as_level, factorise(x.source)[1])] for x in present] if is_factor else []
    is_mixed = is_factor and not all(part.storage for part in present)
    if len(zones) > 1 or (is_mixed and any(isinstance(x, str) for each in labels for x in each)):
        raise TypeError(
            f"Column {name!r} has different types in the tables, such as text and numbers, or "
            "times with and without a zone; convert it to one type."
        )
    if is_factor:
        levels = list(dict.fromkeys(label for each in labels for label in each))
        return np.concatenate([codes_of(part.source, levels) for part in parts]), True
    values = np.concatenate(
        [as_floats(x.values, name) if x in present else x.gaps() * np.nan for x in parts]
    )
    types = [number_type_of(part.source) for part in present if not part.time]
    bits = min([BITS, *(1 - round(np.log2(precision_of(each))) for each in types)])
    fractions, powers = np.frexp(values)
    rounded = np.ldexp(np.rint(fractions * 2**bits), powers - bits)
    # Whole numbers lose nothing as text, and large ones may be keys that differ in the last digit.
    return np.where((np.rint(values) == values) & (bits == BITS), values, rounded) + 0.0, False
