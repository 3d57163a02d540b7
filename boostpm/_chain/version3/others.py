"""A difference and a logistic step of version 3 are read as today's. Its look-up is a mixture."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count, require
from ..._kernels.chain.curves import Curve, WithAtoms
from ...control import MAX_BINS
from ..additive.terms import Additive, Effects, Input, Slopes
from ..difference.step import Baseline, Difference
from ..logistic.step import Logistic
from ..look_up.step import LookUp
from ..margins.saved import read_ascending
from ..parents.features import LOGGED, PLAIN, SCORE, SQUARED_SCORE, VALUE
from ..step import StepReader, among
from .location import read_effects


class LinearDifference(Difference):
    @staticmethod
    def load_baseline(entry: dict[str, Any], reader: StepReader) -> Baseline:
        inputs = [Input(j, VALUE) for j in among(entry["numbers"], reader.parents)]
        intercept, line = reader.floats().item(), Slopes(inputs, reader.floats(len(inputs)))
        mean = Additive(intercept, (line, *read_effects(entry["factors"], reader)))
        return Baseline(mean, Additive(0, read_effects(entry["spreads"], reader)))


class LinearLogistic(Logistic):
    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        values, features = read_ascending(reader.source, entry["values"]), reader.features
        n_classes = 1 + count(len(values), MAX_BINS)
        numbers = among(entry["numbers"], reader.parents)
        forms = [PLAIN, SQUARED_SCORE] + [LOGGED] * bool(entry.get("logs"))
        inputs = [Input(j, SCORE) for j in numbers]
        inputs += [Input(j, form) for form in forms for j in numbers if features[j].n_levels > 2]
        intercepts, slopes = reader.floats(n_classes), reader.floats(n_classes, len(inputs))
        factors = among(entry["factors"], reader.parents)
        effects = {j: reader.floats(n_classes, features[j].n_levels) for j in factors}

        def logit(k: int) -> Additive:
            of_levels = (Effects([j], [], each[k]) for j, each in effects.items())
            return Additive(intercepts[k], (Slopes(inputs, slopes[k]), *of_levels))

        return cls(reader.feature, values, tuple(map(logit, range(n_classes))))


@dataclass(frozen=True, eq=False)
class MixedLookUp(LookUp):
    """Its `boosts` are the values' masses, and the earlier steps have what those leave."""

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        _, lower, upper = self.feature.margin.position_of(self.values)
        return WithAtoms(inner, self.sizes, lower, upper, self.boosts, self.parent, self.keys)

    def save(self, out: Writer) -> dict[str, Any]:
        return super().save(out) | {"kind": "look-up"}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        step = super().load(entry, reader)
        groups = np.arange(len(step.sizes)).repeat(step.sizes)
        require(np.bincount(groups, step.boosts).max() < 1 - 1e-10, "a look-up")
        return step
