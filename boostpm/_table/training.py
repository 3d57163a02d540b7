"""From the training table to points: its complete rows, with copies merged and ties spread out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._boosting.control import Control
from .._common.types import Floats
from .columns import Columns
from .copies import merge_copies
from .factors import places_among
from .kinds import Number
from .numeric import as_floats
from .orders import find_orders
from .survey import Survey, TrainingTable
from .ties import Ties

# Lighter rows count for nothing anyway, and their squares would underflow.
LEAST_WEIGHT = 1e-100


def complete_rows(
    read: TrainingTable, columns: Columns, survey: Survey
) -> tuple[Floats, Floats | None]:
    """The complete rows, as variables by rows, and their weights if any differ."""
    kept = read.is_complete
    points = np.empty((len(columns.varying), kept.sum()))
    for values, j in zip(points, columns.varying, strict=True):
        own = read.values[j][kept]
        if read.storages[j]:
            own = places_among(read.levels[j], columns.columns[j].facts.levels)[own]
        values[:] = as_floats(own, columns.names[j])
    if not survey.is_weighted:
        return points, None
    return points, np.maximum(read.weights[kept] / survey.heaviest, LEAST_WEIGHT)


def without_copies(
    columns: Columns, points: Floats, weights: Floats | None
) -> tuple[Floats, Floats | None]:
    return merge_copies(points, weights, [not variable.shares for variable in columns.domain])


@dataclass(frozen=True)
class Spreader:
    columns: Columns  # with all that the training values show
    ties: dict[int, Ties]  # of the continuous variables

    @classmethod
    def of(cls, columns: Columns, points: Floats, control: Control) -> Self:
        """`points` are all the training rows or a large sample."""
        described, ties = list(columns.columns), {}
        own = list(zip(columns.varying, points, strict=True))
        finds_heaps = control.as_recorded and control.jitter
        has_chain = finds_heaps and any(described[j].needs_cells(values) for j, values in own)
        for variable, (place, values) in enumerate(own):
            column = described[place].examined(values, has_chain=has_chain, finds_heaps=finds_heaps)
            if control.jitter and isinstance(column, Number) and not column.has_cells:
                ties[variable] = Ties.among(values, column.support)
                column = with_jitter(column, values, ties[variable])
            described[place] = column
        columns = replace(columns, columns=tuple(described))
        return cls(replace(columns, orders=find_orders(points, list(columns.recordings))), ties)

    def spread(self, points: Floats, rng: np.random.Generator) -> None:
        for variable, ties in self.ties.items():
            ties.jitter(points[variable], rng)
        self.columns.move_off_bounds(points)


def with_jitter(column: Number, values: Floats, ties: Ties) -> Number:
    least, most = column.span
    return replace(
        column,
        span=(float(ties.left.min(initial=least)), float(ties.right.max(initial=most))),
        inside_bounds=(
            just_inside(values, column.support[0]),
            just_inside(values, column.support[1]),
        ),
    )


def just_inside(values: Floats, bound: float) -> float:
    """The middle of the interval that jitter spreads the values on `bound` over, if any are."""
    distances = values[values != bound] - bound
    if len(distances) in (0, len(values)):
        return bound
    return float(bound + distances[np.abs(distances).argmin()] / 4)
