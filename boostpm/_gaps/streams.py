"""Random numbers that depend on a row's key and on the step, and not on the rows beside it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common.hashing import Keys, salted
from .._common.types import Floats, Places


def uniforms_of(keys: Keys, count: int) -> Floats:
    """Returns so many uniforms for each key, along a new last axis. None is 0 or 1."""
    return ((salted(keys[..., None], np.arange(count)) >> 12) + 0.5) / 2.0**52


@dataclass(frozen=True, eq=False)
class Streams:
    """Serves `m` copies of each row, which lie side by side."""

    of_rows: Keys
    m: int = 1

    @classmethod
    def of(cls, seed: int, rows: Places, m: int = 1) -> Self:
        return cls(salted(salted(np.array([seed], np.uint64), 0), rows), m)

    def at(self, step: int) -> "Streams":
        return Streams(salted(self.of_rows, step), self.m)

    @property
    def keys(self) -> Keys:
        """Returns a key for each copy."""
        return salted(self.of_rows[:, None], np.arange(self.m)).ravel()

    def uniforms(self, count: int) -> Floats:
        """Returns copies by `count` independent uniforms."""
        return uniforms_of(self.keys, count)

    def stratified(self) -> Floats:
        """Returns a uniform for each copy. A row has one in each of `m` equal parts."""
        order, within = np.split(uniforms_of(~self.of_rows, 2 * self.m), 2, axis=1)
        return ((order.argsort(axis=1) + within) / self.m).ravel()
