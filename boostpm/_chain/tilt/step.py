"""The step that multiplies the odds of classes by exp(a forest's logits)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count
from ..._common.types import Floats
from ..._kernels.chain.curves import Curve
from ..._kernels.chain.gradient_tree import Forest
from ..._kernels.chain.tilted import TiltedByForest
from ..margins.saved import read_ascending
from ..parents.features import Feature
from ..step import StepReader, write_forest


@dataclass(frozen=True, eq=False)
class Tilt:
    """Multiplies the odds of classes: levels, values, or ranges of values."""

    feature: Feature
    firsts: Floats  # the least value of each class but the first
    forest: Forest

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        return TiltedByForest(inner, class_edges(self.feature, self.firsts), self.forest, read)

    def save(self, out: Writer) -> dict[str, Any]:
        trees = write_forest(self.forest, out)
        out.floats(self.firsts)
        return {"kind": "tilt", "trees": trees, "classes": len(self.firsts) + 1}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        forest = reader.forest(entry["trees"], len(reader.parents), count(entry["classes"], 256))
        return cls(reader.feature, read_ascending(reader.source, entry["classes"] - 1), forest)


def class_edges(feature: Feature, firsts: Floats) -> Floats:
    return np.concatenate([[0], feature.margin.position_of(firsts).lower, [1]])
