"""A column of results, in a form that belongs to no library."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .labels import Level
from .times import TimeType, as_array, as_objects


@dataclass(frozen=True)
class Typed:
    """Values in their own type, and what a library needs to make its series of them."""

    values: np.ndarray[Any, Any]
    storage: str | None = None
    categories: tuple[Level, ...] = ()
    time: TimeType | None = None  # if the values are still seconds


def plain_array(typed: Typed) -> np.ndarray[Any, Any]:
    """NumPy's times have no zone, so those that have one are objects."""
    if typed.time is None:
        return typed.values
    is_native = typed.time.holder != "object" and typed.time.kind != "time" and not typed.time.zone
    return (as_array if is_native else as_objects)(typed.values, typed.time)
