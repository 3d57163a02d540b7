"""Hashes of 64 bits, with the multipliers of SplitMix64 (Steele, Lea and Flood, 2014)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .types import Floats, Places
from .workers import row_blocks

Keys: TypeAlias = NDArray[np.uint64]


def scrambled(keys: Keys) -> Keys:
    """Saved fingerprints rest on these very steps."""
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys ^ keys >> 31) * np.uint64(multiplier)
    return keys


def salted(keys: Keys, salt: int | Places) -> Keys:
    step = np.uint64(0x9E3779B97F4A7C15)
    keys = scrambled(keys + (np.atleast_1d(salt).astype(np.uint64) + 1) * step)
    keys ^= keys >> 31
    return keys


def row_keys(points: Floats) -> Keys:
    keys = np.zeros(points.shape[1], np.uint64)
    for values in points:
        keys = scrambled(keys ^ values.view(np.uint64))
    return keys


def fingerprint(points: Floats, counts: Floats | None = None) -> int:
    """Returns 32 bits by which the same rows are known again, in any order, counted or repeated."""
    total = 0
    for rows in row_blocks(*points.shape):
        keys = row_keys(np.where(np.isnan(block := points[:, rows]), np.inf, block) + 0.0) >> 32
        total += int(keys.sum() if counts is None else keys @ counts[rows].astype(np.uint64))
    return total % 2**32
