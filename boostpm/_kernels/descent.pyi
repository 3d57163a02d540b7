from boostpm._common.types import Floats

class Descent:
    point: Floats
    candidate: Floats
    value: float
    def __init__(
        self,
        point: Floats,
        value: float,
        gradient: Floats,
        low: Floats,
        high: Floats,
        tolerance: float,
    ) -> None: ...
    def goes_on(self, value: float, gradient: Floats) -> bool: ...

def bent(x: Floats, maps: Floats, weights: Floats) -> tuple[Floats, Floats]: ...
def pulled_back(x: Floats, maps: Floats, weights: Floats, by_y: Floats) -> Floats: ...
