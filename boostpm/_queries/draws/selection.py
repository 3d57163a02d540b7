"""Keeps the draws that pass a rule of the user's own, by rejection sampling."""

from collections.abc import Callable

import numpy as np

from ..._common.budget import BATCH_CELLS
from ..._common.types import Floats, Mask, Places, TableLike
from ..._frames.factors import storage_of
from ..._frames.numbers import as_floats, is_plain
from ..._frames.read import aligned, read_table
from ..call import Call
from .rows import Draws

# A condition is given up once it has had so many draws for each that passed, and for a few more.
MOST_DRAWS_PER_PASS, SPARE_PASSES = 10_000, 5
FEWEST_DRAWS, MOST_DRAWS = 256, 1 << 15  # of a batch
SURPLUS = 1.1  # or half of all calls would need one more batch


def passing_draws(
    call: Call, draws: Draws, n: int, passes: Callable[[Floats], Mask], rng: np.random.Generator
) -> Floats:
    result, n_conditions = np.empty((n, len(call.columns.columns))), len(draws.is_known)
    counts = np.full(n_conditions, n // n_conditions)
    ends, most = counts.cumsum(), np.clip(BATCH_CELLS // result.shape[1], FEWEST_DRAWS, MOST_DRAWS)
    if len(unknown := np.flatnonzero(~draws.is_known.repeat(counts))):
        result[unknown], counts = draws.under(unknown % n_conditions, rng), counts * draws.is_known
    needed, (tried, passed) = counts, np.zeros((2, n_conditions), np.intp)
    call.progress.begin("rows", int(counts.sum()))
    while len(waiting := np.flatnonzero(needed)[:most]):
        wanted = SURPLUS * needed[waiting] * (tried[waiting] + 1) / (passed[waiting] + 1)
        # The first conditions fill the batch, so a hopeless one among many is soon found out.
        lasts = np.ceil(wanted * max(FEWEST_DRAWS / wanted.sum(), 1)).cumsum().clip(max=most)
        which = waiting.repeat(np.diff(lasts, prepend=0).astype(np.intp))
        rows = np.flatnonzero(passes(batch := draws.under(which, rng)))
        owners = which[rows]
        ranks = np.arange(len(owners)) - owners.searchsorted(owners)
        is_kept = ranks < needed[owners]
        result[(ends[owners] - needed[owners] + ranks)[is_kept]] = batch[rows[is_kept]]
        np.add.at(tried, which, 1)
        np.add.at(passed, owners, 1)
        needed = (counts - passed).clip(0)
        call.progress.advance(int(is_kept.sum()))
        refuse_rare(tried, passed, needed)
    return result


def refuse_rare(tried: Places, passed: Places, needed: Places) -> None:
    is_rare = (needed > 0) & (tried > MOST_DRAWS_PER_PASS * (passed + SPARE_PASSES))
    if is_rare.any():
        k = is_rare.argmax()
        row = f" for row {k} of given" * (len(tried) > 1)
        raise ValueError(
            f"where holds in only {passed[k]:,} of {tried[k]:,} draws{row}. Loosen it, or pass any "
            "exact values as given."
        )


def verdicts(
    rule: Callable[[TableLike], TableLike], write: Callable[[Floats], TableLike], batch: Floats
) -> Mask:
    """Applies the user's rule to a copy. A missing answer is no pass, as in R's `subset`."""
    rows, n_rows = write(batch.copy()), len(batch)
    index = read_table(rows, "where").index
    wanted = "where must return True or False for each row, as lambda rows: rows['age'] > 65 does"
    if (answer := rule(rows)) is None:
        raise TypeError(f"{wanted}; it returned None.")
    table = read_table(answer, "the result of where")
    if (table.n_rows, len(table.columns)) != (n_rows, 1):
        shape = f"{table.n_rows:,} by {len(table.columns):,}"
        raise ValueError(f"{wanted}; for {n_rows:,} rows its result is {shape}.")
    column = aligned(table, index, "the result of where", "its rows")
    if is_plain(column) and column.dtype == bool:
        return np.ma.filled(column, False)
    values = as_floats(column, "where") if storage_of(column) in ("bool", "boolean", None) else None
    if values is None or not np.isin(values[~np.isnan(values)], (0, 1)).all():
        raise TypeError(f"{wanted}; it returned other values.")
    return values == 1
