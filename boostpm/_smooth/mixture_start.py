"""A start that is a mixture of normals. With one component it is the linear start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.measure import DEPENDENCE, MARGINAL, Batch
from .._common.types import Floats, Mask
from .._trees.start import Margin, Start
from . import tails
from .margin import SmoothMargin
from .mixture import Mixture
from .whitening import Whitening

# So far from the components' means an asinh takes over, and a row then costs only the log of its
# distance. Off a thin ridge that distance is soon in the thousands.
FAR_FROM, FAR_WIDTH = 6.0, 1.0
FARTHEST = 30  # in widths, which keeps a draw finite


@dataclass(frozen=True, eq=False)
class MixtureStart:
    """The variables with smooth margins follow the mixture, once their scores are whitened."""

    margins: tuple[Margin, ...]
    means: Floats
    spreads: Floats
    whitening: Whitening
    mixture: Mixture
    has_far_tails: bool = True  # which fits of formats 1 and 2 lack

    @cached_property
    def joined(self) -> dict[int, SmoothMargin]:
        """Returns the margins of the mixture's variables."""
        return {j: each for j, each in enumerate(self.margins) if isinstance(each, SmoothMargin)}

    def whitened(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the whitened scores, their margins' log densities, and the rest of log slopes."""
        pairs = (margin.to_scores(points[j]) for j, margin in self.joined.items())
        scores, log_densities = map(np.array, zip(*pairs, strict=True))
        shares = -tails.log_pdf(scores) - np.log(self.spreads)[:, None]
        white = (scores - self.means[:, None]) / self.spreads[:, None]
        self.whitening.forward(white, shares)
        return white, log_densities, shares

    def forward(self, batch: Batch) -> None:
        white, log_densities, shares = self.whitened(batch.points)
        is_far, knees, beyond = self._beyond(white)
        white[is_far] = knees + FAR_WIDTH * np.arcsinh(beyond)
        shares[is_far] -= np.log(np.hypot(1, beyond))
        shares += self.mixture.forward(white)
        of_joined = iter(log_densities)
        for j, margin in enumerate(self.margins):
            term = next(of_joined) if j in self.joined else margin.forward(batch.points[j])
            batch.credit(MARGINAL, j, term)
        for j, share in zip(self.joined, shares, strict=True):
            batch.credit(DEPENDENCE, j, share)
        batch.points[list(self.joined)] = white

    def inverse(self, points: Floats) -> None:
        self.mixture.inverse(white := points[list(self.joined)])
        is_far, knees, beyond = self._beyond(white)
        white[is_far] = knees + FAR_WIDTH * np.sinh(beyond.clip(-FARTHEST, FARTHEST))
        self.whitening.inverse(white)
        scores = iter(white * self.spreads[:, None] + self.means[:, None])
        for j, margin in enumerate(self.margins):
            if j in self.joined:
                points[j] = self.joined[j].from_scores(next(scores))
            else:
                margin.inverse(points[j])

    def _beyond(self, white: Floats) -> tuple[Mask, Floats, Floats]:
        """Tells which whitened scores are in the far tails, their knees and the widths beyond."""
        knee = FAR_FROM + np.abs(self.mixture.means).max() if self.has_far_tails else np.inf
        far = white[is_far := np.abs(white) > knee]
        knees = np.copysign(knee, far)
        return is_far, knees, (far - knees) / FAR_WIDTH


def n_components(start: Start | MixtureStart) -> int:
    """Counts the components of a start that is one mixture. Any other has one."""
    if isinstance(start, MixtureStart):
        return start.mixture.n_components
    return components_of(start.margins[0]) if len(start.margins) == 1 else 1


def components_of(margin: Margin) -> int:
    return margin.mixture.n_components if isinstance(margin, SmoothMargin) and margin.mixture else 1
