import numpy as np

from boostpm._common.types import Splits

SPLIT: np.dtype[np.void]

class PartitionTree:
    splits: Splits
    n_bins: int
    n_variables: int
    def __init__(self, splits: Splits, n_bins: int, n_variables: int) -> None: ...
