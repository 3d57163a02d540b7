"""The score as the measures are added."""

import numpy as np

from .._common.checks import counted
from .._common.types import Floats, TableLike
from ..density import predict_density, score_path
from ..fit import BoostFit
from ..summaries import summary
from ._canvas import BLUE, DARK, VERMILION, AnyAxes, one_panel
from ._columns import fitted_columns

# The marginal stage may have far more trees than the other, so it gets a fixed share of the axis.
MARGINAL_WIDTH = 0.25


def plot_path(
    fit: BoostFit, newdata: TableLike | None = None, *, ax: AnyAxes | None = None
) -> AnyAxes:
    """Plot the training score, and that of new rows, against the number of trees.

    The marginal stage is shaded, with one step for each column. Gaussian measures and the effects
    of factors show as vertical steps.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        Held-out rows. Those with missing values or density 0 are left out, and the legend says so.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B", n_columns=2)
    >>> fit = bp.boost_pm(truth.sample(500, rng=1), rng=1)
    >>> bp.plot_path(fit, truth.sample(500, rng=2)).get_ylabel()
    'mean log density'
    """
    from matplotlib.ticker import MaxNLocator

    about = summary(fit)
    curves = [(score_path(fit), "training", BLUE, "-")]
    if newdata is not None:
        curves.append((*held_out_path(fit, newdata), VERMILION, "--"))
    steps = np.array(about.steps)
    n_trees, n_marginals = fit.n_trees, (steps == "marginal").sum()
    width = MARGINAL_WIDTH * n_trees if n_trees else 1
    places = np.cumsum(steps == "tree").astype(float)
    places[: n_marginals + 1] = np.linspace(-width if n_marginals else 0, 0, n_marginals + 1)

    ax = one_panel(ax, (6, 3.4))
    for scores, label, colour, style in curves:
        ax.plot(
            places, scores, style, color=colour, label=label, marker="o", ms=4, markevery=[0, -1]
        )
    note = {
        "transform": ax.get_xaxis_transform(),
        "color": DARK,
        "fontsize": "small",
        "va": "bottom",
    }
    if n_marginals:
        ax.axvspan(-width, 0, color="#EEEEEE", lw=0, zorder=0)
        ax.text(-width / 2, 1.01, "marginals", ha="center", **note)
    if n_trees:
        ax.text(0, 1.01, "  dependence", ha="left", **note)
    ax.axvline(n_trees, color=DARK, ls=":", lw=1)
    ending = "stopped" if about.converged else "limit reached"
    ax.text(
        n_trees,
        1.01,
        f"{ending} at {counted(n_trees, 'tree')}" if n_trees else ending,
        ha="right",
        **note,
    )
    ticks = MaxNLocator(6, integer=True).tick_values(0, max(n_trees, 1))
    ax.set(xticks=[tick for tick in ticks if tick <= n_trees])
    ax.set(xlabel="trees in the dependence stage", ylabel="mean log density")
    ax.legend(frameon=False, loc="lower right", borderaxespad=1.5)
    return ax


def held_out_path(fit: BoostFit, newdata: TableLike) -> tuple[Floats, str]:
    usable = np.isfinite(predict_density(fit, newdata, log=True))
    if not usable.any():
        raise ValueError("newdata has no complete row with a positive density.")
    columns = fitted_columns(fit, newdata, "newdata").columns
    rows = {name: own[np.flatnonzero(usable)] for name, own in zip(fit.names, columns, strict=True)}
    note = "" if usable.all() else f" ({counted((~usable).sum(), 'row')} left out)"
    return score_path(fit, rows), f"held out{note}"
