"""How far numbers lie beyond the bulk of their columns, in the manner of Tukey's outer fences.

A gross error among the fitted rows stretches its column's tail, and the density then finds it only
a little odd. It hardly moves the quantiles that the fences stand on.
"""

from dataclasses import replace

import numpy as np

from .._chain.margins.whole import NumberMargin
from .._common.types import Floats, Interval
from .._queries.call import Call
from .._queries.simulated import whole_margins

# The bulk holds all but so much of each tail, and all but so much if each heap counts once. The
# latter gives a width to a column that is nearly always 0.
TAIL, TAIL_OFF_HEAPS = 0.02, 0.1
FENCE_WIDTHS = 3  # of the bulk, that a skewed column may well reach beyond it


class Fences:
    """Each modelled number has a pair, unless its bulk is a single value."""

    def __init__(self, call: Call) -> None:
        modelled = call.columns.modelled_variables
        margins = zip(modelled, whole_margins(call, modelled), strict=True)
        bulks = {j: bulk_of(call, j, each) for j, each in margins if isinstance(each, NumberMargin)}
        self._bulks = {j: (low, high) for j, (low, high) in bulks.items() if low < high}

    def outlyingness(self, points: Floats) -> Floats:
        """Counts the widths of its bulk by which each value lies beyond a fence."""
        result = np.zeros(points.shape)
        with np.errstate(over="ignore"):
            for j, (low, high) in self._bulks.items():
                result[j] = np.maximum(low - points[j], points[j] - high) / (high - low)
        return np.fmax(result - FENCE_WIDTHS, 0).clip(max=1e300)

    def most_probability(self, outlyingness: Floats) -> Floats:
        """Bounds the chance that some value is so far out, if no tail is heavier than Cauchy's."""
        return max(len(self._bulks), 1) * TAIL / outlyingness.max(axis=0).clip(1e-300)


def bulk_of(call: Call, variable: int, margin: NumberMargin) -> Interval:
    off_heaps = replace(margin, masses=np.zeros_like(margin.masses))
    ends = np.append(
        margin.locate(np.array([TAIL, 1 - TAIL])).values,
        off_heaps.locate(np.array([TAIL_OFF_HEAPS, 1 - TAIL_OFF_HEAPS])).values,
    )
    # The cell of a tied value may reach halfway to the gross error.
    recording = call.columns.recordings.get(variable)
    recorded = recording.rounded(ends) if recording else ends
    return recorded.min(), recorded.max()
