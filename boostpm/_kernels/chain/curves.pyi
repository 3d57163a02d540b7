from boostpm._common.types import Floats, Places
from boostpm._kernels.chain.terms import Additive
from boostpm._kernels.common.margins import NumberMargin

EQUAL_WITHIN: float
LEAST_CELL: float

class Curve: ...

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

class WithOdds(WithAtoms): ...

class WithEqual(Curve):
    def __init__(
        self,
        inner: Curve,
        chooser: Curve,
        edge: float,
        value: NumberMargin,
        source: Additive,
        parent: int,
    ) -> None: ...

class Translated(Curve):
    def __init__(
        self,
        inner: Curve,
        value: NumberMargin,
        difference: NumberMargin,
        offset: Additive,
        log_spread: Additive,
        scale: tuple[float, float, bool],
        room: Additive | None,
    ) -> None: ...
