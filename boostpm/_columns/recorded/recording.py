"""How a column of numbers was recorded, so that draws can be recorded in the same way."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np

from ..._common.body import Reader, Writer, count, require
from ..._common.caching import cached_property
from ..._common.checks import true_or_false
from ..._common.sums import MOST_DECIMALS
from ..._common.types import Floats, Interval, Mask
from ..._common.variable import Cells
from ..._kernels.common.search import count_below
from ..._trees.ties import Ties
from .grid import Grid, months_between, snap_to_months
from .heaps import MOST_HEAPS, Tally

# Draws may pass the greatest value by twice its distance from the tenth greatest.
REACH, TAIL_ROWS = 2, 10
# Where a condition takes a quartile beyond an extreme, the limit goes as far, and so many
# interquartile ranges farther. That room opens gradually, at this multiple of the distance.
ROOM, GROWTH = 4, 8
# Where this share of the rows is tied, the tied values are the column's own, heaps or not.
TIED_SHARE = 0.25
# Rounded data may have a new value just halfway between two, and rounding would decide its cell.
NEARLY_HALF = 0.5 + 1e-6
MOST_STEPS = 1e10  # of a sparse grid whose every step is to be a cell


@dataclass(frozen=True, eq=False)
class Recording:
    grid: Grid | None
    ties: Ties  # a draw within one of these intervals is that value
    is_heap: Mask  # of the ties
    has_few: bool  # no values but the ties
    extremes: Interval
    limits: Interval  # `around` makes arrays of these and the extremes, with a pair for each row
    months: int = 0  # between its values, if those are the firsts of months
    is_stepped: bool = False  # whether each step of the grid is a cell
    names_groups: bool = False

    @classmethod
    def of(cls, tally: Tally, extremes: Interval, bounds: Interval) -> Self:
        """`extremes` are of all the rows, and the tally may be of a sample."""
        is_tied = tally.counts > 1
        are_common = tally.counts[is_tied].sum() >= TIED_SHARE * tally.n_rows
        is_listed = tally.is_heap
        if are_common and (tally.is_coarse or not tally.is_stepped) and is_tied.sum() <= MOST_HEAPS:
            is_listed = is_listed | is_tied
        ties = Ties.at(tally.values, is_listed, bounds, NEARLY_HALF)
        limits = limits_of(tally, extremes, bounds)
        if months := tally.is_dated and months_between(tally.values):
            low, high = (
                snap_to_months(np.array(limit), months, way)
                for limit, way in zip(limits, (np.ceil, np.floor), strict=True)
            )
            limits = float(low), float(high)
        is_heap = tally.is_heap[is_listed]
        return cls(
            tally.grid,
            ties,
            is_heap,
            tally.has_few,
            extremes,
            limits,
            int(months),
            tally.is_stepped,
        )

    def of_groups(self, tally: Tally, bounds: Interval) -> Self:
        """Lists every value as a code, since one that lies between two of them means nothing."""
        if len(tally.values) > MOST_HEAPS:
            return replace(self, names_groups=True)
        ties = Ties.at(tally.values, tally.counts > 0, bounds, NEARLY_HALF)
        return replace(self, ties=ties, is_heap=tally.is_heap, has_few=True, names_groups=True)

    def in_steps(self) -> Self:
        """Makes each step a cell, unless its probability would be lost in rounding."""
        span = self.extremes[1] - self.extremes[0]
        is_stepped = self.grid is not None and (
            self.is_stepped or span < MOST_STEPS * self.grid.step
        )
        return replace(self, is_stepped=is_stepped)

    def cells(self) -> Cells | None:
        """Returns the cells, or None if floats are too coarse here to tell their ends apart."""
        values, left, right = self.ties.values, self.ties.left, self.ties.right
        if self.grid:
            is_one_step = self.is_heap | self.is_stepped
            left = np.where(is_one_step, values - self.grid.step / 2, left)
            right = np.where(is_one_step, values + self.grid.step / 2, right)
            left[1:] = np.maximum(left[1:], right[:-1])
        if (right - left <= 64 * np.spacing(np.abs(values)) + 1e-300).any():
            return None
        if self.grid and self.is_stepped:
            return Cells(self.grid.step, self.grid.origin, left, right, self.is_heap)
        return Cells(0, 0, left, right, self.is_heap)

    def around(self, quartiles: Floats, bounds: Interval) -> Self:
        """Gives each row limits of its own, which follow its quartiles beyond the extremes.

        Then a forecast is not capped. Rows with NaN, or within the extremes, keep the limits.
        """
        lower, upper = self.rounded(quartiles)
        beyond = np.fmax([self.extremes[0] - lower, upper - self.extremes[1]], 0)
        if not beyond.any():
            return self
        room = np.fmin(GROWTH * beyond, ROOM * (quartiles[1] - quartiles[0]))
        bounds, sides = with_signs(bounds, self.extremes, self.grid), np.array([[-1], [1]])
        extremes, limits = (
            (np.array(ends)[:, None] + sides * shifts).clip(*bounds)
            for ends, shifts in ((self.extremes, beyond + room / 4), (self.limits, beyond + room))
        )
        inner = self._snapped(limits[0], np.ceil), self._snapped(limits[1], np.floor)
        limits = np.where(beyond > 0, inner, np.array(self.limits)[:, None])
        return replace(self, extremes=tuple(extremes), limits=tuple(limits))

    def reaching(self, ends: Floats, bounds: Interval) -> Self:
        """Widens the limits until draws between these two ends are not soft-clipped."""
        wanted = (2 * ends - self.extremes).clip(*with_signs(bounds, self.extremes, self.grid))
        low, high = self._snapped(wanted[:1], np.ceil), self._snapped(wanted[1:], np.floor)
        limits = min(low.item(), self.limits[0]), max(high.item(), self.limits[1])
        return self if self.has_few else replace(self, limits=limits)

    def record(self, values: Floats) -> Floats:
        """Never falls as a value rises, so the quantiles of draws are the recorded quantiles."""
        for side, knee, room in self._knees:
            if (beyond := side * (values - knee) > 0).any():
                values = np.where(
                    beyond, knee + side * soft_clipped(side * (values - knee), room), values
                )
        return self.rounded(values).clip(*self.limits)

    def rounded(self, values: Floats) -> Floats:
        """Puts values on the grid and the heaps, without regard to the limits."""
        if self.has_few:
            known = self.ties.values
            return known[count_below((known[:-1] + known[1:]) / 2, values)]
        # A tied value keeps its own bits, which may be a float away from the grid's.
        if self.is_stepped:
            return self._ties_off_grid.gather(self._snapped(values, np.rint))
        return self.ties.gather(self._snapped(self.ties.gather(values), np.rint))

    @cached_property
    def _ties_off_grid(self) -> Ties:
        snapped = self._snapped(self.ties.values, np.rint)
        is_off = snapped != self.ties.values
        return Ties(self.ties.values[is_off], snapped[is_off], snapped[is_off])

    def is_soft_clipped(self, values: Floats) -> Mask:
        found = (side * (values - knee) > 0 for side, knee, _ in self._knees)
        return reduce(np.logical_or, found, np.zeros(values.shape, bool))

    def before_soft_clipping(self, values: Floats) -> Floats:
        """Returns the draws that become these values, or infinity for those at a limit."""
        for side, knee, room in self._knees:
            distances = side * (values - knee)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                before = np.where(distances < room, distances / (1 - distances / room), np.inf)
            values = np.where(distances > 0, knee + side * before, values)
        return values

    @property
    def _knees(self) -> Iterator[tuple[int, float, float]]:
        """Yields each side, where its soft clipping begins, and the room up to the limit."""
        for side, extreme, limit in zip((-1, 1), self.extremes, self.limits, strict=True):
            if not self.has_few:
                yield side, (extreme + limit) / 2, abs(limit - extreme) / 2

    def record_beyond(self, values: Floats, *, upwards: bool) -> Floats:
        """Returns the nearest recorded value on one side, as far as there is one."""
        if self.has_few:
            known = self.ties.values
            places = np.searchsorted(known, values, "left" if upwards else "right") - (not upwards)
            return known[places.clip(0, len(known) - 1)]
        return self._snapped(values, np.ceil if upwards else np.floor).clip(*self.limits)

    def _snapped(self, values: Floats, rounding: Callable[[Floats], Floats]) -> Floats:
        if self.months:
            return snap_to_months(values, self.months, rounding)
        return self.grid.snap(values, rounding) if self.grid else values

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(*astuple(self.ties), self.is_heap, self.extremes, self.limits)
        grid = self.grid and astuple(self.grid)
        entry = {
            "grid": grid,
            "ties": len(self.is_heap),
            "few": self.has_few,
            "months": self.months,
        }
        return entry | {"stepped": self.is_stepped, "groups": self.names_groups}

    @classmethod
    def load(cls, entry: dict[str, Any], source: Reader) -> Self:
        values, left, right = source.floats(3, entry["ties"])
        is_heap, has_few = source.floats(len(values)) > 0, true_or_false("few", entry["few"])
        require(
            ((left <= values) & (values <= right)).all() and (right[:-1] <= left[1:]).all(),
            "a heap",
        )
        require(len(values) or not has_few, "a heap")
        grid = None
        if entry["grid"] is not None:
            decimals, size, offset = entry["grid"]
            grid = Grid(count(decimals, MOST_DECIMALS), count(size), count(offset, size - 1))
        # Before format version 4, all whole numbers were.
        was_stepped = entry.get("steps", False) or (grid is not None and grid.decimals == 0)
        extremes, limits = (source.interval(is_finite=True) for _ in range(2))
        return cls(
            grid,
            Ties(values, left, right),
            is_heap,
            has_few,
            extremes,
            limits,
            count(entry["months"], 12),
            true_or_false("stepped", entry.get("stepped", was_stepped)) and grid is not None,
            true_or_false("groups", entry.get("groups", False)),
        )


def limits_of(tally: Tally, extremes: Interval, bounds: Interval) -> Interval:
    """Limits draws to near the data, to `bounds`, and to any sign that all the values have."""
    (least, most), depth = extremes, min(TAIL_ROWS, tally.n_rows)
    ranks = depth, tally.n_rows + 1 - depth
    inner = tally.values[np.searchsorted(np.cumsum(tally.counts), ranks)]
    signed = with_signs(bounds, extremes, tally.grid)
    low = max(least - REACH * (inner[0] - least), signed[0])
    high = min(most + REACH * (most - inner[1]), signed[1])
    if tally.grid:
        low = tally.grid.snap(np.array(low), np.ceil)
        high = tally.grid.snap(np.array(high), np.floor)
    return float(np.clip(low, bounds[0], least)), float(np.clip(high, most, bounds[1]))


def with_signs(bounds: Interval, extremes: Interval, grid: Grid | None) -> Interval:
    """Narrows bounds to any sign that all the values have. If none is 0, draws stay off it."""
    (low, high), (least, most) = bounds, extremes
    nearest = grid.step / 10 if grid else min(abs(least), abs(most)) / 100
    return (
        max(low, min(least, nearest)) if least >= 0 else low,
        min(high, max(most, -nearest)) if most <= 0 else high,
    )


def soft_clipped(distances: Floats, room: float) -> Floats:
    """Squeezes distances beyond the knee into the room up to the limit, lest draws pile up."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        return room / (1 + np.abs(room / distances))
