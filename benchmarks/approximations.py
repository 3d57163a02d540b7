"""The error of the approximations in conditional densities.

python benchmarks/approximations.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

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


def surrogates() -> None:
    """Losses in nats, and how far `predict` is from the trapezoids."""
    matrix = 0.8 ** np.abs(np.subtract.outer(range(10), range(10)))
    train, test = np.random.default_rng(1).multivariate_normal(np.zeros(10), matrix, (2, 5000))
    fit = bp.boost_pm(train, rng=1)

    def truth(places: list[int]) -> np.ndarray:
        block = matrix[np.ix_(places, places)]
        return (
            stats.multivariate_normal(cov=block).logpdf(test[:, places]) if places else np.zeros(1)
        )

    for given, columns in (([0, 2, 4, 6, 8], [3, 7]), ([], [1, 2, 5])):
        found = bp.predict_density(fit, test, given=given, columns=columns, log=True)
        loss = np.mean(truth(given + columns) - truth(given) - found)
        print(f"Normal columns {columns} given {given}: {loss:.3f} nats from the truth")

    pairs = bp.datasets.scenario("B", n_columns=2).sample(5000, rng=1)
    fit, at = bp.boost_pm(pairs, rng=1), np.linspace(0.05, 0.95, 19)
    draws = bp.simulate(fit, given={"x0": pairs[:40, 0].repeat(20_000)}, rng=1)[:, 1]
    by_trapezoids = (draws.reshape(40, -1, 1) <= at).mean(axis=1)
    gaps = np.abs(bp.predict(fit, pairs[:40], "x1", type="cdf", at=at) - by_trapezoids).max(axis=1)
    print(f"CDFs of a pair of scenario B: median gap {np.median(gaps):.3f}, most {gaps.max():.3f}")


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
    surrogates()
