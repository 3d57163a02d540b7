"""Each fitted marginal over the data's histogram."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._common.types import Floats, TableLike
from .._frames.labels import Name
from .._trees.ties import Ties
from ..fit import BoostFit
from ._canvas import (
    BLUE,
    DARK,
    PALE,
    AnyAxes,
    Color,
    FitStyle,
    given_axes,
    panels,
    say_if_chosen,
    shared_legend,
)
from ._columns import Shown, choose_columns, shown_columns

MOST_PANELS = 12
MOST_BARS = 60
CURVE_POINTS = 400
# In a peak, the bandwidth is at most this multiple of the width that holds this share of the draws.
PEAK_BANDWIDTH, NEIGHBOURS, FEWEST_NEIGHBOURS = 2.5, 0.01, 100


def plot_marginals(
    fit: BoostFit,
    data: TableLike | None = None,
    *,
    columns: Name | Iterable[Name] | None = None,
    ax: AnyAxes | None = None,
    label: str | None = None,
    color: Color = None,
) -> AnyAxes:
    """Plot each column's fitted marginal density over the data's histogram.

    The curve is the marginal of the whole fit, which the dependence stage changes too. It has no
    closed form, so it is a kernel estimate from up to 20,000 draws, whose bandwidth narrows in a
    peak. Levels, and numbers with few values, get probabilities. So do heaps, which are single
    values with many rows, on a scale of their own at the right.

    Parameters
    ----------
    fit : BoostFit
    data : table, optional
    columns : column name or list of names, optional
        By default all, or the most dependent if there are more than 12, or than `ax` has axes.
    ax : Axes or array of Axes, optional
        One for each column.
    label, color : optional
        The fit's name in the legend and its colour, for several fits on the same axes.

    Returns
    -------
    Axes or numpy.ndarray of Axes

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> [ax.get_xlabel() for ax in bp.plot_marginals(bp.boost_pm(rows, rng=1), rows)]
    ['x0', 'x1']
    """
    style = FitStyle(label, color)
    places, n_columns = choose_columns(fit, columns, len(given_axes(ax)) or MOST_PANELS)
    shown = shown_columns(fit, data, places)
    per_row = 3 if len(places) in (5, 6, 9) else 4
    letters = max((len(str(level)) for column in shown for level in column.facts.levels), default=0)
    width, height = (2.9, 2.3) if len(places) > 2 else (4, 3)
    result = panels(ax, len(places), per_row, (width, height + min(letters / 25, 0.9)))
    axes = given_axes(result)
    for panel, column in zip(axes, shown, strict=False):
        heaps = draw_marginal(panel, column, style)
        column.label(panel.xaxis)
        per = f" per {column.clock.unit}" if column.clock else ""
        panel.set_ylabel(f"density{per}" if column.few_values is None else "probability")
        if heaps:
            heaps.set_ylabel("probability of a heap")
    shared_legend(axes, marginal_keys(data is not None, style), ax is None)
    say_if_chosen(axes, len(places), n_columns, ax is None)
    return result


def marginal_keys(has_data: bool, style: FitStyle) -> list[Any]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    fit = Line2D(
        [], [], color=style.color_or(BLUE), marker="o", ms=4.5, label=style.label_or("fit")
    )
    return [*[Patch(color=PALE, label="data")] * has_data, fit]


def draw_marginal(ax: Any, column: Shown, style: FitStyle) -> Any:
    """Returns the axes of its heaps, if it has any."""
    if column.few_values is not None:
        draw_masses(ax, column, column.few_values, 0.8 * column.step, PALE, style)
        return None
    drawn, *observed = column.samples
    for values in observed:
        edges = bar_edges(values, column)
        ax.stairs(
            density(values[~np.isin(values, column.heaps)], edges, len(values)),
            edges,
            fill=True,
            color=PALE,
        )
    start_at_zero(ax, ax.plot(*fitted_curve(drawn, column), color=style.color_or(BLUE), lw=1.5)[0])
    if len(column.heaps) == 0:
        return None
    heaps = heap_axes(ax)
    draw_masses(heaps, column, column.heaps, np.ptp(column.view) / 70, DARK, style)
    return heaps


def heap_axes(ax: Any) -> Any:
    """Several fits on one axes share the scale of their heaps."""
    name = f"heaps of {id(ax)}"
    for twin in (twin for twin in ax.figure.axes if twin.get_label() == name):
        return twin
    twin = ax.twinx()
    twin.set_label(name)
    twin.spines[["top", "left"]].set_visible(False)
    return twin


def draw_masses(
    ax: Any, column: Shown, values: Floats, width: float, colour: str, style: FitStyle
) -> None:
    def shares(sample: Floats) -> Floats:
        ordered = np.sort(sample)
        return (ordered.searchsorted(values, "right") - ordered.searchsorted(values)) / len(sample)

    drawn, *observed = map(shares, column.samples)
    edges = np.column_stack([values - width / 2, values + width / 2]).ravel()
    for heights in observed:  # as one outline, since a bar apiece is slow
        ax.fill_between(
            edges.repeat(2), np.outer(heights, [0, 1, 1, 0]).ravel(), color=colour, lw=0
        )
    size = np.clip(150 / len(values), 2, 4.5)
    start_at_zero(ax, ax.plot(values, drawn, "o", color=style.color_or(BLUE), ms=size)[0])


def start_at_zero(ax: Any, line: Any) -> None:
    line.sticky_edges.y.append(0)  # a fixed limit would cut later curves short
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view(scalex=False)


def bar_edges(values: Floats, column: Shown) -> Floats:
    first, last = column.view
    n_bars = int(np.clip(3 * len(values) ** (1 / 3), 8, MOST_BARS))
    distinct = np.unique(values[(first <= values) & (values <= last)])
    step = np.diff(distinct).min(initial=last - first)
    if len(distinct) < 3 or step < (last - first) / 1000:
        return np.linspace(first, last, n_bars + 1)
    # Rounded data would comb unless every bar spans the same number of their steps.
    width = step * max(round((last - first) / n_bars / step), 1)
    return np.arange(distinct[0] - step / 2, last + width, width)


def fitted_curve(drawn: Floats, column: Shown) -> tuple[Floats, Floats]:
    free = spread(drawn)[~np.isin(drawn, column.heaps)]
    if len(free) == 0:
        return np.empty(0), np.empty(0)
    # The grid runs past the view, except where the draws end, and there the kernel is reflected.
    first, last = column.view
    pad = 0.1 * (last - first)
    low, high = np.clip([first - pad, last + pad], free.min(), free.max())
    high, inside = max(high, low + pad), np.sort(free[(low <= free) & (free <= high)])
    bandwidth = min(0.08 * np.ptp(np.quantile(free, [0.25, 0.75])), 0.012 * (last - first))
    if column.observed is not None:  # detail that the bars cannot show would read as misfit
        bandwidth = max(bandwidth, 0.3 * np.diff(bar_edges(column.samples[-1], column))[0])
    # Some of the points follow the draws, so that a narrow peak gets its share.
    follow = inside[:: len(inside) // CURVE_POINTS + 1]
    edges = np.union1d(np.linspace(low, high, CURVE_POINTS + 1), follow)
    at, masses = centres(edges), np.histogram(inside, edges)[0] / len(drawn)
    widths = np.minimum(bandwidth, PEAK_BANDWIDTH * neighbourhoods(drawn, at))
    widths = np.maximum(widths, np.diff(edges))
    heights = sum(
        np.exp(-(((at[:, None] - middles) / widths).clip(-30, 30) ** 2) / 2) @ (masses / widths)
        for middles in (at, 2 * low - at, 2 * high - at)
    )
    return at, heights / np.sqrt(2 * np.pi)


def neighbourhoods(drawn: Floats, at: Floats) -> Floats:
    """Returns the width that holds the draws nearest in rank. A heap counts little among them."""
    values, counts = np.unique(drawn, return_counts=True)
    beside = np.pad(counts, 1, "reflect")
    ranks = np.cumsum(np.minimum(counts, beside[:-2] + beside[2:]))
    half = max(NEIGHBOURS * len(drawn), FEWEST_NEIGHBOURS) / 2
    middles = np.interp(at, values, ranks)
    return np.interp(middles + half, ranks, values) - np.interp(middles - half, ranks, values)


def spread(values: Floats) -> Floats:
    """Spreads rounded values over their steps, or they would comb a fine histogram."""
    result = values.copy()
    Ties.among(values, (-np.inf, np.inf)).jitter(result, np.random.default_rng(0))
    return result


def density(values: Floats, edges: Floats, n_rows: int) -> Floats:
    return np.histogram(values, edges)[0] / n_rows / np.diff(edges)


def centres(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2
