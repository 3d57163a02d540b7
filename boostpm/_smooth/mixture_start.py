"""A start that is a mixture of normals. With one component it is the linear start."""

from dataclasses import dataclass

import numpy as np

from .._common.caching import cached_property
from .._common.measure import DEPENDENCE, MARGINAL, Batch
from .._common.types import Floats
from .._trees.start import Margin, Start
from . import tails
from .margin import SmoothMargin
from .mixture import Mixture
from .whitening import Whitening

# The weight of a last component, in which the variables are independent. It takes a row that breaks
# a near-collinearity by thousands of its spreads, and is next to never drawn.
INDEPENDENT_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class MixtureStart:
    """The variables with smooth margins follow the mixture, once their scores are whitened."""

    margins: tuple[Margin, ...]
    means: Floats
    spreads: Floats
    whitening: Whitening
    mixture: Mixture
    independent: Floats | None  # that component's Cholesky factor; formats 1 and 2 have none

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
        shares += self._whole.forward(white)
        of_joined = iter(log_densities)
        for j, margin in enumerate(self.margins):
            term = next(of_joined) if j in self.joined else margin.forward(batch.points[j])
            batch.credit(MARGINAL, j, term)
        batch.credit_each(DEPENDENCE, list(self.joined), shares)
        batch.points[list(self.joined)] = white

    def inverse(self, points: Floats) -> None:
        self._whole.inverse(white := points[list(self.joined)])
        self.whitening.inverse(white)
        scores = iter(white * self.spreads[:, None] + self.means[:, None])
        for j, margin in enumerate(self.margins):
            if j in self.joined:
                points[j] = self.joined[j].from_scores(next(scores))
            else:
                margin.inverse(points[j])

    @cached_property
    def _whole(self) -> Mixture:
        """Returns the mixture with its independent component."""
        if self.independent is None:
            return self.mixture
        return Mixture(
            np.append((1 - INDEPENDENT_WEIGHT) * self.mixture.weights, INDEPENDENT_WEIGHT),
            np.vstack([self.mixture.means, np.zeros(len(self.joined))]),
            np.vstack([self.mixture.factors, self.independent[None]]),
        )


def n_components(start: Start | MixtureStart) -> int:
    """Counts the components of a start that is one mixture. Any other has one."""
    if isinstance(start, MixtureStart):
        return start.mixture.n_components
    return components_of(start.margins[0]) if len(start.margins) == 1 else 1


def components_of(margin: Margin) -> int:
    return margin.mixture.n_components if isinstance(margin, SmoothMargin) and margin.mixture else 1
