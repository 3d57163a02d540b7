"""Data and shortcuts that several test files use."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import boostpm as bp
from boostpm._common.measure import Batch
from boostpm._kernels.common.tree import PartitionTree
from boostpm._kernels.trees.grow import TreeGrower
from boostpm._kernels.trees.grow_marginal import MarginalGrower
from boostpm._kernels.trees.holdout import Holdout
from boostpm._kernels.trees.split_prior import SplitPrior
from boostpm._kernels.trees.thread_team import ThreadTeam
from boostpm._trees.scorers import cut_scorer, small_node_scorer

ROOT = Path(__file__).parent.parent
RULES = {"max_depth": 50, "min_node_size": 10, "split_prob": 0.9, "c0": 0.3, "gamma": 0.5}


def clustered(n, d, seed=0):
    """Rows in the unit cube with skewed margins and dependence."""
    rng = np.random.default_rng(seed)
    shared = rng.beta(2, 5, size=(n, 1))
    return rng.beta(2 + 12 * shared, 5, size=(n, d))


def shop(n, seed=0):
    """A table with each kind of column, all related."""
    rng = np.random.default_rng(seed)
    town = rng.integers(30, size=n)
    is_member, x = rng.random(n) < 0.2 + 0.5 * (town % 2), rng.normal(town % 3 / 2)
    visits = rng.poisson(np.exp(0.5 + is_member + x / 3))
    spent = np.round(rng.lognormal(np.log1p(visits), 0.4), 2) * (
        rng.random(n) < 0.5 + 0.3 * is_member
    )
    columns = {"town": [f"t{k}" for k in town], "is_member": is_member, "visits": visits}
    columns |= {"desk": town * 7 % 30 + (rng.random(n) < 0.1), "spent": spent}
    return pd.DataFrame(
        columns | {"x": x, "y": x**2 / 2 + rng.normal(size=n) * (1 + is_member) / 3}
    )


def panel(n_units, n_visits, seed=0):
    """Visits of patients, each of whom has one age and an effect of their own on the outcome."""
    rng, unit = np.random.default_rng(seed), np.arange(n_units).repeat(n_visits)
    age, effect = rng.normal([[60], [0]], [[10], [1]], (2, n_units))[:, unit]
    dose = rng.normal(age / 20)
    outcome = rng.normal(dose + age / 10 + effect, 0.3)
    return pd.DataFrame({"id": unit, "age": age, "dose": dose, "outcome": outcome})


def grower_of(
    points, n_bins=16, *, force_root=False, learns=False, team=None, prior=None, **changes
):
    return TreeGrower(
        cut_scorer(n_bins),
        small_node_scorer(n_bins),
        SplitPrior(len(points), learns, prior),
        points,
        team or ThreadTeam(1),
        force_root=force_root,
        force_size=points.shape[1] + 1,
        **RULES | changes,
    )


def tree_maker(rows, n_bins=16, *, marginal=False, **changes):
    """A function from a random key to a tree grown on all of `rows`."""
    n, d = rows.shape
    if marginal:
        grower, values = MarginalGrower(cut_scorer(n_bins), **RULES | changes), np.sort(rows[:, 0])

        def grow(key):
            keys = np.array([[0, key]], np.uint64)
            splits, *_ = grower.add_trees(values.copy(), None, Holdout(n, n, n), keys)
            return PartitionTree(splits, n_bins, 1)

        return grow
    grower = grower_of(rows.T.copy(), n_bins, **changes)
    return lambda key: PartitionTree(grower.grow(every_row(n), key), n_bins, d)


def score(fit, rows):
    return bp.predict_density(fit, rows, log=True).mean()


def treatments(fit):
    return {column.name: column.treatment for column in bp.summary(fit).columns}


def reopened(fit):
    return pickle.loads(pickle.dumps(fit))


def penguins():
    return pd.DataFrame(bp.datasets.penguins())


def every_row(n):
    return np.arange(n, dtype=np.int32)


def pushed(measure, rows):
    batch = Batch.of(np.array(rows.T, order="C"))
    measure.forward(batch)
    return batch


def pulled(measure, rows):
    points = np.array(rows.T, order="C")
    measure.inverse(points)
    return points.T


def midpoints(low, high, steps):
    """A grid of cell centres, as rows, and the volume of one cell."""
    low, high = np.atleast_1d(low), np.atleast_1d(high)
    axes = [a + (np.arange(steps) + 0.5) / steps * (b - a) for a, b in zip(low, high, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    return grid, np.prod((high - low) / steps)


def autoregressive(n, d, seed=0):
    """Normal columns with the correlation 0.8 ** |i - j|, and that matrix."""
    matrix = 0.8 ** np.abs(np.subtract.outer(range(d), range(d)))
    return np.random.default_rng(seed).multivariate_normal(np.zeros(d), matrix, n), matrix


def shop_with_gaps(n_rows, seed, share):
    """Returns a table, and a copy whose columns each lack up to `share` of their values."""
    rng = np.random.default_rng(seed)
    table = shop(n_rows, seed).assign(town=rng.choice(list("abc"), n_rows))
    rows = table.mask(rng.random(table.shape) < share * rng.random(7) ** 0.3)
    return table, rows
