"""Tells categorical, text and boolean columns from others, and finds their levels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np

from .._common.checks import warn
from .._common.types import Floats
from .numeric import is_missing
from .read import Name, as_name

Level: TypeAlias = str | int | float | bool

MAX_LEVELS = 50_000
# How a factor was stored. pandas has several types for text, and two for booleans.
CATEGORICAL = ("category", "ordered")
STORAGES = (*CATEGORICAL, "bool", "boolean", "str", "string", "object")

# With any sign, currency, percent sign, and decimal or thousands separator.
NUMBER_LIKE = re.compile(
    r"\s*['(]?[-+\u2212]?[$€£¥]?\s*[-+\u2212]?[.,]?\d[\d\s.,'\u2019_]*([eE][-+]?\d+)?\s*[%$€£¥)-]?\s*"
)
MOST_NUMBERED = 20  # levels that look like numbers or dates
GAP_LIKE = re.compile(r"\W*(n\W?a|nan|nd|null|none|missing|unknown|)\W*", re.IGNORECASE)
DATE_LIKE = re.compile(r"\s*(\d{1,4}([-/.])\d{1,2}\2\d{1,4}([ T].*)?|\d{1,2}:\d\d(:\d\d)?)\s*")


def codes_of(column: Any, levels: Sequence[Level]) -> Floats:
    """Each value's place among `levels`: NaN if it is missing, infinity if it is none of them."""
    codes, found = factorise(column)
    return places_among(found, levels)[codes]


def places_among(found: Sequence[Level], levels: Sequence[Level]) -> Floats:
    """With a last NaN, for the code of a missing value."""
    known = {level: float(code) for code, level in enumerate(levels)}
    return np.array([*(known.get(level, np.inf) for level in found), np.nan])


def values_of(column: Any) -> list[Any]:
    return column.to_list() if isinstance(column, nw.Series) else column.tolist()


def as_level(value: object) -> Level:
    return bool(value) if isinstance(value, bool | np.bool_) else as_name(value)


def factorise(column: Any) -> tuple[np.ndarray[Any, np.dtype[np.intp]], list[Level]]:
    """Each row's place in a list of the distinct levels; a missing value comes after them all."""
    values = values_of(column)
    distinct = dict.fromkeys(values)
    present = [value for value in distinct if not is_missing(value)]
    place = dict.fromkeys(distinct, len(present)) | {own: code for code, own in enumerate(present)}
    codes = np.fromiter(map(place.__getitem__, values), np.intp, len(values))
    return codes, list(map(as_level, present))


def storage_of(column: Any) -> str | None:
    """Which of STORAGES a column has, or None if it is no factor."""
    is_series = isinstance(column, nw.Series)
    if is_series and column.dtype in (nw.Enum, nw.Categorical):
        # Before 1.32, polars calls its plain categoricals ordered too.
        is_plain = column.implementation.is_polars() and column.dtype == nw.Categorical
        return "ordered" if not is_plain and nw.is_ordered_categorical(column) else "category"
    if is_series and (column.dtype.is_numeric() or column.dtype.is_temporal()):
        return None
    if not is_series and column.dtype.kind not in "bUTO":
        return None
    values = values_of(column)
    kinds = set(map(type, values))
    if doubtful := kinds - {str, bool}:  # a look at each value is slow
        kinds -= doubtful
        kinds |= {type(own) for own in values if type(own) in doubtful and not is_missing(own)}
    dtype = str(getattr(column.to_native() if is_series else column, "dtype", ""))
    if kinds and all(issubclass(kind, str) for kind in kinds):
        return dtype if dtype in ("string", "object") else "str"
    if kinds and kinds <= {bool, np.bool_}:
        return "boolean" if dtype == "boolean" else "bool"
    return None


def declared_categories(column: Any) -> list[Level]:
    """Polars' plain categoricals share their categories among columns, so those say nothing."""
    if isinstance(column, nw.Series):
        if column.implementation.is_pandas_like() and column.dtype in (nw.Enum, nw.Categorical):
            return list(map(as_level, column.to_native().cat.categories))
        if column.implementation.is_pyarrow() and column.dtype == nw.Categorical:
            listed = (
                own for chunk in column.to_native().chunks for own in chunk.dictionary.to_pylist()
            )
            return list(dict.fromkeys(as_level(own) for own in listed if not is_missing(own)))
        if isinstance(column.dtype, nw.Enum):
            return list(column.dtype.categories)
    return []


def refuse_false_factor(name: Name, level_rows: Counter[Level], storage: str, n_rows: int) -> None:
    """Identifiers, and numbers or dates that were read as text, would give a useless fit."""
    patterns = {"dates or times": DATE_LIKE, "numbers": NUMBER_LIKE}
    for what, pattern in patterns.items() if storage not in CATEGORICAL else ():
        found = [level for level in level_rows if pattern.fullmatch(str(level))]
        others = sorted(level_rows.keys() - set(found), key=str)
        are_most = sum(level_rows[level] for level in found) > level_rows.total() / 2
        if len(found) > MOST_NUMBERED or (are_most and not is_scale(found, others)):
            beside = f", beside {others[0]!r}" if others else ""
            raise TypeError(
                f"Column {name!r} holds {what} as text, such as {found[0]!r}{beside}. Convert it "
                "to numbers (read_csv has decimal=, thousands= and na_values=), drop it, or make "
                "it categorical if these are levels."
            )
    if len(level_rows) > min(MAX_LEVELS, max(n_rows / 2, 10)):
        raise ValueError(
            f"Column {name!r} has so many levels for {n_rows:,} rows that it looks like an "
            f"identifier; drop it, or merge its rare levels (the limit is {MAX_LEVELS:,})."
        )


def is_scale(numbered: Sequence[Level], others: Sequence[Level]) -> bool:
    """A few whole numbers beside a true label, as in 1, 2, 3, "4+" or 9, 10, "other"."""
    has_label = any(not GAP_LIKE.fullmatch(str(level).strip()) for level in others)
    return has_label and all(str(level).isdecimal() for level in numbered)


def report_look_alikes(name: Name, levels: Sequence[Level]) -> None:
    """Levels that differ only in case, spacing, a full stop or Unicode form are likely slips."""
    seen: dict[str, Level] = {}
    for level in levels:
        key = " ".join(unicodedata.normalize("NFKC", str(level)).split()).rstrip(".")
        key = key.casefold() if len(key) > 2 else key  # genotypes such as Aa and AA differ
        if seen.setdefault(key, level) != level:
            warn(
                f"Column {name!r} has the look-alike levels {seen[key]!a} and {level!a}, which are "
                "kept apart. Merge them if they are the same, or make the column categorical."
            )
            return
