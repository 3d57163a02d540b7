"""Puts columns of results together into the kind of table that the user gave."""

import importlib.util
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._common.checks import warn
from .._common.types import Floats, TableLike
from .libraries import LIBRARIES, series_type
from .read import Table
from .typed import Typed


def table_of(
    columns: Mapping[Any, Typed], container: str, matrix: Floats, index: Any = None
) -> TableLike:
    """`matrix` has the values that the columns were made from, and may serve as the result.

    `index` labels the rows of a pandas result.
    """
    library = container.removesuffix(" series")
    if library in LIBRARIES and importlib.util.find_spec(library) is None:
        warn(f"The fit was made from {library} data, but {library} is missing: this is an array.")
        container = "array"
    if container == "array":
        return stacked(list(columns.values()), matrix)
    kind = series_type(container)
    series = {name: kind.of(typed) for name, typed in columns.items()}
    if container == "dict":
        return {name: column.native for name, column in series.items()}
    if container == "vector" or container.endswith(" series"):
        [(name, column)] = series.items()
        return column.named(name, index)
    return kind.frame(series, index)


def stacked(columns: list[Typed], matrix: Floats) -> TableLike:
    arrays = [typed.array() for typed in columns]
    if all(np.may_share_memory(array, matrix) for array in arrays):
        return matrix
    is_mixed = len({array.dtype.kind for array in arrays}) > 1
    has_others = any(typed.categories or typed.time for typed in columns)
    return np.stack(arrays, axis=1, dtype=object if is_mixed and has_others else None)


def series_like(table: Table, typed: Typed, name: object) -> Any:
    """Wraps an answer for each row as a series if `table` is a library's, and else as an array."""
    return series_type(table.container).of(typed).named(name, table.index)


def frame_like(table: Table, answers: Mapping[Any, Typed]) -> Any:
    """Wraps several answers for each row as a frame if `table` is a library's, else as records."""
    kind = series_type(table.container)
    return kind.frame({label: kind.of(typed) for label, typed in answers.items()}, table.index)
