from boostpm._common.types import Floats, Indices, Splits

from .learner import Learner
from .scorer import CutScorer
from .small_nodes import SmallNodeScorer
from .split_prior import SplitPrior

class TreeGrower(Learner):
    def __init__(
        self,
        scorer: CutScorer,
        small: SmallNodeScorer,
        prior: SplitPrior,
        points: Floats,
        *,
        force_root: bool,
        **rules: float,
    ) -> None: ...
    def grow(self, rows: Indices, key: int) -> Splits: ...
