"""Times the default against another build of boostpm, such as the last release, in turns.

    python benchmarks/release.py FOLDER CHECKOUT

FOLDER is that of compare.py and mixed.py.
CHECKOUT has the other version, with its kernels built in place.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import in_fresh_process, query, timed
from mixed_sets import MIXED, load_mixed
from report import print_table
from scipy.stats import gmean
from sets import load_set

import boostpm as bp

QUERY_ROWS = 30_000


def least_seconds(work: Callable[[], object], n_runs: int) -> float:
    return min(timed(work)[1] for _ in range(n_runs))


def run(name: str, folder: Path, seed: int) -> list[float]:
    """The score; the seconds to fit on one thread and two, to evaluate, simulate and do one row."""
    warnings.simplefilter("ignore", UserWarning)
    if name in MIXED:
        (train, test), support, true_score = load_mixed(name, folder), None, 0.0
        test = test.dropna()
        rows = test.iloc[np.arange(QUERY_ROWS) % len(test)]
    else:
        data = load_set(name, folder)
        train, test, support, true_score = data.train, data.test, data.support, data.true_score or 0
        rows = query(data, QUERY_ROWS)

    def fit(n_threads: int) -> bp.BoostFit:
        return bp.boost_pm(train, support=support, rng=seed, n_threads=n_threads)

    bp.boost_pm(train[:1000], max_trees=1)  # imports are not timed
    (model, on_one), (same, on_two), row = timed(fit, 1), timed(fit, 2), rows[:1]
    log_density = bp.predict_density(model, test, log=True)
    assert np.array_equal(log_density, bp.predict_density(same, test, log=True))
    return [
        log_density[np.isfinite(log_density)].mean() - true_score,
        on_one,
        on_two,
        timed(lambda: bp.predict_density(model, rows, n_threads=1))[1],
        timed(lambda: bp.simulate(model, QUERY_ROWS, rng=seed, n_threads=1))[1],
        least_seconds(lambda: bp.predict_density(model, row), 20),
    ]


def run_from(checkout: Path, *arguments: object) -> list[float]:
    sys.path.insert(0, str(checkout))  # which a fresh process inherits
    try:
        return in_fresh_process(run, *arguments)
    finally:
        del sys.path[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--sets", nargs="+", help="default: the mixed tables")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    names = options.sets or MIXED
    checkouts = Path(__file__).resolve().parent.parent, options.checkout.resolve()
    runs = [
        [
            [run_from(checkout, name, options.folder, seed) for checkout in checkouts]
            for seed in range(1, options.seeds + 1)
        ]
        for name in names
    ]
    ours, theirs = np.transpose(runs, (2, 3, 0, 1))  # figures by sets by seeds
    ratios = {
        "fit on one thread": theirs[1] / ours[1],
        "fit on two threads": theirs[2] / ours[2],
        "evaluate": theirs[3] / ours[3],
        "simulate": theirs[4] / ours[4],
        "one row": theirs[5] / ours[5],
        "two threads against one, ours": ours[1] / ours[2],
        "two threads against one, theirs": theirs[1] / theirs[2],
    }
    medians = {label: np.median(runs, axis=1) for label, runs in ratios.items()}
    lines = [
        [label, *(f"{x:.2f}" for x in (*runs, gmean(runs)))] for label, runs in medians.items()
    ]
    print_table("Times as fast, the median over seeds", ["", *names, "geometric mean"], lines)
    means = {"score": ours[0], "theirs": theirs[0], "seconds on two threads": ours[2]}
    lines = [[label, *(f"{x:.2f}" for x in runs.mean(axis=1))] for label, runs in means.items()]
    print_table("Means over seeds", ["", *names], lines)


if __name__ == "__main__":
    main()
