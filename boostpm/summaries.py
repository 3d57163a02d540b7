"""What was fitted and how it went, in words."""

from .fit import BoostFit, check_fit
from .results import ColumnSummary, Summary

__all__ = ["ColumnSummary", "Summary", "summary"]


def summary(fit: BoostFit) -> Summary:
    """Describe a fit: its data, settings, stages and columns.

    Parameters
    ----------
    fit : BoostFit

    Returns
    -------
    Summary
        It prints as a report, and holds the same facts as attributes.

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm(bp.datasets.scenario("B", n_columns=2).sample(500, rng=1), rng=1)
    >>> print(bp.summary(fit))  # doctest: +ELLIPSIS
    boostpm fit: 500 rows, 2 columns, in ... seconds
      Settings:       c0 = 0.1, gamma = 0.5, Control(); mixture start of ... components
    ...
    """
    check_fit(fit)
    return fit._summary()
