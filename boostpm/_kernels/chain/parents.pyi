from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from boostpm._common.types import Bins, Floats, Interval, Mask, Places
from boostpm._kernels.common.clock import Clock
from boostpm._kernels.common.margins import WholeMargin

FORMS: tuple[int, int, int, int, int]
SCORE_LIMIT: float
GAP_KEY: float

class ParentTable:
    forms: Floats
    levels: NDArray[np.int32]
    bins: Bins
    is_gap: Mask
    def __init__(self, n_variables: int, n_rows: int) -> None: ...
    def between(self, first: int, end: int | None) -> ParentTable: ...
    def write(
        self, variable: int, feature: Feature, position: Sequence[Floats], is_gap: Mask | bool
    ) -> None: ...
    def derive(self, variable: int, derived: Derived) -> None: ...

class Feature: ...

class FactorFeature(Feature):
    def __init__(
        self, margin: WholeMargin, typical: float, scores: Floats, scaled: Floats, bins: Places
    ) -> None: ...

class NumberFeature(Feature):
    def __init__(
        self,
        margin: WholeMargin,
        typical: float,
        cuts: Floats,
        span: Interval,
        width: float,
        groups: Floats,
    ) -> None: ...

class Derived:
    def __init__(self, feature: Feature, first: int, second: int) -> None: ...

class CalendarPart(Derived):
    def __init__(self, feature: Feature, source: int, clock: Clock, name: str) -> None: ...
