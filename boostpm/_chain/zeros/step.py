"""The step that rules some values out, where a parent is on one side of a threshold."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count, require
from ..._common.types import Floats
from ..._common.variable import HUGE
from ..._kernels.chain.curves import Curve
from ..._kernels.chain.tilted import TiltedByZeros
from ..parents.features import Feature
from ..step import StepReader

MOST_ZEROS = 64  # of one link, which bounds its time


@dataclass(frozen=True, eq=False)
class Zeros:
    """Lowers the odds of each range of values by a logit, where its parent is in a range too."""

    feature: Feature
    parents: list[int]
    ranges: Floats  # by zeros: the parent's two ends, then the variable's. Open ends are HUGE.
    logit: float

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        ends = self.ends()
        edges = np.union1d(ends, [0, 1])
        columns = self.parents, *self.ranges.T[:2], *edges.searchsorted(ends).tolist()
        return TiltedByZeros(inner, edges, list(zip(*columns, strict=True)), self.logit)

    def ends(self) -> Floats:
        """Returns where the variable's ranges begin and end, as residuals of its margin."""
        low, high = self.ranges.T[2:]
        lower = np.where(low > -HUGE, self.feature.margin.position_of(low).lower, 0)
        upper = np.where(high < HUGE, self.feature.margin.position_of(high).upper, 1)
        return np.array([lower, np.maximum(upper, lower)])

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.ranges, self.logit)
        return {"kind": "zeros", "parents": self.parents}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        parents = list(map(reader.parent, entry["parents"]))
        ranges = reader.source.floats(count(len(parents), MOST_ZEROS), 4)
        require(parents and (ranges[:, ::2] <= ranges[:, 1::2]).all(), "a structural zero")
        return cls(reader.feature, parents, ranges, reader.source.floats(1, low=-50, high=0).item())
