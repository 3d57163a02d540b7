"""Checks of options, with errors that name the option and what it takes."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from inspect import currentframe
from typing import Any, TypeVar

import numpy as np

from .types import Seed

T = TypeVar("T")


def whole_number(name: str, value: object, low: int, high: int = 2**31 - 1) -> int:
    """Accepts floats such as 1e4, which is how R users write counts."""
    wanted = f"{name} must be a whole number from {low:,} to {high:,}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(wanted)
    if value < low or not value <= high or math.floor(value) != value:
        raise ValueError(wanted)
    return int(float(value))


def number_in(name: str, value: object, low: float, high: float, ends: str = "[]") -> float:
    """`ends` says, in interval notation, which of the two bounds are allowed."""
    wanted = f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(wanted)
    on_open_end = (value == low and ends[0] == "(") or (value == high and ends[1] == ")")
    if value < low or not value <= high or on_open_end:
        raise ValueError(wanted)
    return float(value)


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {listed(choices)}; got {value!r}.")
    return str(value)


def instance_of(name: str, value: object, kind: type[T], source: str) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {source}; got an object of type {type(value).__name__}.")
    return value


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a whole number of at least 0 or a NumPy Generator; got {rng!r}."
        ) from None


def private_generator(rng: Seed) -> np.random.Generator:
    """Derives a stream apart from the user's, who may have drawn the data with the same seed."""
    return np.random.default_rng(generator(rng).integers(2**63, size=2))


def listed(items: Iterable[object], most: int = 10) -> str:
    """Items for a message, cut short if there are many."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warn(message: str) -> None:
    """Warns from the user's own line, however deep in the package we are."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    with nullcontext() if has_stderr() else suppress(ValueError):  # from writing to a closed file
        warnings.warn(message, UserWarning, stacklevel=level)


def has_stderr() -> bool:
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


def check_field(instance: object, name: str, check: Callable[..., Any], *limits: Any) -> None:
    """Checks a field of a frozen dataclass, and stores it as a plain Python value."""
    object.__setattr__(instance, name, check(name, getattr(instance, name), *limits))
