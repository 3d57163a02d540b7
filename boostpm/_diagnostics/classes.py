"""Sorts a column's values into a few classes, so that any two kinds can be cross-tabulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.types import Floats, Places

FEWEST_ROWS = 3  # with one value, for it to count as common


@dataclass(frozen=True, eq=False)
class Classes:
    """Sorts values into classes: each common value, then ranges of the others, then the gaps."""

    common: Floats
    cuts: Floats  # the upper ends of all the ranges but the last

    @classmethod
    def of(cls, samples: Sequence[Floats], n_ranges: int, least_share: float) -> Self:
        """A value is common if it has `least_share` of any sample. The samples count alike."""
        seen = [values[~np.isnan(values)] for values in samples]
        common = np.unique(np.concatenate([common_in(values, least_share) for values in seen]))
        rests = [values[~np.isin(values, common)] for values in seen]
        levels = np.linspace(0, 1, 201)
        sketches = [np.quantile(values, levels, method="lower") for values in rests if len(values)]
        if not sketches:
            return cls(common, np.empty(0))
        share = max(
            len(rest) / max(len(values), 1) for rest, values in zip(rests, seen, strict=True)
        )
        ends = np.linspace(0, 1, max(round(n_ranges * share), 1) + 1)[1:-1]
        return cls(common, np.unique(np.quantile(np.concatenate(sketches), ends, method="lower")))

    def __len__(self) -> int:
        return len(self.common) + len(self.cuts) + 2

    def codes(self, values: Floats) -> Places:
        ranges = len(self.common) + np.searchsorted(self.cuts, values)
        codes = np.where(np.isin(values, self.common), np.searchsorted(self.common, values), ranges)
        return np.where(np.isnan(values), len(self) - 1, codes)


def common_in(values: Floats, least_share: float) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts >= max(least_share * len(values), FEWEST_ROWS)]


def crosstab(first: Places, second: Places, shape: tuple[int, int]) -> Floats:
    """Returns the share of the rows in each pair of classes."""
    counts = np.bincount(first * shape[1] + second, minlength=shape[0] * shape[1])
    return counts.reshape(shape) / len(first)
