"""Each fitted marginal over the data's histogram."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from .._chain.margins.warp import WarpedMargin
from .._chain.margins.whole import NumberMargin
from .._common.labels import Name
from .._common.types import Floats, TableLike
from .._common.variable import Cells
from .._diagnostics.samples import choose_columns
from .._smooth.bells import Sample
from .._smooth.fit_spline import with_spline
from .._trees.ties import Ties
from ..bootstrapping import Bootstrap
from ..fit import BoostFit
from ._bands import Bands, band_key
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
from ._columns import Shown, shown_columns

MOST_PANELS = 12
MOST_BARS = 60
CURVE_POINTS = 400


def plot_marginals(
    fit: BoostFit | Bootstrap,
    data: TableLike | None = None,
    *,
    columns: Name | Iterable[Name] | None = None,
    ax: AnyAxes | None = None,
    label: str | None = None,
    color: Color = None,
) -> AnyAxes:
    """Plot each column's fitted marginal density over the data's histogram.

    The curve is the marginal of the whole fit. It is exact for a column that depends on no other,
    or that leads the chain. Otherwise a smooth spline corrects the column's own margin to 20,000
    draws. Levels, and numbers with few values, get probabilities. So do heaps, which are single
    values with many rows, on a scale of their own at the right. Smaller heaps are smoothed over.

    Parameters
    ----------
    fit : BoostFit or Bootstrap
        A bootstrap adds pointwise 95% bands, which leave out the bias of smoothing. A given
        column gets none.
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
    (fit, bands), style = Bands.of(fit), FitStyle(label, color)
    places, n_columns = choose_columns(fit, columns, len(given_axes(ax)) or MOST_PANELS)
    shown = shown_columns(fit, data, places)
    others = bands.each(lambda replicate: shown_columns(replicate, data, places))
    per_row = 3 if len(places) in (5, 6, 9) else 4
    letters = max((len(str(level)) for column in shown for level in column.facts.levels), default=0)
    width, height = (2.9, 2.3) if len(places) > 2 else (4, 3)
    result = panels(ax, len(places), per_row, (width, height + min(letters / 25, 0.9)))
    axes = given_axes(result)
    for panel, j, *versions in zip(axes, places, shown, *others, strict=False):
        column = versions[0]
        if j in fit._columns.given:
            heaps = draw_marginal(panel, [column], style, Bands())
        else:
            heaps = draw_marginal(panel, versions, style, bands)
        column.label(panel.xaxis)
        per = f" per {column.clock.unit}" if column.clock else ""
        panel.set_ylabel(f"density{per}" if column.few_values is None else "probability")
        if heaps:
            heaps.set_ylabel("probability of a heap")
    shared_legend(axes, marginal_keys(data is not None, style, bool(others)), ax is None)
    say_if_chosen(axes, len(places), n_columns, ax is None)
    return result


def marginal_keys(has_data: bool, style: FitStyle, has_bands: bool = False) -> list[Any]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    fit = Line2D(
        [], [], color=style.color_or(BLUE), marker="o", ms=4.5, label=style.label_or("fit")
    )
    band = band_key(BLUE, style)
    return [*[Patch(color=PALE, label="data")] * has_data, fit, *[band] * has_bands]


def draw_marginal(ax: Any, versions: list[Shown], style: FitStyle, bands: Bands) -> Any:
    """Takes a column of the fit and of any replicates. Returns the axes of its heaps, if any."""
    column, colour = versions[0], style.color_or(BLUE)
    # The replicates are seen in the fit's unit of time.
    draws = [each.samples[0] * (each.unit / column.unit) for each in versions]

    def draw_masses(ax: Any, values: Floats, width: float, shade: str) -> None:
        edges = np.column_stack([values - width / 2, values + width / 2]).ravel().repeat(2)
        for sample in column.samples[1:]:  # as one outline, since a bar apiece is slow
            heights = np.outer(shares_at(values, sample), [0, 1, 1, 0]).ravel()
            ax.fill_between(edges, heights, color=shade, lw=0)
        masses, size = [shares_at(values, x) for x in draws], np.clip(150 / len(values), 2, 4.5)
        bands.draw(ax, values, masses, has_marks=True, limits=(0, 1), color=colour)
        start_at_zero(ax, ax.plot(values, masses[0], "o", color=colour, ms=size)[0])

    if column.few_values is not None:
        draw_masses(ax, column.few_values, 0.8 * column.step, PALE)
        return None
    observed = column.samples[1:]
    for values in observed:
        edges = bar_edges(values, column)
        ax.stairs(
            density(values[~np.isin(values, column.heaps)], edges, len(values)),
            edges,
            fill=True,
            color=PALE,
        )
    curves = [fitted_curve(x, each, column) for x, each in zip(draws, versions, strict=True)]
    places = curves[0][0]
    heights = [np.interp(places, *curve) if len(curve[0]) else 0 * places for curve in curves]
    bands.draw(ax, places, heights, has_marks=False, limits=(0, np.inf), color=colour)
    start_at_zero(ax, ax.plot(*curves[0], color=colour, lw=1.5)[0])
    if len(column.heaps) == 0:
        return None
    heaps = heap_axes(ax)
    draw_masses(heaps, column.heaps, np.ptp(column.view) / 70, DARK)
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


def shares_at(values: Floats, sample: Floats) -> Floats:
    ordered = np.sort(sample)
    return (ordered.searchsorted(values, "right") - ordered.searchsorted(values)) / len(sample)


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


def fitted_curve(drawn: Floats, version: Shown, column: Shown) -> tuple[Floats, Floats]:
    """Returns a version's density in the column's view, and without its heaps.

    Unless the margin is exact, the draws correct it.
    """
    free = np.sort(spread(drawn)[~np.isin(drawn, column.heaps)]) * column.unit
    if len(free) < 2 or not isinstance(whole := version.margin, NumberMargin):
        return np.empty(0), np.empty(0)
    start = whole.start.inner if isinstance(whole.start, WarpedMargin) else whole.start
    margin: Any = NumberMargin(Cells(), start, whole.trees, np.empty(0))
    if not version.is_exact or whole.masses.any():
        sample = Sample(free, np.full(len(free), 1 / len(free)), len(free))
        margin = with_spline({margin: 0}, sample)
    first, last = np.clip(np.multiply(column.view, column.unit), *whole.support)
    has_small_heaps = whole.masses.sum() > 1.01 - len(free) / len(drawn)
    places = np.linspace(0, 1, CURVE_POINTS + 1)
    if not has_small_heaps:  # some of the points follow the draws, to give a narrow peak its share
        follow = np.interp(free[:: len(free) // CURVE_POINTS + 1], [first, last], [0, 1])
        places = np.append(places, follow)
    edges = np.unique(first + (last - first) * places.round(6))
    margin.forward(cdf := edges.copy())
    heights = np.diff(cdf) / np.diff(edges) * column.unit * len(free) / len(drawn)
    if has_small_heaps:  # which would be a comb, where the bars show none
        heights = scipy.ndimage.gaussian_filter1d(heights, CURVE_POINTS / MOST_BARS)
    return centres(edges) / column.unit, heights


def spread(values: Floats) -> Floats:
    """Spreads rounded values over their steps, or they would comb a fine histogram."""
    result = values.copy()
    Ties.among(values, (-np.inf, np.inf)).jitter(result, np.random.default_rng(0))
    return result


def density(values: Floats, edges: Floats, n_rows: int) -> Floats:
    return np.histogram(values, edges)[0] / n_rows / np.diff(edges)


def centres(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2
