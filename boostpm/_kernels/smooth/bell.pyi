from boostpm._common.types import Floats, Interval
from boostpm._kernels.common.margins import Margin

class Bell(Margin):
    log_mass: float
    def __init__(
        self,
        low: float,
        high: float,
        center: float,
        width: float,
        mean: float,
        scale: float,
        knots: Interval,
        has_power_tails: bool,
    ) -> None: ...
    def mix(self, weights: Floats, means: Floats, spreads: Floats) -> None: ...
    def standardised(self, values: Floats) -> Floats: ...
    def to_scores(self, values: Floats) -> Floats: ...
    def from_scores(self, scores: Floats) -> Floats: ...
