"""Writes and reads the description of the columns. Reading trusts nothing."""

import math
from typing import Any

from .._common.checks import flag, one_of
from .._table.columns import Column, Columns
from .._table.factors import MAX_LEVELS, STORAGES, Factor
from .._table.read import MAX_COLUMNS, as_name
from .._table.write import CONTAINERS
from .body import Reader, Writer, count, require


def write_columns(columns: Columns, out: Writer) -> dict[str, Any]:
    entries = []
    for column in columns.columns:
        out.floats(column.support, column.span, column.inside_bounds)
        entry = {"name": column.name, "constant": column.constant, "discrete": column.is_discrete}
        entries.append(entry | {"factor": column.factor and write_factor(column.factor, out)})
    return {"named": columns.named, "container": columns.container, "columns": entries}


def write_factor(factor: Factor, out: Writer) -> dict[str, Any]:
    out.floats(factor.shares)
    return {"levels": factor.levels, "categories": factor.categories, "storage": factor.storage}


def read_columns(entry: dict[str, Any], source: Reader) -> Columns:
    count(len(entry["columns"]), MAX_COLUMNS)
    columns = Columns(
        tuple(read_column(own, source) for own in entry["columns"]),
        flag("named", entry["named"]),
        one_of("container", entry["container"], CONTAINERS),
    )
    require(all(as_name(name) == name for name in labels(list(columns.names))), "a column's name")
    is_single = columns.container == "vector" or columns.container.endswith("series")
    require(columns.varying and (len(columns.names) == 1 or not is_single), "the number of columns")
    return columns


def read_column(entry: dict[str, Any], source: Reader) -> Column:
    support, span, inside = source.interval(), source.interval(), source.interval()
    factor = None if entry["factor"] is None else read_factor(entry["factor"], source)
    constant, is_discrete = entry["constant"], flag("discrete", entry["discrete"])
    for interval in (span, inside):
        require(support[0] <= interval[0] and interval[1] <= support[1], "a column's range")
    require(support[0] < support[1] and math.isfinite(span[1] - span[0]), "a column's range")
    require(
        constant is None or (type(constant) is float and span[0] <= constant <= span[1]),
        "a constant",
    )
    if factor:
        require(is_discrete and support == (-0.5, len(factor.levels) - 0.5), "a factor's range")
        require(constant in (None, 0), "a constant")
    return Column(entry["name"], support, span, inside, constant, is_discrete, factor)


def read_factor(entry: dict[str, Any], source: Reader) -> Factor:
    levels, categories = labels(entry["levels"]), labels(entry["categories"])
    shares = source.floats(count(len(levels), MAX_LEVELS), low=1e-13, high=1)
    require(set(levels) <= set(categories) and abs(shares.sum() - 1) < 1e-8, "a factor's levels")
    return Factor(
        levels, tuple(shares.tolist()), categories, one_of("storage", entry["storage"], STORAGES)
    )


def labels(values: Any) -> tuple[Any, ...]:
    require(
        type(values) is list and all(isinstance(v, str | int | float) for v in values), "a label"
    )
    require(len(set(values)) == len(values), "a repeated label")
    return tuple(values)
