"""The error and the cost of conditional distributions.

python benchmarks/approximations.py FOLDER

FOLDER holds casp.npz, as for compare.py.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import timed
from scipy import stats
from sets import load_set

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
    """Against the true distribution, so the error of the fit itself is included."""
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

    rows = pd.DataFrame(np.where(np.arange(10) % 2, np.nan, test), columns=fit.names)
    for label, known in ("left out", rows.dropna(axis=1)), ("as gaps", rows):
        error = bp.predict(fit, known, "x3") - 0.8 * (test[:, 2] + test[:, 4]) / (1 + 0.8**2)
        print(f"The mean of column 3, with the odd ones {label}: off by {np.std(error):.3f}")


def cost_of_one_free(label: str, train: pd.DataFrame, test: pd.DataFrame) -> None:
    """The quantiles of each column given all the others, on one thread."""
    fit, numbers = bp.boost_pm(train, rng=1), train.select_dtypes("number").columns
    ask = partial(bp.predict, fit, test, type="quantile", n_threads=1)
    seconds = np.median([timed(ask, name)[1] for name in numbers])
    print(f"One free column of {label}: {1000 * seconds / len(test):.2f} ms a row")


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
    cost_of_one_free("the penguins", penguins, penguins)
    casp = load_set("casp", Path(sys.argv[1]))
    cost_of_one_free("CASP", pd.DataFrame(casp.train), pd.DataFrame(casp.test[:100]))
