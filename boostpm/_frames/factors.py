"""Tells categorical, text and boolean columns from others, and finds their levels."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.types import Floats
from .labels import Level, as_level, is_missing

MAX_LEVELS = 50_000
# How a factor was stored. pandas has several types for text, and two for booleans.
CATEGORICAL = ("category", "ordered")
STORAGES = (*CATEGORICAL, "bool", "boolean", "str", "string", "object")


def codes_of(column: Any, levels: Sequence[Level]) -> Floats:
    """Each value's place among `levels`: NaN if it is missing, infinity if it is none of them."""
    codes, found = factorise(column)
    return places_among(found, levels)[codes]


def places_among(found: Sequence[Level], levels: Sequence[Level]) -> Floats:
    """With a last NaN, for the code of a missing value."""
    known = {level: float(code) for code, level in enumerate(levels)}
    return np.array([*(known.get(level, np.inf) for level in found), np.nan])


def values_of(column: Any) -> list[Any]:
    return column.to_list() if isinstance(column, nw.Series) else column.tolist()


def factorise(column: Any) -> tuple[np.ndarray[Any, np.dtype[np.intp]], list[Level]]:
    """Each row's place in a list of the distinct levels; a missing value comes after them all."""
    values = values_of(column)
    distinct = dict.fromkeys(values)
    present = [value for value in distinct if not is_missing(value)]
    place = dict.fromkeys(distinct, len(present)) | {own: code for code, own in enumerate(present)}
    codes = np.fromiter(map(place.__getitem__, values), np.intp, len(values))
    return codes, list(map(as_level, present))


def storage_of(column: Any) -> str | None:
    """Which of STORAGES a column has, or None if it is no factor."""
    is_series = isinstance(column, nw.Series)
    if is_series and column.dtype in (nw.Enum, nw.Categorical):
        # Before 1.32, polars calls its plain categoricals ordered too.
        is_plain = column.implementation.is_polars() and column.dtype == nw.Categorical
        return "ordered" if not is_plain and nw.is_ordered_categorical(column) else "category"
    if is_series and (column.dtype.is_numeric() or column.dtype.is_temporal()):
        return None
    if not is_series and column.dtype.kind not in "bUTO":
        return None
    values = values_of(column)
    kinds = set(map(type, values))
    if doubtful := kinds - {str, bool}:  # a look at each value is slow
        kinds -= doubtful
        kinds |= {type(own) for own in values if type(own) in doubtful and not is_missing(own)}
    dtype = str(getattr(column.to_native() if is_series else column, "dtype", ""))
    if kinds and all(issubclass(kind, str) for kind in kinds):
        return dtype if dtype in ("string", "object") else "str"
    if kinds and kinds <= {bool, np.bool_}:
        return "boolean" if dtype == "boolean" else "bool"
    return None


def declared_categories(column: Any) -> list[Level]:
    """Polars' plain categoricals share their categories among columns, so those say nothing."""
    if isinstance(column, nw.Series):
        if column.implementation.is_pandas_like() and column.dtype in (nw.Enum, nw.Categorical):
            return list(map(as_level, column.to_native().cat.categories))
        if column.implementation.is_pyarrow() and column.dtype == nw.Categorical:
            listed = (
                own for chunk in column.to_native().chunks for own in chunk.dictionary.to_pylist()
            )
            return list(dict.fromkeys(as_level(own) for own in listed if not is_missing(own)))
        if isinstance(column.dtype, nw.Enum):
            return list(column.dtype.categories)
    return []
