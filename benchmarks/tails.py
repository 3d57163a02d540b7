"""How far out the tails of a fit can be trusted, and what its draws keep of censored times.

python benchmarks/tails.py
"""

import warnings

import numpy as np
import pandas as pd
from report import print_table
from scipy import stats

import boostpm as bp

N_ROWS, N_SAMPLES = 1000, 40
LAWS = {
    "normal": stats.norm(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "t, 3 degrees": stats.t(3),
    "Pareto, index 1.5": stats.pareto(1.5),
}
CHANCES = np.array([1e-2, 1e-3, 1e-4, 1e-5])  # of exceeding a quantile
EXCESS_SHARE = 0.1  # of the rows, to which a generalised Pareto law is fitted
TIMES = np.array([0.5, 1, 2])


def quantiles(values: np.ndarray) -> list[np.ndarray]:
    fit, threshold = bp.boost_pm(values, rng=1), np.quantile(values, 1 - EXCESS_SHARE)
    ours = (
        bp.predict(fit, None, 0, type="quantile", at=1 - CHANCES, raw=raw) for raw in (False, True)
    )
    excesses = stats.genpareto(*stats.genpareto.fit(values[values > threshold], floc=threshold))
    return [*map(np.ravel, ours), excesses.isf(CHANCES / EXCESS_SHARE)]


def far_quantiles() -> None:
    lines = []
    for name, law in LAWS.items():
        samples = law.rvs((N_SAMPLES, N_ROWS), random_state=np.random.default_rng(1))
        ratios = np.median([quantiles(values) for values in samples], axis=0) / law.isf(CHANCES)
        lines.append([name, *(", ".join(f"{x:.2f}" for x in each) for each in ratios.T)])
    title = "Median quantile over the true one: recorded, raw, and by a generalised Pareto law"
    print_table(title, ["", *(f"1 in {1 / chance:,.0f}" for chance in CHANCES)], lines)


def survivals(rng: np.random.Generator) -> list[np.ndarray]:
    """Lives are exponential, and follow-up ends at a uniform time."""
    lives, ends = rng.exponential(size=N_ROWS), rng.uniform(0, 3, N_ROWS)
    table = pd.DataFrame({"time": np.minimum(lives, ends), "died": lives < ends})
    fit = bp.boost_pm(table, support={"time": (0, None)}, rng=1)
    draws = bp.simulate(fit, 20_000, rng=1)
    curves = (
        stats.ecdf(stats.CensoredData.right_censored(rows["time"], ~rows["died"])).sf
        for rows in (table, draws)
    )
    plain = (draws[["time"]].to_numpy() > TIMES).mean(axis=0)
    return [*(curve.evaluate(TIMES) for curve in curves), plain]


def censored_times() -> None:
    found = np.array([survivals(np.random.default_rng(seed)) for seed in range(N_SAMPLES)])
    labels = "Kaplan-Meier, on the data", "Kaplan-Meier, on draws", "the drawn times as they are"
    lines = [["the truth", *(f"{x:.3f}" for x in np.exp(-TIMES))]]
    for label, means, spreads in zip(labels, found.mean(axis=0), found.std(axis=0), strict=True):
        lines.append([label, *map("{:.3f} ({:.3f})".format, means, spreads)])
    title = "Mean chance of survival, and its standard deviation among the samples"
    print_table(title, ["", *(f"to time {time:g}" for time in TIMES)], lines)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    far_quantiles()
    censored_times()
