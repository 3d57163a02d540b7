from collections.abc import Sequence

from boostpm._common.types import Bins, Floats
from boostpm._kernels.likelihoods import Likelihood

class GradientGrower:
    def __init__(
        self,
        likelihood: Likelihood,
        bins: Bins,
        is_factor: Sequence[bool],
        *,
        max_depth: int,
        row_share: float,
        feature_share: float,
    ) -> None: ...
    def grow(self, l2_penalty: float, least_gain: float, key: int) -> tuple[bytes, Floats]: ...
