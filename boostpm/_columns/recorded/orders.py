"""Orders between two columns that all the training rows keep, such as start < end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._common.budget import MOST_PAIRED
from ..._common.sums import DURATION, Sum
from ..._common.types import Floats, Mask
from .recording import Recording

FEWEST_ROWS = 100  # fewer keep many orders by chance
FIRST_LOOK = 64  # rows, which rule out most pairs


@dataclass(frozen=True)
class Order:
    lesser: int
    greater: int
    least_gap: float  # 0 if the two may be equal

    @property
    def variables(self) -> list[int]:
        return [self.lesser, self.greater]

    def broken(self, points: Floats) -> Mask:
        gaps = points[self.greater] - points[self.lesser]
        return gaps <= 0 if self.least_gap else gaps < 0


def find_orders(points: Floats, numbers: Sequence[int]) -> tuple[Order, ...]:
    """Finds the variables that never exceed others, leaving out orders that others imply."""
    if points.shape[1] < FEWEST_ROWS or not 1 < len(numbers) <= MOST_PAIRED:
        return ()
    first = points[:, :: points.shape[1] // FIRST_LOOK][list(numbers)]
    means = [
        np.mean(values, where=~np.isnan(values)) if np.isfinite(values).any() else 0
        for values in points
    ]
    # With gaps, the means of two close variables may be in the wrong order.
    n_below = (~(first[:, None] < first).any(axis=2)).sum(axis=1)
    ranking = np.lexsort((np.take(means, numbers), n_below))
    ranked, first = np.take(numbers, ranking).tolist(), first[ranking]
    least, most = np.fmin.reduce(points, 1)[ranked], np.fmax.reduce(points, 1)[ranked]
    # Where the ranges do not meet, the order is no more than a matter of units.
    is_kept = np.triu(most[:, None] >= least, 1) & ~(first[:, None] > first).any(axis=2)
    orders, implied = [], np.eye(len(ranked), dtype=bool)
    for greater in range(len(ranked)):
        for lesser in np.flatnonzero(is_kept[:, greater])[::-1]:
            if not implied[lesser, greater]:
                low, high = points[ranked[lesser]], points[ranked[greater]]
                if (gap := least_gap(low, high)) >= 0:
                    orders.append(Order(ranked[lesser], ranked[greater], gap))
                    implied[:, greater] |= implied[:, lesser]
    return tuple(orders)


def least_gap(low: Floats, high: Floats) -> float:
    """Returns the least by which `high` leads, or NaN if the rows do not show that as a rule."""
    gaps = high - low
    return float(np.nanmin(gaps)) if np.isfinite(gaps).sum() >= FEWEST_ROWS else np.nan


def keep_orders(
    points: Floats, orders: Sequence[Order], recordings: Mapping[int, Recording], is_drawn: Mask
) -> None:
    """Raises the greater of two values, or lowers the lesser if that fails. Only draws move."""
    for upwards in (True, False):
        for order in orders if upwards else reversed(orders):
            moved, other = (
                (order.greater, order.lesser) if upwards else (order.lesser, order.greater)
            )
            if (rows := is_drawn[moved] & order.broken(points)).any():
                # Reflection keeps gaps from piling up at the least, where few values may well tie.
                excess = np.abs(points[moved] - points[other])
                gaps = np.maximum(excess, order.least_gap)
                gaps *= bool(order.least_gap) or not recordings[moved].has_few
                target = points[other] + (gaps if upwards else -gaps)
                points[moved, rows] = recordings[moved].record_beyond(target, upwards=upwards)[rows]


def ordered_range(
    points: Floats, orders: Sequence[Order], variable: int, recording: Recording
) -> Floats:
    """Returns the least and the greatest recorded value that each row's others allow."""
    result = np.full((2, points.shape[1]), [[-np.inf], [np.inf]])
    for order in (order for order in orders if variable in (order.lesser, order.greater)):
        upwards = order.greater == variable
        other = points[order.lesser if upwards else order.greater]
        gap = min(order.least_gap, recording.grid.step if recording.grid else np.inf) / 2
        nearest = recording.record_beyond(other + (gap if upwards else -gap), upwards=upwards)
        side, narrowed = (result[0], np.maximum) if upwards else (result[1], np.minimum)
        narrowed(side, nearest, out=side, where=np.isfinite(other))
    return result


def keep_durations(
    points: Floats,
    raw: Floats,
    sums: Sequence[Sum],
    recordings: Mapping[int, Recording],
    is_drawn: Mask,
) -> None:
    """Where a start and an end were drawn beyond their limits, the end follows the start."""
    for rule in (rule for rule in sums if rule.kind == DURATION):
        end = rule.variables[0]
        recording = replace(recordings[end], limits=tuple(rule.bounds[0]))
        shifts = points[rule.variables] - raw[rule.variables]
        rows = is_drawn[rule.variables].all(axis=0)
        rows &= np.abs(shifts[0] - shifts[1]) > rule.steps.sum()
        rows &= ~np.isin(points[end], recording.ties.values[recording.is_heap])
        points[end, rows] = recording.record_beyond(raw[end, rows] + shifts[1, rows], upwards=True)
