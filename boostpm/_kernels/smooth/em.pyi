from boostpm._common.types import Floats

class Em:
    responsibilities: Floats
    distances: Floats
    counts: Floats
    means: Floats
    factors: Floats
    def __init__(
        self,
        points: Floats,
        weights: Floats,
        responsibilities: Floats,
        *,
        pooling: float,
        size_prior: float,
        wide_variance: float,
        wide_rows: float,
    ) -> None: ...
    def run(self, most_steps: int, tolerance: float) -> float: ...
