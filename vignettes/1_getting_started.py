# %% [markdown]
# # Getting started
#
# boostpm learns the joint distribution of the columns of a table. From one fit you can read
# densities, draw new rows, and see which variables carry the structure. Here we do each of these
# for 1,000 earthquakes near Fiji, a table that R users know as `quakes`.

# %%
import tempfile
from pathlib import Path

import pandas as pd

import boostpm as bp

data = Path("data") if Path("data").is_dir() else Path("../data")
quakes = pd.read_csv(data / "quakes.csv")
print(quakes.head())

# %% [markdown]
# ## Fitting
#
# There is nothing that you must tune. It does help to say what you know: a depth is not negative,
# and the table lists only events of magnitude 4 or more that at least 10 stations reported.
# Magnitudes are rounded to tenths, so 4.0 stands for anything from 3.95. We keep 200 rows aside
# to check the fit with, and fix the seed because trees are grown at random.

# %%
test = quakes.sample(200, random_state=1)
train = quakes.drop(test.index)
support = {"depth": (0, None), "mag": (3.95, None), "stations": (9.5, None)}
fit = bp.boost_pm(train, support=support, rng=1)
print(bp.summary(fit))

# %% [markdown]
# The fit began from a smooth bell for each column, corrected it with a spline or with trees on that
# column alone, and then learned the dependence. Each stage stopped by itself. Scores and
# importances are in [nats](../checking.md#scores-and-nats).
#
# ## Looking at the fit
#
# The marginals follow the two groups of depths and the two of longitudes.

# %%
axes = bp.plot_marginals(fit, train)

# %% [markdown]
# Pairs of columns are the harder test. The data are on the left, and as many simulated rows on the
# right. Look for the two seismic zones, and for the way in which more stations report the stronger
# events.

# %%
axes = bp.plot_pairs(fit, train)

# %% [markdown]
# For one pair, the plot adds the contours of the fitted density.

# %%
axes = bp.plot_pairs(fit, train, columns=["long", "lat"])

# %% [markdown]
# `check` does the looking for you. It compares each column and each pair with draws, and says what
# is worst and whether that matters.

# %%
print(bp.check(fit, test, rng=1))

# %% [markdown]
# ## Densities and unusual rows
#
# `predict_density` is exact: no simulation or approximation stands behind it. The mean log
# density of new rows, the *test score*, is the usual measure of a fit. It is lower than the
# training score, as it is for any flexible model.

# %%
log_density = bp.predict_density(fit, test, log=True)
print(f"training score {fit.training_score:.2f}, test score {log_density.mean():.2f}")

# %% [markdown]
# A row is unusual if its density is low. `outliers` puts that on a familiar scale, as a p-value for
# "this row comes from the same distribution", and names the column that surprises most.

# %%
print(test.join(bp.outliers(fit, test)).nsmallest(5, "probability"))

# %% [markdown]
# ## Simulating
#
# Draws come in the kind of table that was fitted, rounded as the data were, and answer questions
# that have no formula.

# %%
draws = bp.simulate(fit, 100_000, rng=3)
for label, table in [("fit", draws), ("data", quakes)]:
    share = ((table["depth"] > 500) & (table["mag"] >= 5)).mean()
    print(f"deep and strong, {label}: {share:.1%}")

# %% [markdown]
# ## Which variables matter
#
# A variable's importance is the log density that it contributes beyond a uniform distribution.
# The marginal part says how concentrated it is, and the dependence part how much it shares with
# the others.

# %%
ax = bp.plot_importance(fit)

# %% [markdown]
# `plot_dependence` shows which go together. Unlike a correlation, it sees that depth depends on the
# place although it hardly rises or falls along it.

# %%
ax = bp.plot_dependence(fit)

# %% [markdown]
# ## Keeping the fit
#
# A saved fit gives the same numbers when it is loaded. It is not anonymous: it holds exact values,
# such as one person's income, so share it only as you would the data.

# %%
with tempfile.TemporaryDirectory() as folder:
    bp.save_fit(fit, Path(folder) / "quakes.bpm")
    again = bp.load_fit(Path(folder) / "quakes.bpm")
print((bp.predict_density(again, test, log=True) == log_density).all())
