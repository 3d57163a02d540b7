"""How time and memory grow with rows and columns, and what small calls cost.

python benchmarks/scaling.py
"""

from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
from measure import in_fresh_process, peak_mb, timed
from report import print_table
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


def fit_costs(n_rows: int, is_mixed: bool, has_clusters: bool) -> tuple[float, float]:
    """Returns the seconds, and the megabytes that the fit adds to the process."""
    table = pd.DataFrame(power_like(n_rows, 1)).add_prefix("x")
    clusters = np.arange(n_rows) // 10
    table["x1"] += has_clusters * np.random.default_rng(0).normal(0, 2, n_rows // 10)[clusters]
    if is_mixed:
        table = table.round(1).assign(x5=table["x5"].floordiv(4).astype("category"))
    bp.boost_pm(table[:300], rng=1)  # so that imports do not count
    before = peak_mb()
    options = {"cluster": clusters if has_clusters else False, "rng": 1, "n_threads": 1}
    return timed(partial(bp.boost_pm, table, **options))[1], peak_mb() - before


def ten_times_the_rows() -> None:
    lines, sizes = [], (10_000, 100_000, 1_000_000)
    for is_mixed, has_clusters in product((False, True), repeat=2):
        costs = np.array([in_fresh_process(fit_costs, n, is_mixed, has_clusters) for n in sizes])
        label = ("mixed" if is_mixed else "continuous") + ", in clusters of ten" * has_clusters
        lines.append([label, *(f"{x:.1f}, {y:.1f}" for x, y in costs[1:] / costs[:-1])])
    steps = [f"{small:,} to {large:,} rows" for small, large in pairwise(sizes)]
    print_table("Growth of a whole fit's time, and of its memory", ["table", *steps], lines)


def many_rows() -> str:
    fit = bp.boost_pm(power_like(5000, 1), rng=1)
    before = peak_mb()
    rows = bp.simulate(fit, 10_000_000, rng=1)
    densities = bp.predict_density(fit, rows)
    beyond = peak_mb() - before - (rows.nbytes + densities.nbytes) / 2**20
    return f"10 million draws and their densities: {beyond:.0f} MB beyond the two arrays"


def small_calls() -> None:
    faithful = pd.read_csv(Path(__file__).parent.parent / "data" / "faithful.csv")
    for label, rows in {"Old Faithful": faithful, "5,000 rows": power_like(5000, 1)}.items():
        seconds = [timed(partial(bp.boost_pm, rows, rng=seed))[1] for seed in range(9)]
        print(f"{label}: {np.median(seconds):.3f} s, the first {seconds[0]:.3f}")
    model = bp.boost_pm(power_like(40_000, 1), rng=1)
    seconds = [timed(bp.predict_density, model, row)[1] for row in power_like(20, 2)]
    print(
        f"One row through {model.n_trees} trees: {1000 * np.median(seconds):.1f} ms, "
        f"the first {1000 * seconds[0]:.1f} ms"
    )


if __name__ == "__main__":
    small_calls()
    ten_times_the_rows()
    growth()
    print(in_fresh_process(many_rows))
    for tree_rows in (bp.Control().tree_rows, None):
        print(in_fresh_process(large_fit, POWER_ROWS, tree_rows))
