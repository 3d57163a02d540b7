"""Rubin's rules, which combine the analyses of several imputed tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ._common.checks import counted, listed, number_in
from ._common.labels import Name
from ._common.results import Printed
from ._common.types import Floats
from ._frames.analyses import read_analyses
from ._frames.parameters import by_parameter

__all__ = ["Pooled", "pool"]


@dataclass(frozen=True, eq=False, repr=False)
class Pooled(Printed):
    """The result of `pool`. `pandas.DataFrame` makes a frame of it, with a row for each term.

    Attributes
    ----------
    terms : tuple
        The parameters' names, or else their positions.
    estimate, std_error : numpy.ndarray
    df : numpy.ndarray
        Barnard and Rubin's degrees of freedom.
    low, high : numpy.ndarray
        The ends of the confidence intervals.
    p_value : numpy.ndarray
        Of the two-sided test that a parameter is 0.
    fmi : numpy.ndarray
        The fraction of missing information.
    m : int
        The number of imputed tables.
    level : float
        The intervals' confidence level.

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.pool([1.0, 1.2, 1.4], [0.5, 0.5, 0.5]).estimate
    array([1.2])
    """

    terms: tuple[Name, ...]
    estimate: Floats
    std_error: Floats
    df: Floats
    low: Floats
    high: Floats
    p_value: Floats
    fmi: Floats
    m: int
    level: float

    def _fields(self) -> dict[str, Any]:
        names = "estimate", "std_error", "df", "low", "high", "p_value", "fmi"
        return {"term": self.terms} | {name: getattr(self, name) for name in names}

    def _title(self) -> str:
        return f"Pooled over {self.m:,} imputations, with {100 * self.level:g}% intervals"

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        styles = dict.fromkeys(list(self._fields())[1:], ".4g")
        styles |= {"df": ".1f", "p_value": ".2g", "fmi": ".2f"}
        rows = [[str(row["term"]), *(f"{row[k]:{v}}" for k, v in styles.items())] for row in self]
        return ["", *styles], rows


def pool(
    estimates: Iterable[Any],
    standard_errors: Iterable[Any] | None = None,
    df: float | None = None,
    *,
    level: float = 0.95,
) -> Pooled:
    """Combine the analyses of several imputed tables by Rubin's rules, like R's ``mice::pool``.

    Parameters
    ----------
    estimates : sequence of fitted models, or table
        One analysis of each table, with the attributes `params` and `bse`, as statsmodels gives.
        Or else their estimates, imputations by parameters; a vector is of one parameter.
    standard_errors : table, optional
        Those of a table of estimates. Parameters with names are matched by name.
    df : float, optional
        The residual degrees of freedom of one analysis. By default it is the models' least: rows
        less parameters, events less parameters for a Cox model, and clusters less 1 for clustered
        errors. Without models it is infinite, which suits a large sample.
    level : float
        The intervals' confidence level.

    Returns
    -------
    Pooled

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.pool({"slope": [0.52, 0.61, 0.47, 0.58]}, {"slope": [0.1, 0.11, 0.1, 0.12]}, df=98)
    Pooled over 4 imputations, with 95% intervals
           estimate  std_error    df     low    high  p_value   fmi
    slope     0.545     0.1285  22.8  0.2791  0.8109  0.00031  0.35
    """
    level = number_in("level", level, 0, 1, "()")
    if standard_errors is None:
        estimates, standard_errors, models_df = read_analyses(estimates)
        df = models_df if df is None else df
    complete_df = np.inf if df is None or df == np.inf else number_in("df", df, 0, np.inf, "()")
    terms, values = by_parameter(estimates, "estimates")
    errors = by_parameter(standard_errors, "standard_errors", terms)[1]
    if len(values) < 2 or len(errors) != len(values):
        raise ValueError(
            f"There are estimates of {counted(len(values), 'imputation')} and standard_errors of "
            f"{len(errors):,}. Give both for each of at least 2, as from impute(m=20)."
        )
    is_sound = np.isfinite(values) & np.isfinite(errors) & (errors >= 0)
    if unsound := [term for term, each in zip(terms, is_sound.T, strict=True) if not each.all()]:
        raise ValueError(
            f"For {listed(unsound)}, an estimate is not finite or a standard error is not finite "
            "and at least 0. Mend the analysis of that table, or leave the term out."
        )
    return by_rubins_rules(terms, values, errors, complete_df, level)


def by_rubins_rules(
    terms: tuple[Name, ...], values: Floats, errors: Floats, complete_df: float, level: float
) -> Pooled:
    """The variance is mean(se^2) + (1 + 1 / m) var(estimates), as in Rubin (1987)."""
    m, estimate = len(values), values.mean(axis=0)
    # Squares are taken in each term's own unit, or they might overflow or underflow.
    unit = np.maximum(np.ptp(values, axis=0), errors.max(axis=0)).clip(1e-300)
    between = (1 + 1 / m) * ((values - values[0]) / unit).var(axis=0, ddof=1)
    total = ((errors / unit) ** 2).mean(axis=0) + between
    lost, std_error = between / total.clip(1e-300), unit * np.sqrt(total)
    with np.errstate(divide="ignore", invalid="ignore"):
        # These are Barnard and Rubin's (1999) degrees of freedom.
        observed_df = (1 - 2 / (complete_df + 3)) * complete_df * (1 - lost).clip(1e-300)
        df = 1 / (lost**2 / (m - 1) + 1 / observed_df)
        quantile = scipy.special.stdtrit(df, (1 + level) / 2)
        # With next to no degrees of freedom the quantile overflows, and SciPy's search ends short.
        is_found = np.isclose(scipy.special.stdtr(df, quantile), (1 + level) / 2)
        reach = np.where(is_found, quantile * std_error, np.inf)
        p_value = 2 * scipy.special.stdtr(df, -np.abs(estimate / std_error))
    fmi = lost + (1 - lost) * 2 / (df + 3)
    low, high = estimate - reach, estimate + reach
    return Pooled(terms, estimate, std_error, df, low, high, p_value, fmi, m, level)
