# %% [markdown]
# # Importance maps of handwritten digits
#
# Section 3.3 of Awaya and Ma (2024) fits one distribution to the 784 pixels of each MNIST digit
# and draws the pixels' importances as a picture. We repeat that with 500 images of each digit.
#
# To use the full set, or any other in MNIST's IDX format, set the environment variable
# `MNIST_FOLDER` to the folder that holds `train-images-idx3-ubyte` and `train-labels-idx1-ubyte`,
# gzipped or not. `BOOSTPM_QUICK=1` gives a rough run in seconds.

# %%
import gzip
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import spearmanr

import boostpm as bp

quick = bool(os.environ.get("BOOSTPM_QUICK"))


def read_idx(folder, name, header_size):
    plain, packed = Path(folder) / name, Path(folder) / f"{name}.gz"
    content = plain.read_bytes() if plain.exists() else gzip.decompress(packed.read_bytes())
    return np.frombuffer(content, np.uint8, offset=header_size)


if folder := os.environ.get("MNIST_FOLDER"):
    images = read_idx(folder, "train-images-idx3-ubyte", 16).reshape(-1, 28, 28)
    labels = read_idx(folder, "train-labels-idx1-ubyte", 8)
else:
    data = Path("data") if Path("data").is_dir() else Path("../data")
    with np.load(data / "mnist_5000.npz") as stored:
        images, labels = stored["images"], stored["labels"]

# %% [markdown]
# ## Fitting
#
# A pixel is a whole number from 0 to 255. Adding uniform noise and dividing by 256 makes it a
# continuous value in (0, 1). The settings are the paper's, with `c0` and `gamma` both 0.1. Fits
# release the GIL, so threads can take a digit each.

# %%
control = bp.Control.paper(marginal_trees=2) if quick else bp.Control.paper()


def fit_of(digit):
    rng = np.random.default_rng(digit)
    pixels = images[labels == digit].reshape(-1, 784)
    return bp.boost_pm(
        (pixels + rng.random(pixels.shape)) / 256,
        support=(0, 1),
        c0=0.1,
        gamma=0.1,
        max_trees=2 if quick else 5000,
        control=control,
        rng=rng,
        n_threads=1,
        progress=False,
    )


with ThreadPoolExecutor(os.cpu_count()) as pool:
    fits = list(pool.map(fit_of, range(10)))

# %% [markdown]
# ## The maps
#
# `bp.plot_importance(importance, shape=(28, 28))` draws one map. We draw these ten ourselves so
# that they share a colour scale, and set some handwritten zeros beside them.


# %%
def draw_maps(maps, label, cmap):
    figure = plt.figure(figsize=(11, 3.4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(2.9, 1))
    axes = left.subplots(2, 5)
    for digit, ax in enumerate(axes.flat):
        pixels = maps[digit].values.reshape(28, 28)
        image = ax.imshow(pixels, cmap, vmin=np.min(maps), vmax=np.max(maps))
        ax.set_title(str(digit), fontsize="medium")
        ax.set_axis_off()
    left.colorbar(image, ax=axes, label=label, shrink=0.85)
    ax, zeros = right.subplots(), images[labels == 0][:25].reshape(5, 5, 28, 28)
    ax.imshow(np.block([list(row) for row in zeros]), "gray_r")
    ax.set_title("handwritten zeros", fontsize="medium")
    ax.set_axis_off()


importances = [bp.variable_importance(fit) for fit in fits]
draw_maps(importances, "importance (nats)", "viridis_r")

# %% [markdown]
# ## How to read them
#
# The strokes of each digit have the *lowest* importance. That is no mistake. Importance measures
# how far a variable takes the distribution from uniform, and a corner pixel that is always blank
# is very far from uniform: it sits in 1/256 of its range, which is worth log 256 = 5.5 nats. A
# pixel on a stroke is dark in one hand and blank in another, so it is spread out.
#
# As the paper warns, this distributional importance is here the opposite of practical
# importance: the pixels that tell you about the handwriting are the spread-out ones. The rank
# correlation between a pixel's importance and its standard deviation bears that out.

# %%
for digit, importance in enumerate(importances):
    spread = images[labels == digit].reshape(-1, 784).std(axis=0)
    print(f"{digit}: {spearmanr(importance.values, spread).statistic:.2f}")

# %% [markdown]
# ## The map of dependence
#
# Most of that importance is marginal. The other part, the dependence, is what a pixel shares
# with other pixels. A blank corner shares nothing, while a pixel on a stroke tells where its
# neighbours are dark. So this map lights up the strokes.

# %%
dependences = [bp.variable_importance(fit, stage="dependence") for fit in fits]
draw_maps(dependences, "dependence (nats)", "magma")
