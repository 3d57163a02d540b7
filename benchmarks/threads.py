"""What a second thread gains, with the other core idle and with another program on it.

    python benchmarks/threads.py FOLDER

FOLDER is that of compare.py and mixed.py. The machine should have two cores, or be held to two.
"""

import argparse
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import timed
from mixed_sets import load_mixed
from report import print_table
from sets import load_set

import boostpm as bp

N_SEEDS = 5
Work = Callable[..., object]


@contextmanager
def busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            yield
        finally:
            other.kill()


def tasks(folder: Path) -> dict[str, Work]:
    credit = load_mixed("credit", folder)[0][:2000]
    tables = {
        "Old Faithful": pd.read_csv(Path(__file__).parent.parent / "data" / "faithful.csv"),
        "credit": credit,
        "MINIBOONE": load_set("miniboone_small", folder).train,
        "Adult": load_mixed("Adult", folder)[0],
        "CASP": load_set("casp", folder).train,
    }
    fits = {name: partial(bp.boost_pm, table) for name, table in tables.items()}
    return fits | {"`bootstrap` of credit": partial(bp.bootstrap, fits["credit"](rng=1), credit)}


def gain(work: Work) -> float:
    """Takes turns, so that a slow spell of the machine falls on both."""
    seconds = [
        [timed(partial(work, rng=seed, n_threads=k))[1] for k in (1, 2)] for seed in range(N_SEEDS)
    ]
    return float(np.median([one / two for one, two in seconds]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", UserWarning)
    every = tasks(parser.parse_args().folder)
    lines = [["idle", *(f"{gain(work):.2f}" for work in every.values())]]
    with busy_core():
        lines.append(["busy", *(f"{gain(work):.2f}" for work in every.values())])
    print_table("The time on one thread over that on two", ["the other core", *every], lines)


if __name__ == "__main__":
    main()
