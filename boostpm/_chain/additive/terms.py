"""An additive function of a link's parents, and its saved form."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

from ..._common.body import Writer, count, require
from ..._common.compiled import Compiled
from ..._common.types import Floats
from ..._kernels.chain import terms as kernels
from ..margins.saved import read_ascending
from ..parents.features import SQUARED_SCORE, Parents
from ..step import StepReader, among


class Input(NamedTuple):
    variable: int
    form: int
    centre: float = 0.0


def write_inputs(inputs: list[Input], out: Writer) -> list[list[int]]:
    out.floats([each.centre for each in inputs])
    return [[each.variable, each.form] for each in inputs]


def read_inputs(pairs: Any, reader: StepReader) -> list[Input]:
    return [
        Input(reader.parent(j), count(form, SQUARED_SCORE), centre)
        for (j, form), centre in zip(pairs, reader.floats(len(pairs)).tolist(), strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Slopes:
    inputs: list[Input]
    slopes: Floats

    def compile(self) -> kernels.Term:
        return kernels.Slopes(self.inputs, self.slopes)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.slopes)
        return {"kind": "slopes", "inputs": write_inputs(self.inputs, out)}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        slopes = reader.floats(len(entry["inputs"]))
        return cls(read_inputs(entry["inputs"], reader), slopes)


@dataclass(frozen=True, eq=False)
class Effects:
    """Is the effect of a row's levels of some factors, times some inputs."""

    factors: list[int]
    inputs: list[Input]
    values: Floats  # with an axis for each factor

    def compile(self) -> kernels.Term:
        return kernels.Effects(self.factors, self.inputs, self.values)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.values)
        return {
            "kind": "effects",
            "factors": self.factors,
            "inputs": write_inputs(self.inputs, out),
        }

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        factors = among(entry["factors"], reader.parents)
        values = reader.floats(*(reader.features[j].n_levels for j in factors))
        return cls(factors, read_inputs(entry["inputs"], reader), values)


@dataclass(frozen=True, eq=False)
class Spline:
    """Is interpolated between knots in a variable's plain form, and is level beyond them."""

    variable: int
    knots: Floats
    values: Floats

    def compile(self) -> kernels.Term:
        return kernels.Spline(self.variable, self.knots, self.values)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.knots, self.values)
        return {"kind": "spline", "variable": self.variable, "knots": len(self.knots)}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        knots = read_ascending(reader.source, entry["knots"])
        require(all(width == 0 or width > 1e-200 for width in knots[1:] - knots[:-1]), "a knot")
        return cls(reader.parent(entry["variable"]), knots, reader.floats(len(knots)))


@dataclass(frozen=True, eq=False)
class Kernel:
    """Is a weighted sum of the Matérn similarities between a row's point and some centres."""

    inputs: list[Spline]
    metric: Floats  # directions by inputs; it takes the inputs to the point
    centres: Floats  # by directions
    weights: Floats

    def compile(self) -> kernels.Term:
        inputs = [each.compile() for each in self.inputs]
        return kernels.Kernel(inputs, self.metric, self.centres, self.weights)

    def save(self, out: Writer) -> dict[str, Any]:
        inputs = [each.save(out) for each in self.inputs]
        out.floats(self.metric, self.centres, self.weights)
        return {"kind": "kernel", "inputs": inputs, "centres": self.centres.shape}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        inputs = [Spline.load(each, reader) for each in entry["inputs"]]
        n_centres, n_directions = entry["centres"]
        require(n_directions <= kernels.MOST_KERNEL_DIRECTIONS, "a kernel")
        metric = reader.floats(n_directions, len(inputs))
        return cls(inputs, metric, reader.floats(n_centres, n_directions), reader.floats(n_centres))


Term: TypeAlias = Slopes | Effects | Spline | Kernel
TERMS: dict[str, type[Term]] = {
    "slopes": Slopes,
    "effects": Effects,
    "spline": Spline,
    "kernel": Kernel,
}


@dataclass(frozen=True, eq=False)
class Additive(Compiled[kernels.Additive]):
    intercept: float = 0.0
    terms: tuple[Term, ...] = ()

    def compile(self) -> kernels.Additive:
        return kernels.Additive(self.intercept, [term.compile() for term in self.terms])

    def at(self, parents: Parents) -> Floats:
        return self.kernel.at(parents.table)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.intercept)
        return {"terms": [term.save(out) for term in self.terms]}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        intercept = reader.floats().item()
        return cls(intercept, tuple(TERMS[x["kind"]].load(x, reader) for x in entry["terms"]))
