"""A measure that acts on normal scores, where smooth dependence takes few numbers to describe."""

from dataclasses import dataclass

from .._common.measure import DEPENDENCE, Batch
from .._common.types import Floats
from .._kernels.common.normal import normal_cdfs, normal_scores
from .bend import Bend
from .whitening import Whitening


@dataclass(frozen=True)
class GaussianMeasure:
    maps: tuple[Whitening | Bend, ...]

    def forward(self, batch: Batch) -> None:
        scores = normal_scores(batch.points)
        shares = scores * scores
        shares /= 2
        for step in self.maps:
            step.forward(scores, shares)
        shares -= scores * scores / 2
        batch.credit_each(DEPENDENCE, range(len(scores)), shares)
        batch.points[:] = normal_cdfs(scores)

    def inverse(self, points: Floats) -> None:
        scores = normal_scores(points)
        for step in reversed(self.maps):
            step.inverse(scores)
        points[:] = normal_cdfs(scores)
