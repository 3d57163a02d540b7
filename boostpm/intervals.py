"""Confidence intervals for any function of a fit."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ._common.checks import listed, number_in, warn
from ._common.progress import Progress
from ._common.results import Printed
from ._common.types import Floats
from ._frames.statistics import by_label
from .bootstrapping import Bootstrap, check_bootstrap
from .fit import BoostFit


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceIntervals(Printed):
    """The result of `confint`. `pandas.DataFrame` makes a frame of it, with a row for each term.

    Attributes
    ----------
    terms : tuple
        The labels of the statistic's numbers, or else their positions. Those of a frame or a
        matrix are pairs of a row and a column.
    estimate : numpy.ndarray
        The statistic of the fit to all the rows.
    se, low, high : numpy.ndarray
        Its standard error, and the ends of its interval.
    replicates : numpy.ndarray
        The statistic of each replicate, replicates by terms.
    level : float

    Examples
    --------
    >>> import boostpm as bp
    >>> coins = {"heads": [True] * 60 + [False] * 40}
    >>> fits = bp.bootstrap(bp.boost_pm(coins, rng=1), coins, rng=1)
    >>> bp.confint(fits, lambda fit: bp.predict(fit, None, "heads")).estimate
    array([0.6])
    """

    terms: tuple[Hashable, ...]
    estimate: Floats
    se: Floats
    low: Floats
    high: Floats
    replicates: Floats
    level: float

    def _fields(self) -> dict[str, Any]:
        names = "estimate", "se", "low", "high"
        return {"term": self.terms} | {name: getattr(self, name) for name in names}

    def _title(self) -> str:
        return f"From {len(self.replicates):,} half-samples, with {100 * self.level:g}% intervals"


def confint(
    fits: Bootstrap,
    statistic: Callable[[BoostFit], Any],
    level: float = 0.95,
    *,
    progress: bool | None = None,
) -> ConfidenceIntervals:
    """Give any function of a fit a standard error and a confidence interval.

    An interval is the estimate plus or minus a quantile of Student's t times the standard error.
    It leaves out the bias of smoothing, so it is too low at a sharp peak, and says nothing sure of
    tails beyond the data. To keep it within bounds, return a log or a logit.

    Parameters
    ----------
    fits : Bootstrap
    statistic : function
        From a fit to a number, an array, a series, a frame or a mapping. If it simulates, give it
        many more draws than the data have rows, since their noise adds to the error.
    level : float
        The intervals' confidence level.
    progress : bool, optional
        As in `boost_pm`.

    Returns
    -------
    ConfidenceIntervals

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x = np.random.default_rng(1).normal(size=400)
    >>> fits = bp.bootstrap(bp.boost_pm(x, rng=1), x, rng=1)
    >>> found = bp.confint(fits, lambda fit: bp.predict(fit, None, "x0", type="quantile", at=0.9))
    >>> found.estimate.round(1), found.se.round(1)
    (array([1.1]), array([0.1]))
    """
    fits, level = check_bootstrap(fits), number_in("level", level, 0, 1, "()")
    if not callable(statistic):
        raise TypeError("statistic must be a function of a fit, such as lambda fit: predict(...).")
    with Progress(progress) as bar:
        every = fits.fit, *fits.replicates
        results = bar.map("fits", lambda fit: numbers_in(statistic(fit)), every)
    # A replicate may lack a term, as a regression on its draws does a rare level's.
    terms = tuple(results[0])
    table = np.array([[result.get(term, np.nan) for term in terms] for result in results])
    is_lacking = np.isfinite(table[0]) & ~np.isfinite(table[1:]).all(axis=0)
    if lacking := list(compress(terms, is_lacking)):
        warn(
            f"Some replicates have no finite value for {listed(lacking, 5)}. "
            "Those standard errors come from the others, and may be too small."
        )
    found = fits._intervals(table[0], table[1:], level)
    return ConfidenceIntervals(terms, table[0], *found, table[1:], level)


def numbers_in(result: Any) -> dict[Hashable, float]:
    try:
        return by_label(result)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"statistic must return numbers, alone or in an array, series, frame or mapping "
            f"({error}). Turn a time into a number, and take a model's params."
        ) from None
