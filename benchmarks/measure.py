"""What is measured of one method on one data set."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sets import DataSet

T = TypeVar("T")

QUERY_ROWS = 100_000


@dataclass(frozen=True)
class Model:
    log_density: Callable[[np.ndarray], np.ndarray]
    simulate: Callable[[int], Any]
    query_rows: int = QUERY_ROWS  # fewer for a slow method; its times are scaled up


@dataclass(frozen=True)
class Result:
    score: float  # over the test rows with a positive density
    n_zero: float  # the other test rows
    fit_seconds: float
    density_seconds: float  # for QUERY_ROWS rows
    simulate_seconds: float
    peak_mb: float  # of the whole process, when the fit ended


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def peak_mb() -> float:
    """Of this process. Linux's getrusage would count the parent's peak from before the fork."""
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def query(data: DataSet, n_rows: int) -> np.ndarray:
    return np.resize(np.vstack([data.test, data.train]), (n_rows, data.train.shape[1]))


def scored(log_density: np.ndarray) -> tuple[float, int]:
    positive = np.isfinite(log_density)
    return float(log_density[positive].mean()), int((~positive).sum())


def measure(fit: Callable[[DataSet, int], Model], data: DataSet, seed: int) -> Result:
    model, fit_seconds = timed(fit, data, seed)
    peak = peak_mb()
    scale = QUERY_ROWS / model.query_rows
    return Result(
        *scored(model.log_density(data.test)),
        fit_seconds,
        scale * timed(model.log_density, query(data, model.query_rows))[1],
        scale * timed(model.simulate, model.query_rows)[1],
        peak,
    )


def in_fresh_process(work: Callable[..., T], *arguments: Any) -> T:
    """So that no run inherits another's memory or caches."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
