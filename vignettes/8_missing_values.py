# %% [markdown]
# # A regression with missing values
#
# In New York's air of 1973, a quarter of the ozone readings and a few of sunlight are missing. A
# regression on the complete days wastes the others, and one on a single filled table takes guesses
# for data. *Multiple imputation* fills the table several times, and counts the spread as error.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import boostpm as bp

data = Path("data") if Path("data").is_dir() else Path("../data")
air = pd.read_csv(data / "airquality.csv").drop(columns="Day").rename(columns={"Solar.R": "Sun"})
print(air.isna().sum().to_dict())

# %% [markdown]
# ## Impute
#
# Fit every column that the analysis will use, its response too, and any that tell why a value is
# missing. Most gaps here are in June, so the month stays in. These are the fitted rows, so each of
# the 20 tables comes from fits of its own.

# %%
fit = bp.boost_pm(air, cluster=False, rng=1)  # the days are a series, but we ask about this summer
tables = bp.impute(fit, air, m=20, rng=2)
print(pd.concat([air["Ozone"], *(table["Ozone"] for table in tables[:5])], axis=1)[3:11])

# %% [markdown]
# ## Look at the filled values
#
# They need not be distributed like the observed ones, since the days with gaps may differ from the
# rest. But among like days they should look alike, and keep any curve.

# %%
figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
is_gap = air["Ozone"].isna()
filled = pd.concat([table[is_gap] for table in tables[:3]])
for ax, name in zip(axes, ["Temp", "Wind", "Sun"], strict=True):
    ax.scatter(air[name], air["Ozone"], s=14, color="0.45", label="observed")
    ax.scatter(filled[name], filled["Ozone"], s=18, marker="x", color="C1", label="imputed")
    ax.set_xlabel(name)
    ax.set_ylabel("Ozone")
    ax.label_outer()
legend = axes[0].legend(title="3 tables", frameon=False)

# %% [markdown]
# ## Analyse each table, and pool
#
# `pool` takes the fitted models, and applies Rubin's rules. The fraction of missing information
# tells how much of each estimate's variance is due to the gaps.


# %%
def regression(table):
    return smf.ols("y ~ Temp + Wind + Sun", table.assign(y=np.log(table["Ozone"]))).fit()


pooled = bp.pool([regression(table) for table in tables])
print(pooled)

# %% [markdown]
# ## Beside the shortcuts
#
# One filled table claims smaller errors than the data can give. The complete days do about as
# well as imputation here, since most gaps are in the response and the formula suits the data.
# Imputation gains where the gaps are spread over many predictors.

# %%
errors = {
    "complete days": regression(air).bse,
    "one table": regression(tables[0]).bse,
    "pooled": pooled.std_error,
}
print(pd.DataFrame(errors).round(5))
