"""Reads the estimates, standard errors and degrees of freedom of fitted models.

Any object with `params` and `bse` will do. The further attributes are those of statsmodels.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._common.checks import warn


def read_analyses(analyses: Any) -> tuple[list[Any], list[Any], float]:
    """Returns rows of estimates and of standard errors, and the least complete-data df."""
    models = list(analyses) if isinstance(analyses, Iterable) else []
    if not (models and all(hasattr(x, "params") and hasattr(x, "bse") for x in models)):
        raise TypeError(
            "estimates must be a list of fitted models with `params` and `bse`, one for each "
            "imputed table. With a table of numbers, give standard_errors too."
        )
    kept = slice(None)
    if any(is_mixed(x) and not np.isfinite(np.asarray(x.bse)[x.k_fe :]).all() for x in models):
        warn(
            "Only the fixed effects are pooled, since a variance of the random effects has no "
            "standard error in some table. That happens when it is estimated as 0."
        )
        kept = slice(models[0].k_fe)
    estimates = [by_term(x.params, x, kept) for x in models]
    return estimates, [by_term(x.bse, x, kept) for x in models], min(map(complete_df, models))


def by_term(values: Any, fitted: Any, kept: slice) -> Any:
    """Lays out a number for each parameter, by name if the model's data had names."""
    if np.ndim(values) < 2 and not hasattr(getattr(fitted, "model", None), "data"):
        return values
    numbers, names = np.array(values, float).ravel(order="F"), term_names(fitted)
    if is_mixed(fitted):  # which holds these variances as multiples of the residual one
        numbers[fitted.k_fe :] *= fitted.scale
    if len(names) != len(numbers):
        return numbers[kept]
    if len(set(names)) < len(names):
        raise ValueError("Two parameters of a model have one name; rename one of its columns.")
    return dict(zip(names[kept], numbers[kept], strict=True))


def term_names(fitted: Any) -> list[Any]:
    """A model with an equation for each outcome has names such as "choice=2: age"."""
    params, model = fitted.params, getattr(fitted, "model", None)
    if hasattr(params, "columns"):
        outcomes = multinomial_outcomes(model) if hasattr(model, "wendog") else params.columns
        return [f"{outcome}: {term}" for outcome in outcomes for term in params.index]
    if hasattr(params, "keys"):
        return list(params.keys())
    has_names = getattr(getattr(model, "data", None), "row_labels", None) is not None
    return list(fitted.model.data.param_names) if has_names else []


def multinomial_outcomes(model: Any) -> list[str]:
    """Names all but the reference outcome. The columns of `params` only number them from 0."""
    outcomes, response = dict.fromkeys(pair[0] for pair in model.data.cov_names), model.endog_names
    return [
        f"{response}={outcome}" if isinstance(response, str) else outcome for outcome in outcomes
    ]


def is_mixed(fitted: Any) -> bool:
    return hasattr(fitted, "cov_re")


def complete_df(fitted: Any) -> float:
    """Counts the rows, or a Cox model's events, less the parameters, as R's mice does.

    Errors that are clustered in G groups have at most G - 1, as in statsmodels' own t intervals.
    """
    model, n_parameters = getattr(fitted, "model", None), np.size(fitted.params)
    if is_mixed(fitted):  # lme4 counts the residual variance too
        return max(fitted.nobs - n_parameters - 1, 1)
    df = getattr(fitted, "df_resid_inference", getattr(fitted, "df_resid", np.inf))
    if is_cox := hasattr(model, "surv"):
        df = max(np.count_nonzero(fitted.model.status) - n_parameters, 1)
    is_robust_gee = hasattr(model, "cov_struct") and fitted.cov_type != "naive"
    if (is_cox or is_robust_gee) and fitted.model.groups is not None:
        df = min(df, len(np.unique(fitted.model.groups)) - 1)
    return df
