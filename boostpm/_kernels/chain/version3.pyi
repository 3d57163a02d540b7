from boostpm._common.types import Floats
from boostpm._kernels.chain.curves import Curve
from boostpm._kernels.chain.parents import Feature
from boostpm._kernels.chain.terms import Additive, Term

class Holes:
    free: float
    def __init__(self, lower: Floats, upper: Floats) -> None: ...

class WithHoles(Curve):
    def __init__(self, inner: Curve, holes: Holes) -> None: ...

class Formula(Term):
    def __init__(
        self, feature: Feature, holes: Holes, line: Additive, form: int, slope: float
    ) -> None: ...
