"""The step that shifts and spreads a score: (score - shift) / spread has one shape in all rows."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..._common.body import Reader, Writer, count, require
from ..._common.types import Floats
from ..._kernels.chain.curves import Curve
from ..._kernels.chain.gradient_tree import Forest
from ..._kernels.chain.shifted import SHAPE_KNOTS, Shifted
from ...control import MAX_BINS
from ..additive.terms import Additive
from ..margins.saved import read_ascending
from ..step import StepReader, write_forest


class Shape(NamedTuple):
    """Describes how a location's errors depart from the reference distribution, in all rows."""

    widening: float
    cdf: Floats  # at SHAPE_KNOTS
    contamination: float  # the share that ignores the shift, which bounds what an outlier costs


@dataclass(frozen=True, eq=False)
class Location:
    """Shifts and spreads a score by a regression, and then by a forest in units of its spread."""

    mean: Additive
    log_spread: Additive
    cuts: Floats  # bin the mean, which is the forest's last feature
    forest: Forest
    shape: Shape

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        regression = self.mean.kernel, 1, self.log_spread.kernel
        return Shifted(*regression, self.cuts, self.forest, read, *self.shape)

    def save(self, out: Writer) -> dict[str, Any]:
        trees, shape = write_forest(self.forest, out), self.shape
        out.floats(self.cuts, shape.widening, shape.contamination, shape.cdf)
        regression = {"mean": self.mean.save(out), "spread": self.log_spread.save(out)}
        return {"kind": "shift and spread", "trees": trees, "cuts": len(self.cuts)} | regression

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        require(reader.feature.is_ordered, "the kind of a step")
        forest = reader.forest(entry["trees"], len(reader.parents) + 1, 2)
        cuts = read_ascending(reader.source, count(entry["cuts"], MAX_BINS - 1))
        shape = read_shape(reader.source)
        mean, log_spread = (Additive.load(entry[key], reader) for key in ("mean", "spread"))
        return cls(mean, log_spread, cuts, forest, shape)


def read_shape(source: Reader) -> Shape:
    widening, contamination = source.floats(2, low=1e-9, high=1e3).tolist()
    cdf = read_ascending(source, len(SHAPE_KNOTS))
    require(contamination < 1 and (cdf[0], cdf[-1]) == (0, 1) and np.diff(cdf).all(), "a shape")
    return Shape(widening, cdf, contamination)
