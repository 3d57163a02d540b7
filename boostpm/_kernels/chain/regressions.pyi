from typing import Any

from boostpm._common.types import Floats
from boostpm._kernels.chain.predictor import Predictor

LEAST_LOG_SPREAD: float

class NormalRegression:
    ends: Floats
    weights: Floats
    mean: Any
    log_spread: Any
    has_spread: bool
    log_densities: Floats
    curvatures: Floats
    def __init__(
        self,
        ends: Floats,
        weights: Floats,
        mean: Predictor,
        log_spread: Predictor,
        has_spread: bool,
    ) -> None: ...
    def fit(self, n_rows: int, most_steps: int, tolerance: float) -> None: ...
    def left_out(self) -> Floats: ...

class MultinomialRegression:
    logits: Any
    def __init__(self, counts: Floats, weights: Floats, logits: Predictor) -> None: ...
    def fit(self, masses: Floats, n_rows: int, most_steps: int, tolerance: float) -> float: ...
