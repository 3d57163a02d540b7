"""Fit Old Faithful, print the result and plot it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import boostpm as bp

root = Path(__file__).parent.parent
faithful = np.genfromtxt(root / "data" / "faithful.csv", delimiter=",", names=True)
fit = bp.boost_pm(faithful, rng=1)
print(bp.variable_importance(fit))
for rows, label in [(bp.simulate(fit, 272, rng=1), "simulated"), (faithful, "data")]:
    plt.scatter(rows["eruptions"], rows["waiting"], s=8, label=label)
plt.legend()
plt.savefig(root / "build" / "demo.png")
