"""How time and memory grow with rows and columns, and what small calls cost.

python benchmarks/scaling.py
"""

import csv
from functools import partial
from pathlib import Path

import numpy as np
from measure import in_fresh_process, peak_mb, timed
from sets import power_like

import boostpm as bp

POWER_ROWS = 1_659_917
TREES = 40


def seconds_per_tree(rows: np.ndarray, control: bp.Control) -> float:
    """The mean over the dependence stage's first trees, Gaussian measures included."""
    fit = partial(bp.boost_pm, rows, control=control, rng=1, n_threads=1)
    without = min(timed(partial(fit, max_trees=0))[1] for _ in range(2))
    result, seconds = timed(partial(fit, max_trees=TREES))
    return (seconds - without) / result.n_trees


def growth() -> None:
    pairs = partial(bp.datasets.scenario, "B")
    sizes = {
        "100,000 to 1,000,000 rows": [power_like(n, 1) for n in (100_000, 1_000_000)],
        "78 to 784 columns": [pairs(n_columns=d).sample(10_000, rng=1) for d in (78, 784)],
    }
    # A short marginal stage keeps the time that is subtracted, and so its noise, small.
    controls = {
        "default": bp.Control(start="box", marginal_trees=40, stop_window=TREES),
        "paper": bp.Control.paper(marginal_trees=40),
    }
    for label, tables in sizes.items():
        for name, control in controls.items():
            small, large = (1000 * seconds_per_tree(rows, control) for rows in tables)
            print(
                f"{label}, {name}: {small:.1f} to {large:.1f} ms a tree, {large / small:.1f}-fold"
            )


def large_fit(n_rows: int, tree_rows: int | None) -> str:
    fit, seconds = timed(
        partial(bp.boost_pm, power_like(n_rows, 1), control=bp.Control(tree_rows=tree_rows), rng=1)
    )
    peak, score = peak_mb(), bp.predict_density(fit, power_like(100_000, 2), log=True).mean()
    return (
        f"{n_rows:,} rows, tree_rows={tree_rows}: {seconds:.0f} s, {peak:.0f} MB, "
        f"{fit.n_trees} trees, test score {score:.3f}"
    )


def many_rows() -> str:
    fit = bp.boost_pm(power_like(5000, 1), rng=1)
    before = peak_mb()
    rows = bp.simulate(fit, 10_000_000, rng=1)
    densities = bp.predict_density(fit, rows)
    beyond = peak_mb() - before - (rows.nbytes + densities.nbytes) / 2**20
    return f"10 million draws and their densities: {beyond:.0f} MB beyond the two arrays"


def small_calls() -> None:
    with (Path(__file__).parent.parent / "data" / "faithful.csv").open() as file:
        faithful = np.array(list(csv.reader(file))[1:], dtype=float)
    for label, rows in {"Old Faithful": faithful, "5,000 rows": power_like(5000, 1)}.items():
        # In turns, so that a slow spell of the machine falls on both.
        runs = [
            [timed(partial(bp.boost_pm, rows, rng=seed, n_threads=k))[1] for k in (1, 2)]
            for seed in range(9)
        ]
        for n_threads, seconds in enumerate(np.transpose(runs), 1):
            print(
                f"{label}, {n_threads} threads: {np.median(seconds):.3f} s, first {seconds[0]:.3f}"
            )
    model = bp.boost_pm(power_like(40_000, 1), rng=1)
    seconds = [timed(bp.predict_density, model, row)[1] for row in power_like(20, 2)]
    print(
        f"One row through {model.n_trees} trees: {1000 * np.median(seconds):.1f} ms, "
        f"the first {1000 * seconds[0]:.1f} ms"
    )


if __name__ == "__main__":
    small_calls()
    growth()
    print(in_fresh_process(many_rows))
    for tree_rows in (bp.Control().tree_rows, None):
        print(in_fresh_process(large_fit, POWER_ROWS, tree_rows))
