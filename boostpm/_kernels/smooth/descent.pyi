from collections.abc import Callable

from numpy.typing import ArrayLike

from boostpm._common.types import Floats

class Objective:
    def minimise(
        self, start: ArrayLike, bounds: ArrayLike, tolerance: float, evaluations: int
    ) -> tuple[Floats, float]: ...

class Function(Objective):
    def __init__(self, function: Callable[[Floats], tuple[float, Floats]], size: int) -> None: ...
