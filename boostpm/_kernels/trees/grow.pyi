from boostpm._common.types import Floats, Indices, Splits

from .learner import Learner
from .scorer import CutScorer
from .small_nodes import SmallNodeScorer
from .split_prior import SplitPrior
from .thread_team import ThreadTeam

class TreeGrower(Learner):
    prior: SplitPrior
    def __init__(
        self,
        scorer: CutScorer,
        small: SmallNodeScorer,
        prior: SplitPrior,
        points: Floats,
        team: ThreadTeam,
        *,
        force_root: bool,
        force_size: int,
        **rules: float,
    ) -> None: ...
    def forget_points(self) -> None: ...
    def lead(self, helpers: list[TreeGrower]) -> None: ...
    def grow(self, rows: Indices, key: int) -> Splits: ...
