from boostpm._common.types import Bins, Floats, Places, Singles
from boostpm._kernels.chain.gradient_tree import Forest

LOG_SPREADS: tuple[float, float]

class Likelihood:
    n_rows: int
    n_fitted: int
    width: int
    n_pools: int
    held_out: float
    def refill(
        self, forest: Forest, first: int, bins: Bins, rate: float, l2_penalties: Floats
    ) -> Singles: ...

class Multinomial(Likelihood):
    chances: Singles
    def __init__(
        self, masses: Floats, classes: Places, weights: Floats, is_ordered: bool, n_fitted: int
    ) -> None: ...

class ShiftAndSpread(Likelihood):
    scores: Singles
    def __init__(self, cells: Floats, weights: Floats, n_fitted: int) -> None: ...

def interval_slopes(
    ends: Floats, means: Floats, log_spreads: Floats, weights: Floats
) -> Floats: ...
