"""Which columns depend on which, as a heat map."""

import itertools
from collections.abc import Iterable

import numpy as np

from .._common.labels import Name
from .._common.types import Floats, Indices, Mask
from .._diagnostics.samples import choose_columns
from ..fit import BoostFit
from ..pairs import matrices
from ._canvas import AS_TYPED, AnyAxes, given_axes, one_panel, say_if_chosen

MOST_COLUMNS, MOST_NUMBERED = 30, 14


def plot_dependence(
    fit: BoostFit, *, columns: Name | Iterable[Name] | None = None, ax: AnyAxes | None = None
) -> AnyAxes:
    """Plot how strongly each pair of columns depends on each other, as a heat map.

    These are the numbers of `dependence`, on a scale from 0 to 1 that gives normal columns the size
    of their correlation. A pair is grey if it is under its noise level.

    Parameters
    ----------
    fit : BoostFit
        Of a fit with `given`, pairs of given columns come from its rough model of those.
    columns : list of column names, optional
        By default all, or the 30 most dependent, ordered so that related ones are neighbours.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x, error = np.random.default_rng(1).normal(size=(2, 1000))
    >>> ax = bp.plot_dependence(bp.boost_pm({"x": x, "y": x**2 + error / 3}, rng=1))
    >>> bool(ax.images[0].get_array()[1, 0] > 0.8)
    True
    """
    places, n_columns = choose_columns(fit, columns, MOST_COLUMNS)
    if len(places) < 2:
        raise ValueError("plot_dependence needs two columns that vary; plot_marginals shows one.")
    given_axes(ax)
    matrix, noise = matrices(fit, places)
    order = neighbourly_order(matrix) if columns is None else np.arange(len(places))
    names = [str(fit.names[places[k]]) for k in order]
    side = max(len(places) * (0.42 if len(places) <= MOST_NUMBERED else 0.22), 2.4)
    margin = 0.075 * min(max(map(len, names)), 40)
    ax = one_panel(ax, (side + margin + 1.2, side + 0.7 * margin))
    draw_heat_map(ax, matrix[np.ix_(order, order)], (matrix <= noise)[np.ix_(order, order)], names)
    say_if_chosen([ax], len(places), n_columns, False)
    return ax


def neighbourly_order(matrix: Floats) -> Indices:
    from scipy.cluster import hierarchy

    distances = 1 - matrix[np.triu_indices(len(matrix), 1)]
    return hierarchy.leaves_list(hierarchy.linkage(distances, "average", optimal_ordering=True))


def draw_heat_map(ax: AnyAxes, matrix: Floats, is_noise: Mask, names: list[str]) -> None:
    from matplotlib import colormaps

    shown = np.ma.masked_array(matrix, np.eye(len(names), dtype=bool))
    colours = colormaps["Blues"].with_extremes(bad="white")
    image = ax.imshow(shown, colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    grey = np.where(is_noise[..., None], (0.87, 0.87, 0.87, 1), 0)
    ax.imshow(grey, aspect="auto", interpolation="nearest")
    ax.set_xticks(
        range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor", **AS_TYPED
    )
    ax.set_yticks(range(len(names)), names, **AS_TYPED)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.figure.colorbar(image, ax=ax, label="strength (grey: noise)", shrink=0.8)
    for i, j in itertools.permutations(range(len(names)), 2) if len(names) <= MOST_NUMBERED else ():
        value = matrix[i, j]
        colour = "#707070" if is_noise[i, j] else "white" if value > 0.6 else "black"
        ax.text(j, i, f"{value:.2f}", ha="center", va="center", fontsize="x-small", color=colour)
