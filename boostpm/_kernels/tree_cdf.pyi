from boostpm._common.types import Floats

from .thread_team import ThreadTeam
from .tree import PartitionTree

def apply_tree_cdf(
    tree: PartitionTree,
    points: Floats,
    weights: Floats | None,
    log_density: Floats,
    improvement: Floats,
    team: ThreadTeam | None = None,
) -> None: ...
def invert_tree_cdf(tree: PartitionTree, points: Floats) -> None: ...
