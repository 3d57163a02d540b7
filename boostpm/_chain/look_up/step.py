"""The step that recalls which values went with each value of one parent."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._common.body import Writer, count, require
from ..._common.types import Floats, Places
from ..._kernels.chain.curves import Curve, WithOdds
from ..margins.saved import read_ascending
from ..parents.features import GAP_KEY, Feature
from ..step import StepReader


@dataclass(frozen=True, eq=False)
class LookUp:
    """Multiplies the odds of the values that were seen beside each key, by 1 plus a boost."""

    feature: Feature
    parent: int
    keys: Floats  # the parent's values, ascending
    sizes: Places  # how many of `values` belong to each key
    values: Floats
    boosts: Floats

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        _, lower, upper = self.feature.margin.position_of(self.values)
        return WithOdds(inner, self.sizes, lower, upper, self.boosts, self.parent, self.keys)

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.keys, self.values, self.boosts)
        return {"kind": "odds by key", "parent": self.parent, "sizes": self.sizes.tolist()}

    @classmethod
    def load(cls, entry: dict[str, Any], reader: StepReader) -> Self:
        source, parent = reader.source, reader.parent(entry["parent"])
        sizes = np.array([count(size, 2**31) for size in entry["sizes"]], np.intp)
        keys, values = read_ascending(source, len(sizes), GAP_KEY), source.floats(int(sizes.sum()))
        boosts, groups = reader.floats(len(values)), np.arange(len(sizes)).repeat(sizes)
        require(len(values) and boosts.min() >= 0, "a look-up")
        require((np.diff(values)[np.diff(groups) == 0] > 0).all(), "a look-up")
        return cls(reader.feature, parent, keys, sizes, values, boosts)
