"""From the training table to continuous points: complete rows, with ties and cells spread out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._common.types import Floats, TableLike
from .columns import Column, Columns
from .read import read_table
from .survey import Survey
from .ties import Ties
from .weights import split_off_weights

# Lighter rows count for nothing anyway, and their squares would underflow.
LEAST_WEIGHT = 1e-100


def complete_rows(
    data: TableLike, weights: TableLike | None, columns: Columns, survey: Survey
) -> tuple[Floats, Floats | None]:
    """The complete rows, as variables by rows, and their weights if any differ."""
    table, row_weights = split_off_weights(read_table(data, "data"), weights)
    encoded = columns.encode(columns.as_numbers(table), slice(None))
    kept = ~encoded.missing if row_weights is None else ~encoded.missing & (row_weights > 0)
    points = encoded.points if kept.all() else encoded.points.compress(kept, axis=1)
    if row_weights is None or not survey.is_weighted:
        return points, None
    return points, np.maximum(row_weights[kept] / survey.heaviest, LEAST_WEIGHT)


@dataclass(frozen=True)
class Spreader:
    columns: Columns  # with their spans and bounds brought in line with the jitter
    ties: dict[int, Ties]

    @classmethod
    def of(cls, columns: Columns, points: Floats, jitter: bool) -> Self:
        """Finds the ties among `points`, which are all the training rows or a large sample."""
        described, ties = list(columns.columns), {}
        for variable, (place, values) in enumerate(zip(columns.varying, points, strict=True)):
            if jitter and not described[place].is_discrete:
                ties[variable] = Ties.among(values, described[place].support)
                described[place] = with_jitter(described[place], values, ties[variable])
        return cls(replace(columns, columns=tuple(described)), ties)

    def spread(self, points: Floats, rng: np.random.Generator) -> None:
        for variable, ties in self.ties.items():
            ties.jitter(points[variable], rng)
        self.columns.spread_over_cells(points, rng)
        self.columns.move_off_bounds(points)


def with_jitter(column: Column, values: Floats, ties: Ties) -> Column:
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
