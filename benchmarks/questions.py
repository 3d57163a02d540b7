"""Regression by fits with given columns.

    python benchmarks/questions.py FOLDER

FOLDER holds regression/*.npz, each with `x`, `y` and `is_test` (splits by rows).
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from measure import timed
from report import print_table
from threadpoolctl import threadpool_limits

import boostpm as bp

REGRESSIONS = ("boston", "concrete", "energy", "yacht", "kin8nm", "naval", "power", "protein")


def run_split(train: np.ndarray, test: np.ndarray, seed: int) -> list[float]:
    last = train.shape[1] - 1
    fit, seconds = timed(lambda: bp.boost_pm(train, given=range(last), rng=seed, n_threads=1))
    low, high = bp.predict(fit, test, last, type="quantile", at=[0.05, 0.95]).T
    is_covered = (low <= test[:, last]) & (test[:, last] <= high)
    # Within its cell a value has a random rank, which tells whether coarse values are calibrated.
    cells = np.unique(train[:, last])
    spread = test.copy()
    spread[:, last] += np.median(np.diff(cells)) * np.random.default_rng(seed).uniform(
        -0.5, 0.5, len(test)
    )
    is_central = np.abs(bp.residuals(fit, spread) - 0.5) <= 0.45
    loss = -bp.predict_density(fit, test, log=True).mean()
    return [loss, is_covered.mean(), is_central.mean(), seconds]


def score_regressions(folder: Path) -> None:
    lines = []
    for name in REGRESSIONS:
        with np.load(folder / "regression" / f"{name}.npz") as arrays:
            rows, splits = np.column_stack([arrays["x"], arrays["y"]]), arrays["is_test"]
        runs = np.array(
            [run_split(rows[~is_test], rows[is_test], k) for k, is_test in enumerate(splits)]
        )
        loss, covered, central, seconds = runs.mean(axis=0)
        error = runs[:, 0].std(ddof=1) / np.sqrt(len(runs))
        shares = f"{covered:.1%}", f"{central:.1%}"
        lines.append(
            [name, f"{len(rows):,}", f"{loss:.2f} ± {error:.2f}", *shares, f"{seconds:.2f}"]
        )
    header = ["set", "rows", "boostpm", "covered", "within cells", "seconds"]
    print_table("Minus the mean test log density, and coverage of 90% intervals", header, lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        score_regressions(options.folder)
