"""The logits of some classes as linear functions of earlier variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._common.types import Floats, Places
from .._kernels.products import add_product
from .parents import PLAIN, Feature, Parents

# A line goes on without end, so no class loses more than this against another.
WIDEST_LOGITS = 14.0


@dataclass(frozen=True, eq=False)
class Logits:
    numbers: list[int]
    intercepts: Floats
    slopes: Floats  # classes by inputs
    effects: dict[int, Floats]  # classes by levels, for each factor or group

    def times(self, factor: float) -> "Logits":
        effects = {j: factor * each for j, each in self.effects.items()}
        return Logits(self.numbers, factor * self.intercepts, factor * self.slopes, effects)

    def at(self, parents: Parents) -> Floats:
        """Returns classes by rows."""
        logits = self.intercepts[:, None].repeat(parents.n_rows, axis=1)
        add_product(self.slopes, np.vstack(input_blocks(parents, self.numbers)), logits)
        for factor, effects in self.effects.items():
            logits += effects.take(parents.levels(factor), axis=1)
        return np.maximum(logits - logits.max(axis=0), -WIDEST_LOGITS)


def input_blocks(parents: Parents, numbers: list[int]) -> list[Floats]:
    """Returns the scores of these parents, and the values and squared scores of the finer ones."""
    fine = fine_among(parents.features, numbers)
    return [parents.scores[numbers], parents.scaled[PLAIN, fine], parents.scores[fine] ** 2]


def parents_of_inputs(features: Sequence[Feature], numbers: list[int]) -> Places:
    return np.array(numbers + 2 * fine_among(features, numbers), np.intp)


def fine_among(features: Sequence[Feature], numbers: list[int]) -> list[int]:
    return [j for j in numbers if features[j].n_levels > 2]
