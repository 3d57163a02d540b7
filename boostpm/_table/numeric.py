"""One column as floats, with NaN for a missing value, or an error that says why not."""

import numbers
from decimal import Decimal
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.types import Floats
from .read import Name

NOT_NUMBERS = {
    "c": "complex numbers; split it into real and imaginary parts",
    "M": "dates; convert them to numbers, such as days since the first one, or drop it",
    "m": "durations; convert them to numbers, such as seconds, or drop it",
}


def is_plain(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def as_floats(column: Any, name: Name) -> Floats:
    """May be a view of the user's data, so the result must not be written to."""
    if isinstance(column, nw.Series):
        column = series_as_array(column, name)
    if is_plain(column):
        with np.errstate(over="ignore"):
            return np.ma.filled(column.astype(np.float64, copy=False), np.nan)
    if column.dtype.kind in NOT_NUMBERS:
        raise TypeError(f"Column {name!r} holds {NOT_NUMBERS[column.dtype.kind]}.")
    return np.array([as_float(value, name) for value in column.tolist()], dtype=np.float64)


def series_as_array(series: nw.Series[Any], name: Name) -> np.ndarray[Any, Any]:
    if series.dtype.is_temporal():
        kind = "m" if series.dtype == nw.Duration else "M"
        raise TypeError(f"Column {name!r} holds {NOT_NUMBERS[kind]}.")
    if series.dtype.is_numeric():
        return series.cast(nw.Float64).to_numpy()
    return np.fromiter(series.to_list(), dtype=object, count=len(series))


def is_missing(value: object) -> bool:
    """None, NaN and pandas' NA, whose truth cannot be asked."""
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def as_float(value: object, name: Name) -> float:
    if is_missing(value):
        return np.nan
    if isinstance(value, numbers.Real | Decimal | np.bool_):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"Column {name!r} holds a number beyond 1e308; rescale it.") from None
    if isinstance(value, str | bytes):
        raise TypeError(
            f"Column {name!r} holds text, such as {value!r}, in place of numbers. Convert it, "
            "for example with pandas.to_numeric or read_csv's decimal=, thousands= and na_values=."
        )
    if isinstance(value, complex):
        raise TypeError(f"Column {name!r} holds {NOT_NUMBERS['c']}.")
    raise TypeError(
        f"Column {name!r} holds values of type {type(value).__name__}; "
        "convert them to numbers or drop the column."
    )
