"""Times the default against another build of boostpm, such as the first release, in turns.

    python benchmarks/release.py FOLDER CHECKOUT

FOLDER is that of compare.py. CHECKOUT has the other version, with its kernels built in place.
"""

import argparse
import os
import sys
import warnings
from pathlib import Path

import numpy as np
from measure import QUERY_ROWS, in_fresh_process, query, timed
from report import print_table
from scipy.stats import gmean
from sets import load_set, set_names

import boostpm as bp


def run(name: str, folder: Path, seed: int) -> list[float]:
    """The score; the seconds to fit on one thread and two; those to evaluate and simulate."""
    warnings.simplefilter("ignore", UserWarning)
    data = load_set(name, folder)

    def fit(n_threads: int) -> bp.BoostFit:
        return bp.boost_pm(data.train, support=data.support, rng=seed, n_threads=n_threads)

    bp.boost_pm(data.train[:200].repeat(5, axis=0), max_trees=1)  # imports are not timed
    (model, on_one), (same, on_two), rows = timed(fit, 1), timed(fit, 2), query(data, QUERY_ROWS)
    log_density = bp.predict_density(model, data.test, log=True)
    assert np.array_equal(log_density, bp.predict_density(same, data.test, log=True))
    return [
        log_density.mean() - (data.true_score or 0),
        on_one,
        on_two,
        timed(lambda: bp.predict_density(model, rows, n_threads=1))[1],
        timed(lambda: bp.simulate(model, QUERY_ROWS, rng=seed, n_threads=1))[1],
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
    parser.add_argument("--sets", nargs="+", help="default: all")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    names = options.sets or set_names(options.folder)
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
