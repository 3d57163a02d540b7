"""A location whose regression may have formulas, and whose large heaps stand aside."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self, cast

from ..._common.body import Writer, count, require
from ..._common.types import Floats
from ..._kernels.chain import terms as kernels
from ..._kernels.chain.curves import Curve
from ..._kernels.chain.shifted import Shifted
from ..._kernels.chain.version3 import Formula, Holes, WithHoles
from ...control import MAX_BINS
from ..additive.terms import Additive, Effects, Input, Slopes
from ..location.step import Location, read_shape
from ..margins.saved import read_ascending
from ..parents.features import LOGGED, PLAIN, SCORE, Feature, NumberFeature
from ..step import StepReader, among, write_forest


def read_effects(factors: Any, reader: StepReader) -> tuple[Effects, ...]:
    sizes = {j: reader.features[j].n_levels for j in among(factors, reader.parents)}
    return tuple(Effects([j], [], reader.floats(size)) for j, size in sizes.items())


def holes_at(feature: Feature, heaps: Floats) -> Holes:
    return Holes(*feature.margin.position_of(heaps)[1:])


@dataclass(frozen=True, eq=False)
class Regression(Additive):
    """Has the scores of its formulas' predictions after its first term, each with a slope."""

    _: KW_ONLY
    feature: Feature
    heaps: Floats
    formulas: dict[int, tuple[Additive, float]]  # by the form that they predict

    def compile(self) -> kernels.Additive:
        holes, (first, *others) = holes_at(self.feature, self.heaps), self.terms
        formulas = [
            Formula(self.feature.kernel, holes, line.compile(), form, slope)
            for form, (line, slope) in self.formulas.items()
        ]
        terms = [first.compile(), *formulas, *(term.compile() for term in others)]
        return kernels.Additive(self.intercept, terms)

    def save(self, out: Writer) -> dict[str, Any]:
        first, *others = cast(list[Any], self.terms)
        for line, _ in self.formulas.values():
            out.floats(line.intercept, cast(Slopes, line.terms[0]).slopes)
        out.floats(self.intercept, first.slopes, [slope for _, slope in self.formulas.values()])
        out.floats(*(term.values for term in others))
        return {
            "numbers": [each.variable for each in first.inputs],
            "formulas": list(self.formulas),
            "factors": [term.factors[0] for term in others],
        }


def read_regression(entry: dict[str, Any], reader: StepReader, heaps: Floats) -> Regression:
    def read_line(form: int) -> Additive:
        intercept, inputs = reader.floats().item(), [Input(j, form) for j in numbers]
        return Additive(intercept, (Slopes(inputs, reader.floats(len(numbers))),))

    numbers = among(entry["numbers"], reader.parents)
    lines = {form: read_line(form) for form in among(entry["formulas"], [PLAIN, LOGGED])}
    require(not lines or isinstance(reader.feature, NumberFeature), "a formula")
    of_scores = read_line(SCORE)
    formulas = {form: (line, reader.floats().item()) for form, line in lines.items()}
    terms = of_scores.terms + read_effects(entry["factors"], reader)
    return Regression(
        of_scores.intercept, terms, feature=reader.feature, heaps=heaps, formulas=formulas
    )


@dataclass(frozen=True, eq=False)
class LocationWithHoles(Location):
    mean: Regression
    spread: float  # a factor on the exponential of `log_spread`
    n_forests: int  # whose mean `forest` is

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        mean = self.mean
        regression = mean.compile(), self.spread, self.log_spread.compile()
        curve = Shifted(*regression, self.cuts, self.forest, read, *self.shape)
        return WithHoles(curve, holes_at(mean.feature, mean.heaps)) if len(mean.heaps) else curve

    def save(self, out: Writer) -> dict[str, Any]:
        trees, shape, heaps = write_forest(self.forest, out), self.shape, self.mean.heaps
        out.floats(heaps, self.cuts, self.spread, shape.widening, shape.contamination, shape.cdf)
        sizes = {"trees": trees, "heaps": len(heaps), "cuts": len(self.cuts)}
        entry = {"kind": "location"} | sizes | self.mean.save(out)
        spreads = cast(tuple[Effects, ...], self.log_spread.terms)
        out.floats(*(term.values for term in spreads))
        return entry | {"spreads": [term.factors[0] for term in spreads], "forests": self.n_forests}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        source, feature = reader.source, reader.feature
        require(feature.is_ordered, "the kind of a step")
        forest = reader.forest(entry["trees"], len(reader.parents) + 1, 2)
        heaps = read_ascending(source, entry["heaps"])
        require(holes_at(feature, heaps).free > 0, "a heap")
        cuts = read_ascending(source, count(entry["cuts"], MAX_BINS - 1))
        spread, shape = source.floats(1, low=1e-9, high=1e3).item(), read_shape(source)
        mean = read_regression(entry, reader, heaps)
        log_spread = Additive(0, read_effects(entry.get("spreads", []), reader))
        return cls(mean, log_spread, cuts, forest, shape, spread, count(entry.get("forests", 1)))
