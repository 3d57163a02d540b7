from collections.abc import Mapping

from boostpm._common.types import Floats, Places
from boostpm._kernels.chain.curves import Curve
from boostpm._kernels.chain.parents import Derived, Feature, ParentTable
from boostpm._kernels.chain.terms import Additive

SCORE: int
DRAW: int
READ: int

class Link:
    def __init__(
        self,
        variable: int,
        feature: Feature,
        curve: Curve,
        read: list[int],
        derived: list[Derived],
        guess: Additive | None,
    ) -> None: ...
    def cdf(self, parents: ParentTable, u: Floats) -> Floats: ...
    def masses(
        self, parents: ParentTable, lower: Floats, upper: Floats, firsts: Places, sizes: Places
    ) -> Floats: ...
    def forward(
        self, parents: ParentTable, values: Floats, lower: Floats, upper: Floats
    ) -> Floats: ...
    def inverse(self, parents: ParentTable, values: Floats) -> Floats: ...

def walk(
    links: list[Link],
    roles: list[int],
    residuals: list[Floats],
    parents: ParentTable,
    indicators: Mapping[int, tuple[int, Feature]],
) -> Floats: ...
