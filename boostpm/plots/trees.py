"""The size and the gain of each of the paper's trees."""

import numpy as np

from ..fit import BoostFit
from ..trees import tree_table
from ._canvas import BLUE, DARK, VERMILION, AnyAxes, add_keys, given_axes, panels
from .path import BANDS, write_above


def plot_trees(fit: BoostFit, *, ax: AnyAxes | None = None) -> AnyAxes:
    """Plot each of the paper's trees: its nodes, its depth, and its gain and held-out score.

    The marginal stage is shaded, and has each column's trees in turn. A stage ends once the
    held-out scores hover about 0.

    Parameters
    ----------
    fit : BoostFit
    ax : array of Axes, optional
        Three, one for each panel.

    Returns
    -------
    numpy.ndarray of Axes

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> [ax.get_ylabel() for ax in bp.plot_trees(bp.boost_pm(rows, control=bp.Control.paper()))]
    ['nodes', 'depth', 'nats a row']
    """
    from matplotlib.ticker import MaxNLocator

    if len(table := tree_table(fit).table) == 0:
        raise ValueError(
            "The fit has none of the paper's trees; plot_path shows how it grew. To get them, fit "
            "with Control(dependence='trees') or Control.paper()."
        )
    axes = given_axes(result := panels(ax, 3, 1, (6.4, 1.8)))[:3]
    places, n_marginal = np.arange(len(table)) + 1, int(np.sum(table["stage"] == "marginal"))
    dots = {"ms": np.clip(300 / len(table), 1.5, 4), "mew": 0}
    for panel, field in zip(axes, ["nodes", "depth"], strict=False):
        panel.plot(places, table[field], "o", color=BLUE, **dots)
        panel.set(ylabel=field, ylim=(0, 1.08 * table[field].max() + 0.5))
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    scores = ("held_out_score", "held-out score", VERMILION), ("gain", "gain", DARK)
    keys = [axes[2].plot(places, table[x], "o", color=c, label=y, **dots)[0] for x, y, c in scores]
    axes[2].axhline(0, color=DARK, lw=0.6)
    axes[2].set(xlabel="tree", ylabel="nats a row")
    add_keys(axes[2], keys, loc="upper right", fontsize="small", markerscale=4 / dots["ms"])
    for panel in axes:
        panel.set_xlim(0.5, len(table) + 0.5)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.axvspan(0.5, n_marginal + 0.5, color=BANDS["marginal"][1], lw=0, zorder=0)
    for stage, first, last in ("marginals", 0, n_marginal), ("dependence", n_marginal, len(table)):
        if first < last:
            write_above(axes[0], (first + last + 1) / 2, stage)
    return result
