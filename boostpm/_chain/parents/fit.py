"""Describes a variable for the links that read it: its bins, its range and any groups."""

import numpy as np

from ..._common.types import Floats
from ..._common.variable import HUGE
from ..._kernels.common.distinct import distinct_counts
from ...control import MAX_BINS
from ..margins.whole import LevelMargin, NumberMargin, Position, WholeMargin
from .features import FactorFeature, Feature, NumberFeature

ROWS_PER_BIN, FEWEST_BINS = 32, 32  # finer bins would only offer noise to split on


def feature_of(
    margin: WholeMargin, residuals: Floats, names_groups: bool
) -> tuple[Feature, Position]:
    """Describes a variable for the links, and locates its rows. A gap gets a typical position."""
    if isinstance(margin, LevelMargin):
        factor = FactorFeature(margin)
        return factor, factor.margin.locate(
            np.where(np.isnan(residuals), factor.typical, residuals)
        )
    return number_feature(margin, residuals, names_groups)


def number_feature(
    margin: NumberMargin, residuals: Floats, names_groups: bool = False
) -> tuple[NumberFeature, Position]:
    is_gap = np.isnan(residuals)
    position = margin.locate(np.where(is_gap, NumberFeature.typical, residuals))
    seen = ~is_gap | is_gap.all()
    values, middles = position.values[seen], position.middle[seen]
    n_bins = min(max(len(values) // ROWS_PER_BIN, FEWEST_BINS), MAX_BINS)
    least, most, sizes = float(values.min()), float(values.max()), np.abs(values)
    span = least, max(most, np.nextafter(least, np.inf))
    # Far below the least value the asinh is a log, but it must not tear a 0 from the rest.
    width = max(sizes[sizes > 0].min(initial=HUGE) / (1000 if least > 0 else 1), 1 / HUGE)
    groups = np.unique(values) if names_groups else np.empty(0)
    return NumberFeature(margin, cuts_between(middles, n_bins), span, width, groups), position


def cuts_between(values: Floats, n_bins: int) -> Floats:
    """Cuts values into bins of about equal size, or into one for each value if they are few."""
    distinct, counts = distinct_counts(values)
    cuts = (distinct[:-1] + distinct[1:]) / 2
    if len(distinct) <= n_bins:
        return cuts
    # A heap takes one bin, however many rows it has.
    running = np.cumsum(np.minimum(counts, len(values) / n_bins))
    return cuts[np.diff((running / running[-1] * (n_bins - 1e-6)).astype(int)) > 0]
