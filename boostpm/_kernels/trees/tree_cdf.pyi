from boostpm._common.types import Floats

from ..common.tree import PartitionTree
from .thread_team import ThreadTeam

def apply_tree_cdf(
    tree: PartitionTree,
    points: Floats,
    weights: Floats | None,
    log_density: Floats,
    improvement: Floats,
    team: ThreadTeam | None = None,
) -> None: ...
def invert_tree_cdf(tree: PartitionTree, points: Floats) -> None: ...
