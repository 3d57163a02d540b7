"""What given values are worth: some cannot occur, and some lie far from all the data.

`values` are those of the `given` variables, by rows.
"""

import numpy as np

from .._columns.columns import Columns
from .._common.checks import counted, listed, warn
from .._common.types import Floats, Mask

FAR = 0.5  # of a column's range, beyond it


def are_possible(columns: Columns, values: Floats, given: list[int]) -> Mask:
    """Tells for each row whether the values that the fit models are all there, and can occur."""
    is_possible = np.isfinite(values) & (within_support(columns, values, given) == values)
    return is_possible[~np.isin(given, columns.given_variables)].all(axis=0)


def within_support(columns: Columns, values: Floats, given: list[int]) -> Floats:
    """Takes each finite value to the nearest that can occur."""
    low, high = np.reshape([columns.domain[j].support for j in given], (-1, 2, 1)).swapaxes(0, 1)
    return np.where(np.isfinite(values), values.clip(low, high), values)


def warn_if_infinite(columns: Columns, values: Floats, given: list[int]) -> None:
    """A new level or a fractional count is infinite here too, but was reported as it was read."""
    is_infinite = np.isinf(values) & ~np.isin(given, columns.discrete)[:, None]
    warn_of_rows(columns, is_infinite, given, "is infinite. It counts as missing")


def warn_if_far(columns: Columns, values: Floats, given: list[int]) -> None:
    warn_if_infinite(columns, values, given)
    least, most = np.reshape([columns.domain[j].span for j in given], (-1, 2, 1)).swapaxes(0, 1)
    reach = FAR * (most - least)
    is_far = np.isfinite(values) & ((values < least - reach) | (values > most + reach))
    finding = "lies far outside the fitted data. The answer there is an extrapolation"
    warn_of_rows(columns, is_far, given, finding)


def warn_of_rows(columns: Columns, is_odd: Mask, given: list[int], finding: str) -> None:
    if is_odd.any():
        names = (columns.column_of(given[k]).name for k in np.flatnonzero(is_odd.any(axis=1)))
        rows = counted(is_odd.any(axis=0).sum(), "row")
        warn(f"In {rows}, a given value of {listed(names)} {finding}.")


def warn_if_lost(answers: Floats) -> None:
    if n_lost := np.isnan(answers).sum():
        warn(
            f"In {n_lost:,} of the rows the given values have density 0, or are too rare to "
            "condition on accurately. The answer there is NaN."
        )
