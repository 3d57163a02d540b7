from boostpm._common.types import Floats, Places
from boostpm._kernels.chain.parents import Linear
from boostpm._kernels.common.margins import NumberMargin

class Curve: ...

class Holes:
    free: float
    def __init__(self, lower: Floats, upper: Floats) -> None: ...
    def close(self, u: Floats) -> Floats: ...

class WithHoles(Curve):
    def __init__(self, inner: Curve, holes: Holes) -> None: ...

class WithAtoms(Curve):
    def __init__(
        self,
        inner: Curve,
        sizes: Places,
        lower: Floats,
        upper: Floats,
        masses: Floats,
        parent: int = ...,
        keys: Floats = ...,
    ) -> None: ...

class Translated(Curve):
    def __init__(
        self,
        inner: Curve,
        value: NumberMargin,
        difference: NumberMargin,
        offset: Linear,
        log_spread: Linear,
    ) -> None: ...
