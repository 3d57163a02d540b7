"""How often the intervals of `confint` cover the truth, and those of importance pass noise.

    python benchmarks/coverage.py --seed 7 [--samples 200] [STUDY ...]

It takes about a quarter of an hour on two cores. Log x and y are normal with a correlation of 0.6.
"""

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy import stats

import boostpm as bp

LOG_SPREAD, RHO, N_DRAWS = 0.5, 0.6, 20_000
TRUTH = {
    "probability": stats.multivariate_normal(cov=[[1, RHO], [RHO, 1]]).cdf([0, -0.5]),
    "quantile": np.exp(LOG_SPREAD * stats.norm.ppf(0.9)),
    "correlation": RHO * LOG_SPREAD / np.sqrt(np.expm1(LOG_SPREAD**2)),
    "conditional quantile": RHO + np.sqrt(1 - RHO**2) * stats.norm.ppf(0.75),
    "density": 1 / (2 * np.pi * LOG_SPREAD * np.sqrt(1 - RHO**2)),
}
STUDIES = {"small": 200, "large": 2000, "clusters": 600, "gaps": 500}  # and their rows
CLUSTER_ROWS = 6


def statistics(fit: bp.BoostFit) -> dict[str, float]:
    draws = bp.simulate(fit, N_DRAWS, rng=1, n_threads=1)
    x, y = draws["x"], draws["y"]
    return {
        "probability": np.mean((x > 1) & (y > 0.5)),
        "quantile": np.quantile(x, 0.9),
        "correlation": np.corrcoef(x, y)[0, 1],
        "conditional quantile": bp.predict(
            fit, {"x": np.exp(LOG_SPREAD)}, "y", type="quantile", at=0.75, n_threads=1
        )[0],
        "density": bp.predict_density(fit, {"x": 1, "y": 0}, n_threads=1)[0],
    }


def covers(study: str, seed: list[int]) -> dict[str, bool]:
    """Half of the variance lies between clusters, and y is often missing where x is high."""
    rng, n, options = np.random.default_rng(seed), STUDIES[study], {}
    scores = rng.normal(size=(2, n))
    if study == "clusters":
        options["cluster"] = labels = np.arange(n) // CLUSTER_ROWS
        scores = (scores + rng.normal(size=(2, n))[:, labels]) / np.sqrt(2)
    rows = {"x": np.exp(LOG_SPREAD * scores[0]), "y": [RHO, np.sqrt(1 - RHO**2)] @ scores}
    if study == "gaps":
        rows["y"][rng.random(n) < np.where(scores[0] > 0, 0.45, 0.15)] = np.nan
    options |= {"rng": rng, "n_threads": 1}
    found = bp.confint(bp.bootstrap(bp.boost_pm(rows, **options), rows, **options), statistics)
    return {row["term"]: row["low"] <= TRUTH[row["term"]] <= row["high"] for row in found}


def screened(control: bp.Control, seed: list[int]) -> dict[str, float]:
    """Tells which columns' dependence lies above 0. All but the first three are noise."""
    rng = np.random.default_rng(seed)
    a, b, c, d, e = rng.normal(size=(5, n := rng.choice([200, 500, 1000])))
    rows = {
        "strong": a,
        "curved": a**2 / 2 + b,
        "weak": 0.35 * a + 0.94 * c,
        "normal": d,
        "skewed": np.exp(1.5 * e),
        "two modes": rng.normal(2 * (rng.random(n) < 0.3), 0.3),
        "heap": np.where(rng.random(n) < 0.4, 0, rng.lognormal(size=n)).round(2),
        "count": rng.poisson(2, n),
        "coin": rng.random(n) < 0.3,
        "factor": rng.choice([*"abcdefghijkl"], n),
    }
    began = time.process_time()
    fit = bp.boost_pm(rows, control=control, rng=rng, n_threads=1)
    fitted = time.process_time()
    fits = bp.bootstrap(fit, rows, rng=rng, n_threads=1)
    ratio = (time.process_time() - fitted) / (fitted - began)
    found = bp.variable_importance(fits, stage="dependence")
    return {row["column"]: row["low"] > 0 for row in found} | {"time over the fit's": ratio}


def main() -> None:
    screens = {"screening": bp.Control(), "paper": bp.Control.paper()}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=[*STUDIES, *screens], metavar="STUDY")
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--samples", type=int, default=200, help="and half as many to screen")
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTHONWARNINGS="ignore")
    warnings.simplefilter("ignore")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for study in options.studies:
            work, task = (screened, screens[study]) if study in screens else (covers, study)
            seeds = [[options.seed, k] for k in range(options.samples // (1 + (study in screens)))]
            found = pd.DataFrame(pool.map(work, [task] * len(seeds), seeds))
            print(study, found.mean().round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main()
