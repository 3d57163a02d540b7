from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from boostpm._common.types import Bins, Floats, Places, Singles
from boostpm._kernels.chain.likelihoods import Likelihood

class GradientGrower:
    totals: Floats
    has_converged: bool
    def __init__(
        self,
        likelihood: Likelihood,
        bins: Bins,
        is_factor: Sequence[bool],
        *,
        max_depth: int,
        row_share: float,
        feature_share: float,
        window: int,
        least_total: float,
    ) -> None: ...
    def add_trees(
        self, keys: NDArray[np.uint64], rate: float, l2_penalties: Floats, least_gains: Floats
    ) -> tuple[Places, NDArray[np.void], Singles, Floats]: ...
