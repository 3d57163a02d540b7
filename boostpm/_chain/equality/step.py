"""The step that gives a parent's own value a chance of its own, as a bill has among payments."""

from dataclasses import dataclass
from typing import Any, Self

from ..._common.body import Writer
from ..._kernels.chain.curves import Curve, WithEqual
from ..additive.terms import Additive
from ..margins.whole import LevelMargin
from ..parents.features import FactorFeature, NumberFeature
from ..step import Step, StepReader, curve_after


def whether(share: float) -> FactorFeature:
    """Describes whether the two are equal."""
    return FactorFeature(LevelMargin((1 - share, share)))


@dataclass(frozen=True, eq=False)
class Equality:
    """Is a hurdle: its steps model whether the two are equal, and the earlier ones all else."""

    feature: NumberFeature
    source: Additive  # a parent, or what the earlier shares leave of their whole
    parent: int  # without which there is no source
    share: float  # of the rows in which they are
    steps: tuple[Step, ...]

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        chooser, edge = curve_after(self.steps, read), whether(self.share).margin.edges[1]
        margin = self.feature.margin.kernel
        return WithEqual(inner, chooser, edge, margin, self.source.kernel, self.parent)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.share)
        source, steps = self.source.save(out), [step.save(out) for step in self.steps]
        return {"kind": "equality", "source": source, "parent": self.parent, "steps": steps}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        if not isinstance(reader.feature, NumberFeature):
            raise ValueError("the kind of a step is wrong")
        share = reader.source.floats(1, low=1e-13, high=1 - 1e-13).item()
        source = Additive.load(entry["source"], reader)
        steps = reader._replace(feature=whether(share)).steps(entry["steps"])
        return cls(reader.feature, source, reader.parent(entry["parent"]), share, steps)
