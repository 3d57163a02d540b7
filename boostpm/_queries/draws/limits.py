"""Records draws of several variables within limits that follow their condition."""

from collections.abc import Callable

import numpy as np

from ..._columns.columns import Columns
from ..._common.types import Floats, Mask, Places

N_DRAWS = 16  # that tell a row's quartiles well enough


def record_given(
    columns: Columns, points: Floats, is_drawn: Mask, more_draws: Callable[[Places], Floats]
) -> None:
    """`more_draws` gives variables by some rows by draws. Only rows near a limit need them."""
    is_drawn = np.broadcast_to(is_drawn, points.shape)
    is_near = np.zeros(points.shape[1], bool)
    for j, recording in columns.recordings.items():
        is_near |= is_drawn[j] & recording.is_soft_clipped(points[j])
    near = points[:, rows := np.flatnonzero(is_near)]
    columns.record(points, is_drawn)
    if len(rows):
        draws = np.sort(more_draws(rows), axis=2)
        quartiles = np.array([draws[..., N_DRAWS // 4], draws[..., -1 - N_DRAWS // 4]])
        columns.record(near, is_drawn[:, rows], quartiles)
        points[:, rows] = near
