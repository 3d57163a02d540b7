"""A number's score as a linear function of earlier variables."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer
from ..._common.types import Floats
from ..._kernels.chain import shifted
from ..._kernels.chain.curves import Holes
from ..._kernels.chain.parents import Linear
from ..parents.features import LOGGED, PLAIN, SCORE, Feature, Parents
from ..step import LARGEST_SLOPE, StepReader, among

NO_HOLES = Holes(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Line:
    intercept: float
    slopes: Floats

    def compile(self, numbers: list[int], form: int, effects: dict[int, Floats]) -> Linear:
        """Its first slopes are for these numbers, in this form."""
        inputs = [(j, form) for j in numbers]
        return Linear(self.intercept, self.slopes[: len(numbers)], inputs, effects)


@dataclass(frozen=True, eq=False)
class Regression:
    """Predicts a score from those of `numbers`, and from those of the formulas' predictions."""

    numbers: list[int]
    formulas: dict[int, Line]  # of the value itself on those of `numbers`, by their scale
    line: Line
    effects: dict[int, Floats]  # of each level, by factor or number with few values

    def compile(self, feature: Feature, holes: Holes) -> shifted.Regression:
        formulas = {k: line.compile(self.numbers, k, {}) for k, line in self.formulas.items()}
        line, slopes = self.line.compile(self.numbers, SCORE, self.effects), self.line.slopes
        return shifted.Regression(
            feature.kernel, holes, line, formulas, slopes[len(self.numbers) :]
        )

    def predict(self, parents: Parents, feature: Feature, holes: Holes) -> Floats:
        return self.compile(feature, holes).at(parents.table)[0]

    def save(self, out: Writer) -> dict[str, Any]:
        for line in (*self.formulas.values(), self.line):
            out.floats(line.intercept, line.slopes)
        out.floats(*self.effects.values())
        return {
            "numbers": self.numbers,
            "formulas": list(self.formulas),
            "factors": list(self.effects),
        }

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        def read_line(n_inputs: int) -> Line:
            terms = reader.source.floats(1 + n_inputs, low=-LARGEST_SLOPE, high=LARGEST_SLOPE)
            return Line(float(terms[0]), terms[1:])

        numbers = among(entry["numbers"], reader.parents)
        formulas = {k: read_line(len(numbers)) for k in among(entry["formulas"], [PLAIN, LOGGED])}
        line = read_line(len(numbers) + len(formulas))
        return cls(numbers, formulas, line, reader.effects(entry["factors"], LARGEST_SLOPE))


def inputs_of(
    parents: Parents, numbers: list[int], formulas: dict[int, Line], feature: Feature, holes: Holes
) -> Floats:
    """Returns what a regression with these formulas has slopes for."""
    flat = Regression(numbers, formulas, Line(0, np.zeros(len(numbers) + len(formulas))), {})
    of_formulas = flat.compile(feature, holes).at(parents.table, by_formula=True)
    return np.vstack([parents.scores[numbers], of_formulas])
