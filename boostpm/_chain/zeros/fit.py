"""Fits the step that keeps the structural zeros between a variable and its parents."""

import numpy as np

from ..fitting.rows import FittedStep, LinkRows, shares_of
from .step import MOST_ZEROS, Zeros

LEAST_GAIN = 0.1  # in all, which is about the number of rows that the earlier steps get wrong


def fit_zeros(rows: LinkRows, earlier: list[FittedStep]) -> FittedStep | None:
    """The odds fall by the square of the rows, so as many draws hardly ever have one of them."""
    zeros = rows.zeros[:MOST_ZEROS]
    if not zeros:
        return None
    parents, ranges = [], []
    for zero in zeros:
        is_classed = zero.classed == rows.variable
        parents.append(zero.number if is_classed else zero.classed)
        ranges.append((zero.of_classes, zero.of_number)[:: -1 if is_classed else 1])
    step = Zeros(rows.feature, parents, np.reshape(ranges, (-1, 4)), -2 * np.log(len(rows.weights)))
    steps = [each.step for each in earlier]
    gain = (rows.scores([*steps, step]) - rows.scores(steps)) @ rows.weights
    if not gain > LEAST_GAIN:
        return None
    credits = shares_of(np.isin(rows.variables, parents).astype(float))
    return FittedStep(step, step, gain / rows.weights.sum() * credits)
