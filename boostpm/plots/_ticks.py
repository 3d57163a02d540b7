"""Ticks that do not collide. This imports matplotlib, so it is itself imported late."""

from datetime import tzinfo
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import AutoLocator, MaxNLocator, ScalarFormatter

from .._common.types import Array, Floats, Interval
from ._canvas import AS_TYPED

MOST_LEVELS, MOST_LETTERS = 20, 24
DATE_DIGITS = 6  # of "Mar-04"
OFFSET_DAYS, OFFSET_POINTS = 1100, 14  # a shorter axis may have a line for its year or its day
# In the unit of Axis.get_tick_space.
DIGITS_ACROSS, LINES_ACROSS, LINES_UP = 4.6, 2.4, 2


class FittingLocator(MaxNLocator):
    """Places as many ticks as the layout leaves room for, and none beyond the values."""

    def __init__(self, span: Interval, is_whole: bool) -> None:
        super().__init__(integer=is_whole, steps=[1, 2, 5, 10])
        self._span = span

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        slack = 0.01 * (self._span[1] - self._span[0])
        first, last = max(self._span[0] - slack, low), min(self._span[1] + slack, high)
        is_across = axis.axis_name == "x"
        room = axis.get_tick_space() * (DIGITS_ACROSS if is_across else LINES_UP)
        for n_steps in range(6, 0, -1):
            self.set_params(nbins=n_steps)
            ticks = np.array(
                [tick for tick in self.tick_values(first, last) if first <= tick <= last]
            )
            need = 1.5 + max((len(f"{tick:.7g}") for tick in ticks), default=0) * is_across
            if len(ticks) < 2 or room * (ticks[1] - ticks[0]) / (high - low) >= need:
                return ticks
        return ticks[:: len(ticks) - 1]


class FittingDateLocator(AutoDateLocator):
    """Leaves out the dates that the layout has no room for."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        every = super().__call__()  # type: ignore[no-untyped-call]
        ticks = np.array([tick for tick in every if low <= tick <= high])
        per_space = DIGITS_ACROSS / DATE_DIGITS if axis.axis_name == "x" else 1
        kept = kept_apart(ticks, -ticks, (high - low) / max(axis.get_tick_space() * per_space, 1))
        # The formatter tells the unit from two ticks, and would spell a single one out in full.
        return ticks[kept] if len(kept) > 1 or len(ticks) < 2 else ticks[[0, -1]]


def mark_dates(axis: Any, zone: tzinfo) -> None:
    locator = FittingDateLocator(zone, minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axis.axis_date(zone)
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator, zone))
    if axis.axis_name == "x" and np.ptp(axis.get_view_interval()) < OFFSET_DAYS:
        axis.labelpad = OFFSET_POINTS


def mark_numbers(axis: Axis, span: Interval, is_whole: bool) -> None:
    if isinstance(axis.get_major_locator(), AutoLocator | FittingLocator):  # or the caller chose it
        axis.set_major_locator(FittingLocator(span, is_whole))
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter) and is_whole:
            formatter.set_useOffset(False)


def mark_levels(axis: Any, levels: list[str], drawn: Floats) -> None:
    """Labels the levels, or the commonest of them where not all have room."""
    apart = -(-len(levels) // int(np.clip(4 * axis.get_tick_space(), 6, MOST_LEVELS)))
    counts = np.bincount(drawn.astype(np.intp), minlength=len(levels))
    places = kept_apart(np.arange(len(levels)), counts, apart)
    labels = [shortened(levels[place]) for place in places]
    style: dict[str, Any] = {"fontsize": "x-small"} if len(levels) > 8 else {}
    need = len(levels) / apart * (max(map(len, labels)) + 1)
    if axis.axis_name == "x" and need > DIGITS_ACROSS * axis.get_tick_space():
        slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor", "fontsize": "small"}
        style = style | {"rotation": 90} if len(levels) > 8 else slanted
    axis.set_ticks(places, labels, **style, **AS_TYPED)


def kept_apart(places: Array, priorities: Array, distance: float) -> list[int]:
    """Picks ticks by their priority, each at least so far from those picked before it."""
    kept: list[int] = []
    for k in np.argsort(-priorities, kind="stable").tolist():
        if (np.abs(places[kept] - places[k]) >= distance).all():
            kept.append(k)
    return sorted(kept)


def shortened(label: str) -> str:
    return label if len(label) <= MOST_LETTERS else f"{label[: MOST_LETTERS - 1]}…"
