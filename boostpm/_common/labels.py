"""The names of columns and the levels of factors, in the few types that a saved fit holds."""

import math
import numbers
from typing import TypeAlias

import numpy as np

Name: TypeAlias = str | int | float
Level: TypeAlias = str | int | float | bool


def as_name(label: object) -> Name:
    """Labels that a saved fit cannot hold, such as tuples and dates, become text."""
    if isinstance(label, numbers.Integral) and not isinstance(label, bool):
        return int(label)
    if isinstance(label, float) and math.isfinite(label):
        return float(label)
    return str(label)


def as_level(value: object) -> Level:
    if isinstance(value, bytes):
        return value.decode(encoding_of(value))
    return bool(value) if isinstance(value, bool | np.bool_) else as_name(value)


def encoding_of(text: bytes) -> str:
    """Chooses UTF-8 or else Latin-1, which can read any bytes and write them back."""
    try:
        text.decode("utf-8")
    except UnicodeDecodeError:
        return "latin-1"
    return "utf-8"


def encoded(level: Level, encoding: str) -> bytes:
    try:
        return str(level).encode(encoding)
    except UnicodeEncodeError:
        return str(level).encode("utf-8", "backslashreplace")


def is_missing(value: object) -> bool:
    """Tells whether a value is None, NaN, NaT, masked or pandas' NA, which has no truth value."""
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")
