"""Fills any pattern of gaps with draws from one fit, given the values that each row has."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._chain.chain import CHAIN_COST
from ..._common.blas import single_threaded_blas
from ..._common.rows import RowsInMemory
from ..._common.sums import Sum, settle
from ..._common.types import Floats, Places
from ..._gaps.along_sums import inexact_terms
from ..._gaps.normal import WorkingNormal
from ..._gaps.sampler import Sampler
from ..._gaps.scales import Scales
from ..._gaps.streams import Streams
from ..call import Call
from ..simulated import FEWEST_DRAWS, drawn

# The proposals for a row have about so many values in all, since a wide fit is slow to score them.
PROPOSED_VALUES, FEWEST_PROPOSALS, MOST_PROPOSALS = 1024, 16, 256
# The tables of a row with so few gaps share their proposals, and each further table adds so many,
# up to a number of tables at which the proposals are ample.
MOST_SHARED, PROPOSALS_PER_TABLE, MOST_ADDING = 6, 32, 50
# In other rows a few gaps move at a time, with so many proposals, in several sweeps.
GROUP_PROPOSALS = 16
# Last, each gap moves alone. That sets the tables apart, and stratifies its draws. It has a quarter
# of the row's proposals, within this range.
SINGLE_PROPOSALS = 4, 8
DRAWS_PER_COORDINATE = 10  # to fit the working normal to


def completions(call: Call, points: Floats, m: int, seed: int, keys: Places) -> Floats:
    """Returns variables by rows by `m` completions. A value that is not finite is a gap.

    A row's random numbers follow from the seed and its key.
    """
    result = np.repeat(points[..., None], m, axis=2)
    if np.isfinite(points).all():
        return result
    with single_threaded_blas:
        normal = call.fit._memo.get("normal", partial(normal_of, call))
        log_density = partial(call.model.log_density, checkpoint=call.checkpoint)
        terms = inexact_terms(call.model.chain, call.columns.sums)
        sampler = Sampler(log_density, normal, GROUP_PROPOSALS, terms)

        def fill(rows: slice) -> None:
            some = within_margins(normal.scales, points[:, rows])
            copies = filled_copies(
                sampler, some, call.columns.sums, Streams.of(seed, keys[rows], m)
            )
            np.copyto(result[:, rows], copies, where=np.isnan(some)[..., None])

        call.by_blocks(points.shape[1], fill, m * call.model.points_per_row, CHAIN_COST)
    return result


def filled_copies(
    sampler: Sampler, points: Floats, sums: Sequence[Sum], streams: Streams
) -> Floats:
    """Returns variables by rows by copies, each of which is a Markov chain of its own."""
    m, copies = streams.m, points.repeat(streams.m, axis=1)
    is_gap = np.isnan(copies)
    count = int(np.clip(PROPOSED_VALUES // len(points), FEWEST_PROPOSALS, MOST_PROPOSALS))
    sampler.normal.fill(copies, is_gap, streams.at(0))
    settle(copies, sums, is_gap)  # no proposal would hit such a value
    has_few = (is_gap.sum(axis=0) <= MOST_SHARED) & ~is_gap[sampler.of_terms].any(axis=0)
    shared = replace(sampler, count=count + PROPOSALS_PER_TABLE * (min(m, MOST_ADDING) - 1))
    shared.share(copies, is_gap & has_few, streams.at(1))
    for sweep in range(max(count // (2 * GROUP_PROPOSALS), 1)):
        sampler.fill(copies, is_gap & ~has_few, streams.at(2).at(sweep))
    single = replace(sampler, together=1, count=int(np.clip(count // 4, *SINGLE_PROPOSALS)))
    single.fill(copies, is_gap, streams.at(3))
    return copies.reshape(len(points), -1, m)


def normal_of(call: Call) -> WorkingNormal:
    """Fits the working normal to draws, so that a fit needs to hold nothing for it."""
    scales = Scales.of(call.model.margins, call.model.domain)
    n_draws = max(FEWEST_DRAWS, DRAWS_PER_COORDINATE * len(scales.owners))
    return WorkingNormal.of(scales, RowsInMemory(drawn(call, n_draws, 0), None), call.checkpoint)


def within_margins(scales: Scales, points: Floats) -> Floats:
    """Makes each gap NaN, and takes a number that has density 0 to the nearest bound."""
    points = np.where(np.isfinite(points), points, np.nan)
    for j, scale in scales.numbers.items():
        residuals = np.nan_to_num(points[j])
        is_beyond = np.isinf(scale.margin.forward(residuals)) & ~np.isnan(points[j])
        if is_beyond.any():
            scale.margin.inverse(residuals)
            points[j, is_beyond] = residuals[is_beyond]
    return points
