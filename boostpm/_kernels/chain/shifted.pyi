from boostpm._common.types import Floats
from boostpm._kernels.chain.curves import Curve, Holes
from boostpm._kernels.chain.gradient_tree import Forest
from boostpm._kernels.chain.parents import Feature, Linear, ParentTable

SHAPE_KNOTS: Floats

class Regression:
    def __init__(
        self,
        feature: Feature,
        holes: Holes,
        line: Linear,
        formulas: dict[int, Linear],
        slopes: Floats,
    ) -> None: ...
    def at(self, parents: ParentTable, by_formula: bool = ...) -> Floats: ...

class Shifted(Curve):
    def __init__(
        self,
        regression: Regression,
        spread: float,
        log_unit: Linear,
        cuts: Floats,
        forest: Forest,
        features: list[int],
        widening: float,
        shape: Floats,
        contamination: float,
    ) -> None: ...
