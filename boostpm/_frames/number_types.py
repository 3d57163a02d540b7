"""The types that numbers are stored in, and what each can hold."""

from typing import Any

import numpy as np

from .._common.types import Floats, Interval

PLAIN_TYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *("float16", "float32", "float64"),
)
# With pandas' names for the types that can hold a missing value.
NUMBER_TYPES = {
    **{name: name for name in PLAIN_TYPES},
    **{
        name.capitalize().replace("Uint", "UInt"): name for name in PLAIN_TYPES if name != "float16"
    },
    **{f"{name}[pyarrow]": name for name in PLAIN_TYPES if "int" in name},
    "float[pyarrow]": "float32",
    "double[pyarrow]": "float64",
}


def precision_of(number_type: str) -> float:
    """Returns the relative error of a value of this type, once it is a float."""
    plain = NUMBER_TYPES[number_type]
    return float(np.finfo(plain if "float" in plain else "float64").eps)


def bounds_of_type(number_type: str, support: Interval) -> Interval:
    """Returns the part of the support that the type can hold."""
    plain = np.dtype(NUMBER_TYPES[number_type])
    info: Any = np.finfo(plain) if plain.kind == "f" else np.iinfo(plain)
    # The greatest 64-bit integer is no float, and would be rounded up.
    most = float(info.max) if float(info.max) == info.max else np.nextafter(float(info.max), 0)
    return max(support[0], float(info.min)), min(support[1], float(most))


def cast(values: Floats, number_type: str) -> tuple[np.ndarray[Any, Any], str | None]:
    """Returns the values in that type with its name, or unchanged with None if they do not fit.

    Whole numbers with gaps stay floats, for a library that can hold both to convert.
    """
    plain, is_gap = NUMBER_TYPES[number_type], np.isnan(values)
    with np.errstate(invalid="ignore", over="ignore"):
        typed = values.astype(plain, copy=False)
    if "float" in plain:
        holds = np.isfinite(typed) == np.isfinite(values)
    else:
        holds, typed = (typed == values) | is_gap, values if is_gap.any() else typed
    return (typed, number_type) if holds.all() else (values, None)


def wider_type(number_type: str, values: Floats) -> str:
    """Returns the family's type of 64 bits, which is an integer's only if the values are whole."""
    is_whole = "int" in number_type.lower() and cast(values.astype(float), "int64")[1]
    if number_type.endswith("[pyarrow]"):
        return "int64[pyarrow]" if is_whole else "double[pyarrow]"
    plain = "int64" if is_whole else "float64"
    return plain if number_type in PLAIN_TYPES else plain.capitalize()
