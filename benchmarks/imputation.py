"""Imputation beside missForest, and multiple imputation beside R's mice where that is installed.

    python benchmarks/imputation.py errors FOLDER
    python benchmarks/imputation.py coverage
    python benchmarks/imputation.py times FOLDER

FOLDER holds magic.npz, weather.npz and concrete.npz, each with standardised `train` rows.
"""

import argparse
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from measure import timed
from report import print_table
from sklearn.ensemble import RandomForestRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from threadpoolctl import threadpool_limits

import boostpm as bp

SETS, MOST_ROWS, SHARE_MISSING, SEEDS = ("magic", "weather", "concrete"), 2000, 0.2, 5
SAMPLES, SAMPLE_ROWS, TABLES = 100, 300, 5


class Study(NamedTuple):
    """The mean of y has the coefficient 0.5 for each term, and the last term is estimated."""

    terms: str
    mean: Callable[[pd.DataFrame], pd.Series]
    gappy: str
    cause: str


STUDIES = {
    "slope, gaps in y": Study("z + x", lambda t: t.z + t.x, "y", "x"),
    "slope, gaps in x": Study("z + x", lambda t: t.z + t.x, "x", "y"),
    "level, gaps in it": Study("x + g", lambda t: t.x + (t.g == "c"), "g", "y"),
    "product, gaps in x": Study("x + z + x:z", lambda t: t.x + t.z + t.x * t.z, "x", "y"),
    "square, gaps in x": Study("x + I(x**2)", lambda t: t.x + t.x**2, "x", "y"),
}


def sample_of(study: Study, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    x, z, error, chance = *rng.normal(size=(3, SAMPLE_ROWS)), rng.random(SAMPLE_ROWS)
    table = pd.DataFrame({"x": x, "z": z, "g": rng.choice(list("abc"), SAMPLE_ROWS)})
    table["y"] = 0.5 * study.mean(table) + error
    is_gap = chance < 0.1 + 0.4 * table[study.cause].rank(pct=True)
    return table.assign(**{study.gappy: table[study.gappy].mask(is_gap)})


def by_boostpm(samples: list[pd.DataFrame], m: int, refit: bool) -> list[list[pd.DataFrame]]:
    fits = (bp.boost_pm(rows, rng=k, n_threads=1) for k, rows in enumerate(samples))
    pairs = enumerate(zip(fits, samples, strict=True))
    return [bp.impute(*pair, m=m, refit=refit, rng=k, n_threads=1) for k, pair in pairs]


def by_mice(samples: list[pd.DataFrame], m: int, method: str) -> list[list[pd.DataFrame]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{k}.csv" for k in range(len(samples))]
        for path, rows in zip(paths, samples, strict=True):
            rows.to_csv(path, index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, str(m), method, *paths], check=True)
        return [[table for _, table in pd.read_csv(path).groupby(".imp")] for path in paths]


def has_mice() -> bool:
    probe = ["Rscript", "-e", "library(mice); library(nnet); library(rpart)"]
    is_found = shutil.which("Rscript")
    return bool(is_found) and not subprocess.run(probe, capture_output=True).returncode


def compare_coverage() -> None:
    imputers = {
        "boostpm": partial(by_boostpm, refit=True),
        "`refit=False`": partial(by_boostpm, refit=False),
    }
    if has_mice():
        imputers |= {"mice": partial(by_mice, method="default")}
        imputers |= {"mice, CART": partial(by_mice, method="cart")}
    lines = []
    for name, study in STUDIES.items():
        samples = [sample_of(study, k) for k in range(SAMPLES)]
        lines.append([name])
        for imputer in imputers.values():
            found = []
            for tables in imputer(samples, TABLES):
                pooled = bp.pool([smf.ols(f"y ~ {study.terms}", t).fit() for t in tables])
                last = pooled.terms.index("g[T.c]") if study.gappy == "g" else -1
                found.append([pooled.estimate[last] - 0.5, (pooled.high - pooled.low)[last] / 2])
            errors, widths = np.transpose(found)
            figures = np.mean(abs(errors) < widths), errors.mean(), widths.mean()
            lines[-1].append("{:.0%}, {:+.2f}, {:.2f}".format(*figures))
    print_table("Coverage, bias and half-width of 95% intervals", ["estimate", *imputers], lines)


def rows_in(folder: Path, name: str) -> np.ndarray:
    with np.load(folder / f"{name}.npz") as arrays:
        return arrays["train"][:MOST_ROWS]


def with_gaps(rows: np.ndarray, seed: int) -> np.ndarray:
    return np.where(np.random.default_rng(seed).random(rows.shape) < SHARE_MISSING, np.nan, rows)


def mean_of_tables(gappy: np.ndarray, seed: int) -> np.ndarray:
    fit = bp.boost_pm(gappy, rng=seed, n_threads=1)
    return np.mean(bp.impute(fit, gappy, m=20, refit=False, rng=seed, n_threads=1), axis=0)


def miss_forest(gappy: np.ndarray, seed: int) -> np.ndarray:
    forest = RandomForestRegressor(50, random_state=seed)
    return IterativeImputer(forest, max_iter=5).fit_transform(gappy)


def compare_errors(folder: Path) -> None:
    lines = []
    for name in SETS:
        rows, found = rows_in(folder, name), np.empty((SEEDS, 2, 2))
        for seed in range(SEEDS):
            gappy = with_gaps(rows, seed)
            for k, imputer in enumerate([mean_of_tables, miss_forest]):
                guesses, seconds = timed(imputer, gappy, seed)
                found[seed, :, k] = np.mean((guesses - rows)[np.isnan(gappy)] ** 2) ** 0.5, seconds
        errors, seconds = found.mean(axis=0)
        lines.append([name, *(f"{e:.3f}" for e in errors), f"{seconds[0] / seconds[1]:.2f}"])
    print_table("Root mean square error", ["set", "boostpm", "missForest", "time ratio"], lines)


def compare_times(folder: Path) -> None:
    lines = []
    for name in SETS:
        whole = pd.DataFrame(rows_in(folder, name)).add_prefix("x")
        gappy = whole.mask(np.isnan(with_gaps(whole.to_numpy(), 0)))
        fit = partial(bp.boost_pm, rng=0, n_threads=1)
        ratios = [np.median([timed(fit, gappy)[1] / timed(fit, whole)[1] for _ in range(SEEDS)])]
        if has_mice():
            seconds = timed(by_boostpm, [gappy], 10, True)[1]
            ratios.append(seconds / timed(by_mice, [gappy], 10, "cart")[1])
        lines.append([name, *(f"{ratio:.2f}" for ratio in ratios)])
    header = ["set", "fit, over one without gaps", "fit and ten tables, over mice's CART"]
    print_table("Ratios of times", header[: len(lines[0])], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["errors", "coverage", "times"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        if options.what == "coverage":
            compare_coverage()
        else:
            (compare_errors if options.what == "errors" else compare_times)(options.folder)
