"""The step that multiplies the odds of some values by exp(a linear function of the parents)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count
from ..._common.types import Floats, Places
from ..._kernels.chain.curves import Curve
from ..._kernels.chain.parents import Linear
from ..._kernels.chain.tilted import TiltedByLines
from ...control import MAX_BINS
from ..margins.saved import read_ascending
from ..parents.features import (
    LOGGED,
    PLAIN,
    SCORE,
    SQUARED_SCORE,
    Feature,
    NumberFeature,
    Parents,
)
from ..step import LARGEST_SLOPE, StepReader, among

# Beside its score. A risk in proportion to an exposure is a line in the log of that.
FINE_FORMS = PLAIN, SQUARED_SCORE, LOGGED


@dataclass(frozen=True, eq=False)
class Logits:
    numbers: list[int]
    fine: list[int]  # those of them with over two levels
    intercepts: Floats
    slopes: Floats  # classes by inputs
    effects: dict[int, Floats]  # classes by levels, for each factor or group

    def times(self, factor: float) -> "Logits":
        effects = {j: factor * each for j, each in self.effects.items()}
        intercepts, slopes = factor * self.intercepts, factor * self.slopes
        return Logits(self.numbers, self.fine, intercepts, slopes, effects)

    def compile(self) -> list[Linear]:
        """Returns the logit of each class."""
        inputs = [(j, SCORE) for j in self.numbers]
        inputs += [(j, form) for form in FINE_FORMS for j in self.fine]
        return [
            Linear(intercept, slopes, inputs, {j: each[k] for j, each in self.effects.items()})
            for k, (intercept, slopes) in enumerate(zip(self.intercepts, self.slopes, strict=True))
        ]


@dataclass(frozen=True, eq=False)
class Logistic:
    """Multiplies the odds of some values that have cells, against those of all the others."""

    feature: Feature
    values: Floats
    logits: Logits  # of the others, and then of each value

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        edges, classes = pieces_of(self.feature, self.values)
        return TiltedByLines(inner, edges, self.logits.compile(), classes)

    def save(self, out: Writer) -> dict[str, Any]:
        logits = self.logits
        out.floats(self.values, logits.intercepts, logits.slopes, *logits.effects.values())
        inputs = {"numbers": logits.numbers, "factors": list(logits.effects), "logs": True}
        return {"kind": "logistic", "values": len(self.values)} | inputs

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        source, feature, features, parents = reader
        values, numbers = read_ascending(source, entry["values"]), among(entry["numbers"], parents)
        n_classes = 1 + count(len(values), MAX_BINS)
        read = partial(source.floats, n_classes, low=-LARGEST_SLOPE, high=LARGEST_SLOPE)
        fine = fine_among(features, numbers)
        n_lacking = 0 if entry.get("logs") else len(fine)
        intercepts, slopes = read(), read(len(parents_of_inputs(features, numbers)) - n_lacking)
        slopes = np.pad(slopes, [(0, 0), (0, n_lacking)])
        effects = {j: read(features[j].n_levels) for j in among(entry["factors"], parents)}
        return cls(feature, values, Logits(numbers, fine, intercepts, slopes, effects))


def pieces_of(feature: Feature, values: Floats) -> tuple[Floats, Places]:
    """Cuts [0, 1] at the cells of values. A piece has its value's number from 1, or else 0."""
    _, lower, upper = feature.margin.position_of(values)
    edges = np.unique(np.hstack([0, lower, upper, 1]))
    middles = (edges[:-1] + edges[1:]) / 2
    n_begun, n_ended = np.searchsorted(lower, middles), np.searchsorted(upper, middles)
    return edges, n_begun * (n_begun > n_ended)


def input_blocks(parents: Parents, numbers: list[int]) -> list[Floats]:
    """Returns the scores of these parents, and then each of the finer ones' forms."""
    fine = fine_among(parents.features, numbers)
    plain, logged = parents.scaled[:, fine]
    logged[[not has_log(parents.features[j]) for j in fine]] = 0  # which gets it no slope
    return [parents.scores[numbers], plain, parents.scores[fine] ** 2, logged]


def has_log(feature: Feature) -> bool:
    return isinstance(feature, NumberFeature) and feature.span[0] >= 0


def parents_of_inputs(features: Sequence[Feature], numbers: list[int]) -> Places:
    return np.array(numbers + len(FINE_FORMS) * fine_among(features, numbers), np.intp)


def fine_among(features: Sequence[Feature], numbers: list[int]) -> list[int]:
    return [j for j in numbers if features[j].n_levels > 2]
