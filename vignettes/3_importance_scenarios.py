# %% [markdown]
# # What importance measures
#
# The importances of a fit add up to its mean log density, measured from the uniform distribution.
# So a variable scores for being concentrated, and for depending on other variables. The paper
# shows this with three distributions of ten columns on the unit cube:
#
# 1. independent columns, the j-th Beta(2^(j-1), 2^(j-1)), so each is narrower than the last;
# 2. five pairs with uniform margins and correlations 0.1, 0.3, 0.5, 0.7 and 0.9;
# 3. groups of one, two, three and four columns with uniform margins and correlation 0.9.
#
# We fit 10,000 rows of each with the paper's settings, and keep as many for testing.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import boostpm as bp

n_rows = 1000 if os.environ.get("BOOSTPM_QUICK") else 10_000
truths = [bp.datasets.importance_scenario(number) for number in (1, 2, 3)]
tests = [truth.sample(n_rows, rng=2) for truth in truths]
fits = [
    bp.boost_pm(truth.sample(n_rows, rng=1), support=(0, 1), control=bp.Control.paper(), rng=1)
    for truth in truths
]

# %% [markdown]
# ## Training and held-out importance
#
# By default importance is measured on the training rows, where every split is a gain. Given
# `newdata`, it is measured there, and splits that fitted noise count against their variable.

# %%
figure, axes = plt.subplots(1, 3, figsize=(10, 3.1), layout="constrained")
titles = ["1: narrower margins", "2: stronger pairs", "3: larger groups"]
places = np.arange(10)
for ax, title, fit, test in zip(axes, titles, fits, tests, strict=True):
    ax.bar(places - 0.2, bp.variable_importance(fit).values, 0.4, color="#0072B2")
    ax.bar(places + 0.2, bp.variable_importance(fit, test).values, 0.4, color="#E69F00")
    ax.set_xticks(places, fit.names)
    ax.set_title(title, fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set_ylabel("importance (nats)")
legend = axes[0].legend(["training rows", "held-out rows"], frameon=False)

# %% [markdown]
# Importance rises from left to right in all three. Where columns depend on one another, the
# training values are too high by a similar amount each, and even an independent column seems to
# matter a little. The held-out values remove that. Their total is a fair estimate of how far the
# fit is from uniform, so it falls just short of the truth's.

# %%
print("scenario  training  held out  truth")
for truth, fit, test in zip(truths, fits, tests, strict=True):
    training, held_out = (np.sum(bp.variable_importance(fit, rows)) for rows in (None, test))
    print(f"{truth.name:>8}{training:10.2f}{held_out:10.2f}{truth.log_density(test).mean():7.2f}")

# %% [markdown]
# ## The two stages
#
# Each importance has a marginal and a dependence part. In scenario 1 nearly all is marginal. In
# scenario 3 the margins are uniform, and nearly all is dependence.

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 3.1), layout="constrained")
for ax, k in zip(axes, (0, 2), strict=True):
    bp.plot_importance(bp.variable_importance(fits[k], tests[k]), ax=ax)
    ax.set_title(titles[k], fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)

# %% [markdown]
# ## Whose is the dependence?
#
# What two variables share has no natural owner. The paper's method, which the fits above use, gives
# each split's gain to the variable that it split. A default fit
# [shares the dependence by Shapley values](../importance.md#what-the-numbers-add-up-to) instead,
# so that it follows neither the splits nor the order of a chain. Here the members of a group are
# alike, and over many trees the two ways agree.

# %%
default = bp.boost_pm(truths[2].sample(n_rows, rng=1), support=(0, 1), rng=1)
print("column   paper  default")
by_paper, by_default = (
    bp.variable_importance(fit, tests[2], stage="dependence") for fit in (fits[2], default)
)
for name in default.names:
    print(f"{name:6}{by_paper[name]:8.2f}{by_default[name]:9.2f}")
