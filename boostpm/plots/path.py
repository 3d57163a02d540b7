"""The score as the measures are added."""

import numpy as np

from .._common.checks import counted
from .._common.types import Floats, TableLike
from ..density import predict_density, score_path
from ..fit import BoostFit
from ..summaries import summary
from ._canvas import BLUE, DARK, VERMILION, AnyAxes, one_panel
from ._columns import fitted_columns

# These stages may have far more trees than the last, so each gets a band of fixed width.
BANDS = {"marginal": ("marginals", "#EEEEEE"), "chain": ("chain", "#E0E0E0")}
BAND_WIDTH = 0.25


def plot_path(
    fit: BoostFit, newdata: TableLike | None = None, *, ax: AnyAxes | None = None
) -> AnyAxes:
    """Plot the training score, and that of new rows, against the number of trees.

    The marginal stage is shaded, with one step for each column, and so is the chain, which is one
    step. Gaussian measures show as vertical steps.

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
    about = summary(fit)
    curves = [(score_path(fit), "training", BLUE, "-")]
    if newdata is not None:
        curves.append((*held_out_path(fit, newdata), VERMILION, "--"))
    steps = np.array(about.steps)
    places = np.cumsum(steps == "tree").astype(float)
    n_trees, bands = int(places[-1]), [step for step in BANDS if step in steps]
    width = BAND_WIDTH * n_trees or 1

    ax = one_panel(ax, (6, 3.4))
    for first, step in zip(np.arange(-len(bands), 0) * width, bands, strict=True):
        own, (label, shade) = np.flatnonzero(steps == step), BANDS[step]
        places[own[0] - 1 : own[-1] + 1] = np.linspace(first, first + width, len(own) + 1)
        ax.axvspan(first, first + width, color=shade, lw=0, zorder=0)
        write_above(ax, first + width / 2, label, "center")
    for scores, label, colour, style in curves:
        ax.plot(
            places, scores, style, color=colour, label=label, marker="o", ms=4, markevery=[0, -1]
        )
    mark_trees(ax, n_trees, about.converged)
    ax.set_ylabel("mean log density")
    ax.legend(frameon=False, loc="lower right", borderaxespad=1.5)
    return ax


def mark_trees(ax: AnyAxes, n_trees: int, converged: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    ending = "stopped" if converged else "limit reached"
    ax.axvline(n_trees, color=DARK, ls=":", lw=1)
    if n_trees == 0:
        write_above(ax, 0, ending, "right")
        ax.set(xticks=[], xlabel="stage")
        return
    write_above(ax, 0, "  dependence", "left")
    write_above(ax, n_trees, f"{ending} at {counted(n_trees, 'tree')}", "right")
    ticks = MaxNLocator(6, integer=True).tick_values(0, n_trees)
    ax.set(
        xticks=[tick for tick in ticks if tick <= n_trees], xlabel="trees in the dependence stage"
    )


def write_above(ax: AnyAxes, place: float, text: str, alignment: str) -> None:
    style = {"color": DARK, "fontsize": "small", "va": "bottom", "ha": alignment}
    ax.text(place, 1.01, text, transform=ax.get_xaxis_transform(), **style)


def held_out_path(fit: BoostFit, newdata: TableLike) -> tuple[Floats, str]:
    usable = np.isfinite(predict_density(fit, newdata, log=True))
    if not usable.any():
        raise ValueError("newdata has no complete row with a positive density.")
    columns = fitted_columns(fit, newdata, "newdata").columns
    rows = {name: own[np.flatnonzero(usable)] for name, own in zip(fit.names, columns, strict=True)}
    note = "" if usable.all() else f" ({counted((~usable).sum(), 'row')} left out)"
    return score_path(fit, rows), f"held out{note}"
