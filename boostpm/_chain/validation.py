"""Scores some steps of a link on the validation rows, which chooses between rival steps."""

from .rows import LinkRows
from .steps import Step


def validation_score(rows: LinkRows, steps: list[Step]) -> float:
    first = rows.n_training
    position, parents = rows.position.of_rows(slice(first, None)), rows.parents.between(first)
    log_density = rows.link_with(steps).forward(position.middle, position, parents)
    return float(log_density @ rows.weights[first:])
