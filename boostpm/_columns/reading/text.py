"""Text that is no factor: numbers or dates that were not parsed, and identifiers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ..._common.checks import listed, warn
from ..._common.labels import Level, Name
from ..._frames.factors import MAX_LEVELS
from ..._frames.time_text import is_year_first

MOST_NUMBERED = 20  # levels that look like numbers or dates; so few may be doses, bands or waves

# With any sign, currency, percent sign, and decimal or thousands separator.
NUMBER = r"\s*['(]?[-+\u2212]?[$€£¥]?\s*[-+\u2212]?[.,]?\d[\d\s.,'\u2019_]*([eE][-+]?\d+)?\s*"
NUMBER_LIKE = re.compile(rf"{NUMBER}[%$€£¥)-]?\s*")
WITH_UNIT = re.compile(rf"{NUMBER}(?P<unit>(?:[^\W\d]|°)[\w°/.]{{0,11}})\s*")
GAP_LIKE = re.compile(r"\W*(n\W?a|nan|nd|null|none|missing|unknown|)\W*", re.IGNORECASE)
DATE_LIKE = re.compile(r"\s*\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?\s*")
CLOCK_LIKE = re.compile(r"\s*\d{1,2}:[0-5]\d(:\d\d)?\s*")
MONTH = r"(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*|q[1-4]"
NO_UNIT = re.compile(rf"{MONTH}|st|nd|rd|th", re.IGNORECASE)
# Forms that also serve as the levels of a factor: 6-Aug-09, 1987 Jan, 2020 Q1, 1/86.
PERIOD_LIKE = re.compile(
    rf"(?=.*\d\d)[\d\W]*({MONTH})[\d\W]*([ap]m)?|\d{{4}}[-/][01]\d|[01]?\d/\d\d(\d\d)?",
    re.IGNORECASE,
)
PARSE_DATES = "Convert it with pandas.to_datetime"
AMBIGUOUS = "The order of day and month is ambiguous unless the year comes first"
AS_LEVELS = "or make it categorical if these are levels"


def refuse_misread(name: Name, rows: Counter[Level]) -> None:
    """`rows` counts each text of the column."""
    dates, clocks, numbers = (
        matching(rows, pattern) for pattern in (DATE_LIKE, CLOCK_LIKE, NUMBER_LIKE)
    )
    if len(dates) + len(clocks) > MOST_NUMBERED or are_most(dates, rows):
        if are_most(readable := [date for date in dates if is_year_first(date)], rows):
            mend = f"{PARSE_DATES} and errors='coerce'"
            raise TypeError(as_text(name, "dates", readable, rows, mend, "because of"))
        mend = f"{AMBIGUOUS}. {PARSE_DATES} and its format=" if dates else PARSE_DATES
        raise TypeError(as_text(name, "dates or times", dates + clocks, rows, mend))
    if len(numbers) > MOST_NUMBERED or (are_most(numbers, rows) and not is_scale(numbers, rows)):
        options = "decimal=, thousands=, na_values=, and skiprows= for a row of units"
        mend = f"Convert it to numbers (read_csv has {options})"
        raise TypeError(as_text(name, "numbers", numbers, rows, mend, "because of"))
    # Such text may be levels all the same, and is refused only where it would be as an identifier.
    if doubt := as_measurements(name, rows) or as_periods(name, rows):
        if looks_unique(rows):
            raise TypeError(doubt)
        warn(f"{doubt} It is fitted as a factor.")


def as_measurements(name: Name, rows: Counter[Level]) -> str | None:
    measured = matching(rows, WITH_UNIT)
    units = Counter(found["unit"] for x in measured if (found := WITH_UNIT.fullmatch(str(x))))
    for unit, n_values in units.most_common(1):
        are_many = n_values > MOST_NUMBERED or (n_values == len(rows) and looks_unique(rows))
        if are_many and are_most(measured, rows) and not NO_UNIT.fullmatch(unit):
            mend = f"Remove the unit, as with str.removesuffix({unit!r}), and convert it to numbers"
            return as_text(name, f"numbers with the unit {unit!r}", measured, rows, mend)
    return None


def as_periods(name: Name, rows: Counter[Level]) -> str | None:
    periods = matching(rows, PERIOD_LIKE)
    if are_most(periods, rows) and (len(periods) > MOST_NUMBERED or looks_unique(rows)):
        return as_text(name, "dates", periods, rows, PARSE_DATES)
    return None


def refuse_identifier(name: Name, rows: Counter[Level]) -> None:
    if looks_unique(rows):
        levels = f"over {MAX_LEVELS:,}" if len(rows) > MAX_LEVELS else f"{len(rows):,}"
        raise ValueError(
            f"Column {name!r} has {levels} levels in {rows.total():,} rows, so it looks like an "
            "identifier; drop it, or merge its rare levels."
        )


def looks_unique(rows: Counter[Level]) -> bool:
    return len(rows) > min(MAX_LEVELS, max(rows.total() / 2, 10))


def matching(rows: Counter[Level], pattern: re.Pattern[str]) -> list[Level]:
    return [level for level in rows if pattern.fullmatch(str(level))]


def are_most(levels: Sequence[Level], rows: Counter[Level]) -> bool:
    return sum(rows[level] for level in levels) > rows.total() / 2


def as_text(
    name: Name,
    what: str,
    found: Sequence[Level],
    rows: Counter[Level],
    mend: str,
    link: str = "beside",
) -> str:
    """Says that a column is text, and names the values not `found` as the likely cause."""
    matched = set(found)
    others = [level for level in rows if level not in matched]
    cause = f", {link} {listed(others, 3)}" if others else ""
    return (
        f"Column {name!r} holds {what} as text, such as {found[0]!r}{cause}. {mend}, {AS_LEVELS}."
    )


def is_scale(numbers: Sequence[Level], rows: Counter[Level]) -> bool:
    """Tells whether labels form a scale, as 1, 2, 3, "4+" or 9, 10, "other" do, or are bands."""
    texts = [str(level).strip() for level in numbers]
    others = rows.keys() - set(numbers)
    has_label = any(not GAP_LIKE.fullmatch(str(level).strip()) for level in others)
    are_whole = all(re.fullmatch(r"-?\d+-?", text) for text in texts)
    return are_whole and (has_label or all(text.endswith("-") for text in texts))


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
