"""From a survey of the training rows and the user's options to a description of the columns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

from ..._common.checks import counted, listed, warn
from ..._common.labels import Name
from ..._common.types import TableLike
from ..columns import Columns
from ..kinds import Column, Constant, Count, Factor, Number, Time
from .misreading import misreading_of
from .refusals import refuse_columns
from .support import Pair, Support, column_positions, pairs_by_column, parse_pair
from .survey import ColumnSurvey, Survey


def describe(
    data: TableLike,
    survey: Survey,
    support: Support,
    discrete: Name | Iterable[Name] | None,
    given: Name | Iterable[Name] | None,
    nan_policy: str,
) -> Columns:
    is_factor = [bool(found.storage) for found in survey.columns]
    supports = pairs_by_column(
        support, survey.names, is_factor, [bool(found.time) for found in survey.columns]
    )
    counts = column_positions(discrete, survey.names, "discrete")
    given_names = [survey.names[j] for j in column_positions(given, survey.names, "given")]
    if any(found.level_weights.total() == math.inf for found in survey.columns):
        raise ValueError("weights add up to more than a float can hold; scale them down.")
    refuse_missing(survey, nan_policy)
    is_empty = [found.n_missing == survey.n_rows for found in survey.columns]
    columns, reasons = [], {}
    for j, (name, found) in enumerate(zip(survey.names, survey.columns, strict=True)):
        try:
            if not is_empty[j]:
                columns.append(recognise(name, found, survey, supports[j], j in counts))
        except (TypeError, ValueError) as error:
            reasons[name] = str(error)
    misreading = misreading_of(data, survey.names) if survey.named else None
    refuse_columns(reasons, data, misreading)
    is_all_text = len(survey.names) == 1 and survey.columns[0].storage
    if is_all_text and set(str(survey.names[0])) & set(";\t"):  # its levels are whole lines
        raise ValueError(misreading)
    if misreading:
        warn(misreading)
    if survey.n_used < survey.n_rows and nan_policy == "omit":
        warn(
            f"Left out {survey.n_rows - survey.n_used:,} of {survey.n_rows:,} rows for their "
            f"missing values ({gaps_by_column(survey)})."
        )
    report_empty(list(compress(survey.names, is_empty)), len(columns))
    report_constants(columns)
    gaps = {
        name: found.n_missing
        for name, found in zip(survey.names, survey.columns, strict=True)
        if survey.n_used == survey.n_rows and 0 < found.n_missing < survey.n_rows
    }
    left_out = tuple(compress(range(len(is_empty)), is_empty))
    result = Columns(tuple(columns), survey.named, survey.container, gaps=gaps, left_out=left_out)
    places = tuple(j for j, name in enumerate(result.names) if name in given_names)
    result.refuse_all_given(places)
    return replace(result, given=places) if result.variables(places) else result


def recognise(
    name: Name, found: ColumnSurvey, survey: Survey, pair: Pair | None, is_count: bool
) -> Column:
    if found.problem:
        raise TypeError(found.problem)
    if found.storage:
        factor = Factor.of(name, found, survey)
        return factor if len(factor.levels) > 1 else Constant(factor, 0.0)
    if found.time and is_count:
        raise ValueError(f"Column {name!r} has times, whose grid is kept; take it out of discrete.")
    if found.time:
        time = Time.of_times(name, found, found.time, pair)
        return time if found.least < found.most else Constant(time, time.span[0])
    column = (Count if is_count else Number).of(name, found, parse_pair(pair, name))
    return column if found.least < found.most else Constant(column, found.least)


def gaps_by_column(survey: Survey) -> str:
    pairs = zip(survey.names, survey.columns, strict=True)
    gaps = [f"{name!r}: {found.n_missing:,}" for name, found in pairs if found.n_missing]
    return ", ".join(gaps[:50]) + (", ..." if len(gaps) > 50 else "")


def refuse_missing(survey: Survey, nan_policy: str) -> None:
    if (gaps := gaps_by_column(survey)) and nan_policy == "raise":
        raise ValueError(
            f"data has missing values ({gaps}). Fill them in, fit them as they are with "
            "nan_policy='use', or leave those rows out with nan_policy='omit'."
        )
    if survey.n_used < 2:
        reason = (
            f" without missing values ({gaps}); drop the emptiest columns, or leave nan_policy out"
        )
        raise ValueError(
            "A fit needs at least 2 rows (of weight above 0, if there are weights), and data has "
            f"{counted(survey.n_used, 'such row')}{reason * (survey.n_used < survey.n_rows)}."
        )


def report_empty(names: Sequence[Name], n_others: int) -> None:
    if n_others == 0:
        raise ValueError("Every value of data is missing; check how its file was read.")
    if names:
        warn(f"Columns that have only missing values are left out of the fit: {listed(names)}.")


def report_constants(columns: Sequence[Column]) -> None:
    names = [column.name for column in columns if column.variable is None]
    if len(names) == len(columns):
        raise ValueError(
            f"Every column is constant ({listed(names)}); a fit needs one that varies."
        )
    if names:
        warn(
            "Constant columns are left out of the density and simulated as they are: "
            f"{listed(names)}."
        )
