"""What each addition to the paper's method gains: the test score that is lost without it.

python benchmarks/additions.py FOLDER
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from report import print_table
from sets import DataSet, load_set, set_names

import boostpm as bp

PAPER = bp.Control.paper()
WITHOUT = {
    "any start but the box": {"start": "box"},
    "linear and mixture starts": {"start": "smooth"},
    "Gaussian measures": {"gaussian_rate": 0},
    "bends": {"bends": False},
    "forced large nodes": {"force_large": False},
    "forced large nodes and root": {"force_large": False, "force_root": False},
    "learned prior": {"learn_prior": False},
    "separate marginal settings": {
        name: getattr(PAPER, name) for name in vars(PAPER) if name.startswith("marginal_")
    },
}


def log_densities(data: DataSet, changes: dict[str, object], seeds: int) -> np.ndarray:
    fits = (
        bp.boost_pm(data.train, support=data.support, control=bp.Control(**changes), rng=seed)
        for seed in range(1, seeds + 1)
    )
    return np.mean([bp.predict_density(fit, data.test, log=True) for fit in fits], axis=0)


def losses(data: DataSet, seeds: int) -> list[str]:
    default = log_densities(data, {}, seeds)
    cells = []
    for changes in WITHOUT.values():
        lost = default - log_densities(data, changes, seeds)
        cells.append(f"{lost[np.isfinite(lost)].mean():.2f}" + "*" * bool(np.isinf(lost).any()))
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    names = set_names(options.folder)
    columns = [losses(load_set(name, options.folder), options.seeds) for name in names]
    print_table(
        "Nats lost without each addition (* apart from rows that get density 0)",
        ["without", *names],
        zip(WITHOUT, *columns, strict=True),
    )
