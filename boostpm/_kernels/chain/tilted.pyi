from boostpm._common.types import Floats, Places
from boostpm._kernels.chain.curves import Curve
from boostpm._kernels.chain.gradient_tree import Forest
from boostpm._kernels.chain.terms import Additive

LEAST_CLASS_MASS: float

class TiltedByForest(Curve):
    def __init__(
        self, inner: Curve, edges: Floats, forest: Forest, features: list[int]
    ) -> None: ...

class TiltedByLines(Curve):
    def __init__(
        self, inner: Curve, edges: Floats, lines: list[Additive], classes: Places
    ) -> None: ...

class TiltedByZeros(Curve):
    def __init__(
        self,
        inner: Curve,
        edges: Floats,
        zeros: list[tuple[int, float, float, int, int]],
        logit: float,
    ) -> None: ...
