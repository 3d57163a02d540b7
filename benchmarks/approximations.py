"""The error of the approximations in conditional densities.

python benchmarks/approximations.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import boostpm as bp


def report(label: str, ours: np.ndarray, exact: np.ndarray) -> None:
    errors = np.abs(ours / exact - 1)
    print(f"{label}: median {np.median(errors):.2%}, greatest {errors.max():.2%}")


def quadrature(rows: np.ndarray) -> None:
    """Against a grid of 40,001 points."""
    fit, grid = bp.boost_pm(rows[40:], support=(0, 1), rng=1), np.linspace(0, 1, 40_001)
    lines = (bp.predict_density(fit, {"x0": x, "x1": grid}) for x in rows[:40, 0])
    exact = bp.predict_density(fit, rows[:40]) / [np.trapezoid(line, grid) for line in lines]
    report(
        "One free column, a pair of scenario B", bp.predict_density(fit, rows[:40], given=0), exact
    )


def weighting(table: pd.DataFrame, given: list[str]) -> None:
    """Against 4 million draws."""
    fit = bp.boost_pm(table, rng=1)
    shares = bp.simulate(fit, 4_000_000, rng=1).value_counts(given, normalize=True)
    rows = table.drop_duplicates(given)
    exact = bp.predict_density(fit, rows) / shares[pd.MultiIndex.from_frame(rows[given])].to_numpy()
    report("Factors given, penguins", bp.predict_density(fit, rows, given=given), exact)


if __name__ == "__main__":
    penguins = pd.read_csv(Path(__file__).parent.parent / "data" / "penguins.csv").dropna()
    quadrature(bp.datasets.scenario("B", n_columns=2).sample(10_040, rng=1))
    weighting(penguins, ["island", "sex"])
