"""What `impute` puts into gaps. Results are variables by rows by tables."""

import numpy as np

from ..._common.types import Floats, Places
from ..._gaps.streams import Streams
from ..call import Call
from ..conditional import Conditional
from ..conditions import within_support
from ..draws.limits import N_DRAWS, record_given
from ..simulated import recorded_columns
from .completion import completions


def imputed(call: Call, points: Floats, m: int, seed: int, as_recorded: bool) -> Floats:
    """Draws a row's only gap exactly, and leaves the other rows to the sampler."""
    result, every = points[..., None].repeat(m, axis=2), list(range(len(points)))
    is_alone = np.isnan(points) & ((~np.isfinite(points)).sum(axis=0) == 1)
    for j in np.flatnonzero(is_alone.any(axis=1)).tolist():
        rows, given = np.flatnonzero(is_alone[j]), [k for k in every if k != j]
        copies = within_support(call.columns, points[:, rows], every).repeat(m, axis=1)
        levels = Streams.of(seed, rows, m).stratified()
        copies = Conditional(call, given, [j]).at_levels(copies, levels, as_recorded=as_recorded)
        result[j, rows] = copies[j].reshape(-1, m)
    rows = np.flatnonzero(~np.isfinite(result).all(axis=(0, 2)))
    draws = completions(call, points[:, rows], m, seed, rows)
    result[:, rows] = as_filled(call, points[:, rows], draws, as_recorded)
    return result


def as_filled(call: Call, points: Floats, draws: Floats, as_recorded: bool) -> Floats:
    """Puts draws into the gaps of `points`. A value that cannot occur becomes NaN."""
    is_gap = np.isnan(points)
    result = np.where(is_gap[..., None], draws, points[..., None])
    result[np.isinf(result)] = np.nan
    if as_recorded:
        m, copies = draws.shape[2], result.reshape(len(points), -1)

        def more_draws(places: Places) -> Floats:
            rows, which = np.unique(places // m, return_inverse=True)
            return completions(call, points[:, rows], N_DRAWS, 0, np.zeros_like(rows))[:, which]

        record_given(recorded_columns(call), copies, is_gap.repeat(m, axis=1), more_draws)
        return copies.reshape(result.shape)
    return result
