"""The step that shifts and spreads a score: (score - shift) / spread has one shape in all rows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count, require
from ..._common.types import Floats
from ..._kernels.chain.curves import Curve, Holes, WithHoles
from ..._kernels.chain.gradient_tree import Forest
from ..._kernels.chain.shifted import SHAPE_KNOTS, Shifted
from ...control import MAX_BINS
from ..margins.saved import read_ascending
from ..parents.features import (
    Feature,
    sum_of,
)
from ..step import LARGEST_LOG, StepReader, write_forest
from .regression import Regression


@dataclass(frozen=True, eq=False)
class Shape:
    """Describes how a location's errors depart from the reference distribution, in all rows."""

    widening: float
    cdf: Floats  # at SHAPE_KNOTS
    contamination: float  # the share that ignores the shift, which bounds what an outlier costs


@dataclass(frozen=True, eq=False)
class Location:
    """Shifts and spreads a number's score. Its large heaps stand aside, and keep their shares."""

    feature: Feature
    heaps: Floats
    regression: Regression
    spread: float  # about the regression; the unit of the forest's shifts
    spread_effects: dict[int, Floats]  # of each level on the log of that spread
    cuts: Floats  # bin the regression's prediction, which is the forest's last feature
    forest: Forest
    shape: Shape
    n_forests: int = 1  # whose mean `forest` is

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        holes, shape = holes_at(self.feature, self.heaps), self.shape
        curve = Shifted(
            self.regression.compile(self.feature, holes),
            self.spread,
            sum_of(self.spread_effects),
            self.cuts,
            self.forest,
            read,
            shape.widening,
            shape.cdf,
            shape.contamination,
        )
        return WithHoles(curve, holes) if len(self.heaps) else curve

    def save(self, out: Writer) -> dict[str, Any]:
        trees, shape = write_forest(self.forest, out), self.shape
        out.floats(
            self.heaps, self.cuts, self.spread, shape.widening, shape.contamination, shape.cdf
        )
        sizes = {"trees": trees, "heaps": len(self.heaps), "cuts": len(self.cuts)}
        entry = {"kind": "location"} | sizes | self.regression.save(out)
        out.floats(*self.spread_effects.values())
        return entry | {"spreads": list(self.spread_effects), "forests": self.n_forests}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        source, feature = reader.source, reader.feature
        require(feature.is_ordered, "the kind of a step")
        forest = reader.forest(entry["trees"], len(reader.parents) + 1, 2)
        heaps = read_ascending(source, entry["heaps"])
        cuts = read_ascending(source, count(entry["cuts"], MAX_BINS - 1))
        spread, widening, contamination = source.floats(3, low=1e-9, high=1e3).tolist()
        cdf = read_ascending(source, len(SHAPE_KNOTS))
        require(contamination < 1 and (cdf[0], cdf[-1]) == (0, 1) and np.diff(cdf).all(), "a shape")
        require(holes_at(feature, heaps).free > 0, "a heap")
        regression = Regression.load(entry, reader)
        effects = reader.effects(entry.get("spreads", []), LARGEST_LOG)
        shape, n_forests = Shape(widening, cdf, contamination), count(entry.get("forests", 1))
        return cls(feature, heaps, regression, spread, effects, cuts, forest, shape, n_forests)


def holes_at(feature: Feature, heaps: Floats) -> Holes:
    return Holes(*feature.margin.position_of(heaps)[1:])
