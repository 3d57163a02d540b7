from boostpm._common.types import Floats, Indices, Places

class Holdout:
    n_units: int
    n_training: int
    n_drawn: int
    def __init__(
        self, n_units: int, n_training: int, n_drawn: int, clusters: Places | None = None
    ) -> None: ...
    def draw(self, weights: Floats | None, key: int) -> Indices: ...
    def score(self, log_density: Floats, weights: Floats | None) -> float | None: ...
