"""A start that also removes the linear relations among the columns."""

from dataclasses import dataclass

import numpy as np

from .._common.measure import DEPENDENCE, MARGINAL, Batch
from .._common.types import Floats
from .._trees.start import Margin
from . import tails
from .margin import SmoothMargin
from .whitening import Whitening


@dataclass(frozen=True, eq=False)
class LinearStart:
    """The columns with smooth margins are linearly related on the scale of their scores."""

    margins: tuple[Margin, ...]
    means: Floats
    spreads: Floats
    whitening: Whitening

    def forward(self, batch: Batch) -> None:
        related = {}
        for variable, margin in enumerate(self.margins):
            if isinstance(margin, SmoothMargin):
                related[variable], log_density = margin.to_scores(batch.points[variable])
            else:
                log_density = margin.forward(batch.points[variable])
            batch.credit(MARGINAL, variable, log_density)
        scores = np.array(list(related.values()))
        shares = -tails.log_pdf(scores) - np.log(self.spreads)[:, None]
        white = (scores - self.means[:, None]) / self.spreads[:, None]
        self.whitening.forward(white, shares)
        shares += tails.log_pdf(white)
        for variable, share in zip(related, shares, strict=True):
            batch.credit(DEPENDENCE, variable, share)
        batch.points[list(related)] = tails.cdf(white)

    def inverse(self, points: Floats) -> None:
        is_related = [isinstance(margin, SmoothMargin) for margin in self.margins]
        white = tails.quantile(points[is_related])
        self.whitening.inverse(white)
        scores = iter(white * self.spreads[:, None] + self.means[:, None])
        for margin, values in zip(self.margins, points, strict=True):
            if isinstance(margin, SmoothMargin):
                values[:] = margin.from_scores(next(scores))
            else:
                margin.inverse(values)
