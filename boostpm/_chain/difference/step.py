"""The step that models a number less its prediction, on the scale that it came in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, require
from ..._common.types import Floats
from ..._common.variable import HUGE, Cells
from ..._kernels.chain.curves import Curve, Translated, WithAtoms
from ..._kernels.chain.parents import Linear
from ..location.regression import Line
from ..location.step import Location, holes_at
from ..logistic.step import Logistic
from ..look_up.step import LookUp
from ..margins.saved import read_ascending, read_difference, write_difference
from ..margins.whole import NumberMargin
from ..parents.features import (
    VALUE,
    NumberFeature,
    Parents,
    sum_of,
)
from ..step import LARGEST_LOG, Step, StepReader, among, curve_after
from ..tilt.step import Tilt

# By their saved names, in the order in which a link may have them.
INNER_STEPS: dict[str, type[Step]] = {
    "location": Location,
    "logistic": Logistic,
    "tilt": Tilt,
    "look-up": LookUp,
}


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


@dataclass(frozen=True, eq=False)
class Difference:
    """Models a number less a baseline, by a margin and steps. Heaps may stand aside."""

    feature: NumberFeature
    heaps: Floats
    baseline: Baseline
    of_difference: NumberFeature
    steps: tuple[Step, ...]

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        margins = self.feature.margin.kernel, self.of_difference.margin.kernel
        baseline = self.baseline.compile(), sum_of(self.baseline.spread_effects)
        curve = Translated(curve_after(self.steps, read), *margins, *baseline)
        if len(self.heaps) == 0:
            return curve
        _, lower, upper = self.feature.margin.position_of(self.heaps)
        return WithAtoms(curve, np.array([len(lower)]), lower, upper, upper - lower)

    def save(self, out: Writer) -> dict[str, Any]:
        baseline = self.baseline
        out.floats(self.heaps, baseline.line.intercept, baseline.line.slopes)
        out.floats(*baseline.effects.values(), *baseline.spread_effects.values())
        return {
            "kind": "difference",
            "heaps": len(self.heaps),
            "numbers": baseline.numbers,
            "factors": list(baseline.effects),
            "spreads": list(baseline.spread_effects),
            "difference": write_difference(self.of_difference, out),
            "steps": [step.save(out) for step in self.steps],
        }

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        source, feature, _, parents = reader
        if not isinstance(feature, NumberFeature):
            raise ValueError("the kind of a step is wrong")
        heaps, numbers = read_ascending(source, entry["heaps"]), among(entry["numbers"], parents)
        require(holes_at(feature, heaps).free > 0, "a heap")
        line = Line(source.floats(1).item(), source.floats(len(numbers)))
        effects = reader.effects(entry["factors"], HUGE)
        baseline = Baseline(numbers, line, effects, reader.effects(entry["spreads"], LARGEST_LOG))
        of_difference = read_difference(entry["difference"], source)
        steps = reader._replace(feature=of_difference).steps(entry["steps"], INNER_STEPS)
        return cls(feature, heaps, baseline, of_difference, steps)


def on_grid(offsets: Floats, of_value: NumberMargin, of_difference: Cells) -> Floats:
    """Keeps offsets in the support, and on the grid where the difference's cells must match."""
    offsets = offsets.clip(*of_value.support)
    return np.mean(of_value.cells.around(offsets), axis=0) if of_difference.step else offsets


def all_steps(steps: Sequence[Step]) -> Iterator[Step]:
    """Yields the steps of a difference after it."""
    for step in steps:
        yield step
        yield from step.steps if isinstance(step, Difference) else ()
