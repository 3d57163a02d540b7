"""What every step of a link can do. Each kind has a folder, with its saved form and fitting."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from .._common.body import Reader, Writer, count, require
from .._common.sums import MOST_EQUALLED
from .._common.types import Floats
from .._kernels.chain.curves import Curve
from .._kernels.chain.gradient_tree import NODE, Forest
from .parents.features import Feature

LARGEST_LEAF = 10  # that a saved fit may have
LARGEST_COEFFICIENT = 1e100  # beyond this, a damaged file could overflow a prediction


class Step(Protocol):
    def compile(self, inner: Curve, read: list[int]) -> Curve:
        """Makes a curve, a distribution on [0, 1] for each row, from that of the earlier steps.

        `read` has the variables that a forest takes as features.
        """

    def save(self, out: Writer) -> dict[str, Any]: ...

    @classmethod
    def load(cls, entry: dict[str, Any], reader: "StepReader") -> Self:
        """Trusts nothing that it reads."""


class StepReader(NamedTuple):
    source: Reader
    feature: Feature  # of the link's own variable
    features: Sequence[Feature]
    parents: list[int]
    kinds: Mapping[str, type[Step]]  # by their saved names, in the order that a link may have them

    def steps(self, entries: Any) -> tuple[Step, ...]:
        kinds, found = self.kinds, [entry["kind"] for entry in entries]
        in_order = [kind for kind in kinds if kind in found]
        repeats = ["equality"] * min(found.count("equality") - 1, MOST_EQUALLED - 1)
        require(found == in_order + repeats, "a link")
        return tuple(kinds[entry["kind"]].load(entry, self) for entry in entries)

    def parent(self, place: Any) -> int:
        return among([place], self.parents)[0]

    def floats(self, *shape: int) -> Floats:
        return self.source.floats(*shape, low=-LARGEST_COEFFICIENT, high=LARGEST_COEFFICIENT)

    def forest(self, sizes: Any, n_features: int, n_outputs: int) -> Forest:
        sizes = [count(size, 2**16) for size in sizes]
        nodes = self.source.records(NODE, sum(sizes))
        n_leaves = (len(nodes) + len(sizes)) // 2
        values = self.source.records(np.dtype(np.float32), n_leaves * n_outputs)
        require((np.abs(values) <= LARGEST_LEAF).all(), "a leaf")
        return Forest(nodes, sizes, values.reshape(n_leaves, n_outputs), n_features)


def write_forest(forest: Forest, out: Writer) -> Sequence[int]:
    out.records(forest.nodes)
    out.records(forest.values)
    return forest.sizes


def among(places: Any, allowed: Sequence[int]) -> list[int]:
    found = [count(place) for place in places]
    require(len(set(found)) == len(found) and set(found) <= set(allowed), "a list of variables")
    return found


def curve_after(steps: Iterable[Step], read: list[int]) -> Curve:
    curve = Curve()
    for step in steps:
        curve = step.compile(curve, read)
    return curve
