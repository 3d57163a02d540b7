"""The data that the benchmarks run on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import boostpm as bp

SCENARIOS = ("A", "B", "C")


@dataclass(frozen=True)
class DataSet:
    name: str
    train: np.ndarray
    test: np.ndarray
    support: tuple[float, float] | None = None
    true_score: float | None = None
    paper_depth: int = 50


def set_names(folder: Path) -> list[str]:
    """Each .npz file of the folder holds `train` and `test`, rows by columns."""
    return [*sorted(path.stem for path in folder.glob("*.npz")), *SCENARIOS]


def load_set(name: str, folder: Path) -> DataSet:
    if name not in SCENARIOS:
        with np.load(folder / f"{name}.npz") as arrays:
            return DataSet(name, arrays["train"], arrays["test"])
    truth = bp.datasets.scenario(name)
    train, test = truth.sample(10_000, rng=1), truth.sample(10_000, rng=2)
    # The authors split nodes down to depth 15 here, which leaves 16 splits on a branch.
    return DataSet(name, train, test, (0, 1), float(truth.log_density(test).mean()), 16)


def power_like(n_rows: int, seed: int) -> np.ndarray:
    """Six columns in the manner of the POWER set: a household whose appliances come and go."""
    rng = np.random.default_rng(seed)
    hour = 24 * rng.beta(1.3, 1.2, n_rows)
    is_on = rng.random((3, n_rows)) < 0.15 + 0.1 * np.sin(hour / 3.8 - np.arange(3)[:, None])
    levels = np.array([[36.0], [25.0], [18.0]])
    meters = is_on * levels * rng.gamma(30, 1 / 30, (3, n_rows)) + rng.exponential(0.5, (3, n_rows))
    power = 0.06 * meters.sum(axis=0) + rng.lognormal(-1 + np.cos(hour / 3.8 + 1) / 2, 0.5)
    voltage = 242 - 1.2 * power + 2 * np.cos(hour / 1.9) + rng.normal(0, 1 + power / 5)
    return np.column_stack([power, voltage, *meters, hour])
