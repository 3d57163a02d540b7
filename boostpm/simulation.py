"""Drawing from the fitted distribution."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from ._columns.columns import Columns
from ._columns.match import as_one_row
from ._columns.reading.support import column_position
from ._common.checks import listed, private_generator, true_or_false, whole_number
from ._common.types import Seed, TableLike
from ._frames.read import Table, read_table
from ._queries.call import Call
from ._queries.draws.rows import Draws, FreeDraws, GivenDraws
from ._queries.draws.selection import passing_draws, verdicts
from .fit import BoostFit


def simulate(
    fit: BoostFit,
    n: int | None = None,
    *,
    given: TableLike | None = None,
    where: Callable[[TableLike], TableLike] | None = None,
    missing: bool = False,
    raw: bool | None = None,
    chunks: int | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> TableLike:
    """Draw rows from the fitted distribution.

    Draws can repeat one person's exact values. To publish some, see `synthesize` and `disclosure`.

    Parameters
    ----------
    fit : BoostFit
    n : int
        The number of rows. It may be left out if `given` has a row for each draw.
    given : mapping, series or frame, optional
        Values to condition on: one for each of some columns, or a frame with a row for each
        draw, whose pandas index the draws keep. A row with a missing given value gets missing
        draws. The first such question may take a few seconds.
    where : function, optional
        A rule that every draw must pass, such as ``lambda rows: rows["age"] > 65``. It gets
        batches of draws in the form of the result, and returns True or False for each row by
        itself. Draws that fail are replaced, and it is an error if under about one in 10,000 pass.
    missing : bool
        Whether the draws have gaps like those of the fitted rows. By default they are complete.
    raw : bool, optional
        If False, numbers are recorded as the data were: in their types, on their grids and heaps,
        with their signs and orders, and not far beyond their range. If True, they are floats
        from the density itself. None is False, unless the fit has ``as_recorded=False``, as with
        ``Control.paper()``.
    chunks : int, optional
        Return a lazy Dask array or frame with this many rows in each chunk.
    rng, n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    table
        Of the kind that was fitted, with all its columns.

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm(bp.datasets.scenario("B", n_columns=2).sample(500, rng=1), rng=1)
    >>> bp.simulate(fit, 1000, rng=2).shape
    (1000, 2)
    >>> bp.simulate(fit, 3, given={"x0": 0.25}, rng=2)[:, 0]
    array([0.25, 0.25, 0.25])
    >>> below = bp.simulate(fit, 100, where=lambda rows: rows[:, 1] < rows[:, 0], rng=2)
    >>> len(below), bool((below[:, 1] < below[:, 0]).all())
    (100, True)
    """
    with Call(fit, n_threads, progress) as call:
        stream, as_recorded = private_generator(rng), is_recorded(fit, raw)
        places, conditions = read_given(call, given)
        call.columns.refuse_all_given(places)
        if true_or_false("missing", missing) and places:
            raise ValueError("given is about complete rows; leave out missing=True.")
        if not (where is None or callable(where)):
            raise TypeError(
                "where must be a function of a table, such as lambda rows: rows['age'] > 65; "
                f"got an object of type {type(where).__name__}."
            )
        n_conditions = conditions.n_rows if conditions else 1
        if n is None and conditions is None:
            raise TypeError("simulate needs n, the number of rows to draw.")
        n = whole_number("n", n_conditions if n is None else n, 0, 2**48)
        if n_conditions not in (1, n):
            raise ValueError(
                f"given has {n_conditions:,} rows, one for each draw; leave n={n} out."
            )
        if chunks is not None:
            from ._dask.lazy import lazy_draws

            if n_conditions != 1:
                raise ValueError("With chunks, given must have one value for each of its columns.")
            draw = partial(
                simulate,
                given=deepcopy(given),
                where=where,
                missing=missing,
                raw=raw,
                n_threads=1,
                progress=False,
            )
            return lazy_draws(draw, fit, n, whole_number("chunks", chunks, 1), stream)
        write = partial(call.columns.write, as_recorded=as_recorded, with_gaps=missing)
        drawing = call if where is None else call.without_progress()
        draws: Draws = FreeDraws(drawing, bool(missing), as_recorded)
        if n and conditions and call.columns.variables(places):
            draws = GivenDraws(drawing, places, conditions, as_recorded)
        if where is None:
            rows = draws.under(np.broadcast_to(np.arange(len(draws.is_known)), n), stream)
        else:
            rows = passing_draws(call, draws, n, partial(verdicts, where, write), stream)
    return write(rows, index=conditions.index if conditions and n_conditions == n else None)


def is_recorded(fit: BoostFit, raw: bool | None) -> bool:
    as_recorded = fit.control.as_recorded if raw is None else not true_or_false("raw", raw)
    if as_recorded and not fit._columns.knows_recording:
        raise ValueError(
            "raw=False needs to know how the data were recorded, which a fit from format "
            "version 1 does not; fit the data again."
        )
    return as_recorded


def read_given(call: Call, given: TableLike | None) -> tuple[list[int], Table | None]:
    """Returns the positions of the given columns, ascending, and their values as numbers."""
    if given is None or (isinstance(given, Mapping) and not given):
        refuse_lacking(call.columns, [])
        return [], None
    table, names = read_table(given, "given"), call.columns.names
    if call.fit.given and table.names is None and len(table.columns) == len(call.fit.given):
        table = replace(table, names=call.fit.given)
    is_column = table.names is not None and table.names[0] in names
    if table.container == "pandas series" and not is_column and table.index.isin(names).any():
        table = replace(read_table(as_one_row(table), "given"), index=None)
    if table.names is None:
        raise TypeError("given must be a mapping from column name to value, or a frame.")
    # A frame may have other columns too, but an unknown key of a mapping is a slip.
    sources = {
        column_position(name, names, "given"): j
        for j, name in enumerate(table.names)
        if name in names or isinstance(given, Mapping)
    }
    if not sources:
        raise ValueError(f"given has none of the fitted columns {listed(names)}.")
    places = sorted(sources)
    refuse_lacking(call.columns, places)
    values = {names[place]: table.columns[sources[place]] for place in places}
    return places, replace(call.columns.select(places).read(values, "given"), index=table.index)


def refuse_lacking(columns: Columns, places: list[int]) -> None:
    if lacking := [columns.names[j] for j in columns.given if j not in places]:
        raise ValueError(
            f"The fit does not model {listed(lacking)}, so given needs values for that: a mapping, "
            "or a frame with a row for each draw. A value may be missing."
        )
