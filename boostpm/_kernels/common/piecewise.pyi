from collections.abc import Sequence

from boostpm._common.types import Floats

from .tree import PartitionTree

class PiecewiseCdf:
    n_pieces: int
    def __init__(self, trees: Sequence[PartitionTree]) -> None: ...
    def forward(self, values: Floats, log_density: Floats) -> None: ...
    def inverse(self, values: Floats) -> None: ...
