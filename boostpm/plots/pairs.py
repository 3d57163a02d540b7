"""Data beside simulated rows, pair by pair."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._common.labels import Name
from .._common.types import Floats, TableLike
from .._diagnostics.samples import choose_columns
from ..density import predict_density
from ..fit import BoostFit
from ._bands import Bands
from ._canvas import (
    AS_TYPED,
    BLUE,
    DARK,
    AnyAxes,
    Color,
    FitStyle,
    given_axes,
    new_axes,
    panels,
    say_if_chosen,
    shared_legend,
)
from ._columns import MOST_POINTS, Shown, shown_columns
from .marginals import centres, draw_marginal, plot_marginals, spread

MOST_COLUMNS = 5
POINTS_WITHOUT_DATA = 1000
CONTOURS = {0.95: "dotted", 0.8: "dashed", 0.5: "solid"}  # by the mass within
NAVY = "#00304F"
GRID_CELLS = 200


def plot_pairs(
    fit: BoostFit,
    data: TableLike | None = None,
    *,
    columns: Name | Iterable[Name] | None = None,
    ax: AnyAxes | None = None,
    label: str | None = None,
    color: Color = None,
) -> AnyAxes:
    """Plot the data beside as many simulated rows, for each pair of columns.

    Both have the same columns across and up. With three or more columns they are two triangles
    of panels side by side, with the marginals on the diagonal. With two, they stand under the
    contours, lightly smoothed, that hold 50%, 80% and 95% of the fit's draws. At most 2,000
    rows are shown.

    Parameters
    ----------
    fit : BoostFit
    data : table, optional
    columns : column name or list of names, optional
        By default all, or the most dependent if there are more than 5, or than `ax` has room for.
    ax : Axes or array of Axes, optional
        k by k for k columns; for two columns, one or two.
    label, color : optional
        The fit's name in the legend and its colour, for several fits on the same axes.

    Returns
    -------
    Axes or numpy.ndarray of Axes
        Of k by k, those below the diagonal have the data, and their mirror images the draws.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=4).sample(500, rng=1)
    >>> bp.plot_pairs(bp.boost_pm(rows, rng=1), rows).shape
    (4, 4)
    """
    n_given, style = len(given_axes(ax)), FitStyle(label, color)
    room = max(math.isqrt(n_given), 2) if n_given else MOST_COLUMNS
    places, n_columns = choose_columns(fit, columns, room)
    if len(places) == 1:
        return plot_marginals(
            fit, data, columns=[fit.names[places[0]]], ax=ax, label=label, color=color
        )
    shown, k = shown_columns(fit, data, places), len(places)
    if k == 2 and n_given != 4:
        result = panels(ax, 1 if data is None or n_given == 1 else 2, 2, (4, 3.6))
        draw_pair(given_axes(result), fit, shown, style, ax is None)
    else:
        result = two_triangles(k) if ax is None else panels(ax, k * k, k, (0, 0))
        draw_matrix(np.reshape(given_axes(result)[: k * k], (k, k)), shown, style, ax is None)
        keys = point_keys(data is not None, style)
        shared_legend(given_axes(result), keys, ax is None)
    say_if_chosen(given_axes(result), k, n_columns, ax is None)
    return result


def two_triangles(k: int) -> Any:
    """Each panel above the diagonal stands k places to the right of its mirror image."""
    cells = [(i, j) if i >= j else (j, k + i) for i in range(k) for j in range(k)]
    side = min(2, 12.6 / (2 * k - 1)) if k <= MOST_COLUMNS else 1.4
    return np.reshape(new_axes((k, 2 * k - 1), (side, side), cells), (k, k))


def draw_matrix(grid: Any, shown: Sequence[Shown], style: FitStyle, in_triangles: bool) -> None:
    last = len(shown) - 1
    for j, x in enumerate(shown):
        ax = grid[j, j]
        # Axes that share their row's scale of values cannot show a density as well.
        panel = ax.twinx() if is_shared(ax) else ax
        for each in filter(None, (panel, draw_marginal(panel, [x], style, Bands()))):
            each.set_yticks([])
            each.spines[["left", "right"]].set_visible(False)
        frame(ax.xaxis, x, j == last)
    for (j, x), (i, y) in itertools.combinations(enumerate(shown), 2):
        below, above = grid[i, j], grid[j, i]
        if is_shared(above):  # with a row and a column that are the other way round
            above.set_axis_off()
            above = above.inset_axes((0, 0, 1, 1))
        for ax, simulated in (below, x.observed is None), (above, True):
            scatter(ax, x, y, simulated, style, size=3)
            stands_alone = ax is above and not in_triangles
            frame(ax.xaxis, x, i == last and not stands_alone)
            frame(ax.yaxis, y, j == 0 and not stands_alone)
            if stands_alone:
                ax.set_xlabel(str(x.name), fontsize="small", labelpad=1, **AS_TYPED)
                ax.set_ylabel(str(y.name), fontsize="small", labelpad=1, **AS_TYPED)
        if in_triangles and j == 0:
            above.tick_params(labelleft=False)


def is_shared(ax: Any) -> bool:
    shared = ax.get_shared_x_axes(), ax.get_shared_y_axes()
    return any(len(group.get_siblings(ax)) > 1 for group in shared)


def frame(axis: Any, column: Shown, is_labelled: bool) -> None:
    axis.set_tick_params(label1On=is_labelled, labelsize="small")
    (column.label if is_labelled else column.mark)(axis)


def point_keys(has_data: bool, style: FitStyle) -> list[Any]:
    from matplotlib.lines import Line2D

    keys = [*[("data", DARK)] * has_data, (style.label_or("simulated"), style.color_or(BLUE))]
    return [Line2D([], [], color=colour, marker="o", ls="", label=label) for label, colour in keys]


def draw_pair(
    axes: Sequence[Any], fit: BoostFit, shown: Sequence[Shown], style: FitStyle, is_new_figure: bool
) -> None:
    x, y = shown
    is_smooth = x.few_values is None and y.few_values is None
    surface = density_surface(fit, x, y) if is_smooth else None
    levels, keys = contour_levels(*surface, x, y) if surface else {}, []
    for ax, simulated in zip(axes, [True] if x.observed is None else [False, True], strict=False):
        scatter(ax, x, y, simulated, style, size=7)
        ax.set_title("simulated" if simulated else "data", fontsize="medium")
        keys = draw_contours(ax, *surface, levels, style) if surface else []
        x.label(ax.xaxis)
        y.label(ax.yaxis)
    if style.label is not None:
        keys = [*point_keys(False, style), *keys]
    if keys:
        shared_legend(axes, keys, is_new_figure)


def scatter(ax: Any, x: Shown, y: Shown, simulated: bool, style: FitStyle, size: float) -> None:
    n_rows = POINTS_WITHOUT_DATA if x.observed is None else len(x.observed)
    rng = np.random.default_rng(0)
    rows = rng.permutation(n_rows)[:MOST_POINTS]

    def placed(column: Shown) -> Floats:
        observed = None if simulated else column.observed
        values = column.drawn[: len(rows)] if observed is None else observed[rows]
        return values + rng.uniform(-0.3, 0.3, len(rows)) * column.step

    across, up = placed(x), placed(y)
    if x.observed is not None and y.observed is not None:  # as many draws as the pair has data
        across[np.isnan(x.observed[rows]) | np.isnan(y.observed[rows])] = np.nan
    size *= 2 if len(rows) < 500 else 1
    colour = style.color_or(BLUE) if simulated else DARK
    ax.scatter(across, up, size, color=colour, alpha=0.45, linewidths=0)


def density_surface(fit: BoostFit, x: Shown, y: Shown) -> tuple[Floats, Floats, Floats]:
    """Returns a grid and each cell's mass, exactly for a fit of two numbers and else by draws."""
    from scipy.ndimage import gaussian_filter

    edges = [np.linspace(*column.view, GRID_CELLS + 1) for column in (x, y)]
    kinds = x.facts.kind, y.facts.kind
    across, up = np.meshgrid(*map(centres, edges), indexing="ij")
    if len(fit.names) > 2 or fit.given or x.clock or y.clock or "count" in kinds:
        masses = np.histogram2d(spread(x.drawn), spread(y.drawn), edges)[0] / len(x.drawn)
        return across, up, gaussian_filter(masses, GRID_CELLS / 50)
    grid = {x.name: across.ravel(), y.name: up.ravel()}
    log_area = np.log([ends[1] - ends[0] for ends in edges]).sum()
    masses = np.exp(predict_density(fit, grid, log=True) + log_area).reshape(across.shape)
    return across, up, gaussian_filter(masses, GRID_CELLS / 100)


