"""A number less its prediction, on the scale that it came in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.types import Floats
from .._common.variable import HUGE, Cells
from .curves import Curve
from .margins import NumberMargin
from .parents import Parents
from .regression import Line


@dataclass(frozen=True, eq=False)
class Baseline:
    """Predicts a value by a line in the values of some numbers, and by effects of levels."""

    numbers: list[int]
    line: Line
    effects: dict[int, Floats]
    spread_effects: dict[int, Floats]

    def offsets(self, parents: Parents) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            offsets = self.line.at(parents.values[self.numbers]) + parents.total(self.effects)
        return np.nan_to_num(offsets).clip(-HUGE, HUGE)

    def spreads(self, parents: Parents) -> Floats:
        return np.exp(parents.total(self.spread_effects))


class Translated:
    """The value less `offsets`, over `spreads`, follows `inner` under the difference's margin.

    It is truncated to the value's support.
    """

    def __init__(
        self,
        inner: Curve,
        of_value: NumberMargin,
        of_difference: NumberMargin,
        offsets: Floats,
        spreads: Floats,
    ) -> None:
        self._inner, self._value, self._difference = inner, of_value, of_difference
        self._offsets, self._spreads = on_grid(offsets, of_value, of_difference.cells), spreads

    def cdf(self, u: Floats) -> Floats:
        self._value.inverse(values := np.array(u).ravel())
        if step := self._value.cells.step:  # `u` is then the end of a cell, but for rounding
            values = self._value.cells.around(values + step / 2)[0]
        below, mass = self._truncation
        inside = ((self._below(values.reshape(u.shape)) - below) / mass).clip(0, 1)
        return np.where((u > 0) & (u < 1), inside, u)

    def log_pdf(self, u: Floats) -> Floats:
        self._value.inverse(values := u.copy())
        differences = self._differences(values)
        log_ratio = self._difference.forward(differences) - self._value.forward(values)
        log_unit = np.log(self._spreads * self._truncation[1])
        return self._inner.log_pdf(differences) + log_ratio - log_unit

    def quantile(self, q: Floats) -> Floats:
        below, mass = self._truncation
        found = self._difference.locate(self._inner.quantile((below + q * mass).clip(0, 1)))
        values = (self._offsets + self._spreads * found.values).clip(*self._value.support)
        return self._value.position_of(values).middle

    def _differences(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return ((values - self._offsets) / self._spreads).clip(-HUGE, HUGE)

    def _below(self, values: Floats) -> Floats:
        differences = self._differences(values)
        return self._inner.cdf(self._difference.cdf(differences.ravel()).reshape(differences.shape))

    @cached_property
    def _truncation(self) -> tuple[Floats, Floats]:
        """Returns the mass below the support, and that within it."""
        below, upto = (
            self._below(np.array(bound)) if np.isfinite(bound) else np.array(float(bound > 0))
            for bound in self._value.support
        )
        return below, np.maximum(upto - below, 1e-300)


def on_grid(offsets: Floats, of_value: NumberMargin, of_difference: Cells) -> Floats:
    """Keeps offsets in the support, and on the grid where the difference's cells must match."""
    offsets = offsets.clip(*of_value.support)
    return np.mean(of_value.cells.around(offsets), axis=0) if of_difference.step else offsets
