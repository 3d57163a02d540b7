"""The kernels' tables of Bayes factors, made once and shared by all fits."""

from functools import lru_cache

from .._kernels.trees.scorer import CutScorer, cpu_has_avx2
from .._kernels.trees.small_nodes import SmallNodeScorer


@lru_cache(maxsize=4)
def cut_scorer(n_bins: int) -> CutScorer:
    """Returns the fastest scorer for this CPU. They all give the same bits."""
    if cpu_has_avx2():
        from .._kernels.trees.scorer_avx2 import Avx2CutScorer

        return Avx2CutScorer(n_bins)
    return CutScorer(n_bins)


@lru_cache(maxsize=4)
def small_node_scorer(n_bins: int) -> SmallNodeScorer:
    return SmallNodeScorer(n_bins)
