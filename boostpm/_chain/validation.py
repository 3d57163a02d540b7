"""Scores some steps of a link on the validation rows, which chooses between rival steps."""

import numpy as np

from .links import cdf_at_ends, log_density
from .margins import Position
from .rows import LinkRows
from .steps import Step, curve_after


def validation_score(rows: LinkRows, steps: list[Step]) -> float:
    held_out = np.arange(rows.n_training, len(rows.weights))
    parents = rows.parents.subset(rows.variables, held_out)
    curve = curve_after(steps, parents, rows.bins.take(held_out, axis=1))
    position = Position(*(part[held_out] for part in rows.position))
    lower, upper = cdf_at_ends(curve, position)
    return float(log_density(curve, position, upper - lower) @ rows.weights[held_out])
