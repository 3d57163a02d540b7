"""Fit the Palmer penguins as they come, and set simulated birds beside real ones."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import boostpm as bp

root = Path(__file__).parent.parent
penguins = pd.read_csv(root / "data" / "penguins.csv")
fit = bp.boost_pm(penguins, rng=1)
print(bp.summary(fit))

rows = {"real": penguins.sample(5, random_state=1), "simulated": bp.simulate(fit, 5, rng=1)}
print(f"\n{pd.concat(rows).droplevel(1).to_string()}")

bp.plot_pairs(fit, penguins, columns=["species", "bill_length_mm", "bill_depth_mm", "body_mass_g"])
picture = root / "build" / "demo.png"
picture.parent.mkdir(exist_ok=True)
plt.savefig(picture, dpi=120)
print(f"\nThe plot is in {picture}")
