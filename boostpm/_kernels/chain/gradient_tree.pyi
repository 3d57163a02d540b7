from collections.abc import Sequence

import numpy as np

from boostpm._common.types import Bins, Singles, Splits

NODE: np.dtype[np.void]

class Forest:
    nodes: Splits
    sizes: tuple[int, ...]
    values: Singles
    n_features: int
    def __init__(
        self, nodes: Splits, sizes: Sequence[int], values: Singles, n_features: int
    ) -> None: ...
    def predict(self, bins: Bins) -> Singles: ...
