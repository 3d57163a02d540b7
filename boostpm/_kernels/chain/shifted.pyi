from boostpm._common.types import Floats
from boostpm._kernels.chain.curves import Curve
from boostpm._kernels.chain.gradient_tree import Forest
from boostpm._kernels.chain.terms import Additive

SHAPE_KNOTS: Floats

class Shifted(Curve):
    def __init__(
        self,
        regression: Additive,
        spread: float,
        log_unit: Additive,
        cuts: Floats,
        forest: Forest,
        features: list[int],
        widening: float,
        shape: Floats,
        contamination: float,
    ) -> None: ...

def counts_in_pieces(ends: Floats, weights: Floats) -> Floats: ...
