"""Synthetic tables beside the draws of one fit, and on the sets of the neural generators.

    python benchmarks/releases.py FOLDER

FOLDER is that of mixed.py. Its published_draws/ has NAME_train.csv.gz for each of SETS, split as
TabSyn and TabDiff split them, and factors.json, which lists each one's categorical columns.
"""

import argparse
import json
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from field_figures import regression_figures, rows_for_regressions
from field_regressions import N_DRAWS, cart_draws
from field_tables import draw_tables
from measure import timed
from mixed import closeness, detection
from mixed_sets import MIXED, load_mixed
from report import print_table
from sdmetrics.single_table.detection.sklearn import ScikitLearnClassifierDetectionMetric
from xgboost import XGBClassifier

import boostpm as bp

SETS = "beijing", "default", "magic", "shoppers"
N_TABLES = 100


class BoostedDetection(ScikitLearnClassifierDetectionMetric):
    """Is 2 (1 - AUC) for XGBoost with its defaults, so that 1 is best."""

    _get_classifier = staticmethod(XGBClassifier)


def one_fit(table: pd.DataFrame, n: int = 0, *, rng: int) -> pd.DataFrame:
    return bp.simulate(bp.boost_pm(table, rng=rng), n or len(table), missing=True, rng=rng)


METHODS = {"one fit": one_fit, "synthesize": bp.synthesize}


def against_test_rows(folder: Path, seeds: range) -> None:
    figures = []
    for name in MIXED:
        train, test = load_mixed(name, folder)
        tables = [bp.synthesize(train, rng=seed) for seed in seeds]
        figures.append(
            np.mean([[detection(test, x), closeness(train, test, x)] for x in tables], 0)
        )
    aucs, shares = np.column_stack([*figures, np.mean(figures, axis=0)])
    lines = [["AUC", *map("{:.3f}".format, aucs)], ["nearer", *map("{:.3f}".format, shares)]]
    print_table("Synthetic tables against test rows", ["", *MIXED, "mean"], lines)


def regressions(seed: int) -> None:
    complete = (rows_for_regressions(table) for _, table in draw_tables(seed))
    tables = list(islice((table for table in complete if table is not None), N_TABLES))
    methods = {name: partial(method, n=N_DRAWS, rng=seed) for name, method in METHODS.items()}
    lines = []
    for name, method in (methods | {"CART": cart_draws}).items():
        figures = pd.DataFrame([regression_figures(table, method(table)) for table in tables])
        lines.append([name, *map("{:.3f}".format, figures.mean())])
    print_table(f"Regressions on {len(figures.dropna())} tables", ["", *figures], lines)


def on_published_sets(folder: Path, seeds: range) -> None:
    factors = json.loads((folder / "factors.json").read_text())
    lines = [[method] for method in METHODS]
    for name in SETS:
        table = pd.read_csv(folder / f"{name}_train.csv.gz")
        table = table.astype(dict.fromkeys(factors[name], "category"))
        kinds = {x: "categorical" if x in factors[name] else "numerical" for x in table}
        metadata = {"columns": {x: {"sdtype": kind} for x, kind in kinds.items()}}
        as_text = dict.fromkeys(factors[name], str)
        for line, method in zip(lines, METHODS.values(), strict=True):
            tables, seconds = zip(
                *(timed(partial(method, table, rng=k)) for k in seeds), strict=True
            )
            real = table.astype(as_text)
            scores = [BoostedDetection.compute(real, x.astype(as_text), metadata) for x in tables]
            line.append(f"{np.mean(scores):.2f} ({np.mean(seconds):.0f})")
    print_table("Detection score, and seconds", ["", *SETS], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, default=(41, 44), metavar=("FIRST", "END"))
    options = parser.parse_args()
    against_test_rows(options.folder, range(*options.seeds))
    regressions(options.seeds[0])
    on_published_sets(options.folder / "published_draws", range(*options.seeds))
