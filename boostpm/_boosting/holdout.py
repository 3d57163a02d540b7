"""Which rows each tree is grown on, and its score on the others."""

import numpy as np

from .._common.types import Floats, Indices
from .._kernels.subsample import choose_rows, total_at
from .control import Settings
from .moments import effective_rows


class Holdout:
    """Trees count rows, so a row's weight becomes the number of times that it is drawn.

    As many rows are drawn as the weighted ones are worth, which keeps the Bayes factors honest.
    """

    def __init__(
        self,
        n_rows: int,
        weights: Floats | None,
        settings: Settings,
        rng: np.random.Generator,
        most_rows: int | None = None,
    ) -> None:
        n_kept = n_rows
        if settings.early_stop:
            share = round(settings.control.subsample * n_rows)
            n_kept = min(max(share, 1), n_rows - 1, most_rows or n_rows)
        worth = 1 if weights is None else effective_rows(weights) / n_rows
        self.n_drawn = max(round(n_kept * worth), 1)
        self._kept = np.empty(n_kept, np.int32)
        self._n_rows = n_rows
        self._rng = rng

    def draw(self, weights: Floats | None) -> Indices:
        """The rows for the next tree, ascending. The caller may reorder them."""
        choose_rows(self._kept, self._n_rows, self._rng.bit_generator.random_raw())
        if weights is None:
            return self._kept
        # Systematic resampling draws each row within one of its due number of times.
        running = np.cumsum(weights[self._kept])
        ends = (running / running[-1] * self.n_drawn + 0.999 * self._rng.random()).astype(np.intp)
        return np.repeat(self._kept, np.diff(ends, prepend=0))

    def score(self, log_density: Floats, weights: Floats | None) -> float | None:
        """The mean over the rows that the last draw held out."""
        n_held_out = self._n_rows - len(self._kept)
        if n_held_out == 0:
            return None
        if weights is None:
            return (log_density.sum() - total_at(log_density, self._kept)) / n_held_out
        held_out = weights.copy()
        held_out[self._kept] = 0
        return float(log_density @ held_out / held_out.sum())
