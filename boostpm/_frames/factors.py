"""Tells categorical, text and boolean columns from others, and finds their levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.labels import Level, as_level, encoding_of, is_missing
from .._common.types import Floats, Places
from .libraries import as_series
from .time_text import of_labels
from .times import Times

MAX_LEVELS = 50_000  # a column with more is an identifier, or free text


def values_of(column: Any) -> list[Any]:
    return as_series(column).objects()


def factorise(column: Any) -> tuple[Places, list[Any]]:
    """Returns each row's place in a list of the levels' labels. A gap comes after them all."""
    codes, labels = as_series(column).coded()
    levels = [None if is_missing(label) else as_level(label) for label in labels]
    distinct = dict(zip(levels, labels, strict=True))
    distinct.pop(None, None)
    places = {level: place for place, level in enumerate([*distinct, None])}
    return np.array([places[level] for level in levels], np.intp)[codes], list(distinct.values())


def codes_of(column: Any, levels: Sequence[Level]) -> Floats:
    """Returns each value's place among `levels`: NaN for a gap, and infinity for a new level."""
    codes, labels = factorise(column)
    return places_among(labels, levels)[codes]


def places_among(labels: Sequence[Any], levels: Sequence[Level]) -> Floats:
    """Returns each label's place or infinity, and then a NaN for the code of a gap."""
    places = {level: float(place) for place, level in enumerate(levels)}

    def place_of(label: Any) -> float:
        # Fits of format versions 1 and 2 know a category of bytes by its printed form.
        printed = places.get(str(label), np.inf) if isinstance(label, bytes) else np.inf
        return places.get(as_level(label), printed)

    return np.array([*map(place_of, labels), np.nan])


def storage_of(column: Any) -> str | None:
    """Returns which of STORAGES a column has, or None if it is no factor."""
    series = as_series(column)
    if series.is_ordered is not None:
        return "ordered" if series.is_ordered else "category"
    if series.is_numeric or series.typed_times():
        return None
    values = series.objects()
    kinds = set(map(type, values))
    if doubtful := kinds - {str, bytes, bool}:  # a look at each value is slow
        kinds -= doubtful
        kinds |= {type(x) for x in values if type(x) in doubtful and not is_missing(x)}
    if kinds and all(issubclass(kind, str) for kind in kinds):
        return series.type_name if series.type_name in ("string", "object") else "str"
    if kinds and all(issubclass(kind, str | bytes) for kind in kinds):
        return encoding_of(b" ".join({x for x in values if isinstance(x, bytes)}))
    if kinds and kinds <= {bool, np.bool_}:
        return "boolean" if series.type_name == "boolean" else "bool"
    return None


def times_of(column: Any) -> Times | None:
    """Reads a column of typed times, objects or text as times. Returns None if any is no time."""
    if found := as_series(column).times():
        return found
    codes, labels = factorise(column)
    found = of_labels(labels, storage_of(np.fromiter(labels, object)) or "object")
    return found and Times(found.seconds[codes], found.type)


def declared_categories(column: Any) -> list[Level]:
    return list(dict.fromkeys(map(as_level, as_series(column).categories)))
