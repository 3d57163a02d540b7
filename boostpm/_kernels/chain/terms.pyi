from collections.abc import Sequence

from boostpm._common.types import Floats
from boostpm._kernels.chain.parents import ParentTable

MOST_KERNEL_DIRECTIONS: int

class Term: ...

class Slopes(Term):
    def __init__(self, inputs: Sequence[tuple[int, int, float]], slopes: Floats) -> None: ...

class Effects(Term):
    def __init__(
        self, factors: Sequence[int], inputs: Sequence[tuple[int, int, float]], values: Floats
    ) -> None: ...

class Spline(Term):
    def __init__(self, variable: int, knots: Floats, values: Floats) -> None: ...

class Kernel(Term):
    def __init__(
        self, inputs: Sequence[Term], metric: Floats, centres: Floats, weights: Floats
    ) -> None: ...

class Additive:
    def __init__(self, intercept: float, terms: Sequence[Term]) -> None: ...
    def at(self, parents: ParentTable) -> Floats: ...

def similarities(points: Floats, centres: Floats) -> Floats: ...
