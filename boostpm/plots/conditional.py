"""One column's distribution along another."""

from typing import Any

import numpy as np

from .._columns.reading.support import column_position
from .._common.labels import Name
from .._common.types import Floats, Mask, Places, TableLike
from .._common.variable import FEW_VALUES, move_off_bounds
from .._queries.call import Call
from .._queries.conditional import Conditional
from .._queries.prediction import Prediction
from ..bootstrapping import Bootstrap
from ..fit import BoostFit
from ..prediction import predicted_place
from ._bands import BAND_LABEL, Bands, band_key
from ._canvas import (
    AS_TYPED,
    BLUE,
    DARK,
    PALETTE,
    VERMILION,
    AnyAxes,
    Color,
    FitStyle,
    given_axes,
    one_panel,
    side_legend,
)
from ._columns import MOST_POINTS, Shown, shown_columns

GRID_POINTS, SMOOTHING = 200, 0.012  # of the range
QUANTILES = np.array([0.5, 0.25, 0.75, 0.05, 0.95])  # the median, and the ends of the ranges
RANGES = {"50%": 0.4, "90%": 0.2}  # and their opacity
# The dashes and marks of levels that cannot differ in colour.
LINES = ("-", "_"), ("--", "x"), (":", "+"), ("-.", "1"), ((0, (8, 2)), "2"), ((0, (1, 4)), "|")
MOST_BINS, ROWS_PER_BIN = 15, 25


def plot_conditional(
    fit: BoostFit | Bootstrap,
    y: Name,
    x: Name,
    data: TableLike | None = None,
    *,
    ax: AnyAxes | None = None,
    label: str | None = None,
    color: Color = None,
) -> AnyAxes:
    """Plot the distribution of one column along another, with all the rest integrated out.

    A number gets its median and its central 50% and 90% bands, over the data's points. A factor
    gets the probabilities of its six commonest levels, over their shares in bins of the data.
    Curves are lightly smoothed.

    Parameters
    ----------
    fit : BoostFit or Bootstrap
        A bootstrap adds pointwise 95% confidence bands to the median, or to the probabilities.
    y, x : column names
    data : table, optional
    ax : Axes, optional
    label, color : optional
        The fit's name in the legend and its colour, for several fits on the same axes. With a
        colour, the levels of a factor differ in their lines and marks.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(300, rng=1)
    >>> bp.plot_conditional(bp.boost_pm(rows, rng=1), "x1", "x0", rows).get_ylabel()
    'x1'
    """
    fit, bands = Bands.of(fit)
    with Call(fit, None, None) as call:
        columns, style = call.columns, FitStyle(label, color)
        places = [column_position(x, fit.names, "x"), predicted_place(columns, y, "y")]
        if places[0] == places[1] or places[0] not in columns.varying:
            raise ValueError(f"x must be a column that varies, other than y; got {x!r}.")
        given_axes(ax)
        along, shown = shown_columns(fit, data, places)
        grid, (given, variable) = grid_along(along), map(columns.varying.index, places)
        points = np.tile(grid * along.unit, (2, 1))  # of x, and the place of y
        move_off_bounds([columns.domain[given]] * 2, points)
        levels = commonest_levels(shown)

        def curves_of(call: Call) -> Floats:
            conditional = Conditional(call, [given], [variable])
            prediction = Prediction(conditional, points, fit.control.as_recorded)
            if len(levels):
                return smoothed(prediction.probabilities(levels.astype(float)), along, grid)
            return smoothed(prediction.quantiles(QUANTILES), along, grid) / shown.unit

        curves = [curves_of(call), *bands.each(lambda x: curves_of(call.without_progress().of(x)))]
    ax = one_panel(ax, (6.4, 3.6))
    draw = draw_probabilities if len(levels) else draw_quantiles
    side_legend(ax, draw(ax, np.array(curves), grid, along, shown, style, bands))
    along.label(ax.xaxis)
    return ax


def grid_along(x: Shown) -> Floats:
    """Picks values that occur, as evenly spaced as those allow."""
    if x.facts.levels:
        return np.arange(float(len(x.facts.levels)))
    values = np.unique(x.samples[0])
    first, last = np.clip(x.view, *np.quantile(x.samples[0], [0.002, 0.998]))
    nearest = np.searchsorted(values[:-1], np.linspace(first, last, GRID_POINTS))
    return values if len(values) <= FEW_VALUES else np.unique(values[nearest])


def has_marks(x: Shown, grid: Floats) -> bool:
    return bool(x.facts.levels) or len(grid) <= FEW_VALUES


