"""Fits the chance that a value equals a parent, and sets the rows aside in which it does."""

import numpy as np

from ..._common.sums import Sum
from ..._kernels.chain.curves import EQUAL_WITHIN, LEAST_CELL
from ..fitting.chain_rows import solved
from ..fitting.rows import FitSteps, FittedStep, LinkRows, shares_of, with_steps
from ..parents.features import NumberFeature
from .step import Equality, whether

FEWEST_ROWS = 10  # that are equal, and of others that the earlier steps can learn from
ROUNDING = 1e-5  # of a whole; unrounded shares miss it by less, once they are put in cells


def fit_equality(
    rows: LinkRows, rule: Sum, fit_steps: FitSteps
) -> tuple[FittedStep | None, LinkRows]:
    """Also returns the other rows, from which the link's earlier steps are to learn.

    A 0 is left to those, since it is a heap whatever the source is.
    """
    feature, source = rows.feature, solved(rule, rows.variable, rows.variables)
    if not (isinstance(feature, NumberFeature) and (step := feature.margin.cells.step)):
        return None, rows
    parent, theirs = next(j for j in rule.variables if j in rows.variables), source.at(rows.parents)
    cells, slack = feature.margin.position_of(theirs), EQUAL_WITHIN * step
    can_equal = (np.abs(cells.values - theirs) < slack) & (np.abs(theirs) > slack)
    can_equal &= (cells.upper - cells.lower > LEAST_CELL) & ~rows.parents.is_gap[parent]
    rounding = min(ROUNDING * rule.constant, rule.steps.sum() / 2)
    is_equal = can_equal & (np.abs(theirs - rows.position.values) < slack + rounding)
    possible, others = np.flatnonzero(can_equal), np.flatnonzero(~is_equal)
    if is_equal.sum() < FEWEST_ROWS:
        return None, rows
    # Half a row of each keeps the share off 0 and 1.
    share = float((rows.weights @ is_equal + 0.5) / (rows.weights @ can_equal + 1))
    position = whether(share).margin.position_of(is_equal[possible].astype(float))
    fitted = fit_steps(rows.about(whether(share), position, possible))
    made = Equality(feature, source, parent, share, ())
    gain = max(rows.scores([made]) @ shares_of(rows.weights), 0)
    hurdle = with_steps(made, gain * np.equal(rows.variables, parent), fitted)
    if len(others) < FEWEST_ROWS:
        return hurdle, rows
    return hurdle, rows.about(feature, rows.position.of_rows(others), others)
