"""Judges fits by what users read from them, on real tables that a seed draws.

    python benchmarks/field.py --seed 7 --beside CHECKOUT
    python benchmarks/field.py --seed 7 --without look_ups groups

CHECKOUT has another version of boostpm, with its kernels built in place. Use a new seed for any
figure that you report, since a change is tuned to the tables that were watched. Machines drift, so
trust only the time of the first rival, which runs beside this checkout.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from field_regressions import cart_draws
from field_tables import draw_tables

HERE = Path(__file__).resolve().parent.parent
N_NAMED = 5  # of the tables that lose most
FEW_ROWS, FEW_COLUMNS, CLEAR_LEAD = 700, 8, 0.02

Tables = dict[str, pd.DataFrame]
Results = dict[str, dict[str, Any]]  # by table, and then by figure


class Figure(NamedTuple):
    key: str
    title: str
    better: int  # 1 if higher is, and -1 if lower is
    cap: float = np.inf  # on one table's difference
    needs_same_cells: bool = False


# A density is a probability over the width of a cell, so another width can move it by many nats.
FIGURES = [
    Figure("random", "score of random rows", 1),
    Figure("random", "the same, capped at 1 nat", 1, cap=1),
    Figure("random", "the same, where the cells agree", 1, needs_same_cells=True),
    Figure("blocks", "score of blocks of rows", 1),
    Figure("blocks", "the same, capped at 1 nat", 1, cap=1),
    Figure("blocks", "the same, where the cells agree", 1, needs_same_cells=True),
    Figure("error", "regressions on draws: mean error", -1),
    Figure("over 2", "share of errors over 2", -1),
    Figure("over 4", "tables with one over 4", -1),
    Figure("joint coverage", "joint fit: coverage of 90%", 1),
    Figure("joint loss", "joint fit: quantile loss", -1),
    Figure("given coverage", "given=: coverage of 90%", 1),
    Figure("given loss", "given=: quantile loss", -1),
    Figure("seed score", "another seed moves the score", -1),
    Figure("seed importance", "and an importance", -1),
    Figure("time", "log seconds to fit", -1),
]


def run_boostpm(tables: Tables, checkout: Path, mechanism: str | None) -> Results:
    """Needs a fresh process, in which boostpm has not been imported yet."""
    sys.path.insert(0, str(checkout))
    from field_figures import measure
    from mechanisms import switched_off

    found = Path(sys.modules["boostpm"].__file__).parent.parent
    if found != checkout:
        raise ImportError(f"{checkout} has no boostpm; that in {found} was imported.")
    with switched_off(mechanism) as control:
        measure(next(iter(tables.values()))[:100], control)  # so that imports are not timed
        return each_table(tables, lambda table: measure(table, control), mechanism or checkout)


def run_cart(tables: Tables) -> Results:
    from field_figures import regression_figures, rows_for_regressions

    complete = {name: rows_for_regressions(table) for name, table in tables.items()}
    complete = {name: rows for name, rows in complete.items() if rows is not None}
    return each_table(complete, lambda table: regression_figures(table, cart_draws(table)), "CART")


def each_table(tables: Tables, measure: Callable[[pd.DataFrame], Any], side: object) -> Results:
    results = {}
    for name, table in tables.items():
        try:
            results[name] = measure(table)
        except Exception as error:  # one table must not cost the whole run
            print(f"{side} fails on {name}: {error!r}"[:200], flush=True)
    return results


def paired(ours: Results, theirs: Results, figure: Figure) -> pd.DataFrame:
    """Returns both values for each table. A score is a mean over the rows that both can score."""
    pairs = {}
    for name in (name for name in ours if figure.key in ours[name].keys() & theirs.get(name, {})):
        values = np.array([np.atleast_1d(side[name][figure.key]) for side in (ours, theirs)])
        values = values[:, np.isfinite(values).all(axis=0)]
        cells = [side[name].get(f"{figure.key} cells") for side in (ours, theirs)]
        if values.size and not (figure.needs_same_cells and cells[0] != cells[1]):
            pairs[name] = (np.log(values) if figure.key == "time" else values).mean(axis=1)
    return pd.DataFrame(pairs, index=["ours", "theirs"]).T


def report(ours: Results, theirs: Results, rival: str) -> None:
    print(
        f"\nThis checkout beside {rival}. A star marks a difference of over two standard errors.\n"
    )
    print("| | tables | ours | theirs | difference | we lose most on |\n|---|--:|--:|--:|--:|---|")
    for figure in FIGURES:
        if len(values := paired(ours, theirs, figure)) < 2:
            continue
        leads = (values["ours"] - values["theirs"]).clip(-figure.cap, figure.cap)
        losers = leads[figure.better * leads < 0].abs().nlargest(N_NAMED * np.isinf(figure.cap))
        cells = [
            figure.title,
            len(values),
            *(f"{mean:.3f}" for mean in values.mean()),
            f"{leads.mean():+.3f} ± {leads.sem():.3f}"
            + "*" * bool(abs(leads.mean()) > 2 * leads.sem()),
            ", ".join(f"{name} {leads[name]:+.2f}" for name in losers.index),
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def report_given(results: Results, tables: Tables) -> None:
    """Sets a fit with given= beside the same question put to a joint fit."""
    found = pd.DataFrame(results).T[["given loss", "joint loss"]].dropna().astype(float)
    leads = found["joint loss"] - found["given loss"]
    n_rows, n_columns = np.transpose([tables[name].shape for name in found.index])
    kinds = {
        "all": n_rows > 0,
        f"under {FEW_ROWS} rows": n_rows < FEW_ROWS,
        "more rows": n_rows >= FEW_ROWS,
        f"under {FEW_COLUMNS} columns": n_columns < FEW_COLUMNS,
        "more columns": n_columns >= FEW_COLUMNS,
    }
    print(f"\nThe lead of given= in quantile loss, and how often a side leads by {CLEAR_LEAD}.\n")
    print("| tables | number | mean lead | `given=` | the joint fit |\n|---|--:|--:|--:|--:|")
    for kind, is_of_kind in kinds.items():
        x = leads[is_of_kind]
        shares = f"{(x > CLEAR_LEAD).mean():.0%} | {(x < -CLEAR_LEAD).mean():.0%}"
        print(f"| {kind} | {len(x)} | {x.mean():+.3f} ± {x.sem():.3f} | {shares} |")


def main() -> None:
    from mechanisms import MECHANISMS

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--tables", type=int, default=150)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--without", nargs="+", default=[], choices=MECHANISMS, metavar="MECHANISM")
    options = parser.parse_args()
    # Two processes inherit these, and take a core each.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTHONWARNINGS="ignore")
    warnings.simplefilter("ignore")
    tables = dict(islice(draw_tables(options.seed), options.tables))
    sides = {f"itself without {name}": (HERE, name) for name in options.without}
    if options.beside:
        sides = {str(options.beside): (options.beside.resolve(), None)} | sides
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        ours = pool.submit(run_boostpm, tables, HERE, None)
        rivals = {name: pool.submit(run_boostpm, tables, *side) for name, side in sides.items()}
        rivals["CART"] = pool.submit(run_cart, tables)
        for name, rival in rivals.items():
            report(ours.result(), rival.result(), name)
    report_given(ours.result(), tables)


if __name__ == "__main__":
    main()
