"""The `support` option, in all its forms, as two bounds for each column."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..._common.checks import listed
from ..._common.labels import Name, as_name
from ..._common.types import Floats, Interval
from ..._frames.times import is_time

Pair: TypeAlias = Sequence[Any]  # two numbers, two times, or None for either
Support: TypeAlias = Pair | Sequence[Pair | None] | Mapping[Any, Pair | None] | Floats | None

LARGEST = 1e300  # leaves room for ranges and margins below the largest float
FORMS = "one (low, high) pair, one pair a column, or a mapping from column name to pair"


def column_position(label: object, names: Sequence[Name], argument: str) -> int:
    """Finds the column called `label`. A number is a position unless the names are numbers."""
    name = as_name(label)
    if name in names:
        return names.index(name)
    by_position = isinstance(name, int) and all(isinstance(known, str) for known in names)
    if by_position and 0 <= int(name) < len(names):
        return int(name)
    raise ValueError(f"{argument} names {label!r}, which is none of the columns {listed(names)}.")


def column_positions(labels: Any, names: Sequence[Name], argument: str) -> list[int]:
    """Reads an option that takes None, one column or several."""
    if labels is None:
        return []
    if isinstance(labels, Mapping):
        raise TypeError(f"{argument} must be a column's name or a list of names, without values.")
    several = isinstance(labels, Iterable) and not isinstance(labels, str)
    places = [
        column_position(label, names, argument) for label in (labels if several else [labels])
    ]
    return list(dict.fromkeys(places))


def pairs_by_column(
    support: Support, names: Sequence[Name], is_factor: Sequence[bool], has_times: Sequence[bool]
) -> list[Pair | None]:
    """Gives columns their bounds. A single pair serves all numbers, or else all times."""
    pairs: list[Any] = [None] * len(names)
    if isinstance(support, Mapping):
        for label, pair in support.items():
            pairs[column_position(label, names, "support")] = pair
    elif is_pair(support, is_time) and not is_pair(support):
        if not any(has_times):
            raise TypeError(f"support is {support!r}, but no column has dates or times.")
        pairs = [support if timed else None for timed in has_times]
    elif is_pair(support):
        pairs = [
            None if any(kinds) else support for kinds in zip(is_factor, has_times, strict=True)
        ]
    elif support is not None:
        if not is_sequence(support):
            raise TypeError(f"support must be {FORMS}; got {support!r}.")
        if len(support) != len(names):
            raise ValueError(
                f"support has {len(support)} entries for {len(names)} columns; it must be {FORMS}."
            )
        pairs = list(support)
    for pair, name, factor, timed in zip(pairs, names, is_factor, has_times, strict=True):
        if timed and pair is not None and not (is_sequence(pair) and len(pair) == 2):
            raise TypeError(
                f"The support of column {name!r} must be a (low, high) pair; got {pair!r}."
            )
        if not timed and parse_pair(pair, name) != (-np.inf, np.inf) and factor:
            raise ValueError(f"Column {name!r} is a factor, which has levels and takes no support.")
    return pairs


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not is_time(value)


def is_pair(value: Any, is_bound: Callable[[object], bool] = is_number) -> bool:
    return (
        is_sequence(value)
        and len(value) == 2
        and all(bound is None or is_bound(bound) for bound in value)
    )


def parse_pair(pair: Any, name: Name) -> Interval:
    if pair is None:
        return -np.inf, np.inf
    if not is_pair(pair):
        raise TypeError(
            f"The support of column {name!r} must be a (low, high) pair of numbers or None; "
            f"got {pair!r}."
        )
    low = -np.inf if pair[0] is None else pair[0]
    high = np.inf if pair[1] is None else pair[1]
    if not low < high:
        raise ValueError(f"The support of column {name!r} needs low < high; got {pair!r}.")
    if any(LARGEST < abs(bound) < np.inf for bound in (low, high)):
        raise ValueError(
            f"The support of column {name!r} reaches beyond {LARGEST:g}; use None for an open side."
        )
    return float(low), float(high)
