# %% [markdown]
# # Asking questions of a fit
#
# A fit is a distribution of whole rows, so it can tell about any columns given any others. Here it
# is New York's air in the summer of 1973, with a quarter of the ozone readings missing.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import boostpm as bp

pd.set_option("display.width", 120, "display.max_columns", 10, "display.precision", 2)
data = Path("data") if Path("data").is_dir() else Path("../data")
air = pd.read_csv(data / "airquality.csv").drop(columns="Day")
fit = bp.boost_pm(air, cluster=False, rng=1)  # the days are a series, but we ask about this summer
print(air.head())

# %% [markdown]
# ## Ozone given temperature and wind
#
# `predict` uses whichever fitted columns it is handed, and each row's own values among those. The
# last day here has no wind reading, so it is judged by its temperature alone.

# %%
days = pd.DataFrame({"Temp": [75, 75, 90, 75], "Wind": [10, 16, 5, np.nan]})
quantiles = bp.predict(fit, days, "Ozone", type="quantile", at=[0.05, 0.5, 0.95])
over_70 = 1 - bp.predict(fit, days, "Ozone", type="cdf", at=70)
print(days.join(quantiles).assign(mean=bp.predict(fit, days, "Ozone"), over_70=over_70))

# %% [markdown]
# `plot_conditional` shows the same along one column, with all the others integrated out.

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
for ax, name in zip(axes, ["Temp", "Month"], strict=True):
    bp.plot_conditional(fit, "Ozone", name, air, ax=ax)

# %% [markdown]
# ## Several columns at once
#
# `simulate` draws all the other columns together, and `predict_density` gives the density of those
# that `columns` names. Hot days with little wind are more likely in August than in May.

# %%
august = bp.simulate(fit, 5000, given={"Month": 8}, rng=2)
print(august.drop(columns="Month").corr("spearman"))
hot_and_still = {"Temp": 85, "Wind": 6, "Month": [5, 8]}
density = bp.predict_density(fit, hot_and_still, columns=["Temp", "Wind"], given="Month")
print(f"August is {density[1] / density[0]:.0f} times as likely to have such a day")

# %% [markdown]
# ## Filling the gaps
#
# `impute` draws each gap given the rest of its row. With `m`, the spread among the tables shows
# how much the gaps leave open. [The next vignette](8_missing_values.md) carries that into a
# regression.

# %%
tables = bp.impute(fit, air, m=20, rng=3)
print(tables[0].loc[4:6])
means = [table["Ozone"].mean() for table in tables]
print(f"mean ozone: {air['Ozone'].mean():.1f} where observed, {np.mean(means):.1f} when completed")
print(f"its standard deviation among the tables: {np.std(means, ddof=1):.1f}")

# %% [markdown]
# ## Odd days
#
# `outliers` gives the chance that a clean row is as odd, and the column that surprises most given
# the others. A slip of the pen, 29 degrees for 92, is far odder than any real day.

# %%
with_slip = air.copy()
with_slip.loc[68, "Temp"] = 29
found = with_slip.join(bp.outliers(fit, with_slip)).nsmallest(4, "probability")
print(found.to_string(formatters={"probability": "{:.1g}".format}))

# %% [markdown]
# ## A regression
#
# Where only one question matters, `given=` fits it directly. Its importances
# tell which of the given columns explain the ozone.

# %%
regression = bp.boost_pm(air, given=["Solar.R", "Wind", "Temp", "Month"], cluster=False, rng=1)
print(bp.variable_importance(regression, stage="dependence"))
bounds = bp.predict(regression, air, "Ozone", type="quantile", at=[0.05, 0.95])
is_covered = air["Ozone"].between(bounds[0.05], bounds[0.95])[air["Ozone"].notna()]
print(f"90% intervals cover {is_covered.mean():.0%} of the fitted days")
