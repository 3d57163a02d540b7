# %% [markdown]
# # A synthetic release
#
# An office holds a health survey of 1,629 smokers, and wants to publish rows that analysts can work
# with but that belong to no one. We set a quarter of the people aside first: they will show what
# the release tells of *anyone*, so that we can see what it adds about those who were used.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import boostpm as bp

data = Path("data") if Path("data").is_dir() else Path("../data")
people = pd.read_csv(data / "nhefs.csv").sample(frac=1, random_state=1)
survey, holdout = people[:1200], people[1200:]
synthetic = bp.synthesize(survey, rng=1)
print(synthetic.head().to_string())

# %% [markdown]
# ## Would an expert object?
#
# The copy has the survey's types, rounding and missing values. `older` says whether a person is
# over 50, and nobody has smoked for more years than they have lived. We declared neither rule.


# %%
def facts(rows):
    return {
        "income is missing": rows["income"].isna().mean(),
        "older contradicts age": (rows["older"] != (rows["age"] > 50)).mean(),
        "smoked before birth": (rows["smokeyrs"] > rows["age"]).mean(),
    }


print(pd.DataFrame({"survey": facts(survey), "synthetic": facts(synthetic)}).round(3))

# %% [markdown]
# ## Would an analyst be misled?
#
# We regress the weight gained in eleven years on quitting, `qsmk`. One synthetic table is a second
# sample, so it adds about one standard error of noise. To see what is lost beyond that, we also
# make a large one.

# %%
formula = "wt82_71 ~ qsmk + sex + race + age + smokeintensity + smokeyrs + wt71"
tables = {"survey": survey, "synthetic": synthetic, "large": bp.synthesize(survey, 50_000, rng=1)}
fits = {name: smf.ols(formula, rows).fit() for name, rows in tables.items()}
slopes = pd.DataFrame({name: fit.params for name, fit in fits.items()}).drop("Intercept")
errors = fits["survey"].bse[slopes.index]
print(slopes.assign(se=errors).round(3))

# %%
_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
places, in_errors = np.arange(len(slopes)), slopes.div(errors, axis=0)
ax.errorbar(in_errors["survey"], places, xerr=1.96, fmt="o", color="0.4", label="survey, with 95%")
ax.plot(in_errors["synthetic"], places + 0.2, "x", color="C0", label="synthetic")
ax.plot(in_errors["large"], places + 0.2, "o", color="C0", label="large synthetic")
ax.axvline(0, color="0.8", zorder=0)
ax.set(yticks=places, yticklabels=slopes.index, xlabel="slope, in standard errors of the survey")
legend = ax.legend()

# %% [markdown]
# The large table's own standard errors would be far too small: it knows no more than the 1,200
# people did. Results that matter should be confirmed on the real rows.
#
# ## What does it give away?
#
# Suppose that an intruder knows someone's age, sex, race and education, and wants their income.

# %%
keys = ["age", "sex", "race", "education"]
print(bp.disclosure(synthetic, survey, holdout, keys=keys, target="income"))

# %% [markdown]
# Each figure is a share of real people. The intruder does guess some incomes, but about as often
# for those who were held out, so that is knowledge of the population and no leak. `copy` shows what
# publishing the survey itself would do, and such a release is flagged:

# %%
print(bp.disclosure(survey, survey, holdout, keys=keys, target="income"))

# %% [markdown]
# These are measures, and no guarantee. A synthetic table can repeat one person's exact value, and a
# saved fit [holds such values](../format.md), so keep the fit itself as private as the survey. [The
# manual](../releases.md) has the definitions and the limits.
