"""Variable importance as bars, or as a map."""

from typing import Any

import numpy as np

from .._common.checks import instance_of, whole_number
from ..bootstrapping import Bootstrap
from ..fit import BoostFit
from ..importance import variable_importance
from ..results import Importance
from ._canvas import AS_TYPED, BLUE, DARK, ORANGE, AnyAxes, one_panel, say_if_chosen

MOST_BARS = 25
LABEL = "importance (nats)"


def plot_importance(
    fit_or_importance: BoostFit | Bootstrap | Importance,
    *,
    shape: tuple[int, int] | None = None,
    ax: AnyAxes | None = None,
) -> AnyAxes:
    """Plot variable importance as sorted bars, split by stage, or as a map.

    Columns are ranked by their dependence, and those with under 0.02 nats of it by their total.
    The importance of a single stage is ranked by its own values. The bars of a regression are
    its predictors.

    Parameters
    ----------
    fit_or_importance : BoostFit, Bootstrap or Importance
        Of more than 25 columns, the most important get bars. A bootstrap adds 95% intervals.
    shape : pair of int, optional
        The rows and columns of a map, such as (28, 28) for pixels, filled row by row.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.importance_scenario(1).sample(500, rng=1)
    >>> ax = bp.plot_importance(bp.boost_pm(rows, support=(0, 1), rng=1))
    >>> len(ax.get_yticklabels())
    10
    """
    if isinstance(fit_or_importance, BoostFit | Bootstrap):
        fit_or_importance = variable_importance(fit_or_importance)
    source = "the result of boost_pm or variable_importance"
    importance = instance_of("fit_or_importance", fit_or_importance, Importance, source)
    if not np.isfinite(importance.values).all():
        raise ValueError("Some importances are -inf; leave the rows of density 0 out of newdata.")
    return draw_bars(importance, ax) if shape is None else draw_map(importance, shape, ax)


def draw_bars(importance: Importance, ax: AnyAxes | None) -> Any:
    """A regression's response holds half of what the predictors explain, and would dwarf them."""
    is_regression = bool(importance.given) and importance.stage != "marginal"
    given = set(importance.given if is_regression else importance.names)
    ranked = [j for j in importance._ranking() if importance.names[j] in given]
    order, shown = ranked[:MOST_BARS], "dependence" if is_regression else importance.stage
    ax = one_panel(ax, (5.5, 1 + 0.24 * len(order)))
    places, first = np.arange(len(order)), np.zeros(len(order))
    for stage, colour in (("dependence", ORANGE), ("marginal", BLUE)):
        if shown in ("all", stage):
            values = getattr(importance, stage)[order]
            # Parts of opposite sign each start from 0, so that neither hides the other.
            ax.barh(places, values, 0.72, first * (first * values > 0), color=colour, label=stage)
            first = values
    if importance._errors:
        stage = "dependence" if shown == "all" else shown
        _, low, high = importance._errors[stage]
        ax.hlines(places, low[order], high[order], DARK, lw=1.2, label=f"95% interval\nof {stage}")
        ax.axvline(0, color=DARK, lw=0.6)
    ax.set_yticks(places, [str(importance.names[j]) for j in order], **AS_TYPED)
    ax.set_xlim(min(1.04 * ax.dataLim.xmin, 0), max(1.04 * ax.dataLim.xmax, 1e-3))
    ax.set(xlabel=LABEL, ylim=(len(order) - 0.4, -0.6))
    ax.tick_params(axis="y", length=0)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0)
    say_if_chosen([ax], len(order), len(ranked), False, "important")
    return ax


def draw_map(importance: Importance, shape: Any, ax: AnyAxes | None) -> Any:
    sides = [whole_number("Each side of shape", side, 1) for side in np.ravel(shape).tolist()]
    if len(sides) != 2 or sides[0] * sides[1] != len(importance):
        raise ValueError(
            f"shape must be two numbers that multiply to {len(importance)} columns; got {shape}."
        )
    ax = one_panel(ax, (4.2, 3.2))
    image = ax.imshow(importance.values.reshape(sides), cmap="viridis_r", interpolation="nearest")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.figure.colorbar(image, ax=ax, label=LABEL, shrink=0.85)
    return ax
