"""The scales on which a number may be regressed: its normal scores, or a smooth one."""

from dataclasses import dataclass

import numpy as np

from ..._common.budget import CHOOSING_ROWS
from ..._common.types import Floats, Mask
from ..._common.variable import FEW_VALUES
from ..._kernels.chain.likelihoods import interval_slopes
from ..._kernels.common.distinct import distinct_counts
from ..._smooth import tails
from ..difference.step import Scale
from ..fitting.rows import LinkRows
from ..margins.whole import RESIDUAL_MARGIN
from ..parents.features import LOGGED, PLAIN, SCORE, NumberFeature, scores_of


@dataclass(frozen=True, eq=False)
class Response:
    """Holds a link's variable on one scale."""

    scale: Scale | None  # None for its scores
    form: int  # in which its regression reads the parents
    ends: Floats  # of each row's cell
    middles: Floats
    of_margin: Floats  # each row's log density on this scale, under its margin alone
    is_free: Mask  # A smooth scale has no room for a large heap, whose rows stand aside.


def as_scores(rows: LinkRows) -> Response:
    position, zeros = rows.position, np.zeros(len(rows.weights))
    ends = tails.quantile(np.array([position.lower, position.upper]))
    of_margin = interval_slopes(ends, zeros, zeros, rows.weights)[4]
    return Response(None, SCORE, ends, scores_of(position.middle), of_margin, zeros == 0)


def smooth_responses(rows: LinkRows) -> list[Response]:
    """On the raw scale a sum of the parents is linear, and on the log scale a product.

    A regression also tries a scale between them, which is a log above the lower quartile.
    """
    control, feature, values = rows.settings.control, rows.feature, rows.position.values
    is_on = control.differences and control.level_effects and rows.plan.has_scales
    if not (is_on and isinstance(feature, NumberFeature) and len(rows.values) > FEW_VALUES):
        return []
    is_free = ~rows.is_large_heap[rows.which]
    first = slice(min(rows.n_training, CHOOSING_ROWS))
    training = values[first][is_free[first]]
    if feature.margin is RESIDUAL_MARGIN or len(distinct_counts(training)[0]) <= FEW_VALUES:
        return []
    least, most = feature.span
    scales = [
        (Scale(least, most - least), PLAIN),
        (Scale(0, feature.width, is_logged=True), LOGGED),
    ]
    if rows.plan.is_regression:
        quartile = np.quantile(np.abs(training[training != 0]), 0.25)
        scales.append((Scale(0, max(quartile, feature.width), is_logged=True), LOGGED))
    cells = feature.margin.cells.around(values).clip(*feature.margin.support)
    by_margin = feature.margin.forward(values.copy())

    def response(scale: Scale, form: int) -> Response:
        ends, units = scale.apply(cells), np.hypot(values * scale.is_logged, scale.unit)
        is_wide = ends[1] - ends[0] > 1e-6
        units[is_wide] = (cells[1] - cells[0])[is_wide] / (ends[1] - ends[0])[is_wide]
        return Response(scale, form, ends, scale.apply(values), by_margin + np.log(units), is_free)

    return [response(*each) for each in scales]
