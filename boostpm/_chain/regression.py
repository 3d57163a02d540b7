"""A number's score as a linear function of earlier variables."""

from dataclasses import dataclass

import numpy as np

from .._common.types import Floats
from .._kernels.products import add_product
from .curves import Holes
from .parents import SCORE_LIMIT, Feature, NumberFeature, Parents, scores_of


@dataclass(frozen=True, eq=False)
class Line:
    intercept: float
    slopes: Floats

    def at(self, inputs: Floats) -> Floats:
        result = np.full((1, inputs.shape[1]), self.intercept)
        add_product(self.slopes[None], np.ascontiguousarray(inputs), result)
        return result[0]


@dataclass(frozen=True, eq=False)
class Regression:
    """Predicts a score from those of `numbers`, and from those of the formulas' predictions."""

    numbers: list[int]
    formulas: dict[int, Line]  # of the value itself on those of `numbers`, by their scale
    line: Line
    effects: dict[int, Floats]  # of each level, by factor or number with few values

    def predict(self, parents: Parents, feature: Feature, holes: Holes) -> Floats:
        prediction = self.line.at(inputs_of(parents, self.numbers, self.formulas, feature, holes))
        for factor, effects in self.effects.items():
            prediction += effects[parents.levels(factor)]
        return prediction.clip(-SCORE_LIMIT, SCORE_LIMIT)


def inputs_of(
    parents: Parents, numbers: list[int], formulas: dict[int, Line], feature: Feature, holes: Holes
) -> Floats:
    if not isinstance(feature, NumberFeature):
        return parents.scores[numbers]
    predictions = (
        feature.unscaled(line.at(parents.scaled[scale, numbers]), scale)
        for scale, line in formulas.items()
    )
    scores = [scores_of(holes.close(feature.margin.cdf(values))) for values in predictions]
    return np.vstack([parents.scores[numbers], *scores])
