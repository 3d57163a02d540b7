"""Puts columns together into the kind of table that was fitted."""

import importlib
import importlib.util
from typing import Any

import numpy as np

from .._common.checks import warn
from .._common.types import Floats, TableLike
from .columns import Column, Columns
from .factors import CATEGORICAL, Factor

LIBRARIES = ("pandas", "polars", "pyarrow")
CONTAINERS = (
    *("array", "vector", "records", "dict"),
    *LIBRARIES,
    *(f"{library} series" for library in LIBRARIES),
)


def write_table(matrix: Floats, columns: Columns) -> TableLike:
    """`matrix` is rows by columns, with codes for levels and NaN for a missing value."""
    container = columns.container
    library = container.removesuffix(" series")
    if library in LIBRARIES and importlib.util.find_spec(library) is None:
        warn(f"The fit was made from {library} data, but {library} is missing: this is an array.")
        container = "array"
    if container == "array" and not any(column.is_discrete for column in columns.columns):
        return matrix
    arrays = list(map(typed, matrix.T, columns.columns))
    if container == "vector":
        return arrays[0]
    if container == "array":
        is_mixed = len({array.dtype.kind for array in arrays}) > 1
        has_levels = any(column.factor for column in columns.columns)
        return np.stack(arrays, axis=1, dtype=object if is_mixed and has_levels else None)
    if container == "dict":
        return dict(zip(columns.names, arrays, strict=True))
    if container == "records":
        fields = [(str(name), a.dtype) for name, a in zip(columns.names, arrays, strict=True)]
        return np.rec.fromarrays(arrays, dtype=fields).view(np.dtype(fields), np.ndarray)

    module = importlib.import_module(library)
    make_series = {"pandas": pandas_series, "polars": polars_series, "pyarrow": arrow_series}[
        library
    ]
    series = {
        column.name: make_series(
            module, array, column.factor, column.name if columns.named else None
        )
        for column, array in zip(columns.columns, arrays, strict=True)
    }
    if container != library:
        return series[columns.names[0]]
    return module.table(series) if library == "pyarrow" else module.DataFrame(series)


def typed(values: Floats, column: Column) -> np.ndarray[Any, Any]:
    if not column.is_discrete:
        return values
    missing = np.isnan(values)
    if column.factor is None:
        return values if missing.any() else values.astype(np.int64)
    levels = column.factor.levels
    is_kept = repr(np.array(levels).tolist()) == repr(list(levels))  # by a typed array
    if missing.any() or not is_kept or column.factor.storage == "object":
        return np.array([*levels, None], dtype=object)[
            np.where(missing, -1, values).astype(np.intp)
        ]
    return np.array(levels)[values.astype(np.intp)]


def pandas_series(pd: Any, values: Any, factor: Factor | None, name: object) -> Any:
    dtype = factor.storage if factor else None
    if factor and dtype in CATEGORICAL:
        dtype = pd.CategoricalDtype(list(factor.categories), ordered=dtype == "ordered")
    elif dtype == "bool" and values.dtype == object:
        dtype = "boolean"
    elif dtype == "str":  # before pandas 3 that type would turn None into "None"
        values, dtype = values.astype(object), None
    return pd.Series(values, dtype=dtype, name=name)


def polars_series(pl: Any, values: Any, factor: Factor | None, name: object) -> Any:
    if factor is None:
        return pl.Series(name or "", values, nan_to_null=True)
    if factor.storage == "ordered":
        return pl.Series(name or "", values.tolist(), pl.Enum(list(factor.categories)))
    dtype = {"category": pl.Categorical, "bool": pl.Boolean}.get(factor.storage, pl.String)
    return pl.Series(name or "", values.tolist(), dtype)


def arrow_series(pa: Any, values: Any, factor: Factor | None, name: object) -> Any:
    array = pa.chunked_array([pa.array(values, from_pandas=True)])
    is_categorical = factor and factor.storage in CATEGORICAL
    return array.dictionary_encode() if is_categorical else array
