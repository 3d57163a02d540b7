"""Warns of what can be fitted but is probably not meant to be: keys, and codes for gaps."""

import re
from collections.abc import Sequence

import numpy as np

from ..._common.checks import counted, listed, warn
from ..._common.types import Floats, Places, TableLike
from ..._frames.dropping import how_to_drop
from ..._kernels.common.distinct import distinct_counts
from ..columns import Columns
from ..kinds import Column
from .survey import Survey

# What R, pandas, readr and databases call row numbers and keys.
KEY_NAME = re.compile(
    r"(?i:unnamed: \d+|\.\.\.1|index|row[ _.]?(n\w*)?|id|.*[ _.](id|key|no|nr))?|.*[a-z](Id|ID)"
)
# Consecutive values are expected of these.
AXIS_NAME = re.compile(r"x|(?i:t|.*(time|year|yr|month|week|day|date|hour|period|age|rank).*)")
YEARS = (1500, 2200)
# Measurements that filled so large a share of so many steps would have some ties.
FEWEST_KEYS, LEAST_FILLED = 20, 0.8

# Such as -1, -9, 99, 998, -9999, 999.9 and 8888, and the ends of small integer types.
USUAL_CODE = re.compile(r"-[1789]|-?(9+[789]|7{3,}|8{3,})(\.9+)?|-?3276[78]|65535|-?214748364[78]")
MOST_CODES = 3  # at one end, as 997, 998 and 999 are for different kinds of refusal
CODES_AT_ENDS = sorted(np.ndindex(MOST_CODES + 1, MOST_CODES + 1), key=sum, reverse=True)
# A distance is judged by so many other values, and by more if the code is not a usual one.
FEWEST_OTHERS, MANY_OTHERS = 3, 10
# A code lies beyond the other values by so many times their range: if it is a usual one, if it is
# that and occurs once, and if it is any value that so many rows have.
USUAL_GAP, SINGLE_GAP, ANY_GAP, FEWEST_ROWS = 0.5, 3, 5, 5


def report_suspects(data: TableLike, columns: Columns, points: Floats, survey: Survey) -> None:
    """`points` are the variables of all the training rows, or of a large sample."""
    keys, codes = [], []
    for place, values in zip(columns.varying, points, strict=False):
        column = columns.columns[place]
        if column.facts.levels:
            continue
        seen = values[~np.isnan(values)]
        distinct, counts = distinct_counts(seen)
        n_rows = survey.n_used - columns.gaps.get(column.name, 0)
        if counts.max(initial=0) == 1 and is_key(column, seen, n_rows, place in columns.given):
            keys.append(column.name)
        if found := far_codes(column, distinct, counts):
            shown = " and ".join(shown_exactly(column, distinct[k]) for k in found)
            codes.append(f"{column.name!r} has {shown} in {counted(counts[found].sum(), 'row')}")
    if codes:
        warn(
            f"Column {in_brief(codes)}, apart from its other values. That looks like a code for a "
            "missing value, but is fitted as it stands. If it is one, replace it with NaN, as "
            "read_csv does with na_values=."
        )
    if keys and len(keys) < len(columns.varying):
        warn(
            f"Column {listed(keys)} looks like row numbers or a running key, but is fitted like "
            f"any other. {how_to_drop(data, keys)}"
        )


def is_key(column: Column, values: Floats, n_rows: int, is_given: bool) -> bool:
    """Tells whether untied values look like a key. A given column may be an index of time."""
    if column.facts.time or len(values) < 2 or (values % 1).any():
        return False
    name, filled = str(column.name), n_rows / float(np.ptp(values) + 1)
    if KEY_NAME.fullmatch(name):
        return n_rows >= FEWEST_KEYS or filled == 1
    are_years = YEARS[0] <= values.min() and values.max() <= YEARS[1]
    if is_given or are_years or AXIS_NAME.fullmatch(name):
        return False
    return n_rows >= FEWEST_KEYS and filled >= LEAST_FILLED and bool((np.diff(values) > 0).all())


def far_codes(column: Column, distinct: Floats, counts: Places) -> list[int]:
    """Finds the values, at either end of the ascending ones, that look like missing-value codes."""
    for n_low, n_high in CODES_AT_ENDS:
        others = distinct[n_low : max(len(distinct) - n_high, 0)]
        ends = [*range(n_low), *range(len(distinct) - n_high, len(distinct))]
        if len(others) >= FEWEST_OTHERS and all(
            is_code(column, distinct[k], counts[k], others) for k in ends
        ):
            return ends
    return []


def is_code(column: Column, value: float, count: int, others: Floats) -> bool:
    gap = max(others[0] - value, value - others[-1]) / (others[-1] - others[0])
    is_the_only_negative = value < -1 and others[0] >= 0
    if not (gap > USUAL_GAP or is_the_only_negative):
        return False
    if column.facts.time or not USUAL_CODE.fullmatch(shown_exactly(column, value)):
        is_heap = value != 0 and value % 1 == 0 and count >= FEWEST_ROWS
        return is_heap and len(others) >= MANY_OTHERS and gap > ANY_GAP
    return gap > SINGLE_GAP or count > 1


def shown_exactly(column: Column, value: float) -> str:
    """Writes a value without the digits that single precision adds to a fraction."""
    if column.facts.time:
        return column.facts.show(value)
    return f"{value:.7g}" if value % 1 else f"{value:.15g}"


def in_brief(findings: Sequence[str], most: int = 10) -> str:
    rest = [f"and {len(findings) - most:,} more"] * (len(findings) > most)
    return "; ".join([*findings[:most], *rest])
