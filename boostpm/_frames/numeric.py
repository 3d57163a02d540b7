"""A column of numbers as floats, with NaN for a missing value."""

import numbers
import re
from decimal import Decimal
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._common.types import Floats
from .labels import Name, is_missing
from .number_types import NUMBER_TYPES
from .read import arrow_of

NOT_NUMBERS = {
    "c": "complex numbers; split it into real and imaginary parts",
    "M": "dates or times in place of numbers; convert them",
    "m": "durations in place of numbers; convert them",
}


def number_type_of(column: Any) -> str:
    """One of NUMBER_TYPES."""
    if isinstance(column, nw.Series):
        is_pandas = column.implementation.is_pandas_like()
        name = str(column.to_native().dtype) if is_pandas else str(column.dtype).lower()
    else:
        name = column.dtype.name
    if name == "object":
        present = (value for value in column if not is_missing(value))
        name = "int64" if all(isinstance(value, numbers.Integral) for value in present) else name
    return name if name in NUMBER_TYPES else "float64"


def is_plain(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def as_numbers(column: Any, name: Name) -> Any:
    """Plain numbers are left to be converted by blocks, which saves memory."""
    return column if is_plain(column) else as_floats(column, name)


def as_floats(column: Any, name: Name) -> Floats:
    """May be a view of the user's data, so the result must not be written to."""
    if isinstance(column, nw.Series):
        column = series_as_array(column, name)
    if is_plain(column):
        with np.errstate(over="ignore"):
            return np.ma.filled(column.astype(np.float64, copy=False), np.nan)
    if column.dtype.kind in NOT_NUMBERS:
        raise TypeError(f"Column {name!r} holds {NOT_NUMBERS[column.dtype.kind]}.")
    values = column.tolist()
    if texts := [value for value in values if isinstance(value, str | bytes)]:
        # Text that is no number at all is the likelier cause.
        example = next((text for text in texts if not re.search(r"\d", repr(text))), texts[0])
        raise TypeError(
            f"Column {name!r} holds text, such as {example!r}, in place of numbers. Convert it, "
            "for example with pandas.to_numeric or read_csv's decimal=, thousands= and na_values=."
        )
    return np.array([as_float(value, name) for value in values], dtype=np.float64)


def series_as_array(series: nw.Series[Any], name: Name) -> np.ndarray[Any, Any]:
    if series.dtype.is_temporal():
        kind = "m" if series.dtype == nw.Duration else "M"
        raise TypeError(f"Column {name!r} holds {NOT_NUMBERS[kind]}.")
    if series.dtype.is_integer() and (arrow := arrow_of(series)) is not None:
        return arrow.to_numpy()  # Arrow's own cast refuses to round
    if series.dtype.is_numeric():
        return series.cast(nw.Float64).to_numpy()
    return np.fromiter(series.to_list(), dtype=object, count=len(series))


def as_float(value: object, name: Name) -> float:
    if is_missing(value):
        return np.nan
    if isinstance(value, numbers.Real | Decimal | np.bool_) and not isinstance(
        value, np.timedelta64
    ):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"Column {name!r} holds a number beyond 1e308; rescale it.") from None
    if isinstance(value, complex):
        raise TypeError(f"Column {name!r} holds {NOT_NUMBERS['c']}.")
    raise TypeError(
        f"Column {name!r} holds values of type {type(value).__name__}; "
        "convert them to numbers, text or times, all of one kind."
    )
