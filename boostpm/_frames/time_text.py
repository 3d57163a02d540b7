"""Dates and times as text, with the year first so that they cannot be misread.

A *spelling* is such a text with # for each digit, up to the zone: ``####-##-##T##:##Z``.
"""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.labels import as_level
from .._common.types import Array, Floats
from .times import Times, TimeType, as_objects, of_object, of_objects

ZONE = r"(?P<zone> ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?))"
YEAR_FIRST = re.compile(
    r"(?P<year>\d{4})(?P<dash>[-/.])(?P<month>\d\d?)(?P=dash)(?P<day>\d\d?)"
    rf"(?:(?P<joint>[T ])(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?){ZONE}?)?",
    re.ASCII,
)
RESOLUTIONS = {8: "D", 12: "m", 14: "s"}  # by the number of digits


def parsed(text: str) -> dt.date | dt.time:
    """Reads a time, in any form of ISO 8601 too. Raises ValueError for text that is no time."""
    if found := YEAR_FIRST.fullmatch(text := text.strip()):
        date = dt.date(*map(int, found.group("year", "month", "day")))
        if not found["joint"]:
            return date
        zone = (found["zone"] or "").strip().replace("UTC", "Z")
        text = f"{date}T{found['hour']:0>2}{found['rest']}{zone}"
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        return dt.time.fromisoformat(text)


def is_year_first(text: object) -> bool:
    try:
        return bool(YEAR_FIRST.fullmatch(str(text).strip()) and parsed(str(text)))
    except ValueError:
        return False


def spelling_of(text: str) -> str | None:
    if (found := YEAR_FIRST.fullmatch(text.strip())) is None:
        return None
    date = found["dash"].join(["####", "##", "##"])
    if not found["joint"]:
        return date
    return date + re.sub(r"\d", "#", f"{found['joint']}##{found['rest']}") + (found["zone"] or "")


def is_spelling(spelling: str) -> bool:
    return spelling_of(spelling.replace("#", "1")) == spelling


def of_labels(labels: Sequence[Any], storage: str) -> Times | None:
    """Reads a column's distinct values as times, and adds a gap. Returns None if any is no time.

    If all are text with the year first, their type has the fullest spelling among them.
    """
    texts = {k: str(as_level(x)) for k, x in enumerate(labels) if isinstance(x, str | bytes)}
    try:
        values = [parsed(texts[k]) if k in texts else x for k, x in enumerate(labels)]
    except ValueError:
        return None
    found, spellings = of_objects([*values, None]), list(map(spelling_of, texts.values()))
    if found is None or len(texts) < len(labels) or None in spellings:
        return found
    spelling = max(map(str, spellings), key=lambda spelling: spelling.count("#"))
    time = of_object(values[spellings.index(spelling)])[1]
    resolution = RESOLUTIONS.get(spelling.count("#"), "us")
    return Times(found.seconds, TimeType(time.kind, resolution, time.zone, storage, spelling))


def in_full(time: TimeType, storage: str) -> TimeType:
    """Returns a type of text that loses nothing of any time of that kind."""
    spelling = "##:##:##.######"
    if time.is_dated:
        spelling = f"####-##-## {spelling}{'+00:00' if time.zone else ''}"
    kind = "datetime" if time.is_dated else time.kind
    return TimeType(kind, "us", time.zone and "UTC", storage, spelling)


def as_text(seconds: Floats, time: TimeType) -> Array:
    """Writes times as text, with None at a gap."""
    pattern, step = str(time.spelling).replace("#", "{}"), time.step
    values = as_objects(np.rint(seconds / step) * step if step > 1e-6 else seconds, time)
    for row in np.flatnonzero(~np.isnan(seconds)):
        plain = values[row].replace(tzinfo=None) if time.zone else values[row]
        values[row] = pattern.format(*re.sub(r"\D", "", str(plain)).ljust(len(pattern), "0"))
    return values
