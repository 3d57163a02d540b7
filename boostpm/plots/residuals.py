"""How far residuals are from uniform."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy

from .._common.labels import Name
from .._common.types import Floats, TableLike
from .._diagnostics.samples import Samples, choose_columns
from .._diagnostics.uniformity import RankedResiduals
from ..fit import BoostFit
from ._canvas import AS_TYPED, DARK, VERMILION, AnyAxes, given_axes, panels, say_if_chosen

GRID = np.linspace(0, 1, 401)
MOST_STRIPS = 10


def plot_residuals(
    fit: BoostFit,
    data: TableLike,
    *,
    columns: Name | Iterable[Name] | None = None,
    ax: AnyAxes | None = None,
) -> AnyAxes:
    """Plot the empirical CDF of the residuals less the uniform CDF, with a 95% band.

    Each column has a strip of its own, and what leaves the band is red. For new rows and a right
    fit, a curve stays wholly inside Kolmogorov's band 95% of the time; fitted rows keep nearer to
    0. The strip "all jointly" is that of the rows' distance from the centre, in normal scores, and
    shows dependence that is left. Residuals are ranked among those of the fit's own draws, so that
    heaps and rounding do not count against it.

    Parameters
    ----------
    fit : BoostFit
    data : table
        Best held out from the fit. Rows with missing values are left out.
    columns : column name or list of names, optional
        By default all, or the most dependent if there are more than 10, or than `ax` has axes.
    ax : Axes or array of Axes, optional
        One for all the strips, or one for each column.

    Returns
    -------
    Axes or numpy.ndarray of Axes

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B", n_columns=2)
    >>> fit = bp.boost_pm(truth.sample(500, rng=1), rng=1)
    >>> bp.plot_residuals(fit, truth.sample(500, rng=2)).get_xlabel()
    'residual'
    """
    n_given, rng = len(given_axes(ax)), np.random.default_rng(0)
    room = n_given if n_given > 1 else MOST_STRIPS
    places, n_columns = choose_columns(fit, columns, room, with_given=False)
    ranked = RankedResiduals.of(fit, Samples.of(fit, fit._columns.match(data, "data"), rng), rng)
    if ranked.n_eff == 0:
        raise ValueError("data has no complete row; give some, or fill the gaps first.")
    band = scipy.special.kolmogi(0.05) / np.sqrt(ranked.n_eff)
    curves = [(str(fit.names[j]), excess(ranked.by_column[j])) for j in places]
    if n_given > 1:
        result = panels(ax, len(places), 1, (6, 3))
        for panel, (name, curve) in zip(given_axes(result), curves, strict=False):
            draw_curve(panel, curve, band, 0)
            panel.set_xlabel(f"residual of {name}", **AS_TYPED)
            panel.set_ylabel("empirical CDF less uniform")
    else:
        curves += [("all jointly", excess(ranked.jointly))] * (len(ranked.by_column) > 1)
        result = panels(ax, 1, 1, (6, max(0.7 + 0.6 * len(curves), 2.2)))
        draw_strips(given_axes(result)[0], curves, band)
    say_if_chosen(given_axes(result), len(places), n_columns, ax is None)
    return result


def draw_strips(ax: Any, curves: Sequence[tuple[str, Floats]], band: float) -> None:
    tops = np.array([max(curve.max(), band) for _, curve in curves])
    depths = np.array([max(-curve.min(), band) for _, curve in curves])
    levels = -np.cumsum([0, *(depths[:-1] + tops[1:] + 0.7 * band)])
    for (_, curve), level in zip(curves, levels, strict=True):
        draw_curve(ax, curve, band, level)
    ax.set_yticks(levels, [name for name, _ in curves], **AS_TYPED)
    ax.set(xlabel="residual", ylabel=f"empirical CDF less uniform\n(95% bands: ±{band:.2g})")


def draw_curve(ax: Any, curve: Floats, band: float, level: float) -> None:
    ax.plot(GRID, level + curve, color=DARK, lw=1.1)
    ax.axhspan(level - band, level + band, color="#E8E8E8", lw=0, zorder=0)
    ax.axhline(level, color="white", lw=1, zorder=1)
    ax.fill_between(GRID, level + curve.clip(-band, band), level + curve, color=VERMILION, lw=0)
    ax.set_xlim(0, 1)


def excess(values: Floats) -> Floats:
    return np.searchsorted(np.sort(values), GRID, side="right") / len(values) - GRID
