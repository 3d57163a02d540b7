"""The logits of some classes as linear functions of earlier variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._common.types import Floats, Places
from .._kernels.chain.parents import Linear
from .parents import LOGGED, PLAIN, SCORE, SQUARED_SCORE, Feature, NumberFeature, Parents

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
