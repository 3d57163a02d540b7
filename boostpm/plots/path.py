"""The score as the measures are added."""

from collections.abc import Sequence

import numpy as np

from .._common.checks import counted
from .._common.labels import Name
from .._common.types import Array, Floats, Interval, Places, TableLike
from .._diagnostics.samples import as_mapping, rows_of
from .._queries.fitted_rows import are_fitted
from ..density import predict_density, score_path
from ..fit import BoostFit
from ..results import Summary
from ..summaries import summary
from ._canvas import AS_TYPED, DARK, VERMILION, AnyAxes, Color, FitStyle, add_keys, one_panel

# These stages may have far more trees than the last, so each gets a band. Its width is a
# share of the last stage's.
BANDS = {"marginal": ("marginals", "#EEEEEE", 0.3), "chain": ("chain", "#E0E0E0", 1.0)}
PATH = "boostpm path"  # marks a curve, by which a later plot knows that it is not the first


def plot_path(
    fit: BoostFit,
    newdata: TableLike | None = None,
    *,
    ax: AnyAxes | None = None,
    label: str | None = None,
    color: Color = None,
) -> AnyAxes:
    """Plot the training score, and that of new rows, against the number of trees.

    The marginal stage is shaded, with one step for each column. So is the chain, where each step
    adds what a column gains from those before it, and has its name. The jumps among the trees are
    Gaussian measures, and are marked.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        Best held out. Rows with gaps or density 0 are left out, and the legend says how many count.
    ax : Axes, optional
    label, color : optional
        The fit's name in the legend and its colour, for several fits on the same axes. The
        stages are marked for the first.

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
    about, style = summary(fit), FitStyle(label, color)
    steps = np.repeat(about.steps, [len(about.order) if x == "chain" else 1 for x in about.steps])
    training, known = training_path(fit, steps)
    places, bands = places_of(steps, training)
    curves = [(known, training, "training", DARK, "-")]
    if newdata is not None:
        curves.append((np.arange(len(steps)), *new_path(fit, newdata), VERMILION, "--"))

    ax = one_panel(ax, (6, 3.4 + 0.6 * bool(about.order)))
    is_first = not any(line.get_gid() == PATH for line in ax.lines)
    if not is_first:  # the stages before the trees get the room that the first fit's have
        places[places < 0] *= ax.dataLim.xmin / min(places[0], -1e-9)
    keys = []
    for which, scores, rows, colour, dashes in curves:
        line = {"color": style.color_or(colour), "label": style.label_of(rows), "gid": PATH}
        keys += ax.plot(places[which], scores, dashes, marker="o", ms=4, markevery=[0, -1], **line)
    if (is_jump := steps[known] == "gaussian").any():
        marks = {"color": DARK, "mfc": "white", "ms": 4.5, "label": "after a Gaussian measure"}
        keys += ax.plot(places[known][is_jump], training[is_jump], "^", **marks)
    if is_first:
        mark_stages(ax, about, steps, places, bands, curves[-1][1])
    elif n_trees := int(ax.dataLim.xmax):
        ax.set(xticks=tree_ticks(n_trees, bool(about.order)), xlabel="trees")
    ax.set_ylabel("mean log density")
    add_keys(ax, keys, loc="best", borderaxespad=1.5, fontsize="small")
    return ax


def mark_stages(
    ax: AnyAxes,
    about: Summary,
    steps: Array,
    places: Floats,
    bands: dict[str, Interval],
    scores: Floats,
) -> None:
    for step, (first, last) in bands.items():
        stage, shade, _ = BANDS[step]
        ax.axvspan(first, last, color=shade, lw=0, zorder=0)
        write_above(ax, (first + last) / 2, stage)
    mark_trees(ax, int(np.sum(steps == "tree")), about.converged, bool(about.order))
    if about.order:
        gains = np.diff(scores, prepend=0)
        gains = gains[steps == "chain"] if len(gains) == len(steps) else np.zeros(len(about.order))
        name_links(ax, places[steps == "chain"], about.order, gains)


def training_path(fit: BoostFit, steps: Array) -> tuple[Floats, Places]:
    """Also returns its places among the steps, since an older fit knows only the chain's end."""
    if fit._record.history.of_chain is not None:
        return score_path(fit, by_column=True), np.arange(len(steps))
    return score_path(fit), np.delete(np.arange(len(steps)), np.flatnonzero(steps == "chain")[:-1])


def places_of(steps: Array, training: Floats) -> tuple[Floats, dict[str, Interval]]:
    """Puts each step at its number of trees, and the stages before the trees in bands below 0."""
    places, shown = np.cumsum(steps == "tree").astype(float), [x for x in BANDS if x in steps]
    if "marginal" in shown[:-1] and np.ptp(training[: np.sum(steps == "marginal") + 1]) == 0:
        shown.remove("marginal")  # the chain's start holds the whole marginals
    unit, bands, last = places[-1] or 1, {}, 0.0
    for step in reversed(shown):
        first, positions = last - BANDS[step][2] * unit, np.flatnonzero(steps == step)
        places[: positions[0]] = first
        places[positions] = np.linspace(first, last, len(positions) + 1)[1:]
        bands[step], last = (first, last), first
    return places, dict(reversed(bands.items()))


def name_links(ax: AnyAxes, places: Floats, names: Sequence[Name], gains: Floats) -> None:
    """Where not all names have room, those of the columns that gain most get it."""
    from ._ticks import LINES_ACROSS, kept_apart, shortened

    room = np.ptp(ax.get_xlim()) / (LINES_ACROSS * max(ax.xaxis.get_tick_space(), 1))
    kept = kept_apart(places, gains, room)
    labels = [shortened(str(names[k])) for k in kept]
    ax.xaxis.remove_overlapping_locs = False
    ax.set_xticks(places[kept], labels, minor=True, rotation=90, fontsize="small", **AS_TYPED)


def mark_trees(ax: AnyAxes, n_trees: int, converged: bool, has_chain: bool) -> None:
    if n_trees == 0:
        ax.set(xticks=[], xlabel="" if converged else "limit on trees reached")
        return
    write_above(ax, n_trees / 2, "dependence")
    ending = "stopped" if converged else "limit reached"
    ax.set(xticks=tree_ticks(n_trees, has_chain), xlabel=f"trees ({ending} at {n_trees:,})")


def tree_ticks(n_trees: int, has_chain: bool) -> list[float]:
    from matplotlib.ticker import MaxNLocator

    ticks = MaxNLocator(3 if has_chain else 6, integer=True).tick_values(0, n_trees)
    return [tick for tick in ticks if has_chain <= tick <= n_trees]  # 0 has a column's name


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
    path = score_path(fit, as_mapping(rows_of(fit._columns, table, usable)), by_column=True)
    return path, f"newdata ({some}{rows})"