def smoothed(curves: Floats, x: Shown, grid: Floats) -> Floats:
    """Smooths the curves lightly, since trees give steps."""
    if has_marks(x, grid):
        return curves
    weights = np.exp(-(((grid[:, None] - grid) / (SMOOTHING * np.ptp(grid))) ** 2) / 2)
    return curves @ (weights / weights.sum(axis=0))


def commonest_levels(y: Shown) -> Places:
    if not y.facts.levels:
        return np.empty(0, np.intp)
    counts = np.bincount(y.samples[0].astype(np.intp), minlength=len(y.facts.levels))
    return np.sort(np.argsort(-counts, kind="stable")[: len(PALETTE)])


def draw_quantiles(
    ax: Any, curves: Floats, grid: Floats, x: Shown, y: Shown, style: FitStyle, bands: Bands
) -> list[Any]:
    """`curves` are the fit and any replicates, by quantiles, by the grid."""
    width = 0.6 * np.diff(grid).min(initial=np.ptp(x.view)) * has_marks(x, grid)
    median, ranges = curves[0, 0], curves[0, 1:].reshape(len(RANGES), 2, -1)
    line = {"color": style.color_or(BLUE), "label": style.label_of("median")}
    if width:
        handles = [ax.hlines(median, grid - width / 2, grid + width / 2, lw=2, **line)]
    else:
        handles = ax.plot(grid, median, lw=1.8, **line)
    for (label, opacity), (low, high) in zip(RANGES.items(), ranges, strict=True):
        shade = line | {"alpha": opacity, "lw": 0, "label": style.label_of(label)}
        band = (
            ax.bar(grid, high - low, width, low, **shade)
            if width
            else ax.fill_between(grid, low, high, **shade)
        )
        handles.append(band)
    of_median = {
        "color": style.color_or(VERMILION),
        "label": style.label_of(f"{BAND_LABEL}\nof the median"),
    }
    handles += bands.draw(ax, grid, [*curves[:, 0]], has_marks=bool(width), **of_median)
    if x.observed is not None and y.observed is not None:
        rng = np.random.default_rng(0)
        rows = rng.permutation(len(x.observed))[:MOST_POINTS]
        across = x.observed[rows] + width * rng.uniform(-0.4, 0.4, len(rows))
        handles.append(ax.scatter(across, y.observed[rows], 8, DARK, alpha=0.4, lw=0, label="data"))
    y.label(ax.yaxis)
    if y.observed is None:
        ax.use_sticky_edges = False
        ax.autoscale(axis="y")
    return handles


def draw_probabilities(
    ax: Any, curves: Floats, grid: Floats, x: Shown, y: Shown, style: FitStyle, bands: Bands
) -> list[Any]:
    """`curves` are the fit and any replicates, by levels, by the grid."""
    handles = []
    for k, (level, curve) in enumerate(zip(commonest_levels(y), curves[0], strict=True)):
        colour, (dashes, mark) = style.color_or(PALETTE[k]), LINES[0 if style.color is None else k]
        line = {"lw": 1.8, "ls": dashes}
        if has_marks(x, grid):
            line = {"marker": mark, "ms": 16 if mark == "_" else 8, "mew": 2.5, "ls": ""}
        label = style.label_of(y.facts.levels[level])
        handles += ax.plot(grid, curve, color=colour, label=label, **line)
        bands.draw(
            ax, grid, [*curves[:, k]], has_marks=has_marks(x, grid), limits=(0, 1), color=colour
        )
        if x.observed is not None and y.observed is not None:
            is_seen = np.isfinite(x.observed) & ~np.isnan(y.observed)
            shares = binned_shares(
                x.observed[is_seen], y.observed[is_seen] == level, has_marks(x, grid)
            )
            ax.plot(*shares, "o", color=colour, ms=4, mfc="white")
    if bands.fits:
        handles.append(band_key(DARK, style))
    if x.observed is not None:
        handles += ax.plot([], [], "o", color=DARK, ms=4, mfc="white", label="share in the data")
    ax.set_ylim(-0.03, 1.03)
    ax.set_ylabel(f"probability of {y.name}", **AS_TYPED)
    return handles


def binned_shares(x: Floats, is_level: Mask, by_value: bool) -> tuple[Floats, Floats]:
    """Returns the mean of `x` and the share of the level in each bin."""
    n_bins = int(np.clip(len(x) / ROWS_PER_BIN, 2, MOST_BINS))
    bins = x if by_value else np.searchsorted(np.sort(x), x) * n_bins // max(len(x), 1)
    _, which, sizes = np.unique(bins, return_inverse=True, return_counts=True)
    return np.bincount(which, x) / sizes, np.bincount(which, is_level) / sizes
