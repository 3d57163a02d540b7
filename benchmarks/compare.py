"""Runs boostpm and its peers on the same data, and reports scores, times and memory.

    python benchmarks/compare.py FOLDER

Each .npz file in FOLDER holds `train` and `test`; scenarios A, B and C are added.
"""

import argparse
import importlib
import importlib.util
import json
import os
from dataclasses import asdict, astuple
from functools import partial
from pathlib import Path

import numpy as np
import peers
import r_package
from measure import Model, Result, in_fresh_process, measure
from report import BOOSTPM, R_PACKAGE, draw_figure, print_report
from sets import DataSet, load_set, set_names

import boostpm as bp

# Each peer with the module that it needs.
PEERS = {
    "NSF": ("zuko", partial(peers.fit_flow, "NSF")),
    "MAF": ("zuko", partial(peers.fit_flow, "MAF")),
    "RealNVP": ("zuko", partial(peers.fit_flow, "RealNVP")),
    "mixture": ("sklearn.mixture", peers.fit_mixture),
    "KDE": ("scipy.stats", peers.fit_kde),
    "vine": ("pyvinecopulib", peers.fit_vine),
}


def fit_boostpm(is_paper: bool, n_threads: int, data: DataSet, seed: int) -> Model:
    control = bp.Control.paper(max_depth=data.paper_depth) if is_paper else None
    fit = bp.boost_pm(
        data.train, support=data.support, control=control, rng=seed, n_threads=n_threads
    )
    return Model(
        partial(bp.predict_density, fit, log=True, n_threads=n_threads),
        partial(bp.simulate, fit, rng=seed, n_threads=n_threads),
    )


def is_available(method: str) -> bool:
    if method == R_PACKAGE:
        return r_package.is_installed()
    return method in BOOSTPM or importlib.util.find_spec(PEERS[method][0].split(".")[0]) is not None


def run(method: str, name: str, folder: Path, seed: int) -> Result:
    data = load_set(name, folder)
    if method == R_PACKAGE:
        return r_package.measure_r_package(data, seed)
    if method in BOOSTPM:
        return measure(partial(fit_boostpm, *BOOSTPM[method]), data, seed)
    module, fit = PEERS[method]
    importlib.import_module(module)  # outside the timing
    return measure(partial(peers.standardised, fit), data, seed)


def main() -> None:
    methods = [*BOOSTPM, R_PACKAGE, *PEERS]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", help="default: all")
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--seeds", type=int, default=3, help="for boostpm; peers are run once")
    parser.add_argument("--out", type=Path, default=Path("build/benchmark"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    records = []
    for method in options.methods:
        if not is_available(method):
            print(f"{method} is not installed, and is left out.")
            continue
        for name in options.sets or set_names(options.folder):
            seeds = range(1, options.seeds + 1 if method in BOOSTPM else 2)
            runs = [in_fresh_process(run, method, name, options.folder, seed) for seed in seeds]
            mean = Result(*np.mean([astuple(result) for result in runs], axis=0).tolist())
            truth = load_set(name, options.folder).true_score
            records.append({"method": method, "set": name, "truth": truth, **asdict(mean)})
            print(f"{method} on {name}: {mean.score:.2f} in {mean.fit_seconds:.1f} s", flush=True)
            (options.out / "results.json").write_text(json.dumps(records, indent=1))
    print_report(records)
    draw_figure(records, options.out / "score_against_time.png")


if __name__ == "__main__":
    main()
