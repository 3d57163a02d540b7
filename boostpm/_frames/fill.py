"""Writes values into the gaps of a copy of the user's table.

Each column keeps its type if that can hold the new values, and else widens or is refused. Libraries
differ in what they do with a value that does not fit, so whatever is written is read back.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from .._common.labels import Level, Name, as_level, encoded
from .._common.types import Floats, Places, TableLike
from .factors import codes_of, factorise, places_among, storage_of, times_of
from .libraries import as_series, series_type
from .number_types import cast, precision_of, wider_type
from .numbers import as_floats, number_type_of
from .read import Table, paired_rows, read_table
from .series import Series
from .time_text import in_full
from .times import Times, TimeType, on_clock
from .typed import ENCODINGS, TEXT, Typed


@dataclass(frozen=True)
class Filling:
    """Holds the values for the gaps of one column, in the type that the fit gives its draws."""

    name: Name
    rows: Places
    typed: Typed
    step: float = 0  # of the fitted values; a type may round a draw by half of it


def filled(table: Table, fillings: Mapping[int, Filling]) -> TableLike:
    """`fillings` are by the places of the table's columns."""
    if table.container == "dict":
        names, result = list(table.source), dict(table.source)
        for place, filling in fillings.items():
            result[names[place]] = filled_entry(result[names[place]], table, place, filling)
        return result
    new = {j: filled_series(as_series(table.columns[j]), fillings[j]) for j in fillings}
    if table.container == "vector" or table.container.endswith(" series"):
        series = new[0] if new else as_series(table.columns[0])[np.arange(table.n_rows)]
        return series.named(getattr(table.source, "name", None), table.index)
    return series_type(table.container).replaced(table.source, new)


def filled_entry(values: Any, table: Table, place: int, filling: Filling) -> Any:
    """An entry of a mapping keeps its own rows, unless it is one value that stands for all."""
    entry = read_table(values if values is not None else [None], "data")
    if entry.n_rows == 1 < table.n_rows:
        entry = replace(entry, columns=[table.columns[place]], index=table.index)
    elif (rows := paired_rows(entry.index, table.index)) is not None:
        filling = replace(filling, rows=rows[filling.rows])
    series = filled_series(as_series(entry.columns[0]), filling)
    return series.named(getattr(values, "name", None), entry.index)


def filled_series(series: Series, filling: Filling) -> Series:
    drawn, is_empty = filling.typed, len(filling.rows) == len(series)
    for is_wider in () if is_empty and says_nothing(series, drawn) else (False, True):
        with suppress(*series.cast_errors):
            if series.is_ordered is not None:
                result = filled_categorical(series, filling)
            else:
                result = filled_plain(series, filling, is_wider)
            if holds(result[filling.rows], filling):
                return result
    if is_empty:
        return type(series).of(drawn)[np.argsort(filling.rows)]
    raise ValueError(
        f"Column {filling.name!r} has the type {series.type_name}, which cannot hold a draw such "
        f"as {drawn.array()[0]}; convert it to the type that was fitted."
    )


def says_nothing(series: Series, drawn: Typed) -> bool:
    """Tells whether a column of gaps alone has just the type that its library gives to those."""
    is_float = series.is_numeric and "int" not in series.type_name.lower()
    is_number = not (drawn.categories or drawn.time)
    is_untyped = series.type_name in ("object", "null", "null[pyarrow]")
    return is_untyped or (is_float and not is_number)


def filled_plain(series: Series, filling: Filling, is_wider: bool) -> Series:
    new = type(series).of(in_terms_of(series, filling.typed, is_wider))
    if is_wider:
        series = widened(series, new, filling)
    places = np.arange(len(series))
    places[filling.rows] = len(series) + np.arange(len(new))
    return series.joined(new.cast_like(series))[places]


def widened(series: Series, like: Series, filling: Filling) -> Series:
    """Casts a series to the type of `like`, provided that no known value changes."""
    if series.type_name == "object":
        return series
    result = series.cast_like(like)
    before, after = (measured(each, filling) for each in (series, result))
    known = np.flatnonzero(~np.isnan(before))
    # Floats are too coarse to tell every change, and a value that has wrapped comes back whole.
    comes_back = result[known].cast_like(series).objects() == series[known].objects()
    if not (comes_back and np.array_equal(before, after, equal_nan=True)):
        raise ValueError("a known value would change")
    return result


