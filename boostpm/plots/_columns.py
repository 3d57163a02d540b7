"""Which columns to plot, their values, and how much of their range to show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._chain.margins.whole import WholeMargin
from .._columns.kinds.protocol import Facts
from .._common.caching import cached_property
from .._common.checks import counted
from .._common.labels import Name
from .._common.types import Floats, Interval, TableLike
from .._diagnostics.samples import draws_like, n_draws, rows_of
from .._frames.times import zone_of
from .._queries.fitted_rows import values_in
from ..fit import BoostFit
from ._canvas import AS_TYPED
from ._clock import Clock

MOST_POINTS = 2000  # of a scatter
# So few values in view each get a mark of their own; more if they are counts.
FEW_VALUES, FEW_COUNTS = 32, 60
# A heap has this share of the rows, and so many times the rows of the values beside it.
HEAP_SHARE, HEAP_TIMES, HEAP_ROWS = 0.05, 4, 10


@dataclass(frozen=True)
class Shown:
    """Holds one column's values, with a factor's levels as 0, 1, 2, ..."""

    name: Name
    facts: Facts
    drawn: Floats
    observed: Floats | None
    margin: WholeMargin
    is_exact: bool  # whether that is the fit's marginal
    clock: Clock | None = None  # of a column of times, whose values here are in its unit

    @property
    def unit(self) -> int:
        return self.clock.seconds if self.clock else 1

    @cached_property
    def samples(self) -> list[Floats]:
        """Returns the draws and any data, without gaps."""
        return [
            sample[np.isfinite(sample)]
            for sample in (self.drawn, self.observed)
            if sample is not None
        ]

    @cached_property
    def view(self) -> Interval:
        """Returns the range to show. Heavy tails are cropped, lest they squash the rest."""
        if self.facts.levels:
            return -0.5, len(self.facts.levels) - 0.5
        drawn, *observed = self.samples
        ends = np.quantile(drawn, [0.002, 0.998], method="nearest")
        for sample in observed:
            ends = np.array([min(ends[0], sample.min()), max(ends[1], sample.max())])
        free = drawn[~np.isin(drawn, heaps_in(drawn))]
        if len(np.unique(free)) > FEW_VALUES:
            low, lower, upper, high = np.quantile(free, [0.05, 0.25, 0.75, 0.95])
            fence, margin = 4 * (upper - lower), 0.25 * (high - low)
            reach = [lower - fence, low - margin, upper + fence, high + margin, *heaps_in(drawn)]
            ends = ends.clip(min(reach), max(reach))
        return ends[0], max(ends[1], ends[0] + 1000 * np.spacing(abs(ends[0])))

    @cached_property
    def few_values(self) -> Floats | None:
        """Returns all the values in view, if there are few."""
        if self.facts.levels:
            return np.arange(float(len(self.facts.levels)))
        first, last = self.view
        values = np.unique(np.concatenate(self.samples))
        values = values[(first <= values) & (values <= last)]
        most = FEW_COUNTS if self.facts.kind == "count" else FEW_VALUES
        return values if 0 < len(values) <= most else None

    @cached_property
    def step(self) -> float:
        """Returns the room that each of a few values has, or 0."""
        if self.few_values is None:
            return 0
        width = np.ptp(self.view) if len(self.few_values) > 1 else max(abs(self.view[0]) / 1e3, 1)
        return float(max(np.diff(self.few_values).min(initial=width), width / 60))

    @cached_property
    def heaps(self) -> Floats:
        return np.unique(np.concatenate([heaps_in(sample) for sample in self.samples]))

    def label(self, axis: Any) -> None:
        """Names an x or y axis after the column, and sets its range."""
        (first, last), values = self.view, self.samples[-1]
        is_cropped, note = (values < first) | (values > last), ""
        if is_cropped.mean() >= 0.01:
            note = f"\n({is_cropped.mean():.0%} out of view)"
        elif is_cropped.any() and self.observed is not None:  # a few draws always are
            note = f"\n({counted(is_cropped.sum(), 'row')} out of view)"
        unit = f" ({self.clock.unit}s)" if self.clock and not self.clock.type.is_dated else ""
        axis.set_label_text(f"{self.name}{unit}{note}", **AS_TYPED)
        self.mark(axis)

    def mark(self, axis: Any) -> None:
        """Sets an axis's range and ticks."""
        from ._ticks import mark_dates, mark_levels, mark_numbers

        first, last = self.view
        pad = 0 if self.facts.levels else max(0.55 * self.step, 0.025 * (last - first))
        # A log scale, for one, cannot show every range.
        limits = axis.limit_range_for_scale(first - pad, last + pad)
        axis.axes.set(**{f"{axis.axis_name}lim": limits})
        if self.facts.levels:
            mark_levels(axis, list(map(str, self.facts.levels)), self.samples[0])
        elif self.clock and self.clock.type.is_dated:
            mark_dates(axis, zone_of(self.clock.type.zone or "UTC"))
        else:
            mark_numbers(axis, self.view, all((sample % 1 == 0).all() for sample in self.samples))


def heaps_in(values: Floats) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    beside = np.pad(counts, 1, "reflect")
    bar = np.maximum(HEAP_TIMES * (beside[:-2] + beside[2:]) / 2, HEAP_SHARE * len(values))
    return distinct[counts >= np.maximum(bar, HEAP_ROWS)]


def shown_columns(fit: BoostFit, data: TableLike | None, places: list[int]) -> list[Shown]:
    columns, conditions = fit._columns, None
    observed: Iterable[Floats | None] = [None] * len(places)
    if data is not None:
        table = columns.match(data, "data")
        observed = values = values_in(columns, table, places)
        for j, column_values in zip(places, values, strict=True):
            if not np.isfinite(column_values).any():
                raise ValueError(
                    f"data has no known value in column {fit.names[j]!r}; leave it out of columns."
                )
        rows = np.random.default_rng(0).permutation(table.n_rows)[: n_draws(fit)]
        conditions = rows_of(columns, table, rows)

    def shown(j: int, drawn: Floats, observed: Floats | None) -> Shown:
        name, facts = fit.names[j], columns.columns[j].facts
        variable = columns.varying.index(j)
        known = fit._model.rough_margin(variable), fit._model.has_margin_of(variable)
        if facts.time is None:
            return Shown(name, facts, drawn, observed, *known)
        clock = Clock.of(facts.time, drawn[np.isfinite(drawn)])
        scaled = None if observed is None else observed / clock.seconds
        return Shown(name, facts, drawn / clock.seconds, scaled, *known, clock)

    return list(
        map(shown, places, values_in(columns, draws_like(fit, conditions), places), observed)
    )
