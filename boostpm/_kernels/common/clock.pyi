from boostpm._common.types import Floats
from boostpm._kernels.common.margins import Margin

HOUR: int
DAY: int
WEEK: int
MONDAY: int
FARTHEST: float

class Clock:
    def __init__(self, changes: Floats, offsets: Floats, firsts: Floats) -> None: ...
    def clock(self, times: Floats) -> Floats: ...
    def part(self, name: str, times: Floats) -> Floats: ...

class Warp:
    def __init__(
        self, clock: Clock, changes: Floats, offsets: Floats, origin: float, slopes: Floats
    ) -> None: ...
    def forward(self, times: Floats) -> Floats: ...

class WarpedMargin(Margin):
    def __init__(self, low: float, high: float, warp: Warp, inner: Margin) -> None: ...