def contour_levels(
    across: Floats, up: Floats, masses: Floats, x: Shown, y: Shown
) -> dict[float, float]:
    """Returns the share within each level. Draws decide it, since smoothing widens a peak."""
    from scipy.interpolate import interpn

    grid, draws = (across[:, 0], up[0]), np.column_stack([x.drawn, y.drawn])
    # A heap on a bound lies at the edge of the view, half a cell beyond the grid.
    first, last = np.transpose([x.view, y.view])
    within = draws.clip([each[0] for each in grid], [each[-1] for each in grid])
    draws = np.where((first <= draws) & (draws <= last), within, draws)
    heights = interpn(grid, masses, draws, bounds_error=False, fill_value=0)
    levels = np.quantile(heights, 1 - np.array(list(CONTOURS)))
    pairs = zip(levels.tolist(), CONTOURS, strict=True)
    return {level: share for level, share in pairs if masses.min() < level < masses.max()}


def draw_contours(
    ax: Any, across: Floats, up: Floats, masses: Floats, held: dict[float, float], style: FitStyle
) -> list[Any]:
    """Returns their keys. Labels on the lines would overprint where those are close."""
    from matplotlib.lines import Line2D

    colour, name = style.color_or(NAVY), style.label_or("the fit")
    if held:
        styles = [CONTOURS[mass] for mass in held.values()]
        ax.contour(
            across, up, masses, list(held), colors=[colour], linewidths=0.9, linestyles=styles
        )
    return [
        Line2D([], [], color=colour, lw=0.9, ls=CONTOURS[mass], label=f"{mass:.0%} of {name}")
        for mass in sorted(held.values())
    ]
