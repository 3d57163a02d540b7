"""A number less its prediction, on the scale that it came in."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .._common.variable import HUGE, Cells
from .._kernels.chain.parents import Linear
from .margins import NumberMargin
from .parents import VALUE, Parents
from .regression import Line


@dataclass(frozen=True, eq=False)
class Baseline:
    """Predicts a value by a line in the values of some numbers, and by effects of levels."""

    numbers: list[int]
    line: Line
    effects: dict[int, Floats]
    spread_effects: dict[int, Floats]

    def compile(self) -> Linear:
        return self.line.compile(self.numbers, VALUE, self.effects)

    def offsets(self, parents: Parents) -> Floats:
        return np.nan_to_num(self.compile().at(parents.table)).clip(-HUGE, HUGE)

    def spreads(self, parents: Parents) -> Floats:
        return np.exp(parents.total(self.spread_effects))


def on_grid(offsets: Floats, of_value: NumberMargin, of_difference: Cells) -> Floats:
    """Keeps offsets in the support, and on the grid where the difference's cells must match."""
    offsets = offsets.clip(*of_value.support)
    return np.mean(of_value.cells.around(offsets), axis=0) if of_difference.step else offsets
