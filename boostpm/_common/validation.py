"""Which rows validate, and the rule by which they accept a step or a candidate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .types import Floats, Places

N_FOLDS = 5
# In nats over all the rows. A sample may lack the few rows that would show the variance of a lead.
LEAST_ERROR = 1.5


@dataclass(frozen=True, eq=False)
class Folds:
    """Puts rows in random order, and cuts that into folds from its end."""

    order: Places
    n_folds: float  # need not be whole, if only the first few are used

    @classmethod
    def of(cls, n_rows: int, n_folds: float = N_FOLDS, seed: int = 0) -> Self:
        """A fit's own seed has no say, or it would move a small fit's importances by a quarter."""
        return cls(np.random.default_rng(seed).permutation(n_rows), n_folds)

    @property
    def n_training(self) -> int:
        """Counts the rows in `order` that come before the first fold."""
        return self._end_of(1)

    def split(self, fold: int = 0) -> tuple[Places, Places]:
        """Returns the training rows, and the validation rows."""
        first, end = self._end_of(fold + 1), self._end_of(fold)
        return np.append(self.order[:first], self.order[end:]), self.order[first:end]

    def first(self, n_rows: int) -> Self:
        return replace(self, order=self.order[:n_rows])

    def _end_of(self, fold: int) -> int:
        return len(self.order) - int(fold * len(self.order) / self.n_folds)


def verdict(gains: Floats, weights: Floats, *, least: float = 0, standard_errors: float = 1) -> int:
    """Returns 1 if a challenger beats the simpler incumbent, -1 if it does not, and 0 if unclear.

    `gains` are its leads in log score, on validation rows. With weights w that add up to 1, their
    mean m = sum(w g) has the variance sum(w^2 (g - m)^2), as in Vuong's (1989) test. It must exceed
    `least`, and one standard error, which is the rule of Breiman et al. (1984).
    """
    mean = gains @ (shares := weights / weights.sum())
    spread = np.sqrt(((gains - mean) ** 2) @ shares**2)
    error = standard_errors * max(spread, LEAST_ERROR * shares @ shares)
    return int(mean > max(least, error)) - int(mean < least - error)


def is_significant(gain: float, freedom: float, n_rows: float) -> bool:
    """Tests a gain in log likelihood, of which twice is chi-squared where nothing is there.

    That must exceed its mean by two of its standard deviations. On few rows the degrees of freedom
    count for more, as in the corrected criterion of Hurvich and Tsai (1989).
    """
    freedom = max(freedom, 1) * n_rows / max(n_rows - freedom - 1, 1e-3)
    return bool(2 * gain > freedom + 2 * np.sqrt(2 * freedom))
