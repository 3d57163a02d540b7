"""Puts columns together into the kind of table that was fitted."""

import importlib
import importlib.util
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.checks import warn
from .._common.types import Floats, TableLike
from .._table.columns import Columns
from .labels import Name
from .read import LIBRARIES, Table
from .series import MAKERS
from .typed import Typed, plain_array


def write_table(
    matrix: Floats, columns: Columns, *, as_recorded: bool, index: Any = None
) -> TableLike:
    """`matrix` is rows by columns, with codes for levels and NaN for a missing value.

    `index` labels the rows of a pandas result.
    """
    container = columns.container
    library = container.removesuffix(" series")
    pairs = zip(columns.columns, matrix.T, strict=True)
    typed = [column.typed(values, as_recorded=as_recorded) for column, values in pairs]
    if library not in LIBRARIES:
        return in_numpy(matrix, typed, columns.names, container)
    if importlib.util.find_spec(library) is None:
        warn(f"The fit was made from {library} data, but {library} is missing: this is an array.")
        return in_numpy(matrix, typed, columns.names, "array")
    module = importlib.import_module(library)
    series = {
        name: MAKERS[library](module, own, name if columns.named else None)
        for name, own in zip(columns.names, typed, strict=True)
    }
    if container != library:
        result = series[columns.names[0]]
    else:
        result = module.table(series) if library == "pyarrow" else module.DataFrame(series)
    return result.set_axis(index) if library == "pandas" and index is not None else result


def series_like(table: Table, typed: Typed, name: object) -> Any:
    """An answer for each row of `table`: a series if that is a library's, and else an array."""
    library = table.container.removesuffix(" series")
    if library not in LIBRARIES:
        return plain_array(typed)
    label = name if library == "pandas" else str(name)
    series = MAKERS[library](importlib.import_module(library), typed, label)
    return series if table.index is None else series.set_axis(table.index)


def frame_like(table: Table, answers: Mapping[Any, Typed]) -> Any:
    """Several answers for each row of `table`, or None if that is no library's."""
    library = table.container.removesuffix(" series")
    if library not in LIBRARIES:
        return None
    module, unlabelled = importlib.import_module(library), replace(table, index=None)
    series = {label: series_like(unlabelled, own, label) for label, own in answers.items()}
    if library == "pandas":
        frame = module.DataFrame(series)
        return frame if table.index is None else frame.set_axis(table.index)
    series = {str(label): own for label, own in series.items()}
    return module.table(series) if library == "pyarrow" else module.DataFrame(series)


def in_numpy(
    matrix: Floats, typed: list[Typed], names: Sequence[Name], container: str
) -> TableLike:
    arrays = list(map(plain_array, typed))
    if container == "vector":
        return arrays[0]
    if container == "dict":
        return dict(zip(names, arrays, strict=True))
    if container == "records":
        fields = [(str(name), array.dtype) for name, array in zip(names, arrays, strict=True)]
        return np.rec.fromarrays(arrays, dtype=fields).view(np.dtype(fields), np.ndarray)
    if all(np.may_share_memory(array, matrix) for array in arrays):
        return matrix
    is_mixed = len({array.dtype.kind for array in arrays}) > 1
    has_others = any(own.categories or own.time for own in typed)
    return np.stack(arrays, axis=1, dtype=object if is_mixed and has_others else None)
