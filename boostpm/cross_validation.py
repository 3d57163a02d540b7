"""Choosing the shrinkage by cross-validation, as the paper recommends (Section 2.7.2)."""

import itertools
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ._columns.reading.design import Design
from ._columns.reading.support import Support
from ._common.checks import instance_of, private_generator, warn, whole_number
from ._common.labels import Name
from ._common.results import Printed, fields_of
from ._common.rows import RowsInMemory
from ._common.settings import DEFAULTS, Job, Settings
from ._common.types import Floats, Seed, TableLike
from ._common.workers import Workers
from ._frames.read import is_dask
from ._model.model import carry_on
from ._model.unused import idle_settings, report_unused
from .control import Control, or_default
from .fit import BoostFit
from .fitting import Training, fit_training, read_training

GAMMAS = (0.1, 0.5, 1.0)
NO_GAMMA = "gamma has no effect without the paper's trees, so one value was fitted"


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Printed):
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
    uses_gamma : bool
        Whether any fit had the paper's trees, which alone read `gamma`. If not, one value was
        fitted, and its scores stand for the others too.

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
    uses_gamma: bool = True

    def _fields(self) -> dict[str, Any]:
        return fields_of(self.table)

    def _title(self) -> str:
        note = "" if self.uses_gamma else f" ({NO_GAMMA})"
        return f"Held-out log density in {self.scores.shape[1]}-fold cross-validation{note}"

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        best = self.table[["c0", "gamma"]].tolist().index((self.best["c0"], self.best["gamma"]))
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
    gamma: float | Iterable[float] = GAMMAS,
    folds: int = 5,
    given: Name | Iterable[Name] | None = None,
    support: Support = None,
    weights: TableLike | None = None,
    freq_weights: TableLike | None = None,
    cluster: TableLike | None = None,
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
        Every pair of these is tried. Where a fit has none of the paper's trees, `gamma` has no
        effect: the value nearest to 0.5 is then fitted, and the table repeats its scores.
    folds : int
        The number of folds.
    given, support, weights, freq_weights, cluster, discrete, nan_policy : optional
        As in `boost_pm`. A cluster lies in one fold.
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
        Settings(*pair, max_trees, two_stage, early_stop, or_default(control))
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
    with Workers(n_threads, progress) as workers:
        job = Job(grid[0], stream, workers)
        design = Design(weights, freq_weights, cluster)
        training = read_training(data, support, design, discrete, given, nan_policy, job)
        assert isinstance(training.rows, RowsInMemory)
        n_rows = training.rows.points.shape[1]
        if folds > n_rows or n_rows * (folds - 1) < 2 * folds:
            raise ValueError(
                f"folds={folds} does not suit {n_rows} rows; each fit needs 2 of them."
            )
        if len(training.rows.folds(folds)) < folds:
            raise ValueError(
                f"folds={folds} is more than the {training.n_clusters} clusters; ask for fewer."
            )
        score = partial(score_fold, training, folds, int(stream.integers(2**63)))
        results = score_grid(score, grid, folds, executor, workers)
        scores, uses_gamma = results[..., 0], bool(results[..., 2].any())
        means = scores.mean(axis=1)
        best = min(
            compress(grid, means == means[means.argmax()]),
            key=distance_from_default,
            default=grid[0],
        )
        fit = fit_training(training, replace(job, settings=best), time.perf_counter())
    report_unused(best, fit._record.history, has_chosen_gamma=False)
    if not uses_gamma and gamma is not GAMMAS and len({each.gamma for each in grid}) > 1:
        warn(f"{NO_GAMMA}. Leave gamma out.")
    errors, n_trees = scores.std(axis=1, ddof=1) / np.sqrt(folds), results[..., 1].mean(axis=1)
    pairs = zip(*((settings.c0, settings.gamma) for settings in grid), strict=True)
    table = np.array(
        list(zip(*pairs, means, errors, n_trees, strict=True)),
        dtype=[(field, float) for field in ("c0", "gamma", "mean", "se", "n_trees")],
    )
    return CrossValidation(table, scores, {"c0": best.c0, "gamma": best.gamma}, fit, uses_gamma)


def candidates(name: str, values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    if not (listed := list(values) if several else [values]):
        raise ValueError(f"{name} is empty; give at least one value to try.")
    return listed


class FoldScore(NamedTuple):
    score: float
    n_trees: int
    uses_gamma: bool


def distance_from_default(settings: Settings) -> float:
    return abs(settings.gamma - DEFAULTS.gamma)


def score_grid(
    score: Callable[[Settings, int, Workers | None], FoldScore],
    grid: list[Settings],
    folds: int,
    executor: Executor | None,
    workers: Workers,
) -> Floats:
    """Returns settings by folds by the fields of `FoldScore`."""
    silent = workers.without_progress()
    results: dict[tuple[Settings, int], FoldScore] = {}

    def run(tasks: list[tuple[Settings, int]]) -> None:
        workers.progress.begin("fits", len(tasks))
        futures = [executor.submit(score, *task, None) for task in tasks] if executor else []
        try:
            for k, task in enumerate(tasks):
                results[task] = futures[k].result() if executor else score(*task, silent)
                workers.progress.advance()
        finally:
            for future in futures:
                future.cancel()

    # A fit with the usual gamma shows whether the others would differ from it.
    usual = min(grid, key=distance_from_default).gamma
    firsts = {(s, fold): (replace(s, gamma=usual), fold) for s in grid for fold in range(folds)}
    run(list(dict.fromkeys(firsts.values())))
    run([task for task, first in firsts.items() if task != first and results[first].uses_gamma])
    filled = {task: results.get(task) or results[first] for task, first in firsts.items()}
    return np.array([[filled[settings, fold] for fold in range(folds)] for settings in grid])


def score_fold(
    training: Training, folds: int, key: int, settings: Settings, fold: int, workers: Workers | None
) -> FoldScore:
    rows = training.rows
    assert isinstance(rows, RowsInMemory)
    others, held_out = map(rows.subset, rows.folds(folds, key).split(fold))
    job = Job(settings, np.random.default_rng([key, 1 + fold]), workers or Workers(1))
    fit = fit_training(replace(training, rows=others), job, time.perf_counter())
    # The measures are on trial, so they score the complete rows whatever causes the gaps.
    model = replace(fit._model, are_gaps_random=not fit.given)
    log_density = model.log_density_with_gaps(held_out.points, carry_on)[0]
    uses_gamma = "gamma" not in idle_settings(
        settings, has_trees=bool(fit._record.history.dependence)
    )
    return FoldScore(float(log_density @ held_out.shares), fit.n_trees, uses_gamma)
