"""What each variable contributes to the fit (Section 2.7.3)."""

import numpy as np

from ._common.checks import one_of
from ._common.types import TableLike
from ._model.summary import importance_of
from ._queries.call import Call
from ._queries.trace import trace
from .bootstrapping import Bootstrap
from .fit import BoostFit, check_fit
from .results import Importance

__all__ = ["Importance", "variable_importance"]


def variable_importance(
    fit: BoostFit | Bootstrap, newdata: TableLike | None = None, *, stage: str = "all"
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
    fit : BoostFit or Bootstrap
        A bootstrap gives the mean importance of its replicates on the halves that they did not see,
        with standard errors and intervals. To screen columns, ask it for ``stage="dependence"``.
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
    one_of("stage", stage, ("all", "marginal", "dependence"))
    if isinstance(fit, Bootstrap):
        if newdata is not None:
            raise ValueError(
                "A bootstrap has held-out rows of its own; for newdata, pass its .fit."
            )
        return held_out(fit, stage)
    check_fit(fit)
    history = fit._record.history
    improvement = history.improvement
    if newdata is not None:
        with Call(fit, None, None) as call:
            improvement = trace(call, newdata)[1]
    return importance_of(fit._columns, history, improvement, stage)


def held_out(fits: Bootstrap, stage: str) -> Importance:
    """The errors come from the differences within pairs of complementary halves.

    What differs between the pairs is the noise of single fits, which their mean averages out.
    """
    n_pairs, *shape = len(fits.replicates) // 2, *fits._importances.shape[1:]
    pairs = fits._importances[: 2 * n_pairs].reshape(n_pairs, 2, *shape)
    if len(pairs := pairs[np.isfinite(pairs).all(axis=(1, 2, 3))]) == 0:
        raise ValueError("The held-out halves lack complete rows; drop the emptiest columns.")
    marginal, dependence = means = pairs.mean(axis=(0, 1))
    found = (pairs - pairs.mean(axis=1, keepdims=True)).reshape(-1, *shape) + means
    stages = {"marginal": found[:, 0], "dependence": found[:, 1], "all": found.sum(axis=1)}
    errors = {name: fits._intervals(each.mean(axis=0), each) for name, each in stages.items()}
    return Importance(fits.fit.names, marginal, dependence, stage, fits.fit.given, errors)
