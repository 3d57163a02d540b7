from .scorer import CutScorer

class Learner:
    n_bins: int
    def __init__(
        self,
        scorer: CutScorer,
        *,
        max_depth: int,
        min_node_size: int,
        split_prob: float,
        c0: float,
        gamma: float,
    ) -> None: ...
