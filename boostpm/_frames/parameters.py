"""Reads a table of numbers that has a row for each imputation and a column for each parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._common.checks import listed
from .._common.labels import Name
from .._common.types import Floats


def by_parameter(
    table: Any, argument: str, terms: tuple[Name, ...] | None = None
) -> tuple[tuple[Name, ...], Floats]:
    """Returns the parameters' names, and the numbers in their order or in that of `terms`."""
    try:
        rows = [named(row) for row in rows_of(table)]
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{argument} must be a table of numbers, imputations by parameters ({error})."
        ) from None
    terms = terms or tuple(rows[0] if rows else ())
    for number, row in enumerate(rows):
        if list(row) == list(range(len(terms))):  # it has no names, so positions serve
            rows[number] = dict(zip(terms, row.values(), strict=True))
        elif odd := sorted(row.keys() ^ terms, key=str):
            raise ValueError(
                f"The parameters in {argument} differ between the analyses, in {listed(odd)}. "
                "Fit the same terms to every table, with the same levels of each factor."
            )
    return terms, np.array([[row[term] for term in terms] for row in rows])


def rows_of(table: Any) -> list[Any]:
    if isinstance(table, Mapping):
        names = list(table)
    elif hasattr(table, "columns"):
        names = list(getattr(table, "column_names", table.columns))
    else:
        return list(table)
    rows = zip(*(np.asarray(table[name], float) for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def named(row: Any) -> dict[Name, float]:
    if not hasattr(row, "items"):
        return dict(enumerate(map(float, np.atleast_1d(np.asarray(row, float)).tolist())))
    if len(result := {term: float(value) for term, value in row.items()}) < len(row):
        raise ValueError("two parameters have one name")
    return result
