"""The step that multiplies the odds of some values by exp(an additive function of the parents)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count
from ..._common.types import Floats, Places
from ..._kernels.chain.curves import Curve
from ..._kernels.chain.tilted import TiltedByLines
from ..._kernels.common.distinct import distinct_counts
from ...control import MAX_BINS
from ..additive.terms import Additive
from ..margins.saved import read_ascending
from ..parents.features import (
    Feature,
)
from ..step import StepReader


@dataclass(frozen=True, eq=False)
class Logistic:
    """Multiplies the odds of some values that have cells, against those of all the others."""

    feature: Feature
    values: Floats
    logits: tuple[Additive, ...]  # of the others, and then of each value

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        edges, classes = pieces_of(self.feature, self.values)
        return TiltedByLines(inner, edges, [each.kernel for each in self.logits], classes)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.values)
        return {"kind": "logits", "logits": [each.save(out) for each in self.logits]}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        values = read_ascending(reader.source, count(len(entry["logits"]) - 1, MAX_BINS))
        logits = tuple(Additive.load(each, reader) for each in entry["logits"])
        return cls(reader.feature, values, logits)


def pieces_of(feature: Feature, values: Floats) -> tuple[Floats, Places]:
    """Cuts [0, 1] at the cells of values. A piece has its value's number from 1, or else 0."""
    _, lower, upper = feature.margin.position_of(values)
    edges = distinct_counts(np.concatenate([[0, 1], lower, upper]))[0]
    middles = (edges[:-1] + edges[1:]) / 2
    n_begun, n_ended = np.searchsorted(lower, middles), np.searchsorted(upper, middles)
    return edges, n_begun * (n_begun > n_ended)
