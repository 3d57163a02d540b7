"""Fits the chance that a value equals a parent, and sets the rows aside in which it does."""

import numpy as np

from ..._kernels.chain.curves import EQUAL_WITHIN, LEAST_CELL
from ..fitting.rows import FEWEST_KEPT, FitSteps, FittedStep, LinkRows, shares_of, with_steps
from ..parents.features import NumberFeature
from .step import Equality, whether


def fit_equality(
    rows: LinkRows, parent: int, fit_steps: FitSteps
) -> tuple[FittedStep | None, LinkRows]:
    """Also returns the other rows, from which the link's earlier steps are to learn."""
    feature, theirs = rows.feature, rows.parents.values[parent]
    if not isinstance(feature, NumberFeature):
        return None, rows
    cells = feature.margin.position_of(theirs)
    can_equal = np.abs(cells.values - theirs) < EQUAL_WITHIN * feature.margin.cells.step
    can_equal &= (cells.upper - cells.lower > LEAST_CELL) & ~rows.parents.is_gap[parent]
    is_equal = can_equal & (cells.values == rows.position.values)
    possible, others = np.flatnonzero(can_equal), np.flatnonzero(~is_equal)
    if not is_equal.any() or len(others) < FEWEST_KEPT:
        return None, rows
    # Half a row of each keeps the share off 0 and 1.
    share = float((rows.weights @ is_equal + 0.5) / (rows.weights @ can_equal + 1))
    position = whether(share).margin.position_of(is_equal[possible].astype(float))
    fitted = fit_steps(rows.about(whether(share), position, possible))
    made = Equality(feature, parent, share, ())
    gain = max(rows.scores([made]) @ shares_of(rows.weights), 0)
    step = with_steps(made, gain * np.equal(rows.variables, parent), fitted)
    return step, rows.about(feature, rows.position.of_rows(others), others)
