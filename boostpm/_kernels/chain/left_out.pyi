from boostpm._common.types import Floats, Mask, Places

class LeftOutGains:
    def __init__(
        self,
        which: Places,
        weights: Floats,
        has_cell: Mask,
        first: int,
        chances: Floats,
        scored: Floats,
        discounts: Floats,
        strengths: Floats,
    ) -> None: ...
    def of(self, keys: Places) -> Floats: ...
