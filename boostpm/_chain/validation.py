"""Scores some steps of a link on the validation rows, which chooses between rival steps."""

from .._common.types import Floats
from .rows import LinkRows
from .steps import Step


def validation_scores(rows: LinkRows, steps: list[Step]) -> Floats:
    """Returns each row's log density."""
    first = rows.n_training
    position, parents = rows.position.of_rows(slice(first, None)), rows.parents.between(first)
    return rows.link_with(steps).forward(position.middle, position, parents)
