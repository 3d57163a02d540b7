import numpy as np
from numpy.typing import NDArray

from boostpm._common.types import Floats

class Block:
    size: int
    cost: float
    variance: float
    freedom: float
    evidence: float
    coefficients: Floats
    information: Floats
    has_coefficients: bool

class Levels(Block):
    def __init__(
        self, levels: NDArray[np.int32], multipliers: Floats, size: int, n_outputs: int, cost: float
    ) -> None: ...

class Dense(Block):
    def __init__(self, columns: Floats, n_outputs: int, cost: float) -> None: ...

class Interpolated(Block):
    def __init__(self, basis: Floats, places: Floats, n_outputs: int, cost: float) -> None: ...
