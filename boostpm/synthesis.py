"""A synthetic copy of a table, from fits whose chains run in different orders."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ._columns.columns import Columns
from ._columns.reading.design import Design
from ._columns.reading.support import Support
from ._common.checks import private_generator, whole_number
from ._common.labels import Name
from ._common.processes import Processes
from ._common.rows import RowsInMemory, TrainingRows
from ._common.settings import ORDERINGS, Job, Settings
from ._common.types import Seed, TableLike
from ._common.workers import Workers
from ._model.fit_model import fit_model
from ._model.model import Model
from ._model.unused import report_unused
from ._queries.call import Call
from ._queries.draws.rows import FreeDraws
from .control import Control, or_default
from .fit import BoostFit
from .fitting import Training, fit_training, read_training
from .imputation import MOST_TABLES

MOST_ROWS = 2**31 - 1  # of a table in memory


def synthesize(
    data: TableLike,
    n: int | None = None,
    m: int | None = None,
    *,
    given: None = None,
    support: Support = None,
    weights: TableLike | None = None,
    freq_weights: TableLike | None = None,
    cluster: TableLike | None = None,
    discrete: Name | Iterable[Name] | None = None,
    nan_policy: str = "use",
    c0: float = 0.1,
    gamma: float = 0.5,
    max_trees: int = 5000,
    two_stage: bool = True,
    early_stop: bool = True,
    control: Control | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> TableLike | list[TableLike]:
    """Make a synthetic copy of a table, with its types and its missing values.

    The rows are drawn from up to three fits, whose chains run in different orders. Each order errs
    in its own way, so together they are harder to tell from real rows than the draws of one fit.

    A synthetic table is not anonymous by its making. It can repeat one person's exact value, or a
    whole row; `disclosure` measures how often.

    Parameters
    ----------
    data : table
        As in `boost_pm`.
    n : int, optional
        The number of rows; by default, as many as were fitted.
    m : int, optional
        Make so many tables. They come from the same fits, and differ only by chance.
    given : None
        Every column is drawn. To keep some as they are, use `boost_pm` and `simulate`.
    support, weights, freq_weights, cluster, discrete, nan_policy : optional
        As in `boost_pm`. A column of weights, counts or clusters is not in the result, whose rows
        are independent and have equal weights.
    c0, gamma, max_trees, two_stage, early_stop, control : optional
        As in `boost_pm`. Columns in ``Control(order=...)`` lead every chain.
    rng, n_threads, progress : optional
        As in `boost_pm`. Beyond the first, each of `n_threads` may be a helper process.

    Returns
    -------
    table, or a list of `m` tables
        Of the kind of `data`, and in memory.

    Examples
    --------
    >>> import pandas as pd, boostpm as bp
    >>> penguins = pd.DataFrame(bp.datasets.penguins())
    >>> synthetic = bp.synthesize(penguins, rng=1)
    >>> synthetic.shape, bool((synthetic.dtypes == penguins.dtypes).all())
    ((344, 8), True)
    """
    if given is not None:
        raise ValueError(
            "synthesize draws every column; leave given out. To keep some columns as they are, fit "
            "with boost_pm(data, given=...) and pass data as given to simulate."
        )
    n = None if n is None else whole_number("n", n, 0, MOST_ROWS)
    n_tables = 1 if m is None else whole_number("m", m, 1, MOST_TABLES)
    settings = Settings(c0, gamma, max_trees, two_stage, early_stop, or_default(control))
    stream = private_generator(rng)
    with Workers(n_threads, progress) as workers:
        job, design = Job(settings, stream, workers), Design(weights, freq_weights, cluster)
        training = read_training(data, support, design, discrete, None, nan_policy, job)
        if (n_rows := training.survey.n_used if n is None else n) > MOST_ROWS:
            raise ValueError(
                f"data stands for {n_rows:,} rows, too many to draw; pass a smaller n."
            )
        fits = fits_in_orders(training, job)
    report_unused(settings, fits[0]._record.history)
    with Call(fits[0], n_threads, progress) as call:
        tables = [pooled_draws(call, fits, n_rows, stream) for _ in range(n_tables)]
    return tables[0] if m is None else tables


def fits_in_orders(training: Training, job: Job) -> list[BoostFit]:
    """The first fit's plan serves the others. Without a chain, they would only repeat it."""
    rows = training.rows
    n_cells = rows.points.size if isinstance(rows, RowsInMemory) else np.inf
    with Processes(job.workers, len(ORDERINGS) - 1, n_cells) as processes:  # they start meanwhile
        first = fit_training(training, job, began=0)
        if not (first._model.chain or first._model.with_gaps):
            return [first]
        work = partial(in_order, rows, training.columns, first._record.settings_of_plan)
        tasks = [(ordering, int(job.rng.integers(2**62))) for ordering in ORDERINGS[1:]]
        models = processes.map("orders", work, tasks)
    return [first, *(BoostFit(first._columns, model, first._record) for model in models)]


def in_order(
    rows: TrainingRows,
    columns: Columns,
    settings: Settings,
    task: tuple[str, int],
    workers: Workers,
) -> Model:
    ordering, seed = task
    job = Job(replace(settings, ordering=ordering), np.random.default_rng(seed), workers)
    return fit_model(rows, columns, job)[0]


def pooled_draws(call: Call, fits: list[BoostFit], n: int, rng: np.random.Generator) -> TableLike:
    rows = np.empty((n, len(call.columns.columns)))
    for fit, places in zip(fits, np.array_split(rng.permutation(n), len(fits)), strict=True):
        rows[places] = FreeDraws(call.of(fit), missing=True, as_recorded=True).under(places, rng)
    return call.columns.write(rows, as_recorded=True, with_gaps=True)
