"""The score as the measures are added."""

import numpy as np

from .._common.checks import counted
from .._common.types import Floats, TableLike
from .._diagnostics.samples import as_mapping, rows_of
from .._queries.fitted_rows import are_fitted
from ..density import predict_density, score_path
from ..fit import BoostFit
from ..summaries import summary
from ._canvas import DARK, VERMILION, AnyAxes, one_panel

# These stages may have far more trees than the last, so each gets a band of fixed width.
BANDS = {"marginal": ("marginals", "#EEEEEE"), "chain": ("chain", "#E0E0E0")}
BAND_WIDTH = 0.3


def plot_path(
    fit: BoostFit, newdata: TableLike | None = None, *, ax: AnyAxes | None = None
) -> AnyAxes:
    """Plot the training score, and that of new rows, against the number of trees.

    The marginal stage is shaded, with one step for each column, and so is the chain, which is one
    step from the marginals. The jumps among the trees are Gaussian measures, and are marked.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        Best held out. Rows with gaps or density 0 are left out, and the legend says how many count.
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
    curves = [(score_path(fit), "training", DARK, "-")]
    if newdata is not None:
        curves.append((*new_path(fit, newdata), VERMILION, "--"))
    steps = np.array(about.steps)
    places = np.cumsum(steps == "tree").astype(float)
    n_trees, bands = int(places[-1]), [step for step in BANDS if step in steps]
    if "marginal" in bands[:-1] and np.ptp(curves[0][0][: (steps == "marginal").sum() + 1]) == 0:
        bands.remove("marginal")  # the chain's start holds the whole marginals
    width = BAND_WIDTH * n_trees or 1

    ax = one_panel(ax, (6, 3.4))
    for first, step in zip(np.arange(-len(bands), 0) * width, bands, strict=True):
        positions, (label, shade) = np.flatnonzero(steps == step), BANDS[step]
        places[: positions[0]] = np.minimum(places[: positions[0]], first)
        places[positions[0] - 1 : positions[-1] + 1] = np.linspace(
            first, first + width, len(positions) + 1
        )
        ax.axvspan(first, first + width, color=shade, lw=0, zorder=0)
        write_above(ax, first + width / 2, label)
    for scores, label, colour, style in curves:
        ax.plot(
            places, scores, style, color=colour, label=label, marker="o", ms=4, markevery=[0, -1]
        )
    if len(jumps := np.flatnonzero(steps == "gaussian")):
        marks = {"color": DARK, "mfc": "white", "ms": 4.5, "label": "after a Gaussian measure"}
        ax.plot(places[jumps], curves[0][0][jumps], "^", **marks)
    mark_trees(ax, n_trees, about.converged)
    if bands == ["chain"] and n_trees == 0:
        ax.set_xticks([-1, 0], ["marginals alone", "with the chain"])
    ax.set_ylabel("mean log density")
    ax.legend(frameon=False, loc="best", borderaxespad=1.5, fontsize="small")
    return ax


def mark_trees(ax: AnyAxes, n_trees: int, converged: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    if n_trees == 0:
        ax.set(xticks=[], xlabel="stage" if converged else "stage (limit reached)")
        return
    write_above(ax, n_trees / 2, "dependence")
    ticks = [
        tick for tick in MaxNLocator(6, integer=True).tick_values(0, n_trees) if tick <= n_trees
    ]
    ending = "stopped" if converged else "limit reached"
    ax.set(xticks=ticks, xlabel=f"trees ({ending} at {n_trees:,})")


def write_above(ax: AnyAxes, place: float, text: str) -> None:
    style = {"color": DARK, "fontsize": "small", "va": "bottom", "ha": "center"}
    ax.text(place, 1.01, text, transform=ax.get_xaxis_transform(), **style)


def new_path(fit: BoostFit, newdata: TableLike) -> tuple[Floats, str]:
    table = fit._columns.match(newdata)
    usable = np.flatnonzero(np.isfinite(predict_density(fit, newdata, log=True)))
    if len(usable) == 0:
        raise ValueError("newdata has no complete row with a positive density.")
    some = f"{len(usable):,} of " * (len(usable) < table.n_rows)
    rows = counted(table.n_rows, "fitted row" if are_fitted(fit, table) else "row")
    path = score_path(fit, as_mapping(rows_of(fit._columns, table, usable)))
    return path, f"newdata ({some}{rows})"
