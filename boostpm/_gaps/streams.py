"""Random numbers that depend on a row's key and on the step, and not on the rows beside it."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._common.types import Floats, Places

Keys: TypeAlias = NDArray[np.uint64]


def mixed(keys: Keys, salt: int | Places) -> Keys:
    """Hashes keys with a salt, as SplitMix64 does."""
    keys = keys + (np.atleast_1d(salt).astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> shift
        keys *= np.uint64(multiplier)
    keys ^= keys >> 31
    return keys


def uniforms_of(keys: Keys, count: int) -> Floats:
    """Returns so many uniforms for each key, along a new last axis. None is 0 or 1."""
    return ((mixed(keys[..., None], np.arange(count)) >> 12) + 0.5) / 2.0**52


@dataclass(frozen=True, eq=False)
class Streams:
    """Serves `m` copies of each row, which lie side by side."""

    of_rows: Keys
    m: int = 1

    @classmethod
    def of(cls, seed: int, rows: Places, m: int = 1) -> Self:
        return cls(mixed(mixed(np.array([seed], np.uint64), 0), rows), m)

    def at(self, step: int) -> "Streams":
        return Streams(mixed(self.of_rows, step), self.m)

    @property
    def keys(self) -> Keys:
        """Returns a key for each copy."""
        return mixed(self.of_rows[:, None], np.arange(self.m)).ravel()

    def uniforms(self, count: int) -> Floats:
        """Returns copies by `count` independent uniforms."""
        return uniforms_of(self.keys, count)

    def stratified(self) -> Floats:
        """Returns a uniform for each copy. A row has one in each of `m` equal parts."""
        order, within = np.split(uniforms_of(~self.of_rows, 2 * self.m), 2, axis=1)
        return ((order.argsort(axis=1) + within) / self.m).ravel()
