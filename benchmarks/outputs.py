"""Records what a dozen varied fits give, to show that a change of the code changed no number.

python benchmarks/outputs.py before.npz    # writes the file if there is none, and else compares
"""

import pickle
import sys
import time
import warnings
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

import boostpm as bp

ROOT = Path(__file__).parent.parent


def with_gaps(table, share, seed=0):
    is_gap = np.random.default_rng(seed).random(table.shape) < share
    is_gap[:, 0] = False
    return table.mask(is_gap)


def cases():
    """For each name, a table and the options of its fit."""
    rng = np.random.default_rng(0)
    birds = pd.DataFrame(bp.datasets.penguins())
    quakes, air = (pd.read_csv(ROOT / "data" / f"{name}.csv") for name in ("quakes", "airquality"))
    boxes = pd.DataFrame(bp.datasets.scenario("C", n_columns=4).sample(3000, rng=1)).add_prefix("x")
    x = rng.normal(size=(1500, 14))
    wide = pd.DataFrame(x.cumsum(axis=1) + x[:, :1] ** 2).add_prefix("x")
    ridge = pd.DataFrame({"a": np.exp(x[:, 0]), "b": x[:, 0] + x[:, 1] / 50, "c": x[:, 2]})
    mixed = boxes.assign(side=boxes["x0"] + rng.normal(0, 0.2, 3000) > 0.5, n=rng.poisson(2, 3000))
    city = rng.integers(150, size=900)
    towns = pd.DataFrame({"county": city % 70, "city": city}).astype(str).radd("t")
    towns["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.poisson(city), "D")
    trees = bp.Control(dependence="trees")
    return {
        "paper": (boxes, {"control": bp.Control.paper(), "max_trees": 200}),
        "trees": (boxes, {"support": (0, 1), "weights": 1 + boxes["x0"]}),
        "one stage": (boxes[:500], {"two_stage": False, "early_stop": False, "max_trees": 20}),
        "linear start": (ridge, {}),
        "wide": (wide, {}),
        "one column": (with_gaps(ridge, 0.2)[["b"]], {}),
        "chain": (quakes, {"discrete": "stations"}),
        "chain and trees": (mixed, {"discrete": "n", "control": trees}),
        "look-ups": (with_gaps(towns, 0.1), {}),
        "few gaps": (with_gaps(boxes, 0.02), {}),
        "many gaps": (with_gaps(birds, 0.15).assign(site=[1, None] * 172), {}),
        "regression": (air, {"given": list(air.columns[1:])}),
        "two responses": (with_gaps(birds, 0.1), {"given": ["island", "sex", "bill_depth_mm"]}),
        "dask": (dd.from_pandas(with_gaps(mixed, 0.01), 3), {"max_trees": 45, "control": trees}),
        "format 1": (None, None),
    }


def as_numbers(result):
    columns = (column for _, column in pd.DataFrame(result).items())
    coded = (c if c.dtype.kind in "fiu" else pd.util.hash_pandas_object(c) % 9973 for c in columns)
    return np.array([column.to_numpy(float, na_value=np.nan) for column in coded])


def answers(fit, rows):
    """For each name, a function that asks the fit something."""
    given, complete = list(fit.given), rows.dropna()
    others = [
        c.name for c in bp.summary(fit).columns if c.kind != "constant" and c.name not in given
    ]
    conditions, (*first, last) = rows[given] if given else None, others
    factors = [c.name for c in bp.summary(fit).columns if c.levels and c.name not in given]
    kind = "probability" if last in factors else "mean"
    yield "densities", lambda: bp.predict_density(fit, rows, log=True)
    yield "draws", lambda: bp.simulate(fit, len(rows), given=conditions, rng=1)
    yield "residuals", lambda: bp.residuals(fit, rows, rng=1)
    yield "importance", lambda: bp.variable_importance(fit)
    yield "new importance", lambda: bp.variable_importance(fit, complete)
    yield "path", lambda: bp.score_path(fit)
    yield "new path", lambda: bp.score_path(fit, complete)
    yield "imputed", lambda: bp.impute(fit, rows[:60], rng=1)
    yield "check", lambda: bp.check(fit, rows, rng=1).columns[["distance", "p_value"]]
    yield "reloaded", lambda: bp.predict_density(pickle.loads(pickle.dumps(fit)), rows, log=True)
    if not given:
        yield "with gaps", lambda: bp.predict_density(fit, rows, log=True, missing=True)
        yield "draws with gaps", lambda: bp.simulate(fit, 200, missing=True, rng=1)
    if given or first:
        few = complete[:3]
        yield "predicted", lambda: bp.predict(fit, rows[:60], last, type=kind)
        yield "last given", lambda: bp.predict_density(fit, few, given=first)
        yield "marginal", lambda: bp.predict_density(fit, few, columns=last)
    if factors[1:]:
        yield "given a factor", lambda: bp.predict_density(fit, few, given=factors[-1])
        yield "draws given it", lambda: bp.simulate(fit, given=few[given + factors[-1:]], rng=1)
    if len(others) < 8:
        yield "outliers", lambda: bp.outliers(fit, rows[:60])


def record():
    outputs, seconds = {}, {"fits": 0.0, "answers": 0.0}
    for name, (table, options) in cases().items():
        began = time.perf_counter()
        if options is None:
            fit = bp.load_fit(ROOT / "tests" / "saved" / "version1_mixed.bpm")
            table = bp.simulate(fit, 100, rng=2)
        else:
            fit = bp.boost_pm(table, rng=1, **options)
        fitted = time.perf_counter()
        [rows] = dask.compute(table)
        for question, ask in answers(fit, rows[:400]):
            outputs[f"{name}: {question}"] = as_numbers(ask())
        if name in ("few gaps", "many gaps", "regression", "linear start"):
            search = bp.cv_boost_pm(table, c0=0.3, gamma=0.5, folds=2, rng=1, **options)
            outputs[f"{name}: cross-validation"] = search.scores
        seconds["fits"] += fitted - began
        seconds["answers"] += time.perf_counter() - fitted
    print(*(f"{part}: {total:.1f} s" for part, total in seconds.items()))
    return outputs


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    dask.config.set(scheduler="synchronous")
    path, found = Path(sys.argv[1]), record()
    if not path.exists():
        np.savez(path, **found)
    before = np.load(path)
    changed = [
        k for k in before if not np.allclose(found[k], before[k], 1e-9, 1e-9, equal_nan=True)
    ]
    print(*changed, f"{len(changed)} of {len(before)} outputs changed", sep="\n")
    sys.exit(bool(changed))
