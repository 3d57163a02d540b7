"""Fits 20 million rows from Parquet files on two Dask workers, beside 200,000 of them in memory.

python benchmarks/large_data.py
"""

import tempfile
from functools import partial
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from measure import in_fresh_process, peak_mb, timed
from sets import power_like

import boostpm as bp

N_ROWS, N_FILES, IN_MEMORY_ROWS = 20_000_000, 40, 200_000
NAMES = ["power", "voltage", "kitchen", "laundry", "heating", "hour"]


def write_files(folder: Path) -> np.ndarray:
    """Sorted by the first column, so that no file resembles the whole. Returns a random sample."""
    rows = power_like(N_ROWS, 1)
    for k, part in enumerate(np.array_split(rows[:, 0].argsort(), N_FILES)):
        pd.DataFrame(rows[part], columns=NAMES).to_parquet(folder / f"{k:02}.parquet")
    return rows[:IN_MEMORY_ROWS].copy()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sample = in_fresh_process(write_files, Path(folder))
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            on_dask = timed(partial(bp.boost_pm, dd.read_parquet(folder), rng=1))
            workers = ", ".join(f"{peak:.0f}" for peak in client.run(peak_mb).values())
            print(f"Peak memory: client and scheduler {peak_mb():.0f} MB, workers {workers} MB")
    in_memory = timed(partial(bp.boost_pm, sample, rng=1))
    test = power_like(200_000, 2)
    for fit, seconds in (on_dask, in_memory):
        score = bp.predict_density(fit, test, log=True).mean()
        print(f"{fit.n_rows:,} rows: {seconds:.0f} s, {fit.n_trees} trees, test score {score:.3f}")


if __name__ == "__main__":
    main()
