from boostpm._common.types import Floats, Indices, Singles

LOG_SPREADS: tuple[float, float]

def class_slopes(logits: Singles, classes: Indices, weights: Floats, slopes: Singles) -> float: ...
def location_slopes(
    scores: Singles, cells: Floats, weights: Floats, slopes: Singles
) -> tuple[float, float]: ...
