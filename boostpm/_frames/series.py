"""One column as a series of pandas, polars or Arrow, whose module is the first argument."""

import importlib
from typing import Any

import numpy as np

from .factors import CATEGORICAL
from .number_types import NUMBER_TYPES, PLAIN_TYPES
from .times import as_array, as_objects
from .typed import Typed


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
        plain = NUMBER_TYPES.get(str(typed.storage))
        return series.cast(pl.Series(np.empty(0, plain)).dtype) if plain else series
    if typed.storage == "ordered" and isinstance(typed.categories[0], str):
        return pl.Series(name or "", typed.values.tolist(), pl.Enum(list(typed.categories)))
    dtype = pl.Series(typed.categories).dtype
    if typed.storage in CATEGORICAL and dtype == pl.String:
        dtype = pl.Categorical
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
        plain = NUMBER_TYPES.get(str(typed.storage))
        return pa.chunked_array([array.cast(plain, safe=False) if plain else array])
    categories = pa.array(typed.categories)
    if typed.storage not in CATEGORICAL:
        return pa.chunked_array([pa.array(typed.values.tolist(), categories.type)])
    codes = pa.array(
        map({own: k for k, own in enumerate(typed.categories)}.get, typed.values.tolist()), "int32"
    )
    is_ordered = typed.storage == "ordered"
    return pa.chunked_array([pa.DictionaryArray.from_arrays(codes, categories, ordered=is_ordered)])


MAKERS = {"pandas": pandas_series, "polars": polars_series, "pyarrow": arrow_series}
