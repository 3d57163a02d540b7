"""A column of numbers as floats, with NaN for a missing value."""

import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np

from .._common.labels import Name, is_missing
from .._common.types import Floats
from .libraries import as_series
from .number_types import NUMBER_TYPES
from .times import is_time


def number_type_of(column: Any) -> str:
    """Returns the key in NUMBER_TYPES that its draws are to have."""
    series = as_series(column)
    name = series.type_name
    if name == "object":
        present = (value for value in series.objects() if not is_missing(value))
        name = "int64" if all(isinstance(value, numbers.Integral) for value in present) else name
    return name if name in NUMBER_TYPES else "float64"


def is_plain(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def as_numbers(column: Any, name: Name) -> Any:
    """Works like `as_floats`, but saves memory by leaving a plain array for later blocks."""
    return column if is_plain(column) else as_floats(column, name)


def as_floats(column: Any, name: Name) -> Floats:
    """The result may be a view of the user's data, so it must not be written to."""
    series = as_series(column)
    if is_plain(column) or series.is_numeric:
        with np.errstate(over="ignore"):
            return np.ma.filled(series.numbers().astype(np.float64, copy=False), np.nan)
    if times := series.typed_times():
        held = "durations" if times.type.kind == "duration" else "dates or times"
        raise TypeError(f"Column {name!r} holds {held} in place of numbers; convert them.")
    values = series.objects()
    if texts := [value for value in values if isinstance(value, str | bytes)]:
        # Text that is no number at all is the likelier cause.
        example = next((text for text in texts if not re.search(r"\d", repr(text))), texts[0])
        if any(map(is_time, values)):
            raise TypeError(
                f"Column {name!r} holds text, such as {example!r}, among dates or times. Make that "
                "a missing value, as pandas.to_datetime does with errors='coerce'."
            )
        raise TypeError(
            f"Column {name!r} holds text, such as {example!r}, in place of numbers. Convert it, "
            "for example with pandas.to_numeric or read_csv's decimal=, thousands= and na_values=."
        )
    return np.array([as_float(value, name) for value in values], dtype=np.float64)


def as_float(value: object, name: Name) -> float:
    if is_missing(value):
        return np.nan
    if isinstance(value, numbers.Real | Decimal | np.bool_) and not is_time(value):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"Column {name!r} holds a number beyond 1e308; rescale it.") from None
    if isinstance(value, complex):
        raise TypeError(
            f"Column {name!r} holds complex numbers; split it into real and imaginary parts."
        )
    raise TypeError(
        f"Column {name!r} holds values of type {type(value).__name__}; "
        "convert them to numbers, text or times, all of one kind."
    )
