"""Fit Old Faithful, print the result and plot it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import boostpm as bp

root = Path(__file__).parent.parent
faithful = np.genfromtxt(root / "data" / "faithful.csv", delimiter=",", names=True)
fit = bp.boost_pm(faithful, rng=1)
print(bp.summary(fit))

bp.plot_pairs(fit, faithful)
picture = root / "build" / "demo.png"
picture.parent.mkdir(exist_ok=True)
plt.savefig(picture, dpi=120)
print(f"\nThe plot is in {picture}")
