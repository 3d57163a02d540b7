from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from boostpm._common.types import Floats

class LevelEffects:
    values: Floats
    places: NDArray[np.int32]
    def __init__(
        self, levels: NDArray[np.int32], n_levels: Sequence[int], weights: Floats, prior_rows: float
    ) -> None: ...
    def leverages(self) -> Floats: ...
    def sweep(self, errors: Floats) -> None: ...
