"""Pointwise confidence bands, for the plots that take a bootstrap in place of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from .._common.progress import Progress
from .._common.types import Floats
from ..bootstrapping import Bootstrap
from ..fit import BoostFit
from ._canvas import FitStyle

Result = TypeVar("Result")

BAND_LABEL, OPACITY = "95% interval", 0.35


def band_key(colour: str, style: FitStyle) -> Any:
    from matplotlib.patches import Patch

    return Patch(
        color=style.color_or(colour), alpha=OPACITY, lw=0, label=style.label_of(BAND_LABEL)
    )


@dataclass(frozen=True)
class Bands:
    """Draws nothing for a plain fit."""

    fits: Bootstrap | None = None

    @classmethod
    def of(cls, fit: BoostFit | Bootstrap) -> tuple[BoostFit, Self]:
        return (fit.fit, cls(fit)) if isinstance(fit, Bootstrap) else (fit, cls())

    def each(self, work: Callable[[BoostFit], Result]) -> list[Result]:
        """Returns the result for each replicate."""
        if not self.fits:
            return []
        with Progress(None) as bar:
            return bar.map("replicates", work, self.fits.replicates)

    def draw(
        self,
        ax: Any,
        places: Floats,
        curves: list[Floats],
        *,
        has_marks: bool,
        limits: tuple[float, float] = (-np.inf, np.inf),
        **style: Any,
    ) -> list[Any]:
        """`curves` are the fit's, and then the replicates'. Marks get bars in place of a band."""
        if not self.fits:
            return []
        _, low, high = np.clip(self.fits._intervals(curves[0], np.array(curves[1:])), *limits)
        if has_marks:
            return [ax.vlines(places, low, high, lw=1.3, zorder=2.5, **style)]
        return [ax.fill_between(places, low, high, alpha=OPACITY, lw=0, zorder=1.8, **style)]
