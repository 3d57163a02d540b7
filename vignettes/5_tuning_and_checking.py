# %% [markdown]
# # Tuning and checking a fit
#
# The defaults are meant to need no tuning. When the last tenth of a nat matters, or you want to
# see for yourself, cross-validate the two shrinkage parameters; and in any case, check the fit on
# rows that it has not seen. We use the Fiji earthquakes again.

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import boostpm as bp

data = Path("data") if Path("data").is_dir() else Path("../data")
quakes = pd.read_csv(data / "quakes.csv")
test = quakes.sample(300, random_state=1)
train = quakes.drop(test.index)

# %% [markdown]
# ## Cross-validation
#
# `c0` is the share of its estimate that each tree keeps, and `gamma` says how much less small
# nodes keep. The number of trees needs no tuning, since each fit stops by itself. We fix the start,
# since a pilot fit might choose another in each fold, and that would blur the comparison.

# %%
folds = 2 if os.environ.get("BOOSTPM_QUICK") else 5
grid = {"c0": [0.03, 0.1, 0.5], "gamma": [0, 0.5, 1]}
cv = bp.cv_boost_pm(train, **grid, folds=folds, control=bp.Control(start="smooth"), rng=1)
print(cv)

# %% [markdown]
# Part of each standard error comes from some folds being harder than others. Every setting has the
# same folds, so differences between settings are known better. Compare each with the default,
# fold by fold:

# %%
table = pd.DataFrame(cv)
is_default = (table["c0"] == 0.1) & (table["gamma"] == 0.5)
gains = cv.scores - cv.scores[is_default]
table = table.assign(gain=gains.mean(axis=1), se=gains.std(axis=1, ddof=1) / folds**0.5)
print(table[["c0", "gamma", "gain", "se"]].round(3).to_string(index=False))

# %% [markdown]
# A large rate loses clearly, and a small one gains a little, for more trees. The two
# parameters trade off: the smaller `c0`, the smaller the best `gamma`. `cv.best` holds the winner
# and `cv.fit` is that setting fitted to all the rows.
#
# ## Did it stop in the right place?
#
# The training score always rises. The held-out score should rise and level off. Beside our fit we
# put two that went wrong on purpose: one was cut short, and one took large steps with no stopping.

# %%
fits = {
    "cross-validated": cv.fit,
    "cut short": bp.boost_pm(train, max_trees=5, control=bp.Control(start="smooth"), rng=1),
    "overfitted": bp.boost_pm(
        train, c0=0.5, max_trees=150, early_stop=False, control=bp.Control(marginal_trees=20), rng=1
    ),
}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), sharey=True, layout="constrained")
for ax, (title, fit) in zip(axes, fits.items(), strict=True):
    bp.plot_path(fit, test, ax=ax)
    ax.set_title(title, pad=18)
    ax.spines[["top", "right"]].set_visible(False)

# %% [markdown]
# A fit that was cut short also says so when it is printed.

# %%
print(fits["cut short"])

# %% [markdown]
# ## Are the residuals uniform?
#
# A fit maps each row to a point of the unit cube, its residual. If the fit is right, new rows land
# there uniformly. The plot shows each column's empirical CDF less the uniform one, and a curve for
# all the columns jointly; a right fit keeps each curve in its band 95% of the time.

# %%
ax = bp.plot_residuals(cv.fit, test)

# %% [markdown]
# The same plot detects new data that differ from the old. Here every magnitude is 0.2 too high,
# and so the events also have too few stations for their strength.

# %%
ax = bp.plot_residuals(cv.fit, test.assign(mag=test["mag"] + 0.2))

# %% [markdown]
# ## All the checks at once
#
# `check` adds to the residuals a comparison of the data with draws, and names what is at fault.

# %%
print(bp.check(cv.fit, test.assign(mag=(test["mag"] + 0.2).round(1)), rng=1))

# %% [markdown]
# Checks can show that a fit is wrong, but not that it is good: a fit that misses fine structure
# may still pass. To choose between fits, compare their test scores.

# %%
for title, fit in fits.items():
    result = bp.check(fit, test, rng=1)
    print(f"{title:16}{result.score:8.2f}  {'; '.join(result.faults) or 'no fault found'}")
