"""Choosing the shrinkage by cross-validation, as the paper recommends (Section 2.7.2)."""

import itertools
import time
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._columns.support import Support
from ._common.checks import instance_of, private_generator, whole_number
from ._common.display import html_block, html_paragraph, html_table, text_table
from ._common.progress import Progress
from ._common.results import Tabular, fields_of
from ._common.rows import RowsInMemory
from ._common.settings import Settings
from ._common.types import Floats, Seed, TableLike
from ._common.workers import Workers
from ._frames.labels import Name
from ._frames.read import is_dask
from .control import Control
from .fit import BoostFit
from .fitting import Training, fit_training, read_training


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Tabular):
    """The result of `cv_boost_pm`. `pandas.DataFrame` makes a frame of its table.

    Attributes
    ----------
    table : numpy.ndarray
        A record for each setting, with the fields ``c0``, ``gamma``, ``mean`` (the held-out log
        density), ``se`` (its standard error over the folds) and ``n_trees`` (the mean number).
    scores : numpy.ndarray
        The held-out scores, settings by folds.
    best : dict
        The `c0` and `gamma` with the highest mean.
    fit : BoostFit
        That setting, fitted to all the rows.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(300, rng=1)
    >>> bp.cv_boost_pm(rows, c0=0.1, gamma=[0, 1], folds=3, rng=1).table["gamma"]
    array([0., 1.])
    """

    table: np.ndarray[Any, Any]
    scores: Floats
    best: dict[str, float]
    fit: BoostFit

    def _fields(self) -> dict[str, Any]:
        return fields_of(self.table)

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(*self._cells())}"

    def _repr_html_(self) -> str:
        return html_block(html_paragraph(self._title()), html_table(*self._cells()))

    def _title(self) -> str:
        return f"Held-out log density in {self.scores.shape[1]}-fold cross-validation"

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        best = int(self.table["mean"].argmax())
        return ["c0", "gamma", "mean", "se", "trees", ""], [
            [
                f"{c0:g}",
                f"{gamma:g}",
                f"{mean:.3f}",
                f"{se:.3f}",
                f"{trees:,.0f}",
                "best" * (k == best),
            ]
            for k, (c0, gamma, mean, se, trees) in enumerate(self.table.tolist())
        ]


def cv_boost_pm(
    data: TableLike,
    *,
    c0: float | Iterable[float] = (0.05, 0.1, 0.2),
    gamma: float | Iterable[float] = (0.1, 0.5, 1.0),
    folds: int = 5,
    given: Name | Iterable[Name] | None = None,
    support: Support = None,
    weights: TableLike | None = None,
    discrete: Name | Iterable[Name] | None = None,
    nan_policy: str = "use",
    max_trees: int = 5000,
    two_stage: bool = True,
    early_stop: bool = True,
    control: Control | None = None,
    rng: Seed = None,
    n_threads: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> CrossValidation:
    """Choose `c0` and `gamma` by cross-validation, and fit the best pair to all the rows.

    Every setting gets the same folds and random numbers. Ties are jittered, and the box and the
    levels are found, once for all rows; so no held-out row has density 0, and a spike at a tie
    earns nothing.

    Parameters
    ----------
    data : table
        As in `boost_pm`, but not a Dask collection.
    c0, gamma : float or sequence of floats
        Every pair of these is tried.
    folds : int
        The number of folds.
    given, support, weights, discrete, nan_policy : optional
        As in `boost_pm`.
    max_trees, two_stage, early_stop, control : optional
        As in `boost_pm`.
    rng, n_threads, progress : optional
        As in `boost_pm`.
    executor : concurrent.futures.Executor, optional
        Runs the fits of the folds, each on one thread. It does not change the result.

    Returns
    -------
    CrossValidation

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> bp.cv_boost_pm(rows, c0=[0.1, 1.0], gamma=0, folds=3, rng=1).best
    {'c0': 0.1, 'gamma': 0.0}
    """
    grid = [
        Settings.of(*pair, max_trees, two_stage, early_stop, control)
        for pair in itertools.product(candidates("c0", c0), candidates("gamma", gamma))
    ]
    folds = whole_number("folds", folds, 2)
    if executor is not None:
        instance_of("executor", executor, Executor, "an Executor, such as client.get_executor()")
    if is_dask(data):
        raise TypeError(
            "cv_boost_pm needs data in memory; compute a sample of the Dask collection."
        )
    stream = private_generator(rng)
    with Workers(n_threads) as workers, Progress(progress) as bar:
        training = read_training(
            data, support, weights, discrete, given, nan_policy, grid[0], stream
        )
        assert isinstance(training.rows, RowsInMemory)
        n_rows = training.rows.points.shape[1]
        if folds > n_rows or n_rows * (folds - 1) < 2 * folds:
            raise ValueError(
                f"folds={folds} does not suit {n_rows} rows; each fit needs 2 of them."
            )
        key = int(stream.integers(2**63))
        tasks = [
            (training, settings, folds, fold, key) for settings in grid for fold in range(folds)
        ]
        bar.begin("fits", len(tasks))
        results = np.reshape(run_folds(tasks, executor, workers, bar), (len(grid), folds, 2))
        scores, n_trees = results[..., 0], results[..., 1]
        best = grid[scores.mean(axis=1).argmax()]
        fit = fit_training(training, best, stream, workers, bar, time.perf_counter())
    table = np.array(
        [
            (
                settings.c0,
                settings.gamma,
                own.mean(),
                own.std(ddof=1) / np.sqrt(folds),
                trees.mean(),
            )
            for settings, own, trees in zip(grid, scores, n_trees, strict=True)
        ],
        dtype=[(field, float) for field in ("c0", "gamma", "mean", "se", "n_trees")],
    )
    return CrossValidation(table, scores, {"c0": best.c0, "gamma": best.gamma}, fit)


def candidates(name: str, values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    if not (listed := list(values) if several else [values]):
        raise ValueError(f"{name} is empty; give at least one value to try.")
    return listed


def run_folds(
    tasks: list[tuple[Training, Settings, int, int, int]],
    executor: Executor | None,
    workers: Workers,
    progress: Progress,
) -> list[tuple[float, int]]:
    results = []
    futures = [executor.submit(score_fold, *task) for task in tasks] if executor else []
    try:
        for k, task in enumerate(tasks):
            results.append(futures[k].result() if executor else score_fold(*task, workers))
            progress.advance()
    finally:
        for future in futures:
            future.cancel()
    return results


def score_fold(
    training: Training,
    settings: Settings,
    folds: int,
    fold: int,
    key: int,
    workers: Workers | None = None,
) -> tuple[float, int]:
    """The held-out score of one setting on one fold, and its number of trees."""
    rows = training.rows
    assert isinstance(rows, RowsInMemory)
    in_fold = np.random.default_rng(key).permutation(rows.points.shape[1]) % folds == fold
    kept, held_out = rows.subset(np.flatnonzero(~in_fold)), rows.subset(np.flatnonzero(in_fold))
    fit = fit_training(
        replace(training, rows=kept),
        settings,
        np.random.default_rng([key, 1 + fold]),
        workers or Workers(1),
        Progress(False),
        time.perf_counter(),
    )
    log_density = fit._model.log_density_with_gaps(held_out.points, lambda: None)[0]
    return float(log_density @ held_out.shares), fit.n_trees
