# %% [markdown]
# # Shrinkage in 48 dimensions
#
# Section 3.1 of Awaya and Ma (2024) studies the settings of the method on three distributions of
# 48 columns: correlated normals (A), mixtures of beta densities (B) and mixtures of rectangles
# (C). We repeat it with one sample of 10,000 rows each, where the paper averages over 30. The
# true densities are known, so we show each test score less the truth's: 0 would be perfect.
#
# This takes some minutes; `BOOSTPM_QUICK=1` gives a rough run in seconds.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import boostpm as bp

quick = bool(os.environ.get("BOOSTPM_QUICK"))
n_rows, n_columns = (500, 8) if quick else (10_000, 48)
truths = {name: bp.datasets.scenario(name, n_columns=n_columns) for name in "ABC"}
train = {name: truth.sample(n_rows, rng=1) for name, truth in truths.items()}
test = {name: truth.sample(n_rows, rng=2) for name, truth in truths.items()}
paper = bp.Control.paper(max_depth=16)


def path(name, **options):
    """The test score less the truth's, after each step of a fit."""
    fit = bp.boost_pm(train[name], support=(0, 1), rng=1, **options)
    return bp.score_path(fit, test[name]) - truths[name].log_density(test[name]).mean()


def new_panels():
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.5), layout="constrained")
    for ax, name in zip(axes, truths, strict=True):
        ax.set_title(f"Scenario {name}", fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("test score less the truth's")
    return figure, axes


default = {name: path(name)[-1] for name in truths}

# %% [markdown]
# ## The learning rate and the number of trees
#
# First one stage, `gamma=0` and no early stopping, so that `c0` alone acts. The baseline is a
# single tree with next to no shrinkage, which is the first step of the fit with `c0=0.99`.

# %%
plain = {"gamma": 0, "two_stage": False, "early_stop": False, "control": paper}
rates = [(0.01, 5000, "#0072B2"), (0.1, 2000, "#E69F00"), (0.99, 200, "#009E73")]
figure, axes = new_panels()
for ax, name in zip(axes, truths, strict=True):
    for c0, n_trees, colour in rates:
        scores = path(name, c0=c0, max_trees=n_trees // (50 if quick else 1), **plain)
        ax.plot(np.arange(1, len(scores)), scores[1:], color=colour, label=f"c0 = {c0}")
    ax.axhline(scores[1], color="grey", ls=":", label="a single tree")
    ax.axhline(default[name], color="black", ls="--", lw=1, label="boostpm's default")
    ax.set(xscale="log", xlabel="trees", ylim=(1.1 * scores[0], -0.03 * scores[0]))
legend = figure.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
)

# %% [markdown]
# Many small steps go far beyond a single tree. A large rate gains quickly, peaks low and then
# overfits; the smaller the rate, the higher the peak and the more trees it takes to get there.
#
# ## Scale-specific shrinkage, and two stages
#
# Now `c0=0.1`, with early stopping. A positive `gamma` shrinks small nodes more than large ones.
# With two stages, each column's marginal is fitted before the dependence.

# %%
gammas = [0, 1] if quick else [0, 0.5, 1, 2]
figure, axes = new_panels()
best = {}
for ax, name in zip(axes, truths, strict=True):
    for two_stage, label, style in [(False, "one stage", "s-C1"), (True, "two stages", "o-C0")]:
        scores = [path(name, gamma=g, two_stage=two_stage, control=paper)[-1] for g in gammas]
        ax.plot(gammas, scores, style, label=label)
        best[name, label] = max(scores)
    ax.axhline(default[name], color="black", ls="--", lw=1, label="boostpm's default")
    ax.set(xlabel="gamma", xticks=gammas, ylim=(None, 0))
legend = figure.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
)

# %% [markdown]
# A moderate `gamma` helps. A large one can hurt, since fine detail is then learned too slowly for
# the trees allowed. At `gamma=0.5` or below, two stages do better than one in every scenario. The
# default, with our additions to the paper's method, beats the best of these
# settings without any tuning.

# %%
print("scenario  best one stage  best two stages  default")
for name in truths:
    one, two = best[name, "one stage"], best[name, "two stages"]
    print(f"{name:>8}{one:16.2f}{two:17.2f}{default[name]:9.2f}")
