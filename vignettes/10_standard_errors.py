# %% [markdown]
# # Is it real?
#
# A fit to 1,000 earthquakes near Fiji shows bumps, tails and ties. Which of them would another
# 1,000 show too? We add a column of pure noise, fit, and fit again to 20 random halves.

# %%
from pathlib import Path

import numpy as np
import pandas as pd

import boostpm as bp

data = Path("data") if Path("data").is_dir() else Path("../data")
quakes = pd.read_csv(data / "quakes.csv")[["depth", "mag", "stations"]]
quakes["noise"] = np.random.default_rng(1).lognormal(size=len(quakes))
fit = bp.boost_pm(quakes, rng=1)
fits = bp.bootstrap(fit, quakes, rng=1)
print(fits)

# %% [markdown]
# ## A mode
#
# Plots take the bootstrap in place of the fit, and add a band.

# %%
ax = bp.plot_marginals(fits, quakes, columns="depth")

# %% [markdown]
# A band is pointwise, so it does not say whether one place is higher than another. `confint` takes
# any function of a fit, and so can ask just that. We set the deep quakes against the trough before
# them, and the shoulder near 220 km against the stretch before it.


# %%
def rises(fit):
    depth = bp.simulate(fit, 100_000, rng=1)["depth"]
    near = {km: np.mean(abs(depth - km) < 25) for km in (160, 220, 370, 570)}
    return {"570 over 370 km": near[570] - near[370], "220 over 160 km": near[220] - near[160]}


print(bp.confint(fits, rises))

# %% [markdown]
# The deep mode is beyond doubt. The data do not show that the shoulder is a mode. We picked these
# places after seeing the curve, so a narrow pass would have meant little.
#
# ## A tail probability
#
# Intervals are symmetric, which suits the log of a small probability better than the probability.


# %%
def log_tail(fit):
    magnitudes = bp.simulate(fit, 100_000, rng=1)["mag"]
    return {f"over {mag}": np.log(np.mean(magnitudes > mag)) for mag in (5.0, 5.5, 5.9)}


tails = pd.DataFrame(bp.confint(fits, log_tail)).set_index("term")
tails = np.exp(tails[["estimate", "low", "high"]])
print(tails.assign(data=[np.mean(quakes["mag"] > mag) for mag in (5.0, 5.5, 5.9)]).round(4))

# %% [markdown]
# The intervals leave out the bias of smoothing. Beyond the data, all the replicates extrapolate
# alike, and would agree on a wrong answer.
#
# ## An importance
#
# The skewed noise has the largest marginal importance. What matters is its dependence, which the
# bootstrap takes from rows that each replicate did not see.

# %%
print(bp.variable_importance(fits, stage="dependence"))
ax = bp.plot_importance(fits)

# %% [markdown]
# `dependence` needs no bootstrap. It gives each pair the strength that chance seldom exceeds.

# %%
print(bp.dependence(fit))

# %% [markdown]
# ## A curve
#
# Here, for the Palmer penguins, the blue ranges say where single birds lie, and would stay as wide
# with any number of rows. The orange band says how well their median is known.

# %%
penguins = bp.datasets.penguins()
of_penguins = bp.bootstrap(bp.boost_pm(penguins, rng=1), penguins, rng=1)
ax = bp.plot_conditional(of_penguins, "body_mass_g", "flipper_length_mm", penguins)
