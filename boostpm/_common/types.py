"""Names for the types that recur."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = np.ndarray[Any, Any]
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Bins: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int32]
Places: TypeAlias = NDArray[np.intp]
Interval: TypeAlias = tuple[float, float]
Splits: TypeAlias = NDArray[np.void]

# An array, a list of rows, or a frame or series of a library that need not be installed.
TableLike: TypeAlias = Any
Seed: TypeAlias = (
    int
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)
