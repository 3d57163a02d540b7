"""Axes, colours and text that all the plots share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

# One matplotlib Axes or an array of them; naming the type would import matplotlib.
AnyAxes: TypeAlias = Any
Color: TypeAlias = Any  # in any of matplotlib's forms

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLUE, VERMILION, ORANGE = PALETTE[0], PALETTE[1], PALETTE[3]
# Data are always grey, and what comes from the fit is blue.
PALE, DARK = "#C8C8C8", "#404040"
# For users' text, in which $ and _ must not be taken for mathematics.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
OURS = "boostpm legend"  # marks one that a later plot may add to
MOST_KEYS_ACROSS = 4


def given_axes(ax: AnyAxes | None) -> list[Any]:
    if ax is None:
        return []
    from matplotlib.axes import Axes

    axes = list(np.ravel(ax))
    if not axes or not all(isinstance(panel, Axes) for panel in axes):
        raise TypeError("ax must be a matplotlib Axes or an array of them, as from plt.subplots.")
    return axes


def panels(ax: AnyAxes | None, count: int, per_row: int, size: tuple[float, float]) -> AnyAxes:
    """Returns the caller's axes, or `count` new ones of `size` inches. A single one is bare."""
    if ax is not None:
        if len(given_axes(ax)) < count:
            raise ValueError(f"ax has {len(given_axes(ax))} axes, but this plot needs {count}.")
        return ax
    shape = -(-count // per_row), min(count, per_row)
    axes = new_axes(shape, size, [divmod(k, per_row) for k in range(count)])
    return axes[0] if count == 1 else np.array(axes)


def new_axes(
    shape: tuple[int, int], size: tuple[float, float], cells: Sequence[tuple[int, int]]
) -> list[Any]:
    """Makes axes in some cells of a new figure's grid."""
    import matplotlib.pyplot as plt

    figure = plt.figure(
        figsize=(size[0] * shape[1], size[1] * shape[0] + 0.3), layout="constrained"
    )
    grid = figure.add_gridspec(*shape)
    axes = [figure.add_subplot(grid[cell]) for cell in cells]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def one_panel(ax: AnyAxes | None, size: tuple[float, float]) -> Any:
    if len(given_axes(ax)) > 1:
        raise ValueError("This plot has one panel, so ax must be a single Axes.")
    return given_axes(panels(ax, 1, 1, size))[0]


def say_if_chosen(
    axes: Sequence[Any],
    n_shown: int,
    n_columns: int,
    is_new_figure: bool,
    quality: str = "dependent",
) -> None:
    if n_shown < n_columns:
        note = f"The {f'{n_shown} ' * (n_shown > 1)}most {quality} of {n_columns:,} columns"
        if is_new_figure and len(axes) > 1:
            axes[0].figure.suptitle(note, fontsize="medium")
        else:
            axes[0].set_title(note, loc="left", fontsize="medium")


@dataclass(frozen=True)
class FitStyle:
    """Holds the user's `label` and `color`, which tell several fits on one axes apart."""

    label: object = None
    color: Color = None

    def __post_init__(self) -> None:
        from matplotlib.colors import is_color_like

        if not (self.color is None or is_color_like(self.color)):
            raise ValueError(
                f"color must be one of matplotlib's, such as 'red'; got {self.color!r}."
            )

    def color_or(self, default: str) -> Any:
        return default if self.color is None else self.color

    def label_or(self, default: str) -> str:
        return default if self.label is None else str(self.label)

    def label_of(self, part: object) -> str:
        return str(part) if self.label is None else f"{self.label}: {part}"


def shared_legend(axes: Sequence[Any], handles: Sequence[Any], is_new_figure: bool) -> None:
    """Puts the legend outside the panels if the figure is ours, so that it hides nothing."""
    figure = axes[0].figure
    if is_new_figure or any(legend.get_gid() == OURS for legend in figure.legends):
        add_keys(figure, handles, loc="outside lower center", ncols=MOST_KEYS_ACROSS)
    else:
        add_keys(axes[0], handles, fontsize="small")


def side_legend(ax: Any, handles: Sequence[Any]) -> None:
    add_keys(ax, handles, loc="upper left", bbox_to_anchor=(1, 1))


def add_keys(owner: Any, handles: Sequence[Any], **options: Any) -> None:
    """Makes the legend of a figure or an axes, with the keys of any earlier plot of ours there."""
    keys: dict[str, Any] = {}
    for legend in (child for child in owner.get_children() if child.get_gid() == OURS):
        labels = (text.get_text() for text in legend.get_texts())
        keys |= dict(zip(labels, legend.legend_handles, strict=True))
        legend.remove()
    keys |= {handle.get_label(): handle for handle in handles}
    # Labels are set afterwards, since a legend drops those that start with an underscore.
    legend = owner.legend(keys.values(), [""] * len(keys), frameon=False, **options)
    legend.set_gid(OURS)
    for text, label in zip(legend.get_texts(), keys, strict=True):
        text.set(text=label, **AS_TYPED)
