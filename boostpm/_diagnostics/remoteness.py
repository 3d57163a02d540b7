"""How far a number lies from the bulk of its column, by a rule that no single row can bend.

A gross error among the fitted rows stretches its column's tail, and the fit then finds it only a
little odd.
"""

import numpy as np

from .._chain.margins import NumberMargin
from .._common.types import Floats

BULK = 0.05, 0.95  # of the margin's start, in which a heap counts once
FREE_WIDTHS = 3  # of the bulk, that a skewed column may well reach beyond it


def remoteness(margin: NumberMargin, values: Floats) -> Floats:
    """Counts the further widths by which values lie beyond the bulk. Each is worth a nat."""
    margin.start.inverse(ends := np.array(BULK))
    with np.errstate(over="ignore"):
        widths = np.maximum(ends[0] - values, values - ends[1]) / max(ends[1] - ends[0], 1e-300)
    return np.fmax(widths - FREE_WIDTHS, 0).clip(max=1e300)