def filled_categorical(series: Series, filling: Filling) -> Series:
    """Levels that it lacks are added: in the fit's order if it has one, and else at the end."""
    drawn, (codes, found) = filling.typed, factorise(series)
    values = in_terms_of(series, drawn, is_wider=False).array()
    new_codes, new = factorise(values)
    declared = {as_level(label): label for label in [*series.categories, *found]}
    labels = {as_level(label): label for label in [*declared.values(), *new]} | declared
    if series.is_ordered and declared.keys() < labels.keys() <= set(drawn.categories):
        labels = {level: labels[level] for level in drawn.categories if level in labels}
    places = places_among(found, list(labels))[codes]
    places[filling.rows] = places_among(new, list(labels))[new_codes]
    return series.recoded(np.nan_to_num(places, nan=-1).astype(np.intp), list(labels.values()))


def in_terms_of(series: Series, drawn: Typed, is_wider: bool) -> Typed:
    """Puts the draws in the series' terms: its labels, its clock or its type of numbers."""
    if drawn.categories:
        return labels_like(series, drawn)
    if drawn.time:
        return times_like(series, Times(drawn.values, drawn.time), is_wider)
    values, number_type = drawn.values, number_type_of(series)
    if series.type_name == "object" and Decimal in set(map(type, series.objects())):
        return Typed(np.array(list(map(Decimal, values.astype(str)))))
    if is_wider:
        number_type = wider_type(number_type, values)
    elif "int" in number_type.lower():
        values = np.rint(values)
    return Typed(*cast(values.astype(float), number_type))


def labels_like(series: Series, drawn: Typed) -> Typed:
    """A level that stands for a label of another type, such as an interval, becomes that again."""
    found = factorise(series)[1]
    places = places_among(found, drawn.categories)[:-1]
    pairs = zip(places.tolist(), found, strict=True)
    labels = {drawn.categories[int(place)]: label for place, label in pairs if place < np.inf}
    levels: list[Level] = drawn.values.tolist()
    if (storage := storage_of(np.fromiter(found, object))) in ENCODINGS:
        labels = {level: encoded(level, storage) for level in set(levels)} | labels
    values = np.fromiter((labels.get(level, level) for level in levels), object, len(levels))
    return Typed(values, "object", (values[0],))


def times_like(series: Series, drawn: Times, is_wider: bool) -> Typed:
    time = found.type if (found := times_of(series)) else drawn.type
    storage = storage_of(series)
    if storage in TEXT and (is_wider or not time.spelling):
        time = in_full(time, storage)
    elif is_wider:
        time = replace(time, kind="datetime" if time.is_dated else time.kind, resolution="us")
    return Typed(seconds_for(time, drawn), time=time)


def seconds_for(time: TimeType, drawn: Times) -> Floats:
    """Times without a zone are read on the clock of the fitted zone, and so written on it too."""
    is_on_clock = drawn.type.zone and not time.zone
    return on_clock(drawn.seconds, str(drawn.type.zone)) if is_on_clock else drawn.seconds


def measured(series: Series, filling: Filling) -> Floats:
    """Returns a series as numbers, seconds or codes, by the kind of the fitted column."""
    if filling.typed.categories:
        return codes_of(series, filling.typed.categories)
    if filling.typed.time:
        times = times_of(series)
        return times.seconds if times else np.full(len(series), np.nan)
    return as_floats(series, filling.name)


def holds(written: Series, filling: Filling) -> bool:
    """Tells whether what was written reads back as what was drawn, but for rounding."""
    drawn, found = filling.typed, measured(written, filling)
    if drawn.categories:
        return np.array_equal(found, codes_of(drawn.values, drawn.categories))
    if drawn.time is None:
        precision = precision_of(number_type_of(written))
        return np.allclose(found, drawn.values.astype(float), precision, min(filling.step, 1) / 2)
    if (times := times_of(written)) is None:
        return False
    expected = seconds_for(times.type, Times(drawn.values, drawn.time))
    return np.allclose(found, expected, 1e-14, max(filling.step / 2, drawn.time.step, 1e-6))
