from collections.abc import Sequence

from boostpm._common.types import Bins, Floats, Singles

class GradientGrower:
    def __init__(
        self,
        bins: Bins,
        is_factor: Sequence[bool],
        *,
        pools: int,
        max_depth: int,
        row_share: float,
        feature_share: float,
    ) -> None: ...
    def grow(
        self, slopes: Singles, penalties: Singles, pool_of: Bins, least_gain: float, key: int
    ) -> tuple[bytes, Floats]: ...
