from collections.abc import Sequence

from boostpm._common.types import Splits

class Branch:
    place: int
    n_rows: int

def graft(top: Splits, places: Sequence[int], subtrees: Sequence[Splits]) -> Splits: ...
