from collections.abc import Sequence
from typing import Any

from boostpm._common.types import Floats
from boostpm._kernels.chain.backfitting import Block

class Predictor:
    parts: list[Any]
    values: Floats
    intercepts: Floats
    def __init__(
        self,
        intercepts: Sequence[float],
        n_rows: int,
        prior_rows: float = ...,
        design_effect: float = ...,
    ) -> None: ...
    def step(
        self,
        gradients: Floats,
        curvatures: Floats,
        least: float,
        most_steps: int,
        tolerance: float,
        halvings: int = ...,
    ) -> None: ...
    def leverages(self, curvatures: Floats, blocks: list[Block] | None = ...) -> Floats: ...
