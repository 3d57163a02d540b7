# %% [markdown]
# # Several rows for each patient
#
# In the Mayo Clinic's trial on primary biliary cirrhosis, 312 patients came for up to 16 visits.
# The visits of one patient are alike, and their age at entry is the same in all. A fit that takes
# each row for a new person learns the patients by heart. We fit 200 of them, and keep the others
# to see what that costs.

# %%
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import boostpm as bp

data = Path("data") if Path("data").is_dir() else Path("../data")
visits = pd.read_csv(data / "pbcseq.csv").dropna()
is_seen = visits["id"].isin(np.random.default_rng(0).permutation(visits["id"].unique())[:200])
train, new = visits[is_seen], visits[~is_seen]
print(train.head(8))

# %% [markdown]
# ## The warning

# %%
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    naive = bp.boost_pm(train.drop(columns="id"), rng=1)
print(*(each.message for each in caught))

# %% [markdown]
# ## Name the clusters
#
# `cluster` takes the column that names the patients, which is then not modelled. The fit validates
# on patients that it has not seen, and counts their visits for what they add. Without such a
# column, as in a series, `cluster=True` finds clusters from the order of the rows.

# %%
fit = bp.boost_pm(train, cluster="id", rng=1)
print(fit)

# %% [markdown]
# The first fit has a spike at each patient's age. The second has the ages of a population.

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
fits = {"without clusters": naive, 'cluster="id"': fit}
for ax, (title, each) in zip(axes, fits.items(), strict=True):
    draws = bp.simulate(each, 1500, rng=2)
    ax.scatter(draws["age"], draws["platelet"], s=5, alpha=0.5)
    ax.set(title=f"Draws, {title}", xlabel="age at entry", ylabel="platelets")
    ax.label_outer()

# %% [markdown]
# ## Judge it on new patients
#
# A random split of the rows would put a patient's visits on both sides, and praise the first fit.
# Split by patient.


# %%
def figures(each):
    low, high = bp.predict(each, new, "age", type="quantile", at=[0.05, 0.95]).to_numpy().T
    return {
        "score": bp.predict_density(each, new, log=True).mean(),
        "ages within 90% intervals": new["age"].between(low, high).mean(),
        "outliers at 1%": np.mean(bp.outliers(each, new)["probability"] < 0.01),
    }


print(pd.DataFrame({title: figures(each) for title, each in fits.items()}).round(2))

# %% [markdown]
# `check` finds the column `id` in the new rows too, and compares about one visit of each patient,
# since its tests need independent rows.

# %%
print(bp.check(fit, new, rng=1))

# %% [markdown]
# ## When to leave `cluster` out
#
# Clusters are for questions about new patients. For more visits of the *same* patients, what the
# fit knows of each is just what you want. Then keep `id` in the table as a factor, or pass
# `cluster=False`. Here we predict the albumin at each patient's last visit from the earlier ones.

# %%
is_last = ~visits["id"].duplicated(keep="last") & visits["id"].duplicated()
rows = visits[["id", "day", "bili", "albumin"]].astype({"id": "category"})
earlier, last = rows[~is_last], rows[is_last]
regressions = {
    "id as a factor": bp.boost_pm(earlier, given=["id", "day", "bili"], rng=1),
    'cluster="id"': bp.boost_pm(earlier, given=["day", "bili"], cluster="id", rng=1),
}
for title, each in regressions.items():
    print(f"{title}: score {bp.predict_density(each, last, log=True).mean():.2f}")
