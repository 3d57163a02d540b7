from collections.abc import Sequence

from boostpm._common.types import Floats

FEATURE_LIMIT: float
MEAN_SQUARE: float

def bend(
    order: Sequence[int],
    shifts: Floats,
    log_spreads: Floats,
    scores: Floats,
    log_slopes: Floats | None,
) -> None: ...
