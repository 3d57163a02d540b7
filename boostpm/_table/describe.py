"""From a survey of the training rows and the user's options to a description of the columns."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._common.checks import counted, listed, warn
from .._common.types import Interval
from .columns import Column, Columns
from .factors import CATEGORICAL, Factor, refuse_false_factor, report_look_alikes
from .read import Name
from .support import LARGEST, Support, column_positions, parse_support
from .survey import ColumnSurvey, Survey

# Beyond this a float has too few places after the point to spread a count over its cell.
LARGEST_COUNT = 1e12
LEAST_SHARE = 1e-12  # of a level, so that its interval has a width


def describe(
    survey: Survey, support: Support, discrete: Name | Iterable[Name] | None, nan_policy: str
) -> Columns:
    supports = parse_support(support, survey.names, [bool(c.storage) for c in survey.columns])
    counts = column_positions(discrete, survey.names, "discrete")
    if (
        len(survey.names) == 1
        and survey.columns[0].storage
        and set(str(survey.names[0])) & set(";\t")
    ):
        raise ValueError(
            f"data is a single column of text named {survey.names[0]!r}; read its file again with "
            "the right separator, such as sep=';' and decimal=','."
        )
    report_missing(survey, nan_policy)
    columns = tuple(
        factor_column(name, found, survey)
        if found.storage
        else numeric_column(name, found, supports[j], j in counts)
        for j, (name, found) in enumerate(zip(survey.names, survey.columns, strict=True))
    )
    report_constants(columns)
    return Columns(columns, survey.named, survey.container)


def factor_column(name: Name, found: ColumnSurvey, survey: Survey) -> Column:
    storage = str(found.storage)
    refuse_false_factor(name, found.level_rows, storage, survey.n_complete)
    categories = found.categories or tuple(sorted(found.level_rows, key=str))
    levels = tuple(level for level in categories if level in found.level_rows)
    if storage not in CATEGORICAL:
        report_look_alikes(name, levels)
    totals = found.level_weights if survey.is_weighted else found.level_rows
    if totals.total() == math.inf:
        raise ValueError("weights add up to more than a float can hold; scale them down.")
    shares = tuple(max(totals[level] / totals.total(), LEAST_SHARE) for level in levels)
    factor = Factor(levels, shares, categories, storage)
    cells = (-0.5, len(factor.levels) - 0.5)
    constant = 0.0 if len(factor.levels) == 1 else None
    return Column(name, cells, cells, cells, constant, is_discrete=True, factor=factor)


def numeric_column(name: Name, found: ColumnSurvey, support: Interval, is_count: bool) -> Column:
    check_range(found.least, found.most, name, support)
    constant = found.least if found.least == found.most else None
    if not is_count:
        return Column(name, support, (found.least, found.most), support, constant)
    if found.fraction is not None:
        raise ValueError(
            f"Column {name!r} is in discrete but has the value {found.fraction!r}; "
            "round it, or take it out of discrete."
        )
    if max(-found.least, found.most) > LARGEST_COUNT:
        raise ValueError(f"Column {name!r} goes beyond {LARGEST_COUNT:g}; take it out of discrete.")
    low = 0 if support[0] == -math.inf and found.least >= 0 else support[0]
    cells = (float(np.ceil(low)) - 0.5, float(np.floor(support[1])) + 0.5)
    span = (found.least - 0.5, found.most + 0.5)
    return Column(name, cells, span, cells, constant, is_discrete=True)


def report_missing(survey: Survey, nan_policy: str) -> None:
    pairs = zip(survey.names, survey.columns, strict=True)
    gaps = [f"{name!r}: {found.n_missing:,}" for name, found in pairs if found.n_missing]
    by_column = ", ".join(gaps[:50]) + (", ..." if len(gaps) > 50 else "")
    if gaps and nan_policy == "raise":
        raise ValueError(
            f"data has missing values ({by_column}). Fill them in, or leave those rows out "
            "with nan_policy='omit'."
        )
    if survey.n_complete < 2:
        reason = f" without missing values ({by_column}); drop the emptiest columns" if gaps else ""
        raise ValueError(
            "A fit needs at least 2 rows (of weight above 0, if there are weights), "
            f"and data has {counted(survey.n_complete, 'such row')}{reason}."
        )
    if gaps:
        warn(
            f"Left out {survey.n_rows - survey.n_complete:,} of {survey.n_rows:,} rows for their "
            f"missing values ({by_column})."
        )


def check_range(least: float, most: float, name: Name, support: Interval) -> None:
    for value in (least, most):
        if math.isinf(value):
            raise ValueError(
                f"Column {name!r} has an infinite value; drop that row or set the value to NaN."
            )
        if abs(value) > LARGEST:
            raise ValueError(f"Column {name!r} has the value {value!r}, too large; rescale it.")
        if not support[0] <= value <= support[1]:
            raise ValueError(
                f"Column {name!r} has the value {value!r}, outside its support {support}; "
                "widen support or drop that row."
            )
    if 0 < most - least < 1 / LARGEST:
        raise ValueError(f"Column {name!r} spans only {most - least:g}; rescale it.")


def report_constants(columns: Sequence[Column]) -> None:
    names = [column.name for column in columns if column.constant is not None]
    if len(names) == len(columns):
        raise ValueError(
            f"Every column is constant ({listed(names)}); a fit needs one that varies."
        )
    if names:
        warn(
            "Constant columns are left out of the density and simulated as they are: "
            f"{listed(names)}."
        )
