"""The step that models a number less its prediction, on the raw scale or a log scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np

from ..._common.body import Writer, require
from ..._common.types import Floats
from ..._common.variable import HUGE, Cells
from ..._kernels.chain.curves import Curve, Translated, WithAtoms
from ..additive.terms import Additive
from ..equality.step import Equality
from ..margins.saved import read_ascending, read_difference, write_difference
from ..margins.whole import NumberMargin
from ..parents.features import NumberFeature
from ..step import Step, StepReader, curve_after


class Scale(NamedTuple):
    """Is (value - origin) / unit, or the asinh of that."""

    origin: float = 0
    unit: float = 1
    is_logged: bool = False

    def apply(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            scaled = ((values - self.origin) / self.unit).clip(-HUGE, HUGE)
        return np.arcsinh(scaled) if self.is_logged else scaled


class Baseline(NamedTuple):
    """Predicts the mean and the log spread of a number on some scale."""

    mean: Additive
    log_spread: Additive = Additive()
    scale: Scale = Scale()
    room: Additive | None = None  # what earlier shares leave of their whole; a factor on the spread


@dataclass(frozen=True, eq=False)
class Difference:
    """Models a number less a baseline, by a margin and steps. Heaps may stand aside."""

    feature: NumberFeature
    heaps: Floats
    baseline: Baseline
    of_difference: NumberFeature
    steps: tuple[Step, ...]

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        baseline, margin = self.baseline, self.feature.margin
        curve = Translated(
            curve_after(self.steps, read),
            margin.kernel,
            self.of_difference.margin.kernel,
            baseline.mean.kernel,
            baseline.log_spread.kernel,
            baseline.scale,
            baseline.room.kernel if baseline.room else None,
        )
        if len(self.heaps) == 0:
            return curve
        _, lower, upper = margin.position_of(self.heaps)
        return WithAtoms(curve, np.array([len(lower)]), lower, upper, upper - lower)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.heaps, self.baseline.scale[:2])
        return {
            "kind": "baseline",
            "heaps": len(self.heaps),
            "logged": self.baseline.scale.is_logged,
            "mean": self.baseline.mean.save(out),
            "spread": self.baseline.log_spread.save(out),
            "room": self.baseline.room and self.baseline.room.save(out),
            "difference": write_difference(self.of_difference, out),
            "steps": [step.save(out) for step in self.steps],
        }

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        feature = reader.feature
        if not isinstance(feature, NumberFeature):
            raise ValueError("the kind of a step is wrong")
        heaps = read_ascending(reader.source, entry["heaps"])
        _, lower, upper = feature.margin.position_of(heaps)
        require((upper - lower).sum() < 1, "a heap")
        baseline = cls.load_baseline(entry, reader)
        of_difference = read_difference(entry["difference"], reader.source)
        kinds = {
            name: x for name, x in reader.kinds.items() if not issubclass(x, Difference | Equality)
        }
        steps = reader._replace(feature=of_difference, kinds=kinds).steps(entry["steps"])
        return cls(feature, heaps, baseline, of_difference, steps)

    @staticmethod
    def load_baseline(entry: dict[str, Any], reader: StepReader) -> Baseline:
        origin, unit = reader.source.floats(2, high=2 * HUGE).tolist()
        require(unit >= 1e-306, "a scale")
        mean, log_spread = (Additive.load(entry[key], reader) for key in ("mean", "spread"))
        room = Additive.load(entry["room"], reader) if entry.get("room") else None
        require(not room or cast(NumberFeature, reader.feature).margin.cells.step, "a share")
        return Baseline(mean, log_spread, Scale(origin, unit, bool(entry["logged"])), room)


def on_grid(offsets: Floats, of_value: NumberMargin, of_difference: Cells) -> Floats:
    """Keeps offsets in the support, and on the grid where the difference's cells must match."""
    offsets = offsets.clip(*of_value.support)
    return np.mean(of_value.cells.around(offsets), axis=0) if of_difference.step else offsets


def all_steps(steps: Sequence[Step]) -> Iterator[Step]:
    """Yields the steps of a difference or an equality after it."""
    for step in steps:
        yield step
        yield from step.steps if isinstance(step, Difference | Equality) else ()
