"""What given values are worth: some cannot occur, and some lie far from all the data."""

import numpy as np

from .._columns.columns import Columns
from .._common.checks import counted, listed, warn
from .._common.types import Floats, Mask

FAR = 0.5  # of a column's range, beyond it


def are_possible(columns: Columns, points: Floats, given: list[int]) -> Mask:
    """Tells for each row whether its given values are all there, and can occur."""
    given = [j for j in given if j not in columns.given_variables]
    low, high = np.reshape([columns.domain[j].support for j in given], (-1, 2, 1)).swapaxes(0, 1)
    values = points[given]
    return np.all(np.isfinite(values) & (low <= values) & (values <= high), axis=0)


def warn_if_far(columns: Columns, points: Floats, given: list[int]) -> None:
    least, most = np.reshape([columns.domain[j].span for j in given], (-1, 2, 1)).swapaxes(0, 1)
    values, reach = points[given], FAR * (most - least)
    is_far = np.isfinite(values) & ((values < least - reach) | (values > most + reach))
    if is_far.any():
        names = (columns.column_of(given[k]).name for k in np.flatnonzero(is_far.any(axis=1)))
        warn(
            f"In {counted(is_far.any(axis=0).sum(), 'row')}, a given value of {listed(names)} lies "
            "far outside the fitted data. The answer there is an extrapolation."
        )
