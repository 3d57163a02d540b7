"""Reads the columns of a version 1 file, which told their kinds apart by several fields."""

from typing import Any

from ..._columns.columns import Columns
from ..._columns.kinds import Column, Constant, Count, Factor, Number
from ..._columns.kinds.number import load_ranges
from ..._common.body import Reader, count, require
from ..._common.checks import true_or_false
from ..._frames.read import MAX_COLUMNS


def read_columns(entry: dict[str, Any], source: Reader) -> Columns:
    count(len(entry["columns"]), MAX_COLUMNS)
    return Columns.checked([read_column(column, source) for column in entry["columns"]], entry)


def read_column(entry: dict[str, Any], source: Reader) -> Column:
    (support, span), inside = load_ranges(source), source.interval()
    require(support[0] <= inside[0] and inside[1] <= support[1], "a column's range")
    column: Column = Number(entry["name"], support, span, inside)
    if entry["factor"] is not None:
        column = Factor.load(entry["name"], entry["factor"], source)
    elif true_or_false("discrete", entry["discrete"]):
        column = Count(entry["name"], support, span)
    return column if entry["constant"] is None else Constant.checked(column, entry["constant"])
