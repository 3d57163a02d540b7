"""What each variable contributes to the fit (Section 2.7.3)."""

from ._common.checks import one_of
from ._common.types import TableLike
from ._model.summary import importance_of
from ._queries.call import Call
from ._queries.trace import trace
from .fit import BoostFit, check_fit
from .results import Importance

__all__ = ["Importance", "variable_importance"]


def variable_importance(
    fit: BoostFit, newdata: TableLike | None = None, *, stage: str = "all"
) -> Importance:
    """Share out, among the variables, how far the fit is from uniform.

    A variable is important if its marginal is far from uniform or it depends strongly on
    others. Values are measured from the uniform distribution on a box: the support where it is
    finite, else the training range widened by 10% on each side. They add up to the mean log
    density plus the log volume of that box. Columns that depend on one another share that
    dependence by their Shapley values, so their order does not matter. In a fit with `given`, half
    of what the given columns explain is shared among them.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        By default the training rows, as jittered. On new rows, importance that is due to
        overfitting disappears.
    stage : {"all", "marginal", "dependence"}
        The stage whose share is wanted.

    Returns
    -------
    Importance

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.importance_scenario(2).sample(2000, rng=1)
    >>> fit = bp.boost_pm(rows, support=(0, 1), rng=1)
    >>> values = bp.variable_importance(fit, stage="dependence").values
    >>> bool(values[8:].sum() > values[:2].sum())
    True
    """
    check_fit(fit)
    one_of("stage", stage, ("all", "marginal", "dependence"))
    history = fit._record.history
    improvement = history.improvement
    if newdata is not None:
        with Call(fit, None, None) as call:
            improvement = trace(call, newdata)[1]
    return importance_of(fit._columns, history, improvement, stage)
