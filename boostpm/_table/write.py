"""Puts columns together into the kind of table that was fitted."""

import importlib
import importlib.util
from typing import Any

import numpy as np

from .._common.checks import warn
from .._common.types import Floats, TableLike
from .columns import Columns
from .factors import CATEGORICAL
from .kinds.protocol import Typed
from .numeric import PLAIN_TYPES
from .read import LIBRARIES
from .times import as_array, as_objects


def write_table(
    matrix: Floats, columns: Columns, *, as_recorded: bool, index: Any = None
) -> TableLike:
    """`matrix` is rows by columns, with codes for levels and NaN for a missing value.

    `index` labels the rows of a pandas result.
    """
    container = columns.container
    library = container.removesuffix(" series")
    if library in LIBRARIES and importlib.util.find_spec(library) is None:
        warn(f"The fit was made from {library} data, but {library} is missing: this is an array.")
        container = "array"
    pairs = zip(columns.columns, matrix.T, strict=True)
    typed = [column.typed(values, as_recorded=as_recorded) for column, values in pairs]
    arrays = (
        [plain_array(own) for own in typed]
        if container.removesuffix(" series") not in LIBRARIES
        else []
    )
    if container == "vector":
        return arrays[0]
    if container == "array":
        if all(np.may_share_memory(array, matrix) for array in arrays):
            return matrix
        is_mixed = len({array.dtype.kind for array in arrays}) > 1
        has_others = any(own.categories or own.time for own in typed)
        return np.stack(arrays, axis=1, dtype=object if is_mixed and has_others else None)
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
        name: make_series(module, own, name if columns.named else None)
        for name, own in zip(columns.names, typed, strict=True)
    }
    if container != library:
        result = series[columns.names[0]]
    else:
        result = module.table(series) if library == "pyarrow" else module.DataFrame(series)
    return result.set_axis(index) if library == "pandas" and index is not None else result


def plain_array(typed: Typed) -> np.ndarray[Any, Any]:
    """NumPy's times have no zone, so those that have one are objects."""
    if typed.time is None:
        return typed.values
    is_native = typed.time.holder != "object" and typed.time.kind != "time" and not typed.time.zone
    return (as_array if is_native else as_objects)(typed.values, typed.time)


def pandas_series(pd: Any, typed: Typed, name: object) -> Any:
    if time := typed.time:
        if time.holder == "arrow":
            arrow = arrow_series(importlib.import_module("pyarrow"), typed, name)
            return pd.Series(pd.arrays.ArrowExtensionArray(arrow), name=name)
        if time.holder == "object":
            return pd.Series(as_objects(typed.values, time), dtype=object, name=name)
        series = pd.Series(as_array(typed.values, time), name=name)
        return series.dt.tz_localize("UTC").dt.tz_convert(time.zone) if time.zone else series
    values, dtype = typed.values, typed.storage
    if dtype in CATEGORICAL:
        dtype = pd.CategoricalDtype(list(typed.categories), ordered=dtype == "ordered")
    elif dtype == "bool" and values.dtype == object:
        dtype = "boolean"
    elif dtype in PLAIN_TYPES:  # NumPy's integers cannot hold a gap
        dtype = None
    elif dtype == "str":  # before pandas 3 that type would turn None into "None"
        values, dtype = values.astype(object), pd.Series([""]).dtype
    return pd.Series(values, dtype=dtype, name=name)


def polars_series(pl: Any, typed: Typed, name: object) -> Any:
    if time := typed.time:
        if time.kind == "time":
            return pl.Series(name or "", as_objects(typed.values, time).tolist(), pl.Time)
        series = pl.Series(name or "", as_array(typed.values, time))
        return (
            series.dt.replace_time_zone("UTC").dt.convert_time_zone(time.zone)
            if time.zone
            else series
        )
    if not typed.categories:
        series = pl.Series(name or "", typed.values, nan_to_null=True)
        return series.cast(pl.Series(np.empty(0, typed.storage)).dtype) if typed.storage else series
    if typed.storage == "ordered":
        return pl.Series(name or "", typed.values.tolist(), pl.Enum(list(typed.categories)))
    dtype = {"category": pl.Categorical, "bool": pl.Boolean}.get(str(typed.storage), pl.String)
    return pl.Series(name or "", typed.values.tolist(), dtype)


def arrow_series(pa: Any, typed: Typed, name: object) -> Any:
    if time := typed.time:
        if time.kind == "time":
            return pa.chunked_array([as_objects(typed.values, time)], pa.time64("us"))
        array = pa.array(as_array(typed.values, time), from_pandas=True)
        return pa.chunked_array(
            [array.cast(pa.timestamp(time.resolution, time.zone)) if time.zone else array]
        )
    if not typed.categories:
        array = pa.array(typed.values, from_pandas=True)
        return pa.chunked_array([array.cast(typed.storage, safe=False) if typed.storage else array])
    categories = pa.array(typed.categories)
    if typed.storage not in CATEGORICAL:
        return pa.chunked_array([pa.array(typed.values.tolist(), categories.type)])
    codes = pa.array(
        map({own: k for k, own in enumerate(typed.categories)}.get, typed.values.tolist()), "int32"
    )
    is_ordered = typed.storage == "ordered"
    return pa.chunked_array([pa.DictionaryArray.from_arrays(codes, categories, ordered=is_ordered)])
