"""The step that recalls which values went with each value of one parent."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count, require
from ..._common.types import Floats, Places
from ..._kernels.chain.curves import Curve, WithAtoms
from ..margins.saved import read_ascending
from ..parents.features import GAP_KEY, Feature
from ..step import StepReader, among


@dataclass(frozen=True, eq=False)
class LookUp:
    """Gives masses to the values that the training rows had beside each value of one parent."""

    feature: Feature
    parent: int
    keys: Floats  # the parent's values, ascending
    sizes: Places  # how many of `values` belong to each key
    values: Floats
    masses: Floats

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        _, lower, upper = self.feature.margin.position_of(self.values)
        return WithAtoms(inner, self.sizes, lower, upper, self.masses, self.parent, self.keys)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.keys, self.values, self.masses)
        return {"kind": "look-up", "parent": self.parent, "sizes": self.sizes.tolist()}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        source, feature, _, parents = reader
        sizes = np.array([count(size, 2**31) for size in entry["sizes"]], np.intp)
        keys, values = read_ascending(source, len(sizes), GAP_KEY), source.floats(int(sizes.sum()))
        masses = source.floats(len(values), low=0, high=1)
        groups = np.arange(len(sizes)).repeat(sizes)
        require(len(values) and np.bincount(groups, masses).max() < 1 - 1e-10, "a look-up")
        require((np.diff(values)[np.diff(groups) == 0] > 0).all(), "a look-up")
        return cls(feature, among([entry["parent"]], parents)[0], keys, sizes, values, masses)
